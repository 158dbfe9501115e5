// The recursion of account.ts, seen from the asset that is held.
//
// Money is counted in that asset's unit: its discounted spot times the period's `cost`. With z the surplus in units,
// one period takes z to (z + q·(gain·M − 1)) / (growth·M), whatever the date and whatever the other asset does.

import { normalCdf } from "../../../engine/normal.ts";
import { clamp } from "../../base/numbers.ts";
import { carryOf, deviationOver, type Period, type TradingPeriod } from "../../trade/account.ts";
import type { Terms } from "../../trade/trade.ts";

/** An asset's unit at `time`, before the shocks: multiply it by every M up to then. */
export function unitAt(terms: Terms, asset: number, time: number): number {
  const { decay } = carryOf(terms, asset, { start: 0, end: time });
  return terms.assets[asset]!.spot * decay * carryOf(terms, asset, { start: time, end: time }).cost;
}

export function unitsAt(terms: Terms, time: number): number[] {
  return terms.assets.map((_, asset) => unitAt(terms, asset, time));
}

export interface PeriodReturn {
  gain: number;
  growth: number;
  /** The standard deviation of ln M. */
  deviation: number;
  /** The other asset's ln M moves by `along` times the held asset's shock plus `across` times an independent one. */
  along: number;
  across: number;
}

export interface GridPeriod extends TradingPeriod {
  /** By asset. Periods that are alike have the same list, and so share their transitions. */
  returns: readonly PeriodReturn[];
}

export function returnOver(terms: Terms, asset: number, period: Period): PeriodReturn {
  const { gain, cost, decay } = carryOf(terms, asset, period);
  // A lone asset stands in for the other one too, which fixes the ratio.
  const other = terms.assets.length - 1 - asset;
  const correlation = terms.correlation[asset]![other]!;
  const otherDeviation = deviationOver(terms, other, period);
  return {
    gain: gain / cost,
    growth: terms.accrual === "none" ? gain / cost : decay,
    deviation: deviationOver(terms, asset, period),
    along: otherDeviation * correlation,
    across: otherDeviation * Math.sqrt(Math.max(0, 1 - correlation ** 2)),
  };
}

/** E[max(a + b·M, 0)]: Black's formula, for either sign of a and b. */
function meanPositivePart(a: number, b: number, deviation: number): number {
  if (Math.sign(a) * Math.sign(b) >= 0 || deviation === 0) return Math.max(a + b, 0);
  const d = Math.log(-b / a) / deviation;
  const side = Math.sign(b);
  return b * normalCdf(side * (d + deviation / 2)) + a * normalCdf(side * (d - deviation / 2));
}

// The rise of max(z, 0) over a period has the mean of `knownGain` plus `overshoot`. This is put-call parity, and it
// keeps a large z out of the sums.

export function knownGain(z: number, units: number, { gain }: PeriodReturn): number {
  return z < 0 ? 0 : units * (gain - 1);
}

/** The mean gain of a position in several assets, in money. `units` are the assets' at the period's start. */
export function meanGain(
  position: readonly number[],
  units: readonly number[],
  returns: readonly PeriodReturn[],
): number {
  return position.reduce((sum, held, asset) => sum + held * units[asset]! * (returns[asset]!.gain - 1), 0);
}

/** How far the surplus has crossed 0. */
export function overshoot(z: number, later: number): number {
  return Math.max(z < 0 ? later : -later, 0);
}

/** The time value of holding `units` over the last period. */
export function finalTimeValue(z: number, units: number, periodReturn: PeriodReturn): number {
  const side = z < 0 ? 1 : -1;
  const { gain, deviation } = periodReturn;
  return knownGain(z, units, periodReturn) + meanPositivePart(side * (z - units), side * units * gain, deviation);
}

/** What paying `cost` takes from max(z, 0). */
export function paidFromGains(z: number, cost: number): number {
  return clamp(z, 0, cost);
}

/** `Math.max(...values)`, which is too slow on a typed array for an inner loop. */
export function largest(values: ArrayLike<number>): number {
  let most = -Infinity;
  for (let i = 0; i < values.length; i++) most = Math.max(most, values[i]!);
  return most;
}
