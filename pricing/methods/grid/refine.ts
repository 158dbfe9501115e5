// Solves on finer and finer grids, until their prices agree or the next would cost too much.

import { deviationOver, initialSurplus } from "../../trade/account.ts";
import { TAPS } from "./axis.ts";
import { DENSITY, STEPS } from "./continuous.ts";
import { notionalOf } from "./exposure.ts";
import { layoutOf } from "./layout.ts";
import type { Problem } from "./problem.ts";
import type { NextTask } from "./progress.ts";
import { bestTimeValue, type Choice, choicesToday } from "./today.ts";

export const REFINEMENT = 1.5;
const LEAST_GRIDS = 3;

/**
 * Refinement stops once the price changes by less than `tolerance` of itself. `floor` is the
 * share of the swing by which grids may agree and yet be wrong. `budget` is the most work for one further grid: a base,
 * and so much more a period.
 */
const SETTINGS = {
  oneAsset: { coarsest: 0.3, tolerance: 4e-6, floor: 5e-7, budget: 0.4e9, budgetPerPeriod: 1e5 },
  twoAssets: { coarsest: 0.45, tolerance: 2e-4, floor: 1e-5, budget: 2.5e9, budgetPerPeriod: 3e7 },
  continuous: { coarsest: 0.3, tolerance: 4e-5, floor: 5e-6, budget: 1e9, budgetPerPeriod: 0 },
};

function settingsOf({ terms }: Problem) {
  return SETTINGS[terms.dates === "continuous" ? "continuous" : terms.assets.length > 1 ? "twoAssets" : "oneAsset"];
}

/** The cost of one grid, in about nanoseconds. It is counted, never timed, so that results do not vary by machine. */
function workOf(problem: Problem, spacing: number): number {
  const { terms, periods, holdings } = problem;
  const { sheets, rows } = layoutOf(problem, spacing);
  if (terms.dates === "continuous") {
    return 700 * DENSITY * sheets[0]!.axis.nodes.length * (periods.length + STEPS / spacing ** 2);
  }
  if (problem.isRiskless) {
    return periods.length * holdings.length * (500 + 20 * periods.filter(({ mayExercise }) => mayExercise).length);
  }
  if (terms.holding === "simultaneous") {
    // The second term is today's lattice, which is the larger where there is only one row.
    return (
      (periods.length * sheets[0]!.axis.nodes.length * rows * holdings.length * 700) / spacing + 6e5 / spacing ** 2
    );
  }
  const builds = new Set(periods.map(({ returns }) => returns)).size;
  const pairs = holdings.length / sheets.length / 2;
  const rowTaps = rows > 1 ? TAPS + 2 : 1;
  return sheets.reduce((sum, { axis: { nodes, width } }, asset) => {
    const deviation = deviationOver(terms, asset, { start: 0, end: terms.maturity }) / Math.sqrt(periods.length);
    const size = Math.max(...terms.limits[asset]!.map(Math.abs));
    const points = 14 * Math.max(1.5, (deviation * Math.hypot(1, size / width)) / spacing);
    const weights = rowTaps * Math.min(nodes.length, TAPS + (2 + 13 * deviation) / spacing);
    const build = 2 * points * (60 + 15 * rowTaps);
    return sum + nodes.length * (builds * build + pairs * periods.length * rows * (100 + 1.5 * weights));
  }, 0);
}

/** The work of the grids that every price needs. */
export function leastWorkOf(problem: Problem): number {
  const { coarsest } = settingsOf(problem);
  let work = 0;
  for (let k = 0; k < LEAST_GRIDS; k++) work += workOf(problem, coarsest / REFINEMENT ** k);
  return work;
}

export interface Refined {
  price: number;
  error: number;
  /** Whether the price met the tolerance before the budget ran out, and is large beside its error. */
  isExact: boolean;
  /** On the finest grid. */
  choices: Choice[];
  spacing: number;
}

/** `reserve` is the work that the caller has still to do, in multiples of the finest grid's. */
export async function refine(problem: Problem, nextTask: NextTask, reserve: number): Promise<Refined> {
  /** Far out of the money the tolerance is a share of the swing, which can be a large share of the price. */
  const MOST_EXACT_ERROR = 1e-3;
  const { terms, periods, swing } = problem;
  const { coarsest, tolerance, floor, budget, budgetPerPeriod } = settingsOf(problem);
  const affordable = budget + budgetPerPeriod * periods.length;
  const intrinsic = Math.max(initialSurplus(terms), 0);
  // Gains are differences of terms this large, so their rounding stays when the volatility all but vanishes.
  const notional = swing > 0 ? Math.max(swing, notionalOf(terms)) : 0;
  const isOneFormula = periods.length === 1 && terms.holding !== "simultaneous";
  const needsNoGrid = terms.dates !== "continuous" && (isOneFormula || problem.isRiskless);
  const history: number[] = [];
  for (let spacing = coarsest; ; spacing /= REFINEMENT) {
    // Each grid costs about three times the one before.
    const toCome = 3 ** Math.max(0, LEAST_GRIDS - 1 - history.length) * (1.5 + reserve);
    const choices = await choicesToday(problem, spacing, nextTask(1 / toCome));
    history.unshift(bestTimeValue(choices));
    const price = Math.max(intrinsic + history[0]!, 0);
    const rounding = 1e-14 * (price + notional);
    if (needsNoGrid) return { price, error: rounding, isExact: true, choices, spacing };
    if (history.length < LEAST_GRIDS) continue;
    // Twice the last change covers even first-order convergence. The change before it guards against two grids that
    // agree by luck.
    const [fine, middle, coarse] = history as [number, number, number];
    const change = Math.max(2 * Math.abs(fine - middle), Math.abs(middle - coarse) / 3);
    const isSettled = change <= tolerance * Math.max(price, swing / 10) + rounding;
    if (isSettled || workOf(problem, spacing / REFINEMENT) > affordable) {
      const error = change + floor * swing + rounding;
      return { price, error, isExact: isSettled && error <= MOST_EXACT_ERROR * price, choices, spacing };
    }
  }
}
