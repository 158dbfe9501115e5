// When the holder may trade, and when exercise.

import { InputError, mismatch, readList, readNumber } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";
import { firstAtLeast } from "../base/numbers.ts";
import { type Calendar, readRecurrence, readTime, SAME_DATE, showTime } from "./calendar.ts";

export type Dates = readonly number[] | "continuous";
/** The dates, or a number of equal periods. A book checks all its rows before it lists the dates of any. */
export type Schedule = number | Dates;

/** Rising times. Calendar dates before `today` are negative. */
function readTimes(value: unknown, field: string, max: number, today: string | undefined): number[] {
  let previous = -Infinity;
  return readList(value, field, 0, LIMITS.steps).map((entry, i) => {
    const time = readTime(entry, `${field}[${i}]`, max, today);
    if (time > previous) return (previous = time);
    throw mismatch(`${field}[${i}]`, `later than the date before it, ${showTime(previous, today)}`, entry);
  });
}

export function readMaturity(value: unknown, today: string | undefined): number {
  const maturity = readTime(value, "contract.maturity", LIMITS.years, today);
  if (maturity < 0) throw new InputError(`is before market.date, ${today}: the trade has ended`, "contract.maturity");
  return maturity;
}

export function readSchedule(
  { steps, dates, schedule }: { steps?: unknown; dates?: unknown; schedule?: unknown },
  maturity: number,
  calendar: Calendar,
): Schedule {
  const given = [steps, dates, schedule].filter((field) => field !== undefined).length;
  if (given !== 1) {
    throw new InputError(
      `needs steps or dates or a schedule, ${given ? "and only one of them" : "and has none"}`,
      "contract",
    );
  }
  if (schedule !== undefined) return readRecurrence(schedule, "contract.schedule", maturity, calendar);
  if (steps === "continuous") return steps;
  if (typeof steps === "string") throw mismatch("contract.steps", 'a whole number or "continuous"', steps);
  if (steps !== undefined) return readNumber(steps, "contract.steps", { min: 1, max: LIMITS.steps, integer: true });
  const times = readTimes(dates, "contract.dates", maturity, calendar.date);
  if (maturity > 0 && times.at(-1) === maturity) {
    throw mismatch(
      `contract.dates[${times.length - 1}]`,
      "before maturity, when nothing is left to choose",
      (dates as unknown[]).at(-1),
    );
  }
  return times.filter((time) => time >= 0);
}

export function dateCount(schedule: Schedule): number {
  return schedule === "continuous" ? Infinity : typeof schedule === "number" ? schedule : schedule.length;
}

/** The trading date with this index, or maturity after the last. */
function dateAt(maturity: number, schedule: Exclude<Schedule, "continuous">, index: number): number {
  if (index >= dateCount(schedule)) return maturity;
  return typeof schedule === "number" ? (maturity * index) / schedule : schedule[index]!;
}

export function datesOf(maturity: number, schedule: Schedule): Dates {
  if (typeof schedule !== "number") return schedule;
  return Array.from({ length: schedule }, (_, step) => dateAt(maturity, schedule, step));
}

/** "american", or the times before maturity at which exercise is allowed, each exactly a trading date. */
export function readExercise(
  value: unknown,
  maturity: number,
  schedule: Schedule,
  today: string | undefined,
): "american" | readonly number[] {
  const field = "contract.exercise";
  if (value === "european") return [];
  if (value === "american") return value;
  if (!Array.isArray(value)) throw mismatch(field, "european, american or a list of trading dates", value);
  const dates = readTimes(value, field, maturity + SAME_DATE, today).map((time, i) => {
    if (schedule === "continuous" || time < 0) return time;
    const at = (index: number): number => dateAt(maturity, schedule, Math.max(index, 0));
    const next = firstAtLeast(time, dateCount(schedule), at);
    const date = at(time - at(next - 1) < at(next) - time ? next - 1 : next);
    if (Math.abs(date - time) <= SAME_DATE) return date;
    throw mismatch(`${field}[${i}]`, `a trading date, such as ${showTime(date, today)}`, value[i]);
  });
  return [...new Set(dates)].filter((date) => date >= 0 && date < maturity);
}
