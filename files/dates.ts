// Calendar dates in the spellings that people export, as days since 1970. A time of day is the fraction. Time zones
// are ignored: a price belongs to the day that its own market wrote down.

import { DAY_MS, describe, formatDate, type InputError, readChoice } from "../pricing/host.ts";
import { cellError, type Row } from "./table.ts";

const ORDERS = ["dmy", "mdy", "ymd"] as const;
type Order = (typeof ORDERS)[number];

/** A spreadsheet's serial number for 1 January 1970. */
const SERIAL_OF_1970 = 25_569;
/** The languages of month names. Where an abbreviation fits two months, as "jui" does, it is neither. */
const LANGUAGES = ["de", "fr", "es", "it", "pt", "nl"];
const MONTHS = "january february march april may june july august september october november december".split(" ");
const SERIAL = /^\d{5}([.,]\d+)?$/;
/** Seconds since 1970, from 1973 on, or their thousandths, millionths or billionths. */
const UNIX_TIME = /^([1-9]\d{8}|[1-3]\d{9})(?:\d{3}){0,3}(?:\.\d+)?$/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /;
const TIME = /(?:t|,? +)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:[a-z]{1,4})?(?:[+-]\d\d?(?::?\d\d)?)?$/;

const unaccented = (text: string): string => text.normalize("NFD").replace(/\p{M}/gu, "").normalize();
let foreignMonths: string[][] | undefined;

/** From 0, or −1 if the word starts no month's name. */
function monthOf(word: string): number {
  const english = MONTHS.findIndex((name) => name.startsWith(word));
  if (english >= 0) return english;
  if (!foreignMonths) {
    const formats = LANGUAGES.map((language) => new Intl.DateTimeFormat(language, { month: "long", timeZone: "UTC" }));
    foreignMonths = MONTHS.map((_, month) =>
      formats.map((format) => unaccented(format.format(Date.UTC(2000, month)).toLowerCase())),
    );
  }
  const fits = foreignMonths.map((names) => names.some((name) => name.startsWith(word)));
  return fits.indexOf(true) === fits.lastIndexOf(true) ? fits.indexOf(true) : -1;
}

/** Year, month and day as written. Four digits are a year and a word is a month, whatever `order` says. */
function fieldsOf(date: string, order: Order): (string | undefined)[] {
  const compact = /^((?:19|20)\d\d)(\d\d)(\d\d)$/.exec(date);
  if (compact) return compact.slice(1);
  if (!/^[\da-z ,./年月日년월일-]+$/.test(date)) return [];
  const [a = "", b = "", c, ...rest] = date.replace(/(?<=\d)(st|nd|rd|th)\b/, "").match(/\d+|[a-z]+/g) ?? [];
  const isYear = (field: string): boolean => /^\d{4}$/.test(field);
  const isWord = (field: string): boolean => /^[a-z]/.test(field);
  if (rest.length > 0) return [];
  // A month alone, such as 2018-04 or Apr 2018; but 2018.04 is a number.
  if (c === undefined) return /^\d+[.,]\d+$/.test(date) ? [] : isYear(a) ? [a, b, "1"] : isYear(b) ? [b, a, "1"] : [];
  if (isYear(a)) return [a, b, c];
  if (isWord(a)) return [c, a, b];
  if (order === "ymd") return isYear(c) && !isWord(b) ? [] : isYear(c) ? [c, b, a] : [a, b, c];
  return order === "dmy" || isWord(b) ? [c, b, a] : [c, a, b];
}

function dayOf([year = "", month = "", day = ""]: (string | undefined)[]): number | undefined {
  if (!/^(\d\d|[12]\d{3})$/.test(year) || !/^\d\d?$/.test(day) || !/^(\d\d?|[a-z]{3,})$/.test(month)) return undefined;
  const century = year.length === 4 ? 0 : Number(year) < 50 ? 2000 : 1900;
  const monthIndex = month.length > 2 ? monthOf(month) : Number(month) - 1;
  const date = new Date(Date.UTC(century + Number(year), monthIndex, Number(day)));
  // A day that the month does not have rolls over into another month.
  return date.getUTCMonth() === monthIndex ? date.getTime() / DAY_MS : undefined;
}

