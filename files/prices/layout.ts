// Where a price table has its header, its dates and its numbers.

import { InputError } from "../../pricing/host.ts";
import { isCountedDate, isDate } from "../dates.ts";
import { isNumber } from "../numbers.ts";
import { readTable, type Row, type Table } from "../table.ts";
import type { Column } from "./columns.ts";
import { isPriceKind, readLabel } from "./fields.ts";

export interface PriceLayout extends Pick<Table, "delimiter" | "checkWidth"> {
  /** Every column of the table. One that the header leaves out has an empty name. */
  columns: Column[];
  /** None, one, or one for each asset of a sheet that sets whole histories side by side. */
  dateColumns: number[];
  rows: readonly Row[];
  /** Titles, units and totals. */
  skipped: readonly Row[];
}

/** Indices among a table's first rows. */
interface Start {
  /** The header, or the widest row if there is none. */
  at: number;
  /** The first row of numbers, if there is no header. */
  first?: number;
  dateColumn?: number;
}

const DATE_NAME =
  /\b(date|dates|datum|fecha|day|month|time|datetime|timestamp)\b|^(data|t|ts|unix|epoch|(open|start)_?time)$|_date$|日付|日期/i;
export const SYMBOL_NAME = /^\W*(symbol|ticker|tic|security|instrument|asset|permno|isin|ric|code|ts_code)s?\W*$/i;

/** A price or a volume could be a serial date or a Unix time, so those count only where dates are expected. */
const isSpelledDate = (cell: string): boolean => !isCountedDate(cell) && isDate(cell);
const filledCells = ({ cells }: Row): string[] => cells.filter((cell) => cell !== "");
/** The wrong delimiter leaves the right one inside the cells. */
const holdsDelimiter = (cell: string): boolean => /[;\t|]/.test(cell);

function withoutHeader(rows: readonly Row[], first: number, dateColumn?: number): Start {
  const widths = rows.map(({ cells }, i) => (i < first ? 0 : cells.findLastIndex(Boolean)));
  // A row with a stray delimiter must not set the width.
  const usual = rows[(first + rows.length) >> 1]!.cells.length;
  const widest = Math.max(...widths.filter((width) => width < usual));
  return { at: Math.max(first, widths.indexOf(widest)), first, dateColumn };
}

function findDated(rows: readonly Row[]): Start | undefined {
  // Best is the last row that names a column of dates before those dates begin. Units may come between.
  let named: { at: number; columns: number[] } | undefined;
  for (const [at, row] of rows.entries()) {
    const dateColumn = named?.columns.find((column) => isDate(row.cells[column] ?? ""));
    if (dateColumn !== undefined) return { at: named!.at, dateColumn };
    const columns = row.cells.flatMap((cell, column) => (DATE_NAME.test(cell) ? [column] : []));
    if (columns.length > 0 && filledCells(row).length > 1 && !row.cells.some(isSpelledDate)) named = { at, columns };
  }
  // Otherwise it is the nearest row of names above the first date that has a price beside it and a date below it.
  let headless: Start | undefined;
  for (const [first, { cells }] of rows.entries()) {
    const isCounted = (cell: string, column: number): boolean =>
      (column === 0 && /^\d{10}/.test(cell)) || DATE_NAME.test(rows[first - 1]?.cells[column] ?? "");
    const dateColumn = cells.findIndex(
      (cell, column) => isSpelledDate(cell) || (isCounted(cell, column) && isDate(cell)),
    );
    if (dateColumn < 0 || !cells.some((cell, column) => column !== dateColumn && isNumber(cell))) continue;
    if (!rows.slice(first + 1, first + 3).some((row) => isDate(row.cells[dateColumn] ?? ""))) continue;
    const isHeader = ({ cells: names }: Row): boolean =>
      !/^\d/.test(names[dateColumn] ?? "") &&
      !isDate(names[dateColumn] ?? "") &&
      names.some((name, column) => column !== dateColumn && name !== "");
    const at = rows.slice(0, first).findLastIndex(isHeader);
    if (at >= 0) return { at, dateColumn };
    headless ??= withoutHeader(rows, first, dateColumn);
  }
  // No date can be read. Where dates were plainly meant, the complaint should be about the rows that hold them.
  const dateColumn = named?.columns.find((column) => {
    const below = rows[named.at + 1]?.cells[column] ?? "";
    if (holdsDelimiter(below)) return false;
    return /^date$/i.test(rows[named.at]!.cells[column]!) ? !/^\d{1,4}$/.test(below) : /^\d+\W.+\W\d+$/.test(below);
  });
  return headless ?? (dateColumn === undefined ? undefined : { at: named!.at, dateColumn });
}

function findUndated(rows: readonly Row[]): Start | undefined {
  // pandas calls columns that have no names 0, 1, 2, after one for the row numbers.
  const isNumbering = (cells: readonly string[]): boolean => cells.every((cell, i) => cell === (i ? `${i - 1}` : ""));
  const first = rows.findIndex(({ cells }) => cells.some(isNumber) && !isNumbering(cells));
  if (first < 0 || rows[first]!.cells.some(holdsDelimiter)) return undefined;
  if (first === 0) return withoutHeader(rows, 0);
  return rows[first - 1]!.cells.length >= rows[first]!.cells.findLastIndex(Boolean) + 1 ? { at: first - 1 } : undefined;
}

