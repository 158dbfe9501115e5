// The results that an earlier run left in a file, and whether they belong to this book.

import { stat } from "node:fs/promises";
import { FILE_LIMITS } from "../../files/limits.ts";
import { textOf } from "../../files/text.ts";
import { describe, InputError, VERSION } from "../../pricing/host.ts";
import { inFile, readBytes } from "../files/read.ts";
import { flagOf } from "../flags.ts";
import type { Pending } from "./book.ts";
import {
  type Cells,
  HEADER_START,
  isWhole,
  readResultSheet,
  type ResultSheet,
  type StoredResult,
} from "./result-sheet.ts";
import { nameOf } from "./task.ts";

type Wanted = ReadonlyMap<string, Pending>;

export interface Resumed {
  /** By the name of their key. */
  kept: Map<string, Cells>;
  notes: string[];
}

/** A kill can cut the last line anywhere, even inside a character, so it is taken off before the bytes are decoded. */
function withoutTornLine(bytes: Buffer): Buffer {
  if (bytes.toString("utf8", 0, HEADER_START.length) !== HEADER_START) return bytes;
  const end = bytes.lastIndexOf("\n") + 1;
  return end === 0 || isWhole(bytes.toString("utf8", end)) ? bytes : bytes.subarray(0, end);
}

async function readResults(path: string, notes: string[]): Promise<ResultSheet> {
  const stats = await stat(path).catch(() => undefined);
  if (stats && !stats.isFile()) throw new InputError(`cannot keep results in ${path}: it is not an ordinary file`);
  if (!stats?.size) return { results: [], altered: [] };
  const bytes = await readBytes(path, FILE_LIMITS.resultBytes);
  const whole = withoutTornLine(bytes);
  if (whole.length < bytes.length) notes.push(`Dropped the unfinished last line of ${path}.`);
  try {
    const text = await textOf(whole, path);
    return inFile(path, () => readResultSheet(text));
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${error.message}; give another file to --out`) : error;
  }
}

function describeNewSetting(then: string, now: string): string {
  const read = (text: string): Map<string, string> => new Map(text.split(" ").map((pair) => pair.split("=") as never));
  const [before, after] = [read(then), read(now)];
  const name = [...before.keys(), ...after.keys()].find((known) => before.get(known) !== after.get(known)) ?? "";
  return `${flagOf(name)} was ${before.get(name) ?? "not given"} and is now ${after.get(name) ?? "not given"}`;
}

function whyStale({ key, cells }: StoredResult, wanted: Wanted): string {
  const tasks = [...wanted.values()];
  const { settings } = tasks[0]?.key ?? key;
  if (settings !== key.settings) return describeNewSetting(key.settings, settings);
  // An id that looks like a formula was stored behind an apostrophe.
  const bare = (id: string): string => id.replaceAll("'", "");
  const now = tasks.find(({ places }) => places.some(({ id }) => bare(id) === bare(cells.id)));
  if (!now) return `the sheet no longer has a good row for ${describe(cells.id)}`;
  const isSameMarket = now.key.inputs.split("-")[0] === key.inputs.split("-")[0];
  return `the ${isSameMarket ? "contract" : "market"} of ${describe(cells.id)} has changed`;
}

/** Changes nothing. Unless `replace`, refuses a file that holds anything that this book would not write again. */
export async function resume(
  path: string,
  find: (names: string[]) => Promise<Wanted>,
  replace: boolean,
): Promise<Resumed> {
  const notes: string[] = [];
  const { results, altered } = await readResults(path, notes);
  const wanted = await find(results.map(({ key }) => nameOf(key)));
  const kept = new Map<string, Cells>();
  const stale: StoredResult[] = [];
  for (const result of results) {
    const name = nameOf(result.key);
    if (wanted.has(name)) kept.set(name, result.cells);
    else stale.push(result);
  }

  const misfits = stale.length + altered.length;
  if (misfits > 0) {
    const rows = misfits === 1 ? "1 row" : `${misfits} rows`;
    const first = stale[0]
      ? `line ${stale[0].line}, ${whyStale(stale[0], wanted)}`
      : `line ${altered[0]}, the text was edited or damaged after it was saved`;
    const advice = `Give another file to --out, or add --replace to drop ${misfits === 1 ? "it" : "them"}`;
    if (!replace) throw new InputError(`${path} has ${rows} that this book would lose: at ${first}. ${advice}`);
    notes.push(`Dropped ${rows} of ${path}: at ${first}.`);
  }
  const other = [...kept.values()].find(({ version }) => version !== VERSION);
  const advice = 'See its column "version", and delete a row to have it priced again.';
  if (other) notes.push(`${path} keeps results from release ${other.version}. ${advice}`);
  return { kept, notes };
}
