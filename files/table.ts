// Delimited text, or a workbook, as rows of cells, each with the line that it starts on.

import type { ScoringFunction } from "csv-parse";
import { CsvError, parse } from "csv-parse/sync";
import { describe, InputError, mismatch } from "../pricing/host.ts";
import { FILE_LIMITS } from "./limits.ts";
import { median } from "./lists.ts";
import { sourceName, textOf } from "./text.ts";

export interface Row {
  line: number;
  /** Trimmed. At least one is not empty. */
  cells: readonly string[];
}

/** Text, or the rows of a workbook. */
export type Content = string | readonly Row[];

export interface Layout {
  /** Matches the lines whose marks show the delimiter. */
  telltale: RegExp;
  isHeader: (cells: readonly string[]) => boolean;
  /** Completes "found no header row: expected …". */
  expected: string;
}

const DELIMITERS: Record<string, string> = { comma: ",", semicolon: ";", tab: "\t", bar: "|", "\\t": "\t" };
const MARKS = ",;\t|";

export async function contentOf(bytes: Uint8Array, path: string, sheet?: string): Promise<Content> {
  if (String.fromCharCode(...bytes.subarray(0, 4)) !== "PK\x03\x04") return textOf(bytes, sourceName(path));
  return (await import("./workbook.ts")).readWorkbook(bytes, sourceName(path), sheet);
}

function readDelimiter(value: string): string {
  if (Object.hasOwn(DELIMITERS, value)) return DELIMITERS[value]!;
  if (/^[^\p{L}\p{N}"\r\n]$/u.test(value)) return value;
  throw mismatch("--delimiter", "comma, semicolon, tab, bar or one punctuation mark", value);
}

/** The parser fails on a sample with quotes or accents, so it sees the marks alone. It shows its choice by cutting `MARKS`. */
function delimiterOf(lines: readonly string[]): string {
  const sample = [MARKS, ...lines.map((line) => line.replace(/"[^"]*"|[^,;\t|]/g, ""))].join("\n");
  // Commas are also found inside numbers and dates, so the others count for more.
  const score: ScoringFunction = ({ total, char_code }) => (total - 1) * (char_code === ",".charCodeAt(0) ? 1 : 3);
  const [[before]] = parse(sample, { delimiter_auto: { score }, to: 1 }) as [[string]];
  return MARKS[before.length]!;
}

function count(text: string, character: string): number {
  let found = 0;
  for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) found++;
  return found;
}

/** An empty line gives a row too. */
function parseRows(text: string, delimiter: string): Row[] {
  const lenient = { relax_column_count: true, relax_quotes: true, trim: true };
  let next = 1;
  try {
    return parse(text, { ...lenient, delimiter, record_delimiter: "\n" }).map((record) => {
      const line = next;
      next = record.reduce((end, cell) => end + count(cell, "\n"), line + 1);
      return { line, cells: record.map((cell) => cell.trim()) };
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const isOpen = error.code === "CSV_QUOTE_NOT_CLOSED";
    if (!isOpen) throw new InputError(`line ${Number(error.lines)}: there is text after a closing quote`);
    // The parser reports where the text ended, but the fault is in the record that it did not finish.
    const { line } = parseRows(`${text}"`, delimiter).at(-1)!;
    throw new InputError(`line ${line}: a quote is opened and never closed`);
  }
}

export function readRows(content: Content, telltale: RegExp, given?: string) {
  if (typeof content !== "string") return { rows: content, delimiter: "," };
  // Excel's "sep=;" and a code fence are emptied rather than removed, which keeps the line numbers true.
  const declared = /^\ufeff?"?sep=([^\w"\r\n])"?(?=[\r\n])/i.exec(content);
  const text = content
    .slice(declared?.[0].length)
    .replace(/^\ufeff|^```\w*$/gm, "")
    .replace(/\r\n?/g, "\n");
  const top = text.slice(0, 2 ** 16).split("\n", 2 * FILE_LIMITS.titleRows);
  const delimiter = given
    ? readDelimiter(given)
    : (declared?.[1] ?? delimiterOf(top.filter((line) => telltale.test(line))));
  for (const [things, mark] of [["lines", "\n"] as const, ["cells", delimiter] as const]) {
    const limit = FILE_LIMITS[things];
    if (count(text, mark) > limit) throw new InputError(`the table has more ${things} than the limit of ${limit}`);
  }
  return { rows: parseRows(text, delimiter).filter(({ cells }) => cells.some(Boolean)), delimiter };
}

/** A missing or extra delimiter moves numbers into the wrong columns, so only padding at the end is forgiven. */
export function widthChecker(names: readonly string[], rows: readonly Row[], delimiter: string): (row: Row) => void {
  const named = names.findLastIndex(Boolean) + 1;
  const padded = Math.max(names.length, median(rows.map(({ cells }) => cells.length)));
  return ({ line, cells }) => {
    const { length } = cells;
    if (length >= named && length <= padded && cells.findLastIndex(Boolean) < named) return;
    const advice =
      length > named ? `; put double quotes around a cell with ${describe(delimiter)}, or give --delimiter` : "";
    throw new InputError(`line ${line}: expected ${named} cells, as in the header, but found ${length}${advice}`);
  };
}

export function noHeader(expected: string): InputError {
  const advice = "if the cells are not separated by commas, semicolons, tabs or bars, give --delimiter";
  return new InputError(`found no header row: expected ${expected}; ${advice}`);
}

/** `titles` are the rows above the header. `checkWidth` throws unless a row's cells line up with the header's. */
export function readTable(content: Content, { telltale, isHeader, expected }: Layout, given?: string) {
  const { rows: all, delimiter } = readRows(content, telltale, given);
  const at = all.slice(0, FILE_LIMITS.titleRows).findIndex(({ cells }) => isHeader(cells));
  if (at < 0) throw noHeader(expected);
  const [titles, header, rows] = [all.slice(0, at), all[at]!, all.slice(at + 1)];
  return { delimiter, titles, header, rows, checkWidth: widthChecker(header.cells, rows, delimiter) };
}

/** Runs `read`, and puts the cell's place in front of any complaint. */
export function inCell<Value>(line: number, column: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError ? cellError(line, column, error.message) : error;
  }
}

export function cellError(line: number, column: string, problem: string): InputError {
  const name = /^[\w.-]{1,40}$/.test(column) ? column : describe(column);
  return new InputError(`line ${line}, column ${name}: ${problem}`);
}

/** What `read` gives, or else its complaint. */
export function attempt<Value>(read: () => Value): Value | InputError {
  try {
    return read();
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}
