// Calendar dates in the spellings that people export, as days since 1970. A time of day is the fraction. Time zones
// are ignored: a price belongs to the day that its own market wrote down.

import { DAY_MS, describe, formatDate, InputError, readChoice } from "../pricing/host.ts";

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
const PACKED_TIME = /^(\d{8}|\d{4}-\d\d-\d\d)[ t](\d\d)(\d\d)(\d\d)$/;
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
  const text = unaccented(cell.normalize("NFKC"))
    .toLowerCase()
    .replace(WEEKDAY, "")
    .replace(PACKED_TIME, "$1 $2:$3:$4");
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
 * Each order that fits the most cells, with their days, or NaN. A day past its month's end counts as a fit: 31/06/27 is
 * more likely a slip than a sign that every other cell begins with its year.
 */
function bestReadings(cells: readonly string[], orders: readonly Order[]) {
  const readings = orders.map((order) => {
    const days = cells.map((cell) => parseDate(cell, order) ?? NaN);
    const isMisfit = (cell: string, k: number): boolean =>
      Number.isNaN(days[k]) && parseDate(cell.replace(/\b(29|30|31)\b/g, "28"), order) === undefined;
    return { order, days, valid: days.filter((day) => !Number.isNaN(day)), misfits: cells.filter(isMisfit).length };
  });
  return readings.filter(({ misfits }) => readings.every((other) => misfits <= other.misfits));
}

/** Reads any of `texts` by the one order that fits them all, or by the user's. A history's dates are likely sorted. */
export function dateReader(texts: readonly string[], given?: string, isHistory = false): (text: string) => number {
  const places = new Map([...new Set(texts)].map((text, place) => [text, place]));
  const fitting = bestReadings([...places.keys()], given ? [readChoice(given, "--date-order", ORDERS)] : ORDERS);
  // 31/01/18 could be in 2031, but not if that shuffles rows which another reading has in order and closer together.
  const tightest = Math.min(...fitting.filter(({ valid }) => isInOrder(valid)).map(({ valid }) => span(valid)));
  const readings = fitting.filter(({ valid }) => !isHistory || isInOrder(valid) || span(valid) <= tightest);
  return (text) => {
    const choices = readings.map(({ order, days }) => ({ order, day: days[places.get(text)!]! }));
    const [first, misfit] = [choices[0]!, choices.find(({ day }) => Number.isNaN(day))];
    if (misfit) {
      const form = isDate(text) ? `in the order ${misfit.order}: mend it, or give --date-order` : "such as 2018-04-11";
      throw new InputError(`${describe(text)} is not a date ${form}`);
    }
    const rival = choices.find(({ day }) => day !== first.day);
    if (!rival) return first.day;
    const [one, two] = [first, rival].map(({ day, order }) => `${formatDate(day)} (--date-order ${order})`);
    throw new InputError(`${describe(text)} could be ${one} or ${two}: give the flag that is right`);
  };
}