function findTable(text: string, delimiter: string | undefined): Start & { table: Table } {
  const read = (source: string, find: typeof findDated): Start & { table: Table } => {
    let start: Start | undefined;
    const expected = "names, such as date,AAPL,FB, above rows of a date and prices";
    const table = readTable(source, { expected, findHeader: (rows) => (start = find(rows))?.at ?? -1 }, delimiter);
    return { ...start!, table };
  };
  try {
    return read(text, findDated);
  } catch (error) {
    if (!(error instanceof InputError && error.message.startsWith("found no header"))) throw error;
    // A single column has no delimiter to be found by, so an empty last row supplies one.
    return read(`${text}\n\t`, findUndated);
  }
}

/** Leaves out a row of units at the top, and totals or a source line at the bottom. A mistyped date is neither. */
function bodyOf(rows: readonly Row[], dateColumn: number | undefined): readonly Row[] {
  const date = ({ cells }: Row): string => cells[dateColumn ?? -1] ?? "";
  const isRemark = (row: Row): boolean => !isDate(date(row)) && !filledCells(row).some(isNumber);
  const isTotal = (row: Row): boolean =>
    !/\d/.test(date(row)) && (/\p{L}/u.test(date(row)) || /^(total|sum|average|mean)/i.test(filledCells(row)[0]!));
  const start = rows.findIndex((row) => !isRemark(row));
  return rows.slice(start, rows.findLastIndex((row) => !isRemark(row) && !isTotal(row)) + 1);
}

/** A header of several rows has the assets in one and the fields in another. `others` are nearest first. */
function findStack(header: Row, others: readonly Row[], indices: readonly number[]): string[][] | undefined {
  const cellsOf = ({ cells }: Row): string[] => indices.map((index) => cells[index] ?? "");
  const isDistinct = (names: readonly string[]): boolean => new Set(names).size === names.length;
  const pricesIn = (row: Row): number =>
    cellsOf(row)
      .map(readLabel)
      .filter(({ asset, kind }) => asset === "" && isPriceKind(kind)).length;
  if (others.length === 0 || (isDistinct(cellsOf(header)) && pricesIn(header) === 0)) return undefined;
  const fieldRow = others.reduce((best, row) => (pricesIn(row) > pricesIn(best) ? row : best), header);
  // A merged cell is saved as its text and then empty cells.
  const unmerged = ({ cells }: Row): string[] => {
    let last = "";
    return header.cells.map((_, index) => (last = cells[index] || last));
  };
  const fields = unmerged(fieldRow);
  for (const row of [header, ...others].filter((other) => other !== fieldRow)) {
    const assets = unmerged(row);
    const isCalledFor = row === header || !isDistinct(cellsOf(fieldRow)) || SYMBOL_NAME.test(row.cells[0]!);
    const isEnough = isDistinct(indices.map((index) => `${assets[index]}\n${fields[index]}`));
    if (isCalledFor && isEnough && indices.every((index) => assets[index])) return [assets, fields];
  }
  return undefined;
}

/** Further columns of dates are named like the first, and have numbers between them. */
function findDateColumns(names: readonly string[], { cells }: Row, first: number): number[] {
  const stem = (index: number): string | undefined => /\p{L}+/u.exec(names[index] ?? "")?.[0].toLowerCase();
  const found = [first];
  for (let index = first + 2; index < names.length; index++) {
    const isAlike = stem(first) !== undefined && stem(index) === stem(first) && isDate(cells[index] ?? "");
    if (isAlike && cells.slice(found.at(-1)! + 1, index).some(isNumber)) found.push(index);
  }
  return found;
}

export function readLayout(text: string, delimiter: string | undefined): PriceLayout {
  const { table, first, dateColumn } = findTable(text, delimiter);
  const { header } = table;
  const titles = table.titles.slice(0, first);
  const below = first === undefined ? table.rows : [...table.titles.slice(first), header, ...table.rows];
  const rows = bodyOf(below, dateColumn);
  if (rows.length === 0) throw new InputError(`line ${header.line}: there are no dated rows below the header`);
  const units = below.filter(({ line }) => line < rows[0]!.line);
  const totals = below.filter(({ line }) => line > rows.at(-1)!.line);

  const names = header.cells.map((name, index) => (first === undefined ? name.normalize() : `column ${index + 1}`));
  const dateColumns =
    dateColumn === undefined ? [] : first === undefined ? findDateColumns(names, rows[0]!, dateColumn) : [dateColumn];
  const isDateColumn = new Set(dateColumns);
  const isNamed = (index: number): boolean => names[index] !== "" && !isDateColumn.has(index);
  const indices = [...names.keys()].filter(isNamed);
  const others = [...units.slice(0, 3), ...titles.toReversed()].slice(0, 10);
  const [assets, fields] = (first === undefined && findStack(header, others, indices)) || [];
  const columns = names.map((name, index): Column => {
    if (!assets || !isNamed(index)) return { ...readLabel(name), index, name };
    const field = fields![index]!;
    const label = readLabel(field);
    const kind = label.asset === "" ? label.kind : undefined;
    return { asset: assets[index]!.normalize(), field, kind, index, name: field || name, isStacked: true };
  });
  const isHeader = ({ cells }: Row): boolean =>
    assets !== undefined && indices.every((index) => [assets[index], fields![index], ""].includes(cells[index] ?? ""));
  const skipped = [...[...titles, ...units].filter((row) => !isHeader(row)), ...totals];
  return { delimiter: table.delimiter, checkWidth: table.checkWidth, columns, dateColumns, rows, skipped };
}
