// A table with a column of dates and a column of prices for each asset.

import { describe, InputError, LIMITS, readList, readNumber } from "../../pricing/host.ts";
import { formatDate, isDate, isInOrder, readDates } from "./dates.ts";
import { AssetNames } from "./names.ts";
import { isBlank, isNumber, numberFormat } from "./numbers.ts";
import { cellError, inCell, readTable, type Row } from "./table.ts";

export interface HistoryOptions {
  /** Column names. By default, every column that holds numbers. */
  assets?: readonly string[];
  /** "dmy", "mdy" or "ymd". */
  dateOrder?: string;
  /** "point" or "comma". */
  decimal?: string;
  delimiter?: string;
}

export interface PriceHistory {
  /** [rows], rising, in days since 1970. */
  days: readonly number[];
  /** [rows]: where each is in the file. */
  lines: readonly number[];
  /** `prices` is [rows], with NaN where there is none. */
  assets: readonly { name: string; prices: Float64Array }[];
  /** What was skipped or rearranged. */
  notes: readonly string[];
}

const DATE_NAME = /\b(date|dates|datum|fecha|day|month|time|datetime|timestamp)\b|^data$|_date$|日付|日期/i;
/** What data vendors and spreadsheets write for a price that they do not have. */
const NO_PRICE = /^(nan|null|none|nd|\.|#.*)$/i;
const PRICE_RANGE = { min: 1e-15, max: 1e15 };

/** Any price of five digits could be a spreadsheet's serial date, so those count only under a name for dates. */
const isSpelledDate = (cell: string): boolean => !/^\d{5}([.,]\d+)?$/.test(cell) && isDate(cell);
const filledCells = ({ cells }: Row): string[] => cells.filter((cell) => cell !== "");

/** The header's index and the column of dates. */
function findHeader(rows: readonly Row[]): { at: number; dateColumn: number } | undefined {
  // Best is the last row that names a column of dates before those dates begin. Units may come between.
  let named: { at: number; columns: number[] } | undefined;
  for (const [at, row] of rows.entries()) {
    const dateColumn = named?.columns.find((column) => isDate(row.cells[column] ?? ""));
    if (dateColumn !== undefined) return { at: named!.at, dateColumn };
    const columns = row.cells.flatMap((cell, column) => (DATE_NAME.test(cell) ? [column] : []));
    if (columns.length > 0 && filledCells(row).length > 1 && !row.cells.some(isSpelledDate)) named = { at, columns };
  }
  // Otherwise it is the nearest row of names above the first date that has a price beside it.
  for (const [first, { cells }] of rows.entries()) {
    const dateColumn = cells.findIndex(isSpelledDate);
    if (dateColumn < 0 || !cells.some((cell, column) => column !== dateColumn && isNumber(cell))) continue;
    const isHeader = ({ cells: names }: Row): boolean =>
      !/^\d/.test(names[dateColumn] ?? "") && names.some((name, column) => column !== dateColumn && name !== "");
    const at = rows.slice(0, first).findLastIndex(isHeader);
    if (at >= 0) return { at, dateColumn };
  }
  // No date can be read. Settle on a plain header, so that the complaint is about the rows below it.
  const dateColumn = named?.columns.find((column) => /^date$/i.test(rows[named.at]!.cells[column]!));
  return dateColumn === undefined ? undefined : { at: named!.at, dateColumn };
}

/** Up to five of `items`, and how many more there are. */
export function listSome(items: readonly (string | number)[]): string {
  return items.slice(0, 5).join(", ") + (items.length > 5 ? ` and ${items.length - 5} more` : "");
}

/** Leaves out a row of units at the top, and totals or a source line at the bottom. A mistyped date is neither. */
function datedRows(rows: readonly Row[], dateColumn: number): readonly Row[] {
  const date = (row: Row): string => row.cells[dateColumn] ?? "";
  const isRemark = (row: Row): boolean => !isDate(date(row)) && !filledCells(row).some(isNumber);
  const isTotal = (row: Row): boolean => /\p{L}/u.test(date(row)) && !/\d/.test(date(row));
  const start = rows.findIndex((row) => !isRemark(row));
  return rows.slice(start, rows.findLastIndex((row) => !isRemark(row) && !isTotal(row)) + 1);
}

function chooseColumns(names: readonly string[], rows: readonly Row[], wanted: HistoryOptions["assets"]): number[] {
  const known = new AssetNames(names, "the header");
  if (wanted !== undefined) {
    readList(wanted, "--assets", 1, LIMITS.assets);
    return known.select(wanted);
  }
  if (["open", "high", "low", "close"].every((name) => known.has(name))) {
    const close = known.has("adj close") ? '"Adj Close"' : "Close";
    throw new InputError(`the columns are one asset's open, high, low and close: give --assets ${close}`);
  }
  const priced = names.filter((name, column) => name !== "" && rows.some(({ cells }) => isNumber(cells[column]!)));
  if (priced.length === 0) throw new InputError("no named column holds prices");
  if (priced.length > LIMITS.assets) {
    throw new InputError(`${priced.length} columns hold prices, above the limit of ${LIMITS.assets}: give --assets`);
  }
  return known.select(priced);
}

/** The indices of `rows`, oldest first. */
function chronological(rows: readonly Row[], days: readonly number[]): number[] {
  const order = days.map((_, i) => i).sort((a, b) => days[a]! - days[b]!);
  const k = order.findIndex((i, place) => place > 0 && days[i] === days[order[place - 1]!]);
  if (k < 0) return order;
  const [earlier, later] = [order[k - 1]!, order[k]!];
  const repeat = `the date ${formatDate(days[later]!)} repeats line ${rows[earlier]!.line}`;
  throw new InputError(
    `line ${rows[later]!.line}: ${repeat}; give one row for each date and one column for each asset`,
  );
}

function* cellsOf(rows: readonly Row[], columns: readonly number[]): Iterable<string> {
  for (const { cells } of rows) for (const column of columns) yield cells[column]!;
}

export function readPriceHistory(text: string, options: HistoryOptions): PriceHistory {
  let dateColumn = 0;
  const layout = {
    expected: "names, such as date,AAPL,FB, above rows of a date and prices",
    findHeader(rows: readonly Row[]): number {
      const found = findHeader(rows);
      dateColumn = found?.dateColumn ?? 0;
      return found?.at ?? -1;
    },
  };
  const table = readTable(text, layout, options.delimiter);
  const rows = datedRows(table.rows, dateColumn);
  if (rows.length === 0) throw new InputError(`line ${table.header.line}: there are no dated rows below the header`);
  const days = readDates(rows, dateColumn, table.header.cells[dateColumn] || "date", options.dateOrder);
  rows.forEach(table.checkWidth);
  const order = chronological(rows, days);

  const names = table.header.cells.map((name, column) => (column === dateColumn ? "" : name.normalize()));
  const columns = chooseColumns(names, rows, options.assets);
  const format = numberFormat(cellsOf(rows, columns), table.delimiter, options.decimal);
  const readPrice = (cell: string): number => {
    if (isBlank(cell) || NO_PRICE.test(cell)) return NaN;
    const price = format.read(cell);
    if (price <= 0)
      throw new InputError(`a price must be above 0, not ${price}; leave the cell empty if there is none`);
    return readNumber(price, "a price", PRICE_RANGE);
  };
  const assets = columns.map((column) => {
    const name = names[column]!;
    if (name.length <= LIMITS.nameLength) return { name, prices: new Float64Array(rows.length) };
    throw cellError(table.header.line, name, `a name may have at most ${LIMITS.nameLength} characters`);
  });
  order.forEach((i, t) => {
    const { line, cells } = rows[i]!;
    assets.forEach(({ name, prices }, k) => (prices[t] = inCell(line, name, () => readPrice(cells[columns[k]!]!))));
  });

  const notes: string[] = [];
  const undated = table.rows.filter(({ line }) => line < rows[0]!.line || line > rows.at(-1)!.line);
  const skipped = [...table.titles, ...undated].map(({ line }) => line);
  if (skipped.length > 0) notes.push(`Skipped lines that are titles or have no date: ${listSome(skipped)}.`);
  const unused = names.flatMap((name, column) => {
    if (options.assets !== undefined || column === dateColumn || columns.includes(column)) return [];
    return name !== "" ? [describe(name)] : rows.some(({ cells }) => cells[column]) ? [`column ${column + 1}`] : [];
  });
  if (unused.length > 0) notes.push(`Skipped columns with no name or no prices: ${listSome(unused)}.`);
  if (!isInOrder(days)) notes.push("Sorted the rows, whose dates were out of order.");
  return { days: order.map((i) => days[i]!), lines: order.map((i) => rows[i]!.line), assets, notes };
}
