// The scales of a trade, from which the nodes are laid out.

import { deviationOver, initialSurplus } from "../../trade/account.ts";
import type { Terms } from "../../trade/trade.ts";
import { type GridPeriod, largest, unitAt } from "./model.ts";

/** How far holding an asset can move the surplus, in that asset's unit. */
export interface Exposure {
  /** About one standard deviation, and the largest mean gain or loss, over the whole trade. */
  risk: number;
  drift: number;
  /** The narrowest feature of the value: about one deviation over the quietest period. */
  width: number;
  /** The surplus beyond which the time value is level, or which no path reaches. */
  reach: number;
}

/** The products of the factors above 1 and of those below. Under a curve a trade can have both. */
function extremesOf(factors: readonly number[]): { rise: number; fall: number } {
  const product = (pick: typeof Math.max): number => factors.reduce((all, factor) => all * pick(factor, 1), 1);
  return { rise: product(Math.max), fall: product(Math.min) };
}

export function exposuresOf(terms: Terms, periods: readonly GridPeriod[]): Exposure[] {
  return terms.limits.map(([min, max], asset) => {
    const size = Math.max(-min, max);
    const deviation = deviationOver(terms, asset, { start: 0, end: terms.maturity });
    // A live trade's first period, however short, is never read from the nodes.
    const shares = periods
      .slice(terms.position ? 1 : 0)
      .map(({ start, end, returns }) =>
        deviation > 0 ? (returns[asset]!.deviation / deviation) ** 2 : (end - start) / terms.maturity || 0,
      );
    const share = Math.max(
      shares.reduce((a, b) => Math.min(a, b), 1),
      0.01 / periods.length,
    );
    const gains = extremesOf(periods.map(({ returns }) => returns[asset]!.gain));
    const growths = extremesOf(periods.map(({ returns }) => returns[asset]!.growth));
    const peak = size * growths.rise;
    const drift = size * (gains.rise - gains.fall);
    const farthest = Math.expm1(deviation * (6 + deviation / 2));
    const start = Math.abs(initialSurplus(terms)) / unitAt(terms, asset, 0);
    // Exercise pays a multiple of the surplus, so the time value is level nowhere: the nodes must follow today's.
    const followed = periods.some(({ mayExercise }) => mayExercise) && terms.accrual === "none" ? start : 0;
    // The differences of continuous.ts spread a drifting kink beyond its path.
    const carried = terms.dates === "continuous" ? 3 * drift : drift;
    const level = peak * farthest + (carried + followed * (2 + farthest)) / growths.fall;
    // In units the surplus is all but a martingale, so it grows a hundred-million-fold once in as many paths.
    const reached = (1e8 * (start + peak)) / growths.fall;
    const narrowest = size * Math.min(deviation * Math.sqrt(share), 0.5);
    return {
      risk: peak * Math.min(deviation, 1),
      drift,
      width: Math.max(narrowest, 1e-3 * share * Math.min(drift, size), 1e-12 * followed),
      reach: Math.min(level, reached),
    };
  });
}

/** How far the surplus reaches, counted in a basket that holds each asset's `width`. */
export function basketReach(exposures: readonly Exposure[]): number {
  return largest(exposures.map(({ reach, width }) => reach / width || 0));
}

/** The most that a position in one asset may be worth today. */
export function notionalOf(terms: Terms): number {
  return largest(terms.limits.map(([min, max], asset) => Math.max(-min, max) * unitAt(terms, asset, 0)));
}
