// Where a price table has its header, its dates and its numbers.

import { InputError } from "../../pricing/host.ts";
import { isCountedDate, isDate } from "../dates.ts";
import { FILE_LIMITS } from "../limits.ts";
import { median } from "../lists.ts";
import { isNumber } from "../numbers.ts";
import { type Content, noHeader, readRows, type Row, widthChecker } from "../table.ts";
import type { Column } from "./columns.ts";
import { isPriceKind, readLabel } from "./fields.ts";

const DATE_NAME =
  /\b(date|dates|datum|fecha|day|month|time|datetime|timestamp)\b|^(data|t|ts|unix|epoch|(open|start)_?time)$|_date$|日付|日期/i;
export const SYMBOL_NAME = /^\W*(symbol|ticker|tic|security|instrument|asset|permno|isin|ric|code|ts_code)s?\W*$/i;

/** A price or a volume could be a serial date or a Unix time, so those count only where dates are expected. */
const isSpelledDate = (cell: string): boolean => !isCountedDate(cell) && isDate(cell);

/** The first column with the best claim to hold the dates, or −1. `top` are the table's first rows. */
function findDates(top: readonly Row[]): number {
  const withNumbers = top.filter(({ cells }) => cells.some(isNumber));
  const probes = withNumbers.filter((_, i) => i < 8 || i >= withNumbers.length - 4);
  const claims = (probes.at(-1)?.cells ?? []).map((last, column): number => {
    const names = top.map(({ cells }) => cells[column] ?? "").filter((cell) => DATE_NAME.test(cell));
    const holds = (test: (cell: string) => boolean): boolean =>
      probes.filter(({ cells }) => test(cells[column] ?? "")).length > probes.length / 4;
    if (holds(isSpelledDate)) return names.length > 0 ? 4 : 3;
    if (holds((cell) => isDate(cell) && (names.length > 0 || (column === 0 && /^\d{10}/.test(cell))))) return 2;
    // Where dates were plainly meant, the complaint should be about the cells that hold them.
    return names.some((name) => /^date$/i.test(name)) && !/^\d{1,4}$/.test(last) ? 1 : 0;
  });
  return claims.indexOf(claims.reduce((best, claim) => Math.max(best, claim), 1));
}

/** The index of the header, or −1 if there is none, and that of the first row of numbers. */
function findStart(top: readonly Row[], dates: number): [header: number, first: number] {
  const isDated = ({ cells }: Row): boolean => isDate(cells[dates] ?? "");
  // pandas calls columns that have no names 0, 1, 2, after one for the row numbers.
  const isData = ({ cells }: Row): boolean =>
    cells.some((cell, i) => i !== dates && isNumber(cell)) && cells.some((cell, i) => cell !== (i ? `${i - 1}` : ""));
  const dated = top.findIndex((row, i) => isDated(row) && isData(row) && top.slice(i + 1, i + 3).some(isDated));
  const first = dated >= 0 ? dated : top.findIndex(isData);
  if (first < 0) throw noHeader("names, such as date,AAPL,FB, above rows of a date and prices");
  const above = top.slice(0, first);
  const hasNames = (row: Row): boolean =>
    !/^\d/.test(row.cells[dates] ?? "") && !isDated(row) && row.cells.some((cell, i) => i !== dates && cell !== "");
  // Units may come between the row that names the dates and the first of them.
  const naming = above.findLastIndex((row) => hasNames(row) && DATE_NAME.test(row.cells[dates] ?? ""));
  return [naming >= 0 ? naming : above.findLastIndex(hasNames), first];
}

/** Leaves out a row of units at the top, and totals or a source line at the bottom. A mistyped date is neither. */
function bodyOf(rows: readonly Row[], dates: number): readonly Row[] {
  const isRemark = ({ cells }: Row): boolean => !isDate(cells[dates] ?? "") && !cells.some(isNumber);
  const isTotal = ({ cells }: Row): boolean =>
    cells[dates] ? /^\P{N}*\p{L}\P{N}*$/u.test(cells[dates]) : /^(total|sum|average|mean)/i.test(cells.find(Boolean)!);
  const start = rows.findIndex((row) => !isRemark(row));
  return rows.slice(start, rows.findLastIndex((row) => !isRemark(row) && !isTotal(row)) + 1);
}

