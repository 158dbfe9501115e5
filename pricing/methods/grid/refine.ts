// Solves on finer and finer grids, until their prices agree or the next would cost too much.

import { initialSurplus, periodsOf } from "../../trade/account.ts";
import type { Terms } from "../../trade/trade.ts";
import { TAPS } from "./axis.ts";
import { isRiskless, KEPT_LENGTHS, lengthKey } from "./induction.ts";
import { layoutOf, notionalOf, swingOf } from "./layout.ts";
import { returnOver } from "./model.ts";
import type { Progress } from "./progress.ts";
import { timeValuesToday } from "./today.ts";

const REFINEMENT = 1.5;
const LEAST_GRIDS = 3;

/**
 * By the number of assets. Refinement stops once the price changes by less than `tolerance` of itself. `floor` is the
 * share of the swing by which grids may agree and yet be wrong. `budget` is the most work for one further grid: a base,
 * and so much more a period.
 */
const SETTINGS = [
  { coarsest: 0.3, tolerance: 4e-6, floor: 5e-7, budget: 0.4e9, budgetPerPeriod: 1e5 },
  { coarsest: 0.45, tolerance: 2e-4, floor: 1e-5, budget: 2.5e9, budgetPerPeriod: 3e7 },
] as const;

/** The cost of one grid, in about nanoseconds. It is counted, never timed, so that results do not vary by machine. */
function workOf(terms: Terms, spacing: number): number {
  const periods = periodsOf(terms);
  if (isRiskless(terms)) return 1000 * periods.length;
  const lengths = new Set(periods.map(lengthKey)).size;
  const builds = lengths > KEPT_LENGTHS ? periods.length : lengths;
  const { axes, rows } = layoutOf(terms, spacing);
  const rowTaps = rows > 1 ? TAPS + 2 : 1;
  return axes.reduce((sum, { nodes, width }, asset) => {
    const { deviation } = returnOver(terms, asset, { start: 0, end: terms.maturity / periods.length });
    const size = Math.max(...terms.limits[asset]!.map(Math.abs));
    const points = 14 * Math.max(1.5, (deviation * Math.hypot(1, size / width)) / spacing);
    const weights = rowTaps * Math.min(nodes.length, TAPS + (2 + 13 * deviation) / spacing);
    const build = 2 * points * (60 + 15 * rowTaps);
    return sum + nodes.length * (builds * build + periods.length * rows * (100 + 1.5 * weights));
  }, 0);
}

/** The work of the grids that every price needs. */
export function leastWorkOf(terms: Terms): number {
  const { coarsest } = SETTINGS[terms.assets.length - 1]!;
  let work = 0;
  for (let k = 0; k < LEAST_GRIDS; k++) work += workOf(terms, coarsest / REFINEMENT ** k);
  return work;
}

export interface Refined {
  price: number;
  error: number;
  /** Of each holding open to the holder today, on the finest grid. */
  timeValues: number[];
  spacing: number;
}

/** `reserve` is the work that the caller has still to do, in multiples of the finest grid's. */
export async function refine(terms: Terms, progress: Progress, reserve: number): Promise<Refined> {
  const { coarsest, tolerance, floor, budget, budgetPerPeriod } = SETTINGS[terms.assets.length - 1]!;
  const affordable = budget + budgetPerPeriod * periodsOf(terms).length;
  const intrinsic = Math.max(initialSurplus(terms), 0);
  const swing = swingOf(terms);
  // Gains are differences of terms this large, so their rounding stays when the volatility all but vanishes.
  const notional = swing > 0 ? Math.max(swing, notionalOf(terms)) : 0;
  const history: number[] = [];
  for (let spacing = coarsest; ; spacing /= REFINEMENT) {
    // Each grid costs about three times the one before.
    const toCome = 3 ** Math.max(0, LEAST_GRIDS - 1 - history.length) * (1.5 + reserve);
    const timeValues = await timeValuesToday(terms, spacing, progress.next(1 / toCome));
    history.unshift(Math.max(...timeValues));
    const price = Math.max(intrinsic + history[0]!, 0);
    const rounding = 1e-14 * (price + notional);
    if (isRiskless(terms) || periodsOf(terms).length === 1) return { price, error: rounding, timeValues, spacing };
    if (history.length < LEAST_GRIDS) continue;
    // Twice the last change covers even first-order convergence. The change before it guards against two grids that
    // agree by luck.
    const [fine, middle, coarse] = history as [number, number, number];
    const change = Math.max(2 * Math.abs(fine - middle), Math.abs(middle - coarse) / 3);
    const settled = change <= tolerance * Math.max(price, swing / 10) + rounding;
    if (settled || workOf(terms, spacing / REFINEMENT) > affordable) {
      return { price, error: change + floor * swing + rounding, timeValues, spacing };
    }
  }
}
