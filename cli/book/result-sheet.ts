// The CSV of a book's results. It is plain CSV, with no preamble, so each row carries its own format version, key and
// checksum. Every later release must read every format.

import type { RowLabels } from "../../files/book/sheet.ts";
import { csvLine } from "../../files/csv-line.ts";
import { readTable, type Row } from "../../files/table.ts";
import { describe, InputError, LIMITS } from "../../pricing/host.ts";
import type { PriceResult } from "../../pricing/index.ts";
import { printable } from "../format.ts";
import { digest, type Key } from "./task.ts";

const CHECKSUM_DIGITS = 8;

// prettier-ignore
const RESULTS = [
  "id", "price", "standardError", "intervalLow", "intervalHigh", "kind", "position", "method",
  "upperBound", "upperBoundError", "delta", "deltaError", "vega", "vegaError", "accountDelta", "accountDeltaError",
  "error", "notes", "backend", "strict", "seed", "paths", "version", "settings", "inputs", "format",
] as const;

/** A format adds its columns at the end, so that the older ones keep their places. */
const WITH_HEDGE = [...RESULTS, "bracketLow", "bracketHigh", "hedge", "hedgeError"] as const;
const WITH_QUANTITY = [...WITH_HEDGE, "exercise", "quantity"] as const;
const FURTHER_GREEKS = ["theta", "rho", "hedgeGamma", "gamma", "correlation", "vegaByPillar"] as const;
const COLUMNS = [...WITH_QUANTITY, ...FURTHER_GREEKS.flatMap((name) => [name, `${name}Error`] as const)] as const;
/** The columns of formats 1, 2, …. Rows are written in the last. Since format 3 the user's own columns follow them. */
const FORMATS = [RESULTS, WITH_HEDGE, WITH_QUANTITY, COLUMNS];
const FORMAT_VERSION = String(FORMATS.length);

/** A row's cells, but for its checksum. Those that were read back are all text. */
export type Cells = Partial<Record<(typeof COLUMNS)[number], string | number | boolean | undefined>>;

/** How the file begins, in every format. */
export const HEADER_START = RESULTS.join(",");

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
  const { interval, position, upperBound, bracket, greeks, notes, seconds: _, ...plain } = result;
  const figures = (["delta", "vega", "hedge", ...FURTHER_GREEKS] as const).flatMap((name) => [
    [name, figureCell(greeks?.[name])],
    [`${name}Error`, figureCell(greeks?.standardErrors[name])],
  ]);
  return {
    ...plain,
    ...key,
    ...(greeks && Object.fromEntries(figures)),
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
  };
}

const bodyOf = (cells: readonly Cells[keyof Cells][]): string => csvLine(cells).slice(0, -1);
const oneLine = (text: string): string => printable(text.replace(/[\n\u2028\u2029]/g, " ")).trim();

/** One line, whatever the labels and the error hold. */
export function resultLine({ id, quantity, own = [] }: RowLabels, cells: Cells): string {
  const row = { ...cells, id: id.slice(0, LIMITS.nameLength), quantity, format: FORMAT_VERSION };
  const all = [...COLUMNS.map((name) => row[name]), ...own];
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
  findHeader: (rows: readonly Row[]): number =>
    rows.findIndex(({ cells }) => cells.findIndex((cell) => TELLTALE.test(cell)) > 0),
};

export function readResultSheet(text: string): ResultSheet {
  if (!TELLTALE.test(text)) throw new InputError("it holds something other than a book's results");
  const { titles, header, rows } = readTable(text, LAYOUT);
  const format = rows[0]?.cells[header.cells.indexOf("format")] ?? "";
  if (/^\d+$/.test(format) && Number(format) > Number(FORMAT_VERSION)) {
    throw new InputError(`it has format ${describe(format)}, and this release reads ${FORMAT_VERSION}: upgrade it`);
  }
  const unpadded = ({ cells }: Row): string => bodyOf(cells.slice(0, cells.findLastIndex(Boolean) + 1));
  const names = header.cells.slice(0, header.cells.findLastIndex(Boolean) + 1);
  const fits = (format: readonly string[]): boolean =>
    format.every((name, i) => names[i] === name) && (format.includes("quantity") || names.length === format.length + 1);
  const version = names.at(-1) === "checksum" ? FORMATS.findLastIndex(fits) + 1 : 0;
  const columns: readonly string[] | undefined = FORMATS[version - 1];
  if (!columns) throw new InputError(`line ${header.line}: the columns have been changed`);

  const isAligned = ({ cells }: Row): boolean => cells.findLastIndex(Boolean) === names.length - 1;
  const sheet: ResultSheet = { results: [], altered: titles.map(({ line }) => line) };
  for (const row of rows) {
    const cells = Object.fromEntries(
      COLUMNS.map((name) => [name, row.cells[columns.indexOf(name)] ?? ""]),
    ) as StoredResult["cells"];
    const key = { settings: cells.settings, inputs: cells.inputs };
    if (!isAligned(row) || !isWhole(unpadded(row)) || cells.format !== String(version)) sheet.altered.push(row.line);
    else if (cells.error === "") sheet.results.push({ line: row.line, key, cells });
  }
  return sheet;
}
