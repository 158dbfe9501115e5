// What a column's numbers look like. Each series is oldest first.

import { dot } from "../../pricing/host.ts";
import { median } from "../lists.ts";

export const differences = (values: readonly number[]): number[] =>
  values.slice(1).map((value, t) => value - values[t]!);
export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** With 0 where one side never changes. */
export function correlationOf(a: readonly number[], b: readonly number[]): number {
  const [x, y] = [a, b].map((values) => {
    const mean = sum(values) / values.length;
    return values.map((value) => value - mean);
  }) as [number[], number[]];
  return dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y) + 1e-40);
}

/** Whether chance cannot explain a correlation among so many pairs: it is five standard errors from 0. */
export const isBeyondChance = (correlation: number, pairs: number): boolean =>
  Math.abs(correlation) > Math.tanh(5 / Math.sqrt(pairs - 3));

/** The correlation of each value with the next. */
export const persistence = (values: readonly number[]): number => correlationOf(values.slice(1), values.slice(0, -1));

/** A price's returns are nearly independent. Those of a volume undo each other, and those of an average persist. */
export function resemblance(values: readonly number[]): "a volume" | "a moving average" | undefined {
  const returns = differences(values.filter((value) => value > 0).map(Math.log));
  const memory = persistence(returns);
  if (memory < -0.25 && median(returns.map(Math.abs)) > 0.2 && median(values) >= 1000) return "a volume";
  return memory > 0.6 && isBeyondChance(memory, 0.7 * returns.length) ? "a moving average" : undefined;
}

/** The usual distance from `b` to the value of `a` that comes `lag` rows later. */
const distance = (a: readonly number[], b: readonly number[], lag: number): number =>
  median(a.slice(lag).map((value, t) => Math.abs(value - b[t]!)));

/**
 * Which of four series is the close, if they are one asset's bars. Two then hold the others closely between them, and
 * each period opens near the last close. With `isUsualOrderEnough`, open, high, low and close need not show that.
 */
export function closeAmong(series: readonly (readonly number[])[], isUsualOrderEnough: boolean): number | undefined {
  const share = (test: (t: number) => boolean): number => sum(series[0]!.map((_, t) => +test(t))) / series[0]!.length;
  const isAbove = (a: readonly number[], b: readonly number[]): boolean => share((t) => a[t]! < b[t]!) <= 0.05;
  const high = series.findLastIndex((a) => series.every((b) => isAbove(a, b)));
  const low = series.findIndex((a) => series.every((b) => isAbove(b, a)));
  const [first, second] = [0, 1, 2, 3].filter((i) => i !== high && i !== low) as [number, number];
  const [a, b] = [series[first]!, series[second]!];
  if (high < 0 || low < 0 || high === low || isAbove(a, b) || isAbove(b, a)) return undefined;
  if (!(distance(series[high]!, series[low]!, 0) < 6 * distance(b, b, 1))) return undefined;
  if (distance(a, b, 1) < distance(a, b, 0) / 2) return second;
  if (distance(b, a, 1) < distance(a, b, 0) / 2) return first;
  return isUsualOrderEnough && high === 1 && low === 2 ? 3 : undefined;
}
