// Term structures. A pillar gives the mean of a yearly figure from today to its time, so the figure's integral is
// value·time there. The integral is linear between pillars, and past the last pillar its value holds.

import { InputError, mismatch, readFields, readFraction, readList } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";
import { readTime, showTime } from "./calendar.ts";
import { firstAtLeast } from "../base/numbers.ts";

/** Implied volatilities, or zero yields or rates, to each time. */
export type Curve<When = number> = readonly { time: When; value: number }[];

export interface Period {
  start: number;
  end: number;
}

/** The pillars after today. If none is left, the last one's value holds. */
function pillarsLeft(pillars: Curve): number | Curve {
  const last = pillars.at(-1)!;
  return last.time > 0 ? pillars.filter(({ time }) => time > 0) : last.value;
}

export function readCurve(value: unknown, field: string, min: number, max: number, today?: string): number | Curve {
  if (!Array.isArray(value)) return readFraction(value, field, min, max);
  let previous = -Infinity;
  const pillars = readList(value, field, 1, LIMITS.pillars).map((entry, i) => {
    const name = `${field}[${i}]`;
    const pillar = readFields(entry, name, ["time", "value"]);
    const time = readTime(pillar.time, `${name}.time`, LIMITS.years, today);
    const earliest = pillar.time === 0 ? 0 : previous;
    if (time <= earliest) throw mismatch(`${name}.time`, `later than ${showTime(earliest, today)}`, pillar.time);
    return { time: (previous = time), value: readFraction(pillar.value, `${name}.value`, min, max) };
  });
  return pillarsLeft(pillars);
}

/** Refuses a total variance that falls by more than rounding. `dropped` pillars came before these. */
function checkVariance(curve: number | Curve, field: string, dropped = 0): void {
  const totals = typeof curve === "number" ? [] : curve.map(({ time, value }) => value * value * time);
  const i = totals.findIndex((total, k) => total < totals[k - 1]! * (1 - 1e-12));
  if (i < 0) return;
  const [from, to] = totals.slice(i - 1).map((total) => Number(total.toPrecision(6)));
  throw new InputError(
    `makes the total variance, value² × time, fall from ${from} to ${to}`,
    `${field}[${dropped + i}]`,
  );
}

export function readVolatilityCurve(value: unknown, field: string, max: number, today?: string): number | Curve {
  const curve = readCurve(value, field, 0, max, today);
  checkVariance(curve, field, (value as unknown[]).length - (curve as Curve).length);
  return curve;
}

function pillarAfter(curve: Curve, time: number): number {
  return firstAtLeast(time, curve.length, (k) => curve[k]!.time);
}

/** The integral over a period of the figure whose mean up to each pillar is its value to the power `power`. */
export function integral(curve: number | Curve, { start, end }: Period, power: 1 | 2 = 1): number {
  const mean = (value: number): number => (power === 1 ? value : value * value);
  if (typeof curve === "number") return mean(curve) * (end - start);
  const until = (time: number): number => {
    const k = pillarAfter(curve, time);
    const [before, after] = [curve[k - 1], curve[k]];
    if (!before || !after) return mean((before ?? after!).value) * time;
    const share = (time - before.time) / (after.time - before.time);
    return (1 - share) * mean(before.value) * before.time + share * mean(after.value) * after.time;
  };
  return until(end) - until(start);
}

/** In order: the times before `end` at which any of these curves bends, and then `end`. */
export function timesBefore(end: number, ...curves: (number | readonly { time: number }[])[]): number[] {
  const times = curves.flatMap((curve) => (typeof curve === "number" ? [] : curve.map(({ time }) => time)));
  return [...new Set([...times.filter((time) => time < end), end])].sort((a, b) => a - b);
}

/** The pillar at `time`, from the integral up to it. */
export function pillarOf(time: number, total: number, power: 1 | 2): Curve[number] {
  return { time, value: power === 1 ? total / time : Math.sqrt(Math.max(total, 0) / time) };
}

/** As seen from the time `start`: each later stretch keeps its integral. */
export function curveFrom(curve: number | Curve, { start, end }: Period, power: 1 | 2): number | Curve {
  if (typeof curve === "number" || start === 0) return curve;
  const ends = timesBefore(end, curve).filter((time) => time > start);
  return ends.length > 0 ? ends.map((end) => pillarOf(end - start, integral(curve, { start, end }, power), power)) : 0;
}

/** Volatilities that are quoted in the time of a `clock`, as a curve in calendar time. */
export function onClock(quoted: number | Curve, clock: Curve, maturity: number, field: string): number | Curve {
  const timeOf = (end: number): number => integral(clock, { start: 0, end });
  const pillars =
    typeof quoted === "number" ? quoted : quoted.map(({ time, value }) => ({ time: timeOf(time), value }));
  checkVariance(pillars, field);
  return timesBefore(maturity, clock, quoted).map((end) =>
    pillarOf(end, integral(pillars, { start: 0, end: timeOf(end) }, 2), 2),
  );
}

/** The one number with the same integral up to `maturity`, and the curve itself unless it is flat until then. */
export function flatten(curve: number | Curve, maturity: number, power: 1 | 2 = 1): [number, Curve?] {
  if (typeof curve === "number") return [curve];
  const first = curve[0]!.value;
  if (curve.slice(0, pillarAfter(curve, maturity) + 1).every(({ value }) => value === first)) return [first];
  const mean = integral(curve, { start: 0, end: maturity }, power) / maturity;
  return [power === 1 ? mean : Math.sqrt(mean), curve];
}
