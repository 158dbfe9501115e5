// Exact prices, Greeks and strategies for one or two Black-Scholes assets, by dynamic programming in float64.

import type { Alternative, GreekValues } from "../../base/greeks.ts";
import { leastWorkOf, refine, REFINEMENT } from "./refine.ts";
import { differs, InputError } from "../../base/input.ts";
import type { Terms } from "../../trade/trade.ts";
import { mayExerciseToday, periodsOf, whyStrikeRewardsExercise } from "../../trade/account.ts";
import { traitsOf, whyUnsupported } from "../../trade/traits.ts";
import { bumpCount, greeksOf } from "./greeks.ts";
import { problemOf } from "./problem.ts";
import { tasksOf } from "./progress.ts";
import { strategyOf, type StrategyTable } from "./strategy.ts";
import { bestChoice } from "./today.ts";
import { GRID_TRAITS } from "./traits.ts";

export type { StrategyTable };

export interface GridOptions {
  greeks?: boolean;
  strategy?: boolean;
  /** Awaited every few tens of milliseconds. If it throws, so does the solver. */
  pause?: (fractionDone: number) => Promise<void>;
}

export interface GridSolution {
  price: number;
  /** An estimate of the discretisation error, in money, that errs on the large side. */
  error: number;
  /** The units of each asset held today. */
  position: number[];
  /** Where exercise is allowed today: whether it is best. */
  exercise?: boolean;
  /** Unless the holder exercises: today's other positions, best first. */
  others?: Alternative[];
  /** Whether the grid met its tolerance. */
  isExact: boolean;
  greeks?: GreekValues;
  /** Where it did not: the Greeks on the next coarser grid, which show how far off these may be. */
  coarseGreeks?: GreekValues;
  /** Of the finest grid. */
  spacing: number;
  strategy?: StrategyTable;
}

/** Why the grid does not price this trade, as a clause, or `undefined` if it does. */
export function whyNoGrid(terms: Terms): string | undefined {
  const MOST_DEVIATION = 10;
  const MOST_WORK = 30e9;
  const { assets, dates, maturity } = terms;
  const traits = traitsOf(terms);
  const unsupported = whyUnsupported(traits, GRID_TRAITS) ?? whyStrikeRewardsExercise(terms);
  if (unsupported) return unsupported;
  if (assets.length > 2) return `it covers one or two assets, not ${assets.length}`;
  // Continuous trading, a second asset and a memory of the position each need the whole of the grid.
  const [first, second] = [["continuous"], ["severalAssets"], ["tradingCost", "maxSwitches"]].flatMap(
    (group) => traits.find(({ name }) => group.includes(name)) ?? [],
  );
  if (second) return `it does not cover ${second.words} together with ${first!.words}`;
  const deviation = Math.max(...assets.map(({ volatility }) => volatility)) * Math.sqrt(maturity);
  if (deviation > MOST_DEVIATION) {
    return `it is accurate while volatility × √maturity is at most ${MOST_DEVIATION}, not ${deviation.toPrecision(3)}`;
  }
  const problem = problemOf(terms);
  if (leastWorkOf(problem) <= MOST_WORK) return undefined;
  return `it would take too long over ${(dates === "continuous" ? problem.periods : dates).length} dates in this market`;
}

export async function solveGrid(terms: Terms, { greeks, strategy, pause }: GridOptions = {}): Promise<GridSolution> {
  const obstacle = whyNoGrid(terms);
  if (obstacle) throw new InputError(`The grid cannot price this trade: ${obstacle}`);
  if (strategy) periodsOf(terms); // refuses continuous trading, which has no table
  const problem = problemOf(terms);
  const nextTask = tasksOf(pause);
  const tables = strategy ? 1 : 0;
  const refined = await refine(problem, nextTask, (greeks ? bumpCount(terms) : 0) + tables);
  const { price, error, isExact, choices, spacing } = refined;
  const chosen = bestChoice(problem, choices, Math.min(error, 1e-6 * problem.swing));
  const { position, timeValue } = choices[chosen]!;
  const others = choices
    .filter((other) => other.position && differs(other.position, position))
    .map((other) => ({ position: [...other.position!], difference: other.timeValue - timeValue, standardError: error }))
    .sort((a, b) => b.difference - a.difference);
  const greeksAt = (nodesApart: number, reserve: number): Promise<GreekValues> =>
    greeksOf(problem, { choices, spacing: nodesApart }, chosen, nextTask, tables + reserve);
  return {
    price,
    error,
    position: terms.assets.map((_, asset) => position?.[asset] ?? 0),
    ...(mayExerciseToday(terms) && { exercise: !position }),
    ...(position && { others }),
    isExact,
    spacing,
    ...(greeks && { greeks: await greeksAt(spacing, isExact ? 0 : bumpCount(terms)) }),
    ...(greeks && !isExact && { coarseGreeks: await greeksAt(REFINEMENT * spacing, 0) }),
    ...(strategy && { strategy: await strategyOf(problem, spacing, nextTask(1)) }),
  };
}
