// Where the nodes go. A sheet's axes are the surplus, in the sheet's unit, and the log ratio of the spots. Each asset has
// a sheet in its own unit. Assets that are held at once share one, whose unit is a basket of both.

import { deviationOver, initialSurplus, periodsOf } from "../../trade/account.ts";
import type { Terms } from "../../trade/trade.ts";
import { type Focus, SurplusAxis } from "./axis.ts";
import { isSticky } from "./decisions.ts";
import { largest, returnOver, unitAt } from "./model.ts";
import type { Problem } from "./problem.ts";

/** How far holding an asset can move the surplus, in that asset's unit. */
interface Exposure {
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

export function exposuresOf({ terms, periods }: Problem): Exposure[] {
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
    const level = peak * farthest + (drift + followed * (2 + farthest)) / growths.fall;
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

/** About how far trading can move the surplus, in money: the scale of the time value. */
export function swingOf(problem: Problem): number {
  return largest(
    exposuresOf(problem).map(({ risk, drift }, asset) => (risk + drift) * unitAt(problem.terms, asset, 0)),
  );
}

/** The most that a position in one asset may be worth today. */
export function notionalOf(terms: Terms): number {
  return largest(terms.limits.map(([min, max], asset) => Math.max(-min, max) * unitAt(terms, asset, 0)));
}

/** The standard deviation of the log ratio of the spots, at maturity. */
function ratioDeviationOf(terms: Terms): number {
  if (terms.assets.length === 1) return 0;
  return periodsOf(terms).reduce((total, period) => {
    const { deviation, along, across } = returnOver(terms, 0, period);
    return Math.hypot(total, along - deviation, across);
  }, 0);
}

/** Half the range of the log ratio's random part. Past the cap of 14, the lesser asset adds under 1e-6 of itself. */
export function ratioReach(terms: Terms): number {
  const deviation = ratioDeviationOf(terms);
  return Math.min(deviation * (5 + deviation / 2), 14);
}

/**
 * Holding q units from a surplus of just under q loses only if the spot collapses, so the value bends there, the more
 * finely the further the spot can fall. It shows at a limit unless the holder can switch to a better one opposite.
 */
function fociOf({ terms, periods }: Problem, asset: number): Focus[] {
  const [min, max] = terms.limits[asset]!;
  // Where the holder cannot step aside, the falls of all periods add up.
  const deviation =
    min * max > 0 || isSticky(terms)
      ? deviationOver(terms, asset, { start: 0, end: terms.maturity })
      : largest(periods.map(({ returns }) => returns[asset]!.deviation));
  const fall = Math.max(Math.exp(-deviation * (2 + deviation / 2)), 1e-7);
  const outer = max > -min ? [max, Math.max(-min, 0)] : [min, Math.max(max, 0)];
  const pairs = isSticky(terms) ? [min, max].map((limit) => [limit, 0]) : [outer];
  return (pairs as [centre: number, opposite: number][]).flatMap(([centre, opposite]) => {
    if (2 * opposite >= Math.abs(centre) || deviation < 1e-3) return [];
    // The divisor fades the focus out as the deviation falls, so that the nodes never jump.
    return { centre, width: Math.hypot(opposite, centre * fall) / Math.min(deviation ** 2, 1) };
  });
}

export interface Sheet {
  axis: SurplusAxis;
  /** Its unit is so many of each asset's. */
  weights: number[];
}

export interface Layout {
  sheets: Sheet[];
  /** On sheet i, row k is where the other asset's shocks exceed asset i's by (k − (rows − 1)/2)·rowSpacing. */
  rows: number;
  rowSpacing: number;
}

/** `spacing` is the distance between nodes, as a fraction of the scale on which the value bends. */
export function layoutOf(problem: Problem, spacing: number): Layout {
  const { terms } = problem;
  const isBasket = terms.holding === "simultaneous";
  // A basket's value has no kink where the holder changes assets, so half as many rows are as accurate.
  const rowSpacing = spacing * Math.min(ratioDeviationOf(terms) / (isBasket ? 1 : 2), 1) || 1;
  const rowReach = ratioReach(terms);
  const exposures = exposuresOf(problem);

  function ownSheet({ width, reach }: Exposure, asset: number): Sheet {
    const other = exposures[1 - asset];
    if (other) {
      // The other asset shapes this sheet too, on a scale that varies with the row and the date.
      const ratios = [0, terms.maturity].map((time) => unitAt(terms, 1 - asset, time) / unitAt(terms, asset, time));
      width = Math.max(width, (other.width * Math.min(...ratios)) / Math.exp(rowReach));
      reach += other.reach * Math.max(...ratios) * Math.exp(rowReach);
    }
    const axis = new SurplusAxis(width || 1, reach, spacing, fociOf(problem, asset));
    return { axis, weights: exposures.map((_, i) => Number(i === asset)) };
  }

  const sheets = isBasket
    ? [{ axis: new SurplusAxis(1, basketReach(exposures), spacing, []), weights: exposures.map(({ width }) => width) }]
    : exposures.map(ownSheet);
  return { sheets, rows: 2 * Math.ceil(rowReach / rowSpacing) + 1, rowSpacing };
}
