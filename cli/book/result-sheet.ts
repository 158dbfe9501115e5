// The CSV of a book's results. It is plain CSV, with no preamble, so each row carries its own format version, key and
// checksum. This file knows the present format, and migrations.ts the earlier ones.

import type { RowLabels } from "../../files/book/sheet.ts";
import { csvLine } from "../../files/csv-line.ts";
import { readTable, type Row } from "../../files/table.ts";
import { describe, InputError, LIMITS } from "../../pricing/host.ts";
import type { PriceResult } from "../../pricing/index.ts";
import { printable } from "../format.ts";
import { migrate, OLD_FORMATS } from "./migrations.ts";
import { digest, type Key } from "./task.ts";

const CHECKSUM_DIGITS = 8;

export const FORMAT = 5;

/** The user's own columns follow these, and then the checksum. A new format adds its columns at the end. */
// prettier-ignore
const COLUMNS = [
  "id", "price", "standardError", "intervalLow", "intervalHigh", "kind", "position", "method",
  "upperBound", "upperBoundError", "delta", "deltaError", "vega", "vegaError", "accountDelta", "accountDeltaError",
  "error", "notes", "backend", "strict", "seed", "paths", "version", "settings", "inputs", "format",
  "bracketLow", "bracketHigh", "hedge", "hedgeError", "exercise", "quantity",
  "theta", "thetaError", "rho", "rhoError", "hedgeGamma", "hedgeGammaError", "gamma", "gammaError",
  "correlation", "correlationError", "vegaByPillar", "vegaByPillarError", "inputNotes", "failed",
] as const;
const GREEKS = [
  "delta",
  "vega",
  "hedge",
  "theta",
  "rho",
  "hedgeGamma",
  "gamma",
  "correlation",
  "vegaByPillar",
] as const;

/** A row's cells, but for its checksum. Those that were read back are all text. */
export type Cells = Partial<Record<(typeof COLUMNS)[number], string | number | boolean | undefined>>;

/** How a file begins that no other program has saved since. */
export const HEADER_START = COLUMNS.slice(0, COLUMNS.indexOf("format") + 1).join(",");

/** A user's column that has the name of one of the results' gets `sheet.` before it. */
export function headerLine(ownColumns: readonly string[] = []): string {
  const taken = new Set([...COLUMNS, "checksum"].map((name) => name.toLowerCase()));
  const own = ownColumns.map((name) => oneLine(taken.has(name.toLowerCase()) ? `sheet.${name}` : name));
  return csvLine([...COLUMNS, ...own, "checksum"]);
}

/** One number stands alone, and several are a JSON list. One that could not be found is `null`. */
function figureCell(figure?: number | number[] | number[][]): number | string | undefined {
  const [first, ...others] = [figure].flat(2);
  if (others.length > 0) return JSON.stringify(figure);
  return Number.isNaN(first) ? "null" : first;
}

/** Leaves out the time taken, so that the same book always gives the same bytes. */
export function cellsOf(result: PriceResult, key: Key): Cells {
  const { interval, position, upperBound, bracket, greeks, notes, failed, seconds: _, ...plain } = result;
  const cells: Cells = {
    intervalLow: interval[0],
    intervalHigh: interval[1],
    position: figureCell(position),
    upperBound: upperBound?.price,
    upperBoundError: upperBound?.standardError,
    accountDelta: greeks?.account,
    accountDeltaError: greeks?.standardErrors.account,
    bracketLow: bracket?.low,
    bracketHigh: bracket?.high,
    notes: notes.join(" "),
    failed: failed?.join(" "),
  };
  for (const name of greeks ? GREEKS : []) {
    cells[name] = figureCell(greeks![name]);
    cells[`${name}Error`] = figureCell(greeks!.standardErrors[name]);
  }
  return Object.assign(cells, plain, key); // a spread is far slower
}

const bodyOf = (cells: readonly Cells[keyof Cells][]): string => csvLine(cells).slice(0, -1);
const oneLine = (text: string): string => printable(text.replace(/[\n\u2028\u2029]/g, " ")).trim();

