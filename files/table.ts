// Delimited text as rows of cells, each with the line that it starts on. The caller says what its header looks like,
// which settles both the delimiter and where the title rows end.

import { CsvError, parse } from "csv-parse/sync";
import { describe, InputError, mismatch } from "../pricing/host.ts";
import { FILE_LIMITS } from "./limits.ts";

export interface Row {
  line: number;
  /** Trimmed. At least one is not empty. */
  cells: readonly string[];
}

export interface Table {
  delimiter: string;
  /** The rows above the header. */
  titles: readonly Row[];
  header: Row;
  rows: readonly Row[];
  /** Throws unless the row's cells line up with the header's. */
  checkWidth: (row: Row) => void;
}

export interface Layout {
  /** The index of the header among a table's first rows, or -1. */
  findHeader(rows: readonly Row[]): number;
  /** Completes "found no header row: expected …". */
  expected: string;
}

const DELIMITERS: Record<string, string> = { comma: ",", semicolon: ";", tab: "\t", bar: "|" };

function readDelimiter(value: string): string {
  if (Object.hasOwn(DELIMITERS, value)) return DELIMITERS[value]!;
  if (value === "\\t") return "\t";
  if (/^[^\p{L}\p{N}"\r\n]$/u.test(value)) return value;
  throw mismatch("--delimiter", `${Object.keys(DELIMITERS).join(", ")} or one punctuation mark`, value);
}

function count(text: string, character: string): number {
  let found = 0;
  for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) found++;
  return found;
}

/** Calls `onRow` for the first `limit` records, or for all. Returns what is wrong with the quotes, if anything. */
function scan(text: string, delimiter: string, onRow: (row: Row) => void, limit?: number): string | undefined {
  let lastLine = 0;
  try {
    parse(text, {
      delimiter,
      record_delimiter: "\n",
      relax_column_count: true,
      relax_quotes: true,
      skip_empty_lines: true,
      trim: true,
      to: limit,
      on_record(record: string[], { lines }) {
        lastLine = lines;
        const line = record.reduce((start, cell) => start - count(cell, "\n"), lines);
        const cells = record.map((cell) => cell.trim());
        if (cells.some((cell) => cell !== "")) onRow({ line, cells });
        return null;
      },
    });
    return undefined;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    if (error.code !== "CSV_QUOTE_NOT_CLOSED")
      return `line ${Number(error.lines)}: there is text after a closing quote`;
    // The parser reports where the text ended, but the fault is in the first record that it did not finish.
    const line = text.split("\n").findIndex((content, i) => i >= lastLine && content.includes('"')) + 1;
    return `line ${line}: a quote is opened and never closed`;
  }
}

function findLayout(text: string, delimiters: readonly string[], layout: Layout): { delimiter: string; at: number } {
  let fault: string | undefined;
  for (const delimiter of delimiters) {
    if (count(text, delimiter) > FILE_LIMITS.cells) {
      throw new InputError(`the table has more cells than the limit of ${FILE_LIMITS.cells}`);
    }
    if (!text.includes(delimiter)) continue;
    const rows: Row[] = [];
    const problem = scan(text, delimiter, (row) => rows.push(row), FILE_LIMITS.titleRows);
    const at = layout.findHeader(rows);
    if (at >= 0) return { delimiter, at };
    fault ??= problem;
  }
  const advice = "if the cells are not separated by commas, semicolons, tabs or bars, give --delimiter";
  throw new InputError(fault ?? `found no header row: expected ${layout.expected}; ${advice}`);
}

/** A missing or extra delimiter moves numbers into the wrong columns, so only padding at the end is forgiven. */
function widthChecker(header: Row, rows: readonly Row[], delimiter: string): Table["checkWidth"] {
  const filled = ({ cells }: Row): number => cells.findLastIndex((cell) => cell !== "") + 1;
  const named = filled(header);
  const median = rows.map(({ cells }) => cells.length).sort((a, b) => a - b)[(rows.length - 1) >> 1] ?? 0;
  const padded = Math.max(header.cells.length, median);
  return (row) => {
    const { length } = row.cells;
    if (length >= named && length <= padded && filled(row) <= named) return;
    const advice = length > named ? `; a cell that contains ${describe(delimiter)} needs double quotes` : "";
    throw new InputError(`line ${row.line}: expected ${named} cells, as in the header, but found ${length}${advice}`);
  };
}

export function readTable(source: string, layout: Layout, givenDelimiter?: string): Table {
  // Excel's "sep=;" and a code fence are emptied rather than removed, which keeps the line numbers true.
  const declared = /^\ufeff?"?sep=([^\w"\r\n])"?(?=[\r\n])/i.exec(source);
  const text = source
    .slice(declared?.[0].length)
    .replace(/^\ufeff|^```\w*$/gm, "")
    .replace(/\r\n?/g, "\n");
  if (count(text, "\n") > FILE_LIMITS.lines) {
    throw new InputError(`the table has more lines than the limit of ${FILE_LIMITS.lines}`);
  }
  const known = givenDelimiter === undefined ? declared?.[1] : readDelimiter(givenDelimiter);
  const { delimiter, at } = findLayout(text, known === undefined ? Object.values(DELIMITERS) : [known], layout);
  const all: Row[] = [];
  const fault = scan(text, delimiter, (row) => all.push(row));
  if (fault !== undefined) throw new InputError(fault);
  const [header, rows] = [all[at]!, all.slice(at + 1)];
  return { delimiter, titles: all.slice(0, at), header, rows, checkWidth: widthChecker(header, rows, delimiter) };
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
  return new InputError(
    `line ${line}, column ${/^[\w.-]{1,40}$/.test(column) ? column : describe(column)}: ${problem}`,
  );
}