function parseDate(cell: string, order: Order): number | undefined {
  if (cell.length > 60) return undefined;
  if (SERIAL.test(cell)) return Number(cell.replace(",", ".")) - SERIAL_OF_1970;
  const seconds = UNIX_TIME.exec(cell)?.[1];
  if (seconds) return (1000 * Number(seconds)) / DAY_MS;
  const text = unaccented(cell.normalize("NFKC")).toLowerCase().replace(WEEKDAY, "");
  const time = TIME.exec(text);
  const day = dayOf(fieldsOf(text.slice(0, time?.index), order));
  if (day === undefined || !time) return day;
  const [, hour, minute, second = "0", half] = time;
  const hours = half === undefined ? Number(hour) : (Number(hour) % 12) + (half === "pm" ? 12 : 0);
  return hours < 24 ? day + (1000 * (3600 * hours + 60 * Number(minute) + Number(second))) / DAY_MS : undefined;
}

/** Whether the cell is a date in some order of day, month and year. */
export function isDate(cell: string): boolean {
  return ORDERS.some((order) => parseDate(cell, order) !== undefined);
}

/** Whether the cell could be a spreadsheet's serial date or a Unix time. */
export function isCountedDate(cell: string): boolean {
  return SERIAL.test(cell) || UNIX_TIME.test(cell);
}

/** Oldest first or newest first. */
export function isInOrder(days: readonly number[]): boolean {
  return [1, -1].some((direction) => days.every((day, i) => i === 0 || direction * (day - days[i - 1]!) >= 0));
}

function span(days: readonly number[]): number {
  return days.reduce((a, b) => Math.max(a, b), -Infinity) - days.reduce((a, b) => Math.min(a, b), Infinity);
}

/**
 * Each order that fits the most cells, with their days, or NaN. `given` is the user's order. A day past its month's end
 * counts as a fit: 31/06/27 is more likely a slip than a sign that every other cell begins with its year.
 */
export function bestReadings(cells: readonly string[], given: string | undefined): { order: Order; days: number[] }[] {
  const orders = given === undefined ? ORDERS : [readChoice(given, "--date-order", ORDERS)];
  const readings = orders.map((order) => {
    const days = cells.map((cell) => parseDate(cell, order) ?? NaN);
    const isMisfit = (cell: string, k: number): boolean =>
      Number.isNaN(days[k]) && parseDate(cell.replace(/\b(29|30|31)\b/g, "28"), order) === undefined;
    return { order, days, misfits: cells.filter(isMisfit).length };
  });
  return readings.filter(({ misfits }) => readings.every((other) => misfits <= other.misfits));
}

/**
 * The dates in one column of `rows`, which is called `name`. One order must fit them all; `given` is the user's.
 * A cell that is no date is an error, or NaN if `onFault` takes the error.
 */
export function readDates(
  rows: readonly Row[],
  column: number,
  name: string,
  given: string | undefined,
  onFault = (_row: number, error: InputError): unknown => {
    throw error;
  },
): number[] {
  const cells = rows.map((row) => row.cells[column] ?? "");
  const distinct = [...new Set(cells)];
  const fullest = bestReadings(distinct, given).map(({ order, days }) => ({
    order,
    days,
    valid: days.filter((day) => !Number.isNaN(day)),
  }));

  // 31/01/18 could be in 2031, but not if that shuffles rows which another reading has in order and closer together.
  const tightest = Math.min(...fullest.filter(({ valid }) => isInOrder(valid)).map(({ valid }) => span(valid)));
  const [first, ...others] = fullest.filter(({ valid }) => isInOrder(valid) || span(valid) <= tightest);
  const dayOfCell = new Map(distinct.map((cell, k) => [cell, first!.days[k]!]));
  const days = cells.map((cell, i) => {
    if (!Number.isNaN(dayOfCell.get(cell))) return dayOfCell.get(cell)!;
    const reason = given === undefined ? "which the other rows use" : "which --date-order gives";
    const problem = isDate(cell)
      ? `is not a date in the order ${first!.order}, ${reason}`
      : "is not a date such as 2018-04-11";
    onFault(i, cellError(rows[i]!.line, name, `${describe(cell)} ${problem}`));
    return NaN;
  });
  for (const other of others) {
    const k = other.days.findIndex((day, place) => Math.abs(day - first!.days[place]!) > 0);
    if (k < 0) continue;
    const [one, two] = [first!, other].map(
      (reading) => `${formatDate(reading.days[k]!)} (--date-order ${reading.order})`,
    );
    const { line } = rows[cells.indexOf(distinct[k]!)]!;
    throw cellError(line, name, `${describe(distinct[k])} could be ${one} or ${two}: give the flag that is right`);
  }
  return days;
}
