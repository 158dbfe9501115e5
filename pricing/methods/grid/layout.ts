// Where the nodes go. Each asset has a sheet of its own: the surplus in its unit, by the other asset's log spot ratio.

import { initialSurplus, type Period, periodsOf } from "../../trade/account.ts";
import type { Terms } from "../../trade/trade.ts";
import { type Focus, SurplusAxis } from "./axis.ts";
import { returnOver, unitAt } from "./model.ts";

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

function lengthsOf(periods: readonly Period[]): { shortest: number; longest: number } {
  const lengths = Float64Array.from(periods, ({ start, end }) => end - start).sort();
  return { shortest: lengths[0]!, longest: lengths.at(-1)! };
}

export function exposuresOf(terms: Terms): Exposure[] {
  const periods = periodsOf(terms);
  // A live trade's first period, however short, is never read from the nodes.
  const { shortest } = lengthsOf(terms.position ? periods.slice(1) : periods);
  const share = Math.max(shortest / terms.maturity || 0, 0.01 / periods.length);
  return terms.limits.map(([min, max], asset) => {
    const size = Math.max(-min, max);
    const { gain, growth, deviation } = returnOver(terms, asset, { start: 0, end: terms.maturity });
    const largest = size * Math.max(1, growth);
    const drift = size * Math.abs(gain - 1);
    const level = largest * Math.expm1(deviation * (6 + deviation / 2)) + drift * Math.max(1, 1 / growth);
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

/** The most that a position may be worth today. */
export function notionalOf(terms: Terms): number {
  return Math.max(...terms.limits.map(([min, max], asset) => Math.max(-min, max) * unitAt(terms, asset, 0)));
}

/** Half the range of the log ratio's random part. Past the cap of 14, the lesser asset adds under 1e-6 of itself. */
export function ratioReach(terms: Terms): number {
  const { ratioDeviation } = returnOver(terms, 0, { start: 0, end: terms.maturity });
  return Math.min(ratioDeviation * (5 + ratioDeviation / 2), 14);
}

/**
 * Holding q units from a surplus of just under q loses only if the spot collapses, so the value bends there, the more
 * finely the further the spot can fall. It shows at the larger limit, unless a position on the other side is better.
 */
function focusOf(terms: Terms, asset: number): Focus | undefined {
  const [min, max] = terms.limits[asset]!;
  const [centre, opposite] = max > -min ? [max, Math.max(-min, 0)] : [min, Math.max(max, 0)];
  // With limits of one sign the holder cannot step aside, and the falls of all periods add up.
  const span = min * max > 0 ? terms.maturity : lengthsOf(periodsOf(terms)).longest;
  const { deviation } = returnOver(terms, asset, { start: 0, end: span });
  if (2 * opposite >= Math.abs(centre) || deviation < 1e-3) return undefined;
  const fall = Math.max(Math.exp(-deviation * (2 + deviation / 2)), 1e-7);
  // The divisor fades the focus out as the deviation falls, so that the nodes never jump.
  return { centre, width: Math.hypot(opposite, centre * fall) / Math.min(deviation ** 2, 1) };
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
  const { ratioDeviation } = returnOver(terms, 0, { start: 0, end: terms.maturity });
  const rowSpacing = spacing * Math.min(ratioDeviation / 2, 1) || 1;
  const exposures = exposuresOf(terms);
  const spread = Math.exp(ratioReach(terms));
  const axes = exposures.map(({ width, reach }, asset) => {
    const other = exposures[1 - asset];
    if (!other) return new SurplusAxis(width, reach, spacing, focusOf(terms, asset));
    // The other asset shapes this sheet too, on a scale that varies with the row and the date.
    const ratios = [0, terms.maturity].map((time) => unitAt(terms, 1 - asset, time) / unitAt(terms, asset, time));
    return new SurplusAxis(
      Math.max(width, (other.width * Math.min(...ratios)) / spread),
      reach + other.reach * Math.max(...ratios) * spread,
      spacing,
      focusOf(terms, asset),
    );
  });
  return { axes, rows: 2 * Math.ceil(ratioReach(terms) / rowSpacing) + 1, rowSpacing };
}
