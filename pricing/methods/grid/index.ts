// Exact prices, Greeks and strategies for one or two Black-Scholes assets, by dynamic programming in float64.

import { initialSurplus } from "../../trade/account.ts";
import type { GreekValues } from "../../base/greeks.ts";
import { InputError } from "../../base/input.ts";
import type { Terms } from "../../trade/trade.ts";
import { traitsOf, whyUnsupported } from "../../trade/traits.ts";
import { bumpCount, type Choice, greeksOf } from "./greeks.ts";
import { swingOf } from "./layout.ts";
import { Progress } from "./progress.ts";
import { leastWorkOf, refine, type Refined } from "./refine.ts";
import { strategyOf, type StrategyTable } from "./strategy.ts";
import { holdingsToday } from "./today.ts";
import { GRID_TRAITS } from "./traits.ts";

export type { StrategyTable };
export { whyNoGrid as gridObstacle };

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
  greeks?: GreekValues;
  strategy?: StrategyTable;
}

const MOST_DEVIATION = 10;
const MOST_WORK = 30e9;

/** Why the grid does not price this trade, as a clause, or `undefined` if it does. */
export function whyNoGrid(terms: Terms): string | undefined {
  const { assets, dates, maturity } = terms;
  const unsupported = whyUnsupported(traitsOf(terms), GRID_TRAITS);
  if (unsupported) return unsupported;
  if (assets.length > 2) return `it covers one or two assets, not ${assets.length}`;
  const deviation = Math.max(...assets.map(({ volatility }) => volatility)) * Math.sqrt(maturity);
  if (deviation > MOST_DEVIATION) {
    return `it is accurate while volatility × √maturity is at most ${MOST_DEVIATION}, not ${deviation.toPrecision(3)}`;
  }
  if (leastWorkOf(terms) > MOST_WORK) return `it would take too long over ${dates.length} dates in this market`;
  return undefined;
}

/** Among holdings that the grid cannot tell apart: short from a surplus of 0 or more, else long; then the first asset. */
function choiceOf(terms: Terms, { timeValues, error }: Refined): Choice {
  const cutoff = Math.max(...timeValues) - Math.min(error, 1e-6 * swingOf(terms));
  const tied = holdingsToday(terms)
    .map((holding, action) => ({ ...holding, action }))
    .filter(({ action }) => timeValues[action]! >= cutoff);
  const level = initialSurplus(terms) >= 0 ? 0 : 1;
  const { asset, units, action } =
    tied.find(({ action }) => Math.floor(action / terms.assets.length) === level) ?? tied[0]!;
  return { action, position: terms.assets.map((_, i) => (i === asset ? units : 0)) };
}

export async function solveGrid(terms: Terms, { greeks, strategy, pause }: GridOptions = {}): Promise<GridSolution> {
  const obstacle = whyNoGrid(terms);
  if (obstacle) throw new InputError(`The grid cannot price this trade: ${obstacle}`);
  const progress = new Progress(pause);
  const tables = strategy ? 1 : 0;
  const refined = await refine(terms, progress, (greeks ? bumpCount(terms) : 0) + tables);
  const { price, error, spacing } = refined;
  const choice = choiceOf(terms, refined);
  return {
    price,
    error,
    position: choice.position,
    ...(greeks && { greeks: await greeksOf(terms, choice, spacing, progress, tables) }),
    ...(strategy && { strategy: await strategyOf(terms, spacing, progress.next(1)) }),
  };
}