/** A header of several rows has the assets in one and the fields in another. `others` are nearest first. */
function findStack(header: Row, others: readonly Row[], indices: readonly number[]): string[][] | undefined {
  const cellsOf = ({ cells }: Row): string[] => indices.map((index) => cells[index] ?? "");
  const isDistinct = (names: readonly string[]): boolean => new Set(names).size === names.length;
  const isPriceField = (name: string): boolean => readLabel(name).asset === "" && isPriceKind(readLabel(name).kind);
  const pricesIn = (row: Row): number => cellsOf(row).filter(isPriceField).length;
  if (others.length === 0 || (isDistinct(cellsOf(header)) && pricesIn(header) === 0)) return undefined;
  const fieldRow = others.reduce((best, row) => (pricesIn(row) > pricesIn(best) ? row : best), header);
  // A merged cell is saved as its text and then empty cells.
  const unmerged = ({ cells }: Row, last = ""): string[] => header.cells.map((_, i) => (last = cells[i] || last));
  const fields = unmerged(fieldRow);
  for (const row of [header, ...others].filter((other) => other !== fieldRow)) {
    const assets = unmerged(row);
    const isCalledFor = row === header || !isDistinct(cellsOf(fieldRow)) || SYMBOL_NAME.test(row.cells[0]!);
    const isEnough = isDistinct(indices.map((index) => `${assets[index]}\n${fields[index]}`));
    if (isCalledFor && isEnough && indices.every((index) => assets[index])) return [assets, fields];
  }
  return undefined;
}

/** Histories side by side each have dates, named like the first, and numbers after them. */
function findDateColumns(names: readonly string[], { cells }: Row, first: number): number[] {
  const stem = (index: number): string | undefined => /\p{L}+/u.exec(names[index] ?? "")?.[0].toLowerCase();
  const found = [first];
  for (let index = first + 2; index < names.length; index++) {
    const isAlike = stem(first) !== undefined && stem(index) === stem(first) && isDate(cells[index] ?? "");
    if (isAlike && cells.slice(found.at(-1)! + 1, index).some(isNumber)) found.push(index);
  }
  return found;
}

/** `columns` are all of the table's, with an empty name where the header has none. `skipped` are titles and totals. */
export function readLayout(content: Content, given: string | undefined) {
  const { rows: all, delimiter } = readRows(content, /\d/, given);
  const top = all.slice(0, FILE_LIMITS.titleRows + 10);
  const dates = findDates(top);
  const [at, first] = findStart(top, dates);
  const header = all[at];
  const rows = bodyOf(all.slice(header ? at + 1 : first), dates);
  if (rows.length === 0) throw new InputError("there are no dated rows below the header");
  const width = median(rows.map(({ cells }) => cells.length));
  const names =
    header?.cells.map((name) => name.normalize()) ?? Array.from({ length: width }, (_, i) => `column ${i + 1}`);
  const dateColumns = dates < 0 ? [] : header ? findDateColumns(names, rows[0]!, dates) : [dates];

  const isNamed = (index: number): boolean => names[index] !== "" && !dateColumns.includes(index);
  const indices = [...names.keys()].filter(isNamed);
  const outside = all.filter((row) => row !== header && (row.line < rows[0]!.line || row.line > rows.at(-1)!.line));
  const others = outside.filter(({ line }) => line < rows[0]!.line).reverse();
  const [assets, fields] = (header && findStack(header, others.slice(0, 10), indices)) ?? [];
  const columns = names.map((name, index): Column => {
    if (!assets || !isNamed(index)) return { ...readLabel(name), index, name };
    const field = fields![index]!;
    const { asset, kind } = readLabel(field);
    const stacked = { asset: assets[index]!.normalize(), field, kind: asset ? undefined : kind, isStacked: true };
    return { ...stacked, index, name: field || name };
  });
  const isHeader = ({ cells }: Row): boolean =>
    assets !== undefined && indices.every((index) => [assets[index], fields![index], ""].includes(cells[index] ?? ""));
  const skipped = outside.filter((row) => !isHeader(row)).map(({ line }) => line);
  const checkWidth = widthChecker(names, rows, delimiter);
  return { hasHeader: header !== undefined, delimiter, checkWidth, columns, dateColumns, rows, skipped };
}
