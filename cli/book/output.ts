// Where a book's finished rows go. They may arrive in any order, and end up in the sheet's.

import { appendFileSync, closeSync, fdatasyncSync, fstatSync, openSync, statSync } from "node:fs";
import type { Pacer } from "../../rl/pacer.ts";
import { isSameFile, writeAtomically } from "../files/atomic.ts";
import { fileFailure } from "../files/failure.ts";
import { type Terminal, toJson } from "../terminal.ts";
import type { Finished } from "./book.ts";
import { headerLine, resultLine } from "./result-sheet.ts";

export interface Output {
  add(row: Finished): void;
  close(): Promise<void> | void;
}

/** A kill loses nothing that was written. This bounds what a power cut loses, without a flush for every quick trade. */
const MILLISECONDS_BETWEEN_FLUSHES = 1000;

/** Prints each row as soon as those above it are printed: as CSV, or under `--json` as an entry of one list. */
export function terminalOutput(terminal: Terminal, ownColumns: readonly string[], known: readonly Finished[]): Output {
  const format = (row: Finished): string => {
    const { index, line, id, quantity, own, cells, result } = row;
    if (!terminal.json) return (index === 0 ? headerLine(ownColumns) : "") + resultLine(row, cells);
    const columns = own && Object.fromEntries(ownColumns.map((name, i) => [name, own[i]]));
    return `${index === 0 ? "[" : ","}\n  ${toJson({ id, line, quantity, columns, ...result, error: cells.error })}`;
  };
  const early = new Map<number, Finished>();
  let next = 0;
  function add(row: Finished): void {
    for (early.set(row.index, row); early.has(next); early.delete(next++)) terminal.write(format(early.get(next)!));
  }
  for (const row of known) add(row);
  return {
    add,
    close() {
      if (terminal.json && next > 0) terminal.write("\n]\n");
    },
  };
}

/** Replaces the file with the rows that are `known`, appends the rest as they come, and sorts them at the end. */
export async function fileOutput(
  path: string,
  ownColumns: readonly string[],
  known: readonly Finished[],
  pacer: Pacer,
): Promise<Output> {
  const lines: string[] = [];
  for (const row of known) {
    lines[row.index] = resultLine(row, row.cells);
    await pacer.breathe();
  }
  const rewrite = (): Promise<void> => writeAtomically(path, headerLine(ownColumns) + lines.join(""));
  await rewrite();
  const descriptor = openSync(path, "a");
  const written = fstatSync(descriptor, { bigint: true });
  let [isInOrder, flushed] = [true, -Infinity];

  // A second run on the same file starts by replacing it. The first then stops, so their rows never mix.
  function isOurs(): boolean {
    const now = statSync(path, { bigint: true, throwIfNoEntry: false });
    return isSameFile(written, now) && now?.size === written.size;
  }

  function append(line: string): void {
    appendFileSync(descriptor, line);
    written.size += BigInt(Buffer.byteLength(line));
    if (performance.now() - flushed < MILLISECONDS_BETWEEN_FLUSHES) return;
    fdatasyncSync(descriptor);
    flushed = performance.now();
  }

  return {
    add(row) {
      const { index, cells } = row;
      if (!isOurs()) throw new Error(`${path} was changed by another program or another run, so this run has stopped`);
      isInOrder &&= index >= lines.length;
      try {
        append((lines[index] = resultLine(row, cells)));
      } catch (error) {
        throw fileFailure(error, "write", path);
      }
    },
    async close() {
      const needsSorting = !isInOrder && isOurs();
      fdatasyncSync(descriptor);
      closeSync(descriptor);
      if (needsSorting) await rewrite();
    },
  };
}
