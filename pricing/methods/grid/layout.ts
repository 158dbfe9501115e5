// Where the nodes go. A sheet's axes are the surplus, in the sheet's unit, and the log ratio of the spots. Each asset has
// a sheet in its own unit. Assets that are held at once share one, whose unit is a basket of both.

import { deviationOver, periodsOf } from "../../trade/account.ts";
import type { Terms } from "../../trade/trade.ts";
import { type Focus, SurplusAxis } from "./axis.ts";
import { isSticky } from "./decisions.ts";
import { basketReach, type Exposure } from "./exposure.ts";
import { largest, returnOver, unitAt } from "./model.ts";
import type { Problem } from "./problem.ts";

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
  const size = Math.max(-min, max);
  const centres = isSticky(terms)
    ? [min, max].filter((limit) => Math.abs(limit) > size / 100)
    : [max > -min ? max : min];
  const opposite = isSticky(terms) ? 0 : Math.max(Math.min(-min, max), 0);
  if (2 * opposite >= size || deviation < 1e-3) return [];
  // The divisor fades a focus out as the deviation falls, so that the nodes never jump.
  return centres.map((centre) => ({
    centre,
    width: Math.hypot(opposite, centre * fall) / Math.min(deviation ** 2, 1),
  }));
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
  const { terms, exposures } = problem;
  const isBasket = terms.holding === "simultaneous";
  // A basket's value has no kink where the holder changes assets, so half as many rows are as accurate.
  const rowSpacing = spacing * Math.min(ratioDeviationOf(terms) / (isBasket ? 1 : 2), 1) || 1;
  const rowReach = ratioReach(terms);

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
