// A trade as the grid solves it: its periods, each asset's return over them, and the holder's decisions.

import { exerciseAt, periodsOf, type TradingPeriod } from "../../trade/account.ts";
import { timesBefore } from "../../trade/curve.ts";
import type { Terms } from "../../trade/trade.ts";
import { type Decisions, decisionsOf } from "./decisions.ts";
import { type Exposure, exposuresOf } from "./exposure.ts";
import { type GridPeriod, largest, type PeriodReturn, returnOver, unitAt } from "./model.ts";

export interface Problem extends Decisions {
  terms: Terms;
  /** Under continuous trading, the stretches between the curves' pillars and the dates of exercise. */
  periods: GridPeriod[];
  exposures: Exposure[];
  /** About how far trading can move the surplus, in money: the scale of the time value. */
  swing: number;
  /** Whether no position carries any risk, so that dates need no nodes. */
  isRiskless: boolean;
}

/** How many kinds of period are remembered: enough for a calendar of trading days. */
export const KEPT_RETURNS = 8;

/** The same trade, without the choices that are never open or never best. */
function simplified(terms: Terms): Terms {
  // Holding on is never worse for a self-financing account, but the first trade may be compulsory, and have a cost.
  const first = terms.dates === "continuous" ? 0 : terms.dates[0];
  if (terms.accrual !== "none") {
    const isAllowed = terms.exerciseDates === "continuous" || terms.exerciseDates.includes(first!);
    terms = { ...terms, exerciseDates: isAllowed ? [first!] : [] };
  }
  if (terms.maxSwitches > 0) return terms;
  const limits = terms.startingPosition.map((units) => [units, units] as const);
  return { ...terms, limits, tradingCost: 0, maxSwitches: Infinity };
}

function stretchesOf(terms: Terms): TradingPeriod[] {
  const { assets, rateCurve = [], exerciseDates, maturity } = terms;
  const { volatilityCurve = [], yieldCurve = [] } = assets[0]!;
  const listed = exerciseDates === "continuous" ? undefined : exerciseDates;
  const pillars = timesBefore(maturity, volatilityCurve, yieldCurve, rateCurve).slice(0, -1);
  const dates = [...new Set([0, ...pillars, ...(listed ?? [])])].sort((a, b) => a - b);
  return periodsOf({ ...terms, dates, exerciseDates: listed ?? dates });
}

/** Whether two returns differ by no more than the rounding of their periods' lengths. */
function isAlike(a: PeriodReturn, b: PeriodReturn): boolean {
  const isNear = (x: number, y: number): boolean => Math.abs(x - y) <= 1e-9 * Math.abs(x - 1) + 1e-15;
  return (
    isNear(a.gain, b.gain) && isNear(a.growth, b.growth) && Math.abs(a.deviation - b.deviation) <= 1e-9 * a.deviation
  );
}

export function problemOf(given: Terms): Problem {
  const terms = simplified(given);
  let kept: PeriodReturn[][] = [];
  const periods = (terms.dates === "continuous" ? stretchesOf(terms) : periodsOf(terms)).map((period) => {
    const returns = terms.assets.map((_, asset) => returnOver(terms, asset, period));
    const known = kept.find((other) => other.every((entry, asset) => isAlike(entry, returns[asset]!)));
    if (!known) kept = kept.length < KEPT_RETURNS ? [...kept, returns] : [returns];
    return { ...period, returns: known ?? returns };
  });
  const exposures = exposuresOf(terms, periods);
  const swing = largest(exposures.map(({ risk, drift }, asset) => (risk + drift) * unitAt(terms, asset, 0)));
  const isRiskless = exposures.every(({ risk }) => risk === 0);
  if (isRiskless && terms.dates === "continuous" && terms.exerciseDates !== "continuous") {
    // The drift keeps its sign within a stretch, so nothing is gained by trading there.
    return problemOf({ ...terms, dates: periods.map(({ start }) => start) });
  }
  return { terms, periods, exposures, swing, isRiskless, ...decisionsOf(terms) };
}

/** The value of exercising at `time`, less max(surplus, 0). It is left negative where exercise pays nothing. */
export function exerciseValue(terms: Terms, time: number): (surplus: number) => number {
  const { scale, shift } = exerciseAt(terms, time);
  return (surplus) => (scale - 1) * surplus + shift + Math.min(surplus, 0);
}
