// Every contract, reduced to one recursion. With s the discounted spot, q the units held and M the period's
// mean-one growth factor, the surplus y (the account less the strike, in today's money) moves by
//
//   y′ = y + q·s·(gain·M − cost) − tradingCost·|Δq|·s·cost,   s′ = s·decay·M,
//
// and the price is E[max(y, 0)] at maturity. This file alone integrates the curves.

import { InputError } from "../base/input.ts";
import { portableExp as exp } from "../base/portable-exp.ts";
import { integral, type Period } from "./curve.ts";
import type { Terms } from "./trade.ts";

export type { Period };

export interface TradingPeriod extends Period {
  /** Whether the holder may exercise at its start. */
  mayExercise: boolean;
}

export interface Carry {
  gain: number;
  cost: number;
  decay: number;
}

/** The periods over which a position is held. A live trade's first one holds `terms.position`. */
export function periodsOf({ dates, exerciseDates, position, maturity }: Terms): TradingPeriod[] {
  if (dates === "continuous") {
    throw new InputError(
      'is "continuous", which only the closed form and the grid price: give a number',
      "contract.steps",
    );
  }
  const starts = position ? [0, ...dates] : dates;
  const exercisable = new Set(exerciseDates as readonly number[]);
  return starts.map((start, i) => ({ start, end: starts[i + 1] ?? maturity, mayExercise: exercisable.has(start) }));
}

/** ∫σ² dt: the variance of ln M. Under Heston, as if today's volatility stayed. */
export function varianceOver({ assets }: Terms, asset: number, period: Period): number {
  const { volatility, volatilityCurve } = assets[asset]!;
  return Math.max(integral(volatilityCurve ?? volatility, period, 2), 0);
}

/** The standard deviation of ln M. */
export function deviationOver(terms: Terms, asset: number, period: Period): number {
  const { volatility, volatilityCurve } = terms.assets[asset]!;
  if (volatilityCurve) return Math.sqrt(varianceOver(terms, asset, period));
  return volatility * Math.sqrt(period.end - period.start);
}

/** ∫δ dt */
export function yieldOver({ assets }: Terms, asset: number, period: Period): number {
  return integral(assets[asset]!.yieldCurve ?? assets[asset]!.dividendYield, period);
}

/** ∫r dt */
export function rateOver({ rate, rateCurve }: Terms, period: Period): number {
  return integral(rateCurve ?? rate, period);
}

/** The worth at `start` of 1 paid at `end`. */
export function discount(terms: Terms, start: number, end = terms.maturity): number {
  return exp(-rateOver(terms, { start, end }));
}

/** The coefficients of the recursion for one asset over any stretch of time. */
export function carryOf(terms: Terms, asset: number, period: Period): Carry {
  const decay = exp(-yieldOver(terms, asset, period));
  if (terms.accrual === "self-financing") return { gain: 1, cost: 1, decay };
  // Price changes earn no interest, so each is discounted from maturity.
  return { gain: discount(terms, period.end) * decay, cost: discount(terms, period.start), decay };
}

/** The surplus that one unit of today's account is worth. */
export function surplusPerAccount(terms: Terms): number {
  return terms.accrual === "none" ? discount(terms, 0) : 1;
}

export function initialSurplus(terms: Terms): number {
  return terms.account * surplusPerAccount(terms) - terms.strike * discount(terms, 0);
}

/** At `time`, the account less the strike is scale·y + shift in today's money. Exercise pays its positive part. */
export function exerciseAt(terms: Terms, time: number): { scale: number; shift: number } {
  if (terms.accrual === "none") return { scale: 1 / discount(terms, time), shift: 0 };
  return { scale: 1, shift: terms.strike * (discount(terms, 0) - discount(terms, 0, time)) };
}

/** In years: how much of `time` counts for variance. */
export function businessTimeOf({ clock }: Terms, time: number): number {
  return integral(clock ?? 1, { start: 0, end: time });
}

export function hasEarlyExercise({ exerciseDates }: Terms): boolean {
  return exerciseDates === "continuous" || exerciseDates.length > 0;
}

export function mayExerciseToday({ exerciseDates }: Terms): boolean {
  return exerciseDates === "continuous" || exerciseDates[0] === 0;
}

/**
 * A self-financing surplus is a martingale, so waiting is never worse than exercise, unless the strike is cheaper to pay
 * early. The value is then not homogeneous in the surplus and the spots. This says so as a clause, for a refusal.
 */
export function whyStrikeRewardsExercise(terms: Terms): string | undefined {
  const { exerciseDates, rateCurve = [], maturity } = terms;
  const times = exerciseDates === "continuous" ? [0, ...rateCurve.map(({ time }) => time)] : exerciseDates;
  if (!times.some((time) => time < maturity && exerciseAt(terms, time).shift > 0)) return undefined;
  return "it does not cover early exercise of a self-financing account where rate × strike is negative";
}
