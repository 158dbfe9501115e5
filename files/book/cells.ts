// The cells of a sheet of trades, as the values that a trade file would hold. `readContract` checks them.

import { type CONTRACT_FIELDS, describe, formatDate, InputError } from "../../pricing/host.ts";
import { dateReader, isDate } from "../dates.ts";
import { parseJson } from "../json.ts";
import { isNumber, markShown, type NumberFormat, numberFormat } from "../numbers.ts";
import type { Row } from "../table.ts";
import type { Column } from "./columns.ts";

export type Field = (typeof CONTRACT_FIELDS)[number];

export interface CellOptions {
  /** "point" or "comma". */
  decimal?: string;
  /** "dmy", "mdy" or "ymd". */
  dateOrder?: string;
}

const LISTS: readonly Column[] = ["dates", "position", "limits", "exercise"];
/** The columns that may hold a word, such as `american`. */
const WORDS: readonly Column[] = ["steps", "accrual", "holding", "exercise"];
/** The columns that may hold calendar dates. */
const TIMES: readonly Column[] = ["maturity", "dates", "exercise", "schedule"];
const POINTS = numberFormat([], ",", "point");
const ISO_DATE = /^\d{4}-\d\d-\d\d$/;
const INTERVAL = /(?:every +)?\b(?:(da)(?:y|ily)|(week|month|quarter|year)(?:ly)?)\b(?: +from)?/i;

/** No-break spaces are not among the separators: they group thousands. */
function splitList(cell: string): string[] {
  return cell.split(/,?[ \t\n;|]/).filter(Boolean);
}

function readNumbers(cell: string, format: NumberFormat): number[] {
  const entries = splitList(cell);
  return (entries.length === 1 && format.commaIsFree ? entries[0]!.split(",") : entries).map(format.read);
}

/** One pair, such as `-1 1` or `-1;1`, or a pair for each asset, such as `-1 1 | 0 2`. */
function readLimits(cell: string, format: NumberFormat): number[] | number[][] {
  const groups = cell.split(cell.includes("|") ? "|" : ";").map((group) => readNumbers(group, format));
  return groups.length === 1 || groups.every((group) => group.length === 1) ? groups.flat() : groups;
}

/**
 * With a year, a month and a day; or 20270309 or a spreadsheet's serial date, which are too large to be years.
 * A list such as `1 1.25` is not 1 January 2025.
 */
function isFullDate(text: string): boolean {
  const isNumeric = text.split(/[\s,]+/).every((entry) => isNumber(entry) && !entry.endsWith("."));
  return (isNumeric ? /^(\d{5}|\d{8})$/ : /\w\W+\w+\W+\w/).test(text) && isDate(text);
}

/** The parts of a cell that could each be a date. */
function partsOf(column: Column, cell: string): string[] {
  if (column === "schedule") return [cell.replace(INTERVAL, "").replace(/^[\s,;|]+|[\s,;|]+$/g, "")];
  if (column === "maturity" || isFullDate(cell)) return [cell];
  const cutAt = (mark: RegExp): string[] => cell.split(mark).filter(Boolean);
  return [/\s*[;|\n]\s*/, /[\s,;|]/].map(cutAt).find((parts) => parts.every(isFullDate)) ?? [];
}

/** The cells that show which decimal mark the sheet uses. Of lists, only the likes of `0 0,25 0,5` show it. */
function* numbersIn(rows: readonly Row[], places: Map<Column, number>, delimiter: string): Iterable<string> {
  for (const [column, place] of places) {
    if (column === "id" || column === "assets") continue;
    for (const { cells } of rows) {
      const cell = cells[place] ?? "";
      if (!LISTS.includes(column)) yield cell;
      else if (delimiter !== "," && !cell.startsWith("[") && splitList(cell).length > 1) {
        yield* splitList(cell).filter((entry) => entry.includes(","));
      }
    }
  }
}

/** The sheet's dates whose order of day and month is in question. */
function datesIn(rows: readonly Row[], places: Map<Column, number>): string[] {
  const dates = TIMES.flatMap((column) => {
    const cells = new Set(rows.map(({ cells }) => cells[places.get(column) ?? -1] ?? ""));
    return [...cells].flatMap((cell) => partsOf(column, cell));
  });
  return [...new Set(dates)].filter((text) => !ISO_DATE.test(text) && isFullDate(text));
}

/** Settles the decimal mark and the order of dates once, for the whole sheet. */
export function cellReader(rows: readonly Row[], places: Map<Column, number>, delimiter: string, options: CellOptions) {
  const format = numberFormat(numbersIn(rows, places, delimiter), delimiter, options.decimal);
  const readDay = dateReader(datesIn(rows, places), options.dateOrder);
  const readDate = (text: string): string => (ISO_DATE.test(text) ? text : formatDate(readDay(text)));

  function readSchedule(cell: string): unknown {
    const [, daily, longer] = INTERVAL.exec(cell) ?? [];
    const [start] = partsOf("schedule", cell);
    if ((daily ?? longer) && isFullDate(start!))
      return { start: readDate(start!), every: longer?.toLowerCase() ?? "day" };
    throw new InputError(`${describe(cell)} is not a start and an interval, such as "2027-03-09 monthly"`);
  }

  return (column: Column, cell: string): unknown => {
    const isList = LISTS.includes(column);
    if (isList ? cell.startsWith("[") : column === "schedule" && cell.startsWith("{")) {
      return parseJson(cell, "in the cell's JSON");
    }
    if (column === "schedule") return readSchedule(cell);
    const dates = TIMES.includes(column) ? partsOf(column, cell).filter(isFullDate).map(readDate) : [];
    if (dates.length > 0) return isList ? dates : dates[0];
    if (WORDS.includes(column) && /^\p{L}/u.test(cell)) return cell.toLowerCase().replace(/[\s_]/g, "-");
    if (!isList) return format.read(cell);
    // To a spreadsheet a list is text, which keeps its decimal points when the numbers around it are saved with commas.
    const hasPoints = cell.split(/[\s,;|]/).some((entry) => markShown(entry) === "point");
    return (column === "limits" ? readLimits : readNumbers)(cell, hasPoints ? POINTS : format);
  };
}
