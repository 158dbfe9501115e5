// The recursion of account.ts, seen from the asset that is held.
//
// Money is counted in that asset's unit: its discounted spot times the period's `cost`. With z the surplus in units,
// one period takes z to (z + q·(gain·M − 1)) / (growth·M), whatever the date and whatever the other asset does.

import { normalCdf } from "../../../engine/normal.ts";
import { carryOf, type Period } from "../../trade/account.ts";
import type { Terms } from "../../trade/trade.ts";

export interface Holding {
  asset: number;
  units: number;
}

/** Indexed by action: level·assets + asset, where level 0 is the lower limit and 1 the upper. */
export function actionsOf({ limits }: Terms): Holding[] {
  return [0, 1].flatMap((level) => limits.map((pair, asset) => ({ asset, units: pair[level]! })));
}

/** An asset's unit at `time`, before the shocks: multiply it by every M up to then. */
export function unitAt(terms: Terms, asset: number, time: number): number {
  const { decay } = carryOf(terms, asset, { start: 0, end: time });
  return terms.assets[asset]!.spot * decay * carryOf(terms, asset, { start: time, end: time }).cost;
}

export interface PeriodReturn {
  gain: number;
  growth: number;
  /** The standard deviation of ln M. */
  deviation: number;
  /** The other asset's ln M moves by `along` times the held asset's shock plus `across` times an independent one. */
  along: number;
  across: number;
  /** The standard deviation of the log ratio of the two spots. */
  ratioDeviation: number;
}

export function returnOver(terms: Terms, asset: number, period: Period): PeriodReturn {
  const { gain, cost } = carryOf(terms, asset, period);
  const rootTime = Math.sqrt(period.end - period.start);
  const deviation = terms.assets[asset]!.volatility * rootTime;
  // A lone asset stands in for the other one too, which fixes the ratio.
  const other = terms.assets.length - 1 - asset;
  const correlation = other === asset ? 1 : terms.correlation[asset]![other]!;
  const otherDeviation = terms.assets[other]!.volatility * rootTime;
  const along = otherDeviation * correlation;
  const across = otherDeviation * Math.sqrt(Math.max(0, 1 - correlation ** 2));
  return {
    gain: gain / cost,
    growth: unitAt(terms, asset, period.end) / unitAt(terms, asset, period.start),
    deviation,
    along,
    across,
    ratioDeviation: Math.hypot(along - deviation, across),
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

/** How far the surplus has crossed 0. */
export function overshoot(z: number, later: number): number {
  return Math.max(z < 0 ? later : -later, 0);
}

/** The time value of holding `units` over the last period. */
export function finalTimeValue(z: number, units: number, move: PeriodReturn): number {
  const side = z < 0 ? 1 : -1;
  return knownGain(z, units, move) + meanPositivePart(side * (z - units), side * units * move.gain, move.deviation);
}

/** The values of the actions on one date. */
export interface Stage {
  /**
   * Each action's value less max(surplus, 0), in today's money. `shocks` holds each asset's sum of ln M so far.
   * The next call overwrites the result.
   */
  timeValues(surplus: number, shocks: ArrayLike<number>): Float64Array;
}

/** `Math.max(...values)`, which is too slow on a typed array for an inner loop. */
export function largest(values: Float64Array): number {
  let most = -Infinity;
  for (let i = 0; i < values.length; i++) most = Math.max(most, values[i]!);
  return most;
}
