// Calendar dates, as times in years from `market.date`, counted Actual/365. A day is a count from 1 January 1970.

import { InputError, mismatch, readChoice, readNumber } from "../base/input.ts";
import { readPart } from "./fields.ts";

/** In years, or a date such as "2027-03-09". */
export type Time = number | string;

const INTERVALS = ["day", "week", "month"] as const;

/** A trading date on `start`, and then at every interval until maturity. Days are Monday to Friday. */
export interface Recurrence {
  start: string;
  every: (typeof INTERVALS)[number];
}

export const DAY_MS = 86_400_000;
const YEAR_DAYS = 365;
/** In years: two times this near are one date, as 0.333333 and a third are. */
export const SAME_DATE = 1e-6;

/** Such as 2027-03-09. A time of day is dropped. */
export function formatDate(day: number): string {
  return new Date(Math.floor(day) * DAY_MS).toISOString().slice(0, 10);
}

/** 0 for Sunday to 6 for Saturday. Day 0 was a Thursday. */
export function weekday(day: number): number {
  return ((Math.floor(day) % 7) + 11) % 7;
}

export function readDay(value: unknown, field: string): number {
  const day = typeof value === "string" && /^\d{4}-\d\d-\d\d$/.test(value) ? Date.parse(value) / DAY_MS : NaN;
  // Some runtimes take 30 February for a day in March.
  if (Number.isNaN(day) || formatDate(day) !== value) throw mismatch(field, 'a date such as "2027-03-09"', value);
  return day;
}

function todayFor(field: string, today: string | undefined): number {
  if (today === undefined) throw new InputError("has a calendar date, so it needs market.date", field);
  return Date.parse(today) / DAY_MS;
}

/** In years, up to `max`. Only a calendar date can be in the past, and so negative. */
export function readTime(value: unknown, field: string, max: number, today: string | undefined): number {
  if (typeof value !== "string" || !/^\d+[-/.]\w+[-/.]/.test(value)) return readNumber(value, field, { min: 0, max });
  const time = (readDay(value, field) - todayFor(field, today)) / YEAR_DAYS;
  if (time > max) throw mismatch(field, `no later than ${showTime(max, today)}`, value);
  return time;
}

/** For a message: the date, if the time is one or is nearly one. */
export function showTime(time: number, today: string | undefined): string {
  const days = Math.round(time * YEAR_DAYS);
  return today && Math.abs(days / YEAR_DAYS - time) < 2 * SAME_DATE
    ? formatDate(Date.parse(today) / DAY_MS + days)
    : String(time);
}

/** The times of a recurrence, from today until before `maturity`. A month that lacks the start's day gives its last. */
export function readRecurrence(value: unknown, field: string, maturity: number, date: string | undefined): number[] {
  const fields = readPart(value, "contract.schedule", field);
  const start = readDay(fields.start, `${field}.start`);
  const every = readChoice(fields.every, `${field}.every`, INTERVALS);
  const today = todayFor(field, date);
  const timeOf = (day: number): number => (day - today) / YEAR_DAYS;
  if (timeOf(start) > maturity) throw mismatch(`${field}.start`, "no later than maturity", fields.start);

  const first = new Date(start * DAY_MS);
  const [year, month, ofMonth] = [first.getUTCFullYear(), first.getUTCMonth(), first.getUTCDate()];
  const longest = { day: 1, week: 7, month: 31 }[every];
  const dayAt = (k: number): number => {
    if (every !== "month") return start + k * longest;
    return Math.min(Date.UTC(year, month + k, ofMonth), Date.UTC(year, month + k + 1, 0)) / DAY_MS;
  };
  const times = [];
  for (let k = Math.max(Math.floor((today - start) / longest), 0); timeOf(dayAt(k)) < maturity; k++) {
    const day = dayAt(k);
    const isWeekend = weekday(day) % 6 === 0;
    if (day >= today && !(every === "day" && isWeekend)) times.push(timeOf(day));
  }
  return times;
}
