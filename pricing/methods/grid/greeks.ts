// Greeks by central bumps. The nodes move smoothly with the terms, so the grid's error all but cancels.

import { initialSurplus, surplusPerAccount } from "../../trade/account.ts";
import type { GreekValues } from "../../base/greeks.ts";
import { type Problem, problemOf } from "./problem.ts";
import type { Terms } from "../../trade/trade.ts";
import { type NextTask, tasksOf } from "./progress.ts";
import { ifPossible, type Input, shocked } from "../../trade/shock.ts";
import { type Refined, REFINEMENT } from "./refine.ts";
import { bestTimeValue, choicesToday } from "./today.ts";

/** Two for each spot, each volatility and the account. */
export function bumpCount({ assets }: Terms): number {
  return 4 * assets.length + 2;
}

/** `chosen` is today's choice. `reserve` is the work that the caller has still to do, in multiples of one bump's. */
export async function greeksOf(
  problem: Problem,
  { choices, spacing }: Pick<Refined, "choices" | "spacing">,
  chosen: number,
  nextTask: NextTask,
  reserve: number,
): Promise<GreekValues> {
  const BUMP = 5e-4;
  const { terms } = problem;
  let left = bumpCount(terms) + reserve;

  /** Of the price, and of the value with today's choice kept. They differ where choices tie. */
  async function slopes(input: Input, high: number, low = -high, unit = 1) {
    const [down, up] = [shocked(terms, { [input]: low }), shocked(terms, { [input]: high })];
    const below = await choicesToday(problemOf(down), spacing, nextTask(1 / left--));
    const above = await choicesToday(problemOf(up), spacing, nextTask(1 / left--));
    const intrinsicRise = Math.max(initialSurplus(up), 0) - Math.max(initialSurplus(down), 0);
    const slope = (rise: number): number => (intrinsicRise + rise) / (high - low) / unit;
    const best = slope(bestTimeValue(above) - bestTimeValue(below));
    return { best, kept: slope(above[chosen]!.timeValue - below[chosen]!.timeValue) };
  }

  const bySpot = [];
  const vega = [];
  for (const [i, { spot, volatility }] of terms.assets.entries()) {
    bySpot.push(await slopes(`spot ${i}`, BUMP, -BUMP, spot));
    // Both sides stay above 0, where the grid changes shape and its error would not cancel.
    const rise = BUMP * Math.max(volatility, 0.01);
    const canFall = await ifPossible(() => shocked(terms, { [`volatility ${i}`]: -1.5 * rise }));
    vega.push((await slopes(`volatility ${i}`, rise, canFall ? -rise : rise / 2)).best);
  }
  // The step must outlast the rounding of a large account or strike, and be positive when nothing can move.
  const rounding =
    1e-10 * Math.max(Math.abs(terms.account), Math.abs(initialSurplus(terms)) / surplusPerAccount(terms));
  const step = Math.max((BUMP * problem.swing) / surplusPerAccount(terms), rounding) || BUMP;
  const account = await slopes("account", step);
  const { position } = choices[chosen]!;
  const hedge = bySpot.map(({ kept }, i) => {
    if (!position || terms.maturity === 0) return 0;
    // Once today's cost is paid, it no longer moves with the spot.
    const paid = terms.tradingCost * Math.abs(position[i]! - terms.startingPosition[i]!);
    return kept + (position[i]! + paid) * account.kept;
  });
  return { delta: bySpot.map(({ best }) => best), vega, account: account.best, hedge };
}

/** The price of a trade like one that was solved at `spacing`: on that grid, and on a coarser one. */
export async function gridPrices(terms: Terms, spacing: number, pause: () => Promise<void>): Promise<[number, number]> {
  const [problem, tick] = [problemOf(terms), tasksOf(pause)(1)];
  const priceAt = async (nodesApart: number): Promise<number> =>
    Math.max(initialSurplus(terms), 0) + bestTimeValue(await choicesToday(problem, nodesApart, tick));
  return [await priceAt(spacing), await priceAt(REFINEMENT * spacing)];
}