/** One line, whatever the labels and the error hold. */
export function resultLine({ id, quantity, own = [], inputNotes = [] }: RowLabels, cells: Cells): string {
  const labels = new Map<string, Cells[keyof Cells]>([
    ["id", id.slice(0, LIMITS.nameLength)],
    ["quantity", quantity],
    ["inputNotes", inputNotes.join(" ")],
    ["notes", [...inputNotes, cells.notes].join(" ")],
    ["format", FORMAT],
  ]);
  const all = [...COLUMNS.map((name) => (labels.has(name) ? labels.get(name) : cells[name])), ...own];
  const body = bodyOf(all.map((cell) => (typeof cell === "string" ? oneLine(cell) : cell)));
  return `${body},${digest(body, CHECKSUM_DIGITS)}\n`;
}

/** Whether `line`, which has no line end, ends in its own checksum. */
export function isWhole(line: string): boolean {
  const comma = line.lastIndexOf(",");
  return line.slice(comma + 1) === digest(line.slice(0, comma), CHECKSUM_DIGITS);
}

export interface StoredResult {
  line: number;
  key: Key;
  cells: Record<keyof Cells, string>;
}

export interface ResultSheet {
  /** Without the rows that hold only an error. */
  results: StoredResult[];
  /** The lines that are not as a book wrote them. */
  altered: number[];
}

/** A column by which results are known, even when others have been changed. */
const TELLTALE = /intervalLow/i;
const LAYOUT = {
  expected: "the columns of a book's results",
  telltale: TELLTALE,
  isHeader: (cells: readonly string[]): boolean => cells.findIndex((cell) => TELLTALE.test(cell)) > 0,
};

/** The columns of each format that a file with this header could have. A user's column may have a newer one's name. */
function formatsFitting(names: readonly string[]): Map<string, readonly string[]> {
  const formats = Object.entries({ ...OLD_FORMATS, [FORMAT]: COLUMNS });
  const fits = (columns: readonly string[]): boolean => columns.every((name, i) => names[i] === name);
  return new Map(formats.filter(([, columns]) => fits(columns) && names.at(-1) === "checksum"));
}

/** The cells that every row with this key shares: its notes lose those that came from this row of the sheet. */
function sharedCells(row: Record<string, string>): StoredResult["cells"] {
  const cells = Object.fromEntries(COLUMNS.map((name) => [name, row[name] ?? ""])) as StoredResult["cells"];
  return { ...cells, notes: cells.notes.slice(cells.inputNotes.length).trim(), inputNotes: "" };
}

export function readResultSheet(text: string): ResultSheet {
  if (!TELLTALE.test(text)) throw new InputError("it holds something other than a book's results");
  const { titles, header, rows } = readTable(text, LAYOUT);
  const formatOf = ({ cells }: Row): string => cells[header.cells.indexOf("format")] ?? "";
  const stated = rows.map(formatOf).filter((format) => /^\d+$/.test(format));
  if (Number(stated[0]) > FORMAT) {
    throw new InputError(`it has format ${describe(stated[0])}, and this release reads ${FORMAT}: upgrade it`);
  }
  const unpadded = ({ cells }: Row): string[] => cells.slice(0, cells.findLastIndex(Boolean) + 1);
  const names = unpadded(header);
  const formats = formatsFitting(names);
  const fitsRows = stated.length > 0 ? stated.some((format) => formats.has(format)) : formats.size > 0;
  if (!fitsRows) throw new InputError(`line ${header.line}: the columns have been changed`);

  const sheet: ResultSheet = { results: [], altered: titles.map(({ line }) => line) };
  for (const row of rows) {
    const [texts, columns] = [unpadded(row), formats.get(formatOf(row))];
    if (!columns || texts.length !== names.length || !isWhole(bodyOf(texts))) {
      sheet.altered.push(row.line);
      continue;
    }
    const cells = sharedCells(migrate(Object.fromEntries(columns.map((name, i) => [name, texts[i]!]))));
    const key = { settings: cells.settings, inputs: cells.inputs };
    if (cells.error === "") sheet.results.push({ line: row.line, key, cells });
  }
  return sheet;
}
