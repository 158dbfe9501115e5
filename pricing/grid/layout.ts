// Where the nodes go. Each asset has a sheet of its own: the surplus in its unit, by the other asset's log spot ratio.

import { initialSurplus, periodsOf } from "../account.ts";
import type { Terms } from "../trade.ts";
import { SurplusAxis } from "./axis.ts";
import { moveOf, unitAt } from "./model.ts";

/** How far holding an asset can move the surplus, in that asset's unit. */
interface Exposure {
  /** About one standard deviation, and the largest mean gain or loss, over the whole trade. */
  risk: number;
  drift: number;
  /** The narrowest feature of the value: about one deviation over the shortest period. */
  width: number;
  /** The surplus beyond which the time value is level, or which no path reaches. */
  reach: number;
}

export function exposuresOf(terms: Terms): Exposure[] {
  const periods = periodsOf(terms);
  const shortest = periods.reduce((least, { start, end }) => Math.min(least, end - start), Infinity);
  const share = Math.max(shortest / terms.maturity || 0, 0.01 / periods.length);
  return terms.limits.map(([min, max], asset) => {
    const size = Math.max(-min, max);
    const { gain, growth, deviation } = moveOf(terms, asset, { start: 0, end: terms.maturity });
    const largest = size * Math.max(1, growth);
    const drift = size * Math.abs(gain - 1) * Math.max(1, 1 / growth);
    const level = largest * Math.expm1(deviation * (6 + deviation / 2)) + drift;
    // In units the surplus is all but a martingale, so it grows a hundred-million-fold once in as many paths.
    const start = Math.abs(initialSurplus(terms)) / unitAt(terms, asset, 0);
    const reached = (1e8 * (start + largest)) / Math.min(1, growth);
    return {
      risk: largest * Math.min(deviation, 1),
      drift,
      width: Math.max(size * Math.min(deviation * Math.sqrt(share), 0.5), 1e-3 * share * Math.min(drift, size)),
      reach: Math.min(level, reached),
    };
  });
}

/** About how far trading can move the surplus, in money: the scale of the time value. */
export function swingOf(terms: Terms): number {
  return Math.max(...exposuresOf(terms).map(({ risk, drift }, asset) => (risk + drift) * unitAt(terms, asset, 0)));
}

/** Half the range of the log ratio's random part. Past the cap of 14, the lesser asset adds under 1e-6 of itself. */
export function ratioReach(terms: Terms): number {
  const { ratioDeviation } = moveOf(terms, 0, { start: 0, end: terms.maturity });
  return Math.min(ratioDeviation * (5 + ratioDeviation / 2), 14);
}

export interface Layout {
  /** One for each asset's sheet. */
  axes: SurplusAxis[];
  /** On an asset's sheet, row k is where the other's shocks exceed its own by (k − (rows − 1)/2)·rowSpacing. */
  rows: number;
  rowSpacing: number;
}

/** `spacing` is the distance between nodes, as a fraction of the scale on which the value bends. */
export function layoutOf(terms: Terms, spacing: number): Layout {
  const { ratioDeviation } = moveOf(terms, 0, { start: 0, end: terms.maturity });
  const rowSpacing = spacing * Math.min(ratioDeviation / 2, 1) || 1;
  const exposures = exposuresOf(terms);
  const spread = Math.exp(ratioReach(terms));
  const axes = exposures.map(({ width, reach }, asset) => {
    const other = exposures[1 - asset];
    if (!other) return new SurplusAxis(width, reach, spacing);
    // The other asset shapes this sheet too, on a scale that varies with the row and the date.
    const ratios = [0, terms.maturity].map((time) => unitAt(terms, 1 - asset, time) / unitAt(terms, asset, time));
    return new SurplusAxis(
      Math.max(width, (other.width * Math.min(...ratios)) / spread),
      reach + other.reach * Math.max(...ratios) * spread,
      spacing,
    );
  });
  return { axes, rows: 2 * Math.ceil(ratioReach(terms) / rowSpacing) + 1, rowSpacing };
}
