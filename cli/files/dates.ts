// Calendar dates in the spellings that people export, as days since 1970. A time of day is the fraction. Time zones
// are ignored: a price belongs to the day that its own market wrote down.

import { describe, readChoice } from "../../pricing/host.ts";
import { cellError, type Row } from "./table.ts";

const ORDERS = ["dmy", "mdy", "ymd"] as const;
type Order = (typeof ORDERS)[number];

const MILLISECONDS_A_DAY = 86_400_000;
/** A spreadsheet's serial number for 1 January 1970. */
const SERIAL_OF_1970 = 25_569;
const MONTHS = "january february march april may june july august september october november december".split(" ");
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /;
const TIME = /(?:t|,? +)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:[a-z]{1,4}|[+-]\d\d(?::?\d\d)?)?$/;

/** Year, month and day as written. Four digits are a year and a word is a month, whatever `order` says. */
function fieldsOf(date: string, order: Order): (string | undefined)[] {
  const compact = /^((?:19|20)\d\d)(\d\d)(\d\d)$/.exec(date);
  if (compact) return compact.slice(1);
  if (!/^[\da-z ,./年月日-]+$/.test(date)) return [];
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
  const monthIndex = month.length > 2 ? MONTHS.findIndex((name) => name.startsWith(month)) : Number(month) - 1;
  const date = new Date(Date.UTC(century + Number(year), monthIndex, Number(day)));
  // A day that the month does not have rolls over into another month.
  return date.getUTCMonth() === monthIndex ? date.getTime() / MILLISECONDS_A_DAY : undefined;
}

function parseDate(cell: string, order: Order): number | undefined {
  if (cell.length > 60) return undefined;
  const text = cell.normalize("NFKC").toLowerCase().replace(WEEKDAY, "");
  if (/^\d{5}([.,]\d+)?$/.test(text)) return Number(text.replace(",", ".")) - SERIAL_OF_1970;
  const time = TIME.exec(text);
  const day = dayOf(fieldsOf(text.slice(0, time?.index), order));
  if (day === undefined || !time) return day;
  const [, hour, minute, second = "0", half] = time;
  const hours = half === undefined ? Number(hour) : (Number(hour) % 12) + (half === "pm" ? 12 : 0);
  return hours < 24 ? day + (3600 * hours + 60 * Number(minute) + Number(second)) / 86_400 : undefined;
}

/** Whether the cell is a date in some order of day, month and year. */
export function isDate(cell: string): boolean {
  return ORDERS.some((order) => parseDate(cell, order) !== undefined);
}

/** Such as 2018-04-11. */
export function formatDate(day: number): string {
  return new Date(Math.floor(day) * MILLISECONDS_A_DAY).toISOString().slice(0, 10);
}

/** 0 for Sunday to 6 for Saturday. */
export function weekday(day: number): number {
  return new Date(Math.floor(day) * MILLISECONDS_A_DAY).getUTCDay();
}

/** Oldest first or newest first. */
export function isInOrder(days: readonly number[]): boolean {
  return [1, -1].some((direction) => days.every((day, i) => i === 0 || direction * (day - days[i - 1]!) >= 0));
}

function span(days: readonly number[]): number {
  return days.reduce((a, b) => Math.max(a, b)) - days.reduce((a, b) => Math.min(a, b));
}

/** The dates in one column of `rows`, which is called `name`. One order must fit them all; `given` is the user's. */
export function readDates(rows: readonly Row[], column: number, name: string, given: string | undefined): number[] {
  const cell = (i: number): string => rows[i]!.cells[column] ?? "";
  const orders = given === undefined ? ORDERS : [readChoice(given, "--date-order", ORDERS)];
  const readings = orders.map((order) => {
    const days: number[] = [];
    for (let day; days.length < rows.length && (day = parseDate(cell(days.length), order)) !== undefined;)
      days.push(day);
    return { order, days };
  });

  const complete = readings.filter(({ days }) => days.length === rows.length);
  if (complete.length === 0) {
    const { order, days } = readings.reduce((best, next) => (next.days.length > best.days.length ? next : best));
    const text = cell(days.length);
    const reason = given === undefined ? "which the rows above it use" : "which --date-order gives";
    const problem = isDate(text)
      ? `is not a date in the order ${order}, ${reason}`
      : "is not a date such as 2018-04-11";
    throw cellError(rows[days.length]!.line, name, `${describe(text)} ${problem}`);
  }

  // 31/01/18 could be in 2031, but not if that shuffles rows which another reading has in order and closer together.
  const tightest = Math.min(...complete.filter(({ days }) => isInOrder(days)).map(({ days }) => span(days)));
  const [first, ...others] = complete.filter(({ days }) => isInOrder(days) || span(days) <= tightest);
  for (const other of others) {
    const i = other.days.findIndex((day, k) => day !== first!.days[k]);
    if (i < 0) continue;
    const [one, two] = [first!, other].map(({ order, days }) => `${formatDate(days[i]!)} (--date-order ${order})`);
    throw cellError(rows[i]!.line, name, `${describe(cell(i))} could be ${one} or ${two}: give the flag that is right`);
  }
  return first!.days;
}
