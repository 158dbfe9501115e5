// Term structures. A pillar gives the mean of a yearly figure from today to its time, so the figure's integral is
// value·time there. The integral is linear between pillars, and past the last pillar its value holds.

import { InputError, mismatch, readFields, readFraction, readList } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";
import { firstAtLeast } from "../base/numbers.ts";
import { readTime, showTime } from "./calendar.ts";

/** Implied volatilities, or zero yields or rates, to each time. */
export type Curve<When = number> = readonly { time: When; value: number }[];

export interface Period {
  start: number;
  end: number;
}

/** The pillars after today. If none is left, the last one's value holds. */
export function pillarsLeft(pillars: Curve): number | Curve {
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

function totalVariance({ time, value }: Curve[number]): number {
  return value * Math.abs(value) * time;
}

/** The first pillar whose total variance is below the one before by more than rounding, or is negative; else −1. */
export function firstFallInVariance(curve: Curve): number {
  return curve.findIndex((pillar, k) => totalVariance(pillar) < (k && totalVariance(curve[k - 1]!)) * (1 - 1e-12));
}

export function readVolatilityCurve(value: unknown, field: string, max: number, today?: string): number | Curve {
  const curve = readCurve(value, field, 0, max, today);
  const i = typeof curve === "number" ? -1 : firstFallInVariance(curve);
  if (i < 0) return curve;
  const [from, to] = (curve as Curve).slice(i - 1).map((pillar) => Number(totalVariance(pillar).toPrecision(6)));
  const dropped = (value as unknown[]).length - (curve as Curve).length;
  throw new InputError(
    `makes the total variance, value² × time, fall from ${from} to ${to}`,
    `${field}[${dropped + i}]`,
  );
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

/** The one number with the same integral up to `maturity`, and the curve itself unless it is flat until then. */
export function flatten(curve: number | Curve, maturity: number, power: 1 | 2 = 1): [number, Curve?] {
  if (typeof curve === "number") return [curve];
  const first = curve[0]!.value;
  if (curve.slice(0, pillarAfter(curve, maturity) + 1).every(({ value }) => value === first)) return [first];
  const mean = integral(curve, { start: 0, end: maturity }, power) / maturity;
  return [power === 1 ? mean : Math.sqrt(mean), curve];
}
