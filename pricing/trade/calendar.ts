// Calendar dates, as times in years from `market.date`, counted Actual/365. A day is a count from 1 January 1970.

import { InputError, mismatch, readChoice, readNumber } from "../base/input.ts";
import { readPart } from "./fields.ts";

/** In years, or a date such as "2027-03-09". */
export type Time = number | string;

/** In days and months. */
const INTERVALS = { day: [1, 0], week: [7, 0], month: [0, 1], quarter: [0, 3], year: [0, 12] } as const;

/** A trading date on `start`, and then at every interval until maturity. Days are business days. */
export interface Recurrence {
  start: string;
  every: keyof typeof INTERVALS;
}

export const DAY_COUNTS = ["actual/365", "business/252"] as const;

export interface Calendar {
  /** Today, such as "2027-03-09". With it, any time may be a calendar date. */
  date?: string;
  /** How variance accrues between calendar dates. */
  dayCount?: (typeof DAY_COUNTS)[number];
  /** Weekdays that are not business days. */
  holidays?: readonly string[];
}

export const DAY_MS = 86_400_000;
const YEAR_DAYS = 365;
/** In a year, of a market that opens five days a week. */
export const TRADING_DAYS = 252;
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

export function isCalendarDate(time: unknown): time is string {
  return typeof time === "string" && /^\d+[-/.]\w+[-/.]/.test(time);
}

/** In years, up to `max`. Only a calendar date can be in the past, and so negative. */
export function readTime(value: unknown, field: string, max: number, today: string | undefined): number {
  if (!isCalendarDate(value)) return readNumber(value, field, { min: 0, max });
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

function businessDaysOf({ holidays = [] }: Calendar): (day: number) => boolean {
  const closed = new Set(holidays.map((holiday) => Date.parse(holiday) / DAY_MS));
  return (day) => weekday(day) % 6 !== 0 && !closed.has(day);
}

/**
 * The times of a recurrence, from today until before `maturity`. A month that lacks the start's day gives its last.
 * Where the calendar speaks of business days, each date moves on to the next one.
 */
export function readRecurrence(value: unknown, field: string, maturity: number, calendar: Calendar): number[] {
  const fields = readPart(value, "contract.schedule", field);
  const start = readDay(fields.start, `${field}.start`);
  const every = readChoice(fields.every, `${field}.every`, Object.keys(INTERVALS) as Recurrence["every"][]);
  const today = todayFor(field, calendar.date);
  const timeOf = (day: number): number => (day - today) / YEAR_DAYS;
  if (timeOf(start) > maturity) throw mismatch(`${field}.start`, "no later than maturity", fields.start);

  const [first, [days, months]] = [new Date(start * DAY_MS), INTERVALS[every]];
  const dayIn = (later: number, ofMonth: number): number =>
    Date.UTC(first.getUTCFullYear(), first.getUTCMonth() + later, ofMonth) / DAY_MS;
  const isOpen = businessDaysOf(calendar);
  const rolls = days === 1 || calendar.holidays || calendar.dayCount === "business/252";
  const times = new Set<number>();
  for (let k = Math.max(Math.floor((today - start) / (days + 31 * months)) - 1, 0); ; k++) {
    let day = days ? start + k * days : Math.min(dayIn(k * months, first.getUTCDate()), dayIn(k * months + 1, 0));
    while (rolls && !isOpen(day)) day++;
    if (timeOf(day) >= maturity) return [...times];
    if (day >= today) times.add(timeOf(day));
  }
}

/**
 * Business time, as a curve up to `end` whose integral counts each business day as 1/252 of a year. Each day's share
 * accrues from the close of the day before. There is a pillar wherever the market opens or shuts.
 */
export function businessClock(calendar: Calendar, end: number): { time: number; value: number }[] {
  const today = todayFor("market", calendar.date);
  const isOpen = businessDaysOf(calendar);
  const pillars = [];
  for (let [days, open] = [1, 0]; ; days++) {
    const [isOpenNow, time] = [isOpen(today + days), days / YEAR_DAYS];
    open += Number(isOpenNow);
    if (isOpenNow !== isOpen(today + days + 1) || time > end) pillars.push({ time, value: open / TRADING_DAYS / time });
    if (time > end) return pillars;
  }
}
