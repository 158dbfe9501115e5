// Greeks by central bumps. The nodes move smoothly with the terms, so the grid's error all but cancels.

import { initialSurplus, surplusPerAccount } from "../../trade/account.ts";
import type { GreekValues } from "../../base/greeks.ts";
import type { Terms } from "../../trade/trade.ts";
import { swingOf } from "./layout.ts";
import type { Progress } from "./progress.ts";
import { timeValuesToday } from "./today.ts";

const BUMP = 5e-4;

/** What is held today, and its place among `holdingsToday`. */
export interface Choice {
  position: number[];
  action: number;
}

/** Two for each spot, each volatility and the account. */
export function bumpCount({ assets }: Terms): number {
  return 4 * assets.length + 2;
}

/** `reserve` is the work that the caller has still to do, in multiples of one bump's. */
export async function greeksOf(
  terms: Terms,
  { position, action }: Choice,
  spacing: number,
  progress: Progress,
  reserve: number,
): Promise<GreekValues> {
  let left = bumpCount(terms) + reserve;

  /** Of the price, and of the value with today's choice kept. They differ where choices tie. */
  async function slopes(bump: (value: number) => Terms, low: number, high: number) {
    const [down, up] = [bump(low), bump(high)];
    const below = await timeValuesToday(down, spacing, progress.next(1 / left--));
    const above = await timeValuesToday(up, spacing, progress.next(1 / left--));
    const intrinsicRise = Math.max(initialSurplus(up), 0) - Math.max(initialSurplus(down), 0);
    const slope = (rise: number): number => (intrinsicRise + rise) / (high - low);
    return { best: slope(Math.max(...above) - Math.max(...below)), kept: slope(above[action]! - below[action]!) };
  }

  const bySpot = [];
  const vega = [];
  for (const [i, asset] of terms.assets.entries()) {
    const bumpOf = (field: "spot" | "volatility") => (value: number) => ({
      ...terms,
      assets: terms.assets.with(i, { ...asset, [field]: value }),
    });
    const { spot, volatility } = asset;
    bySpot.push(await slopes(bumpOf("spot"), spot * (1 - BUMP), spot * (1 + BUMP)));
    // Both sides stay above 0, where the grid changes shape and its error would not cancel.
    const rise = BUMP * Math.max(volatility, 0.01);
    vega.push((await slopes(bumpOf("volatility"), Math.max(volatility - rise, rise / 2), volatility + rise)).best);
  }
  // The step must outlast the rounding of a large account or strike, and be positive when nothing can move.
  const rounding =
    1e-10 * Math.max(Math.abs(terms.account), Math.abs(initialSurplus(terms)) / surplusPerAccount(terms));
  const step = Math.max((BUMP * swingOf(terms)) / surplusPerAccount(terms), rounding) || BUMP;
  const account = await slopes((value) => ({ ...terms, account: value }), terms.account - step, terms.account + step);
  const hedge = bySpot.map(({ kept }, i) => kept + position[i]! * account.kept);
  return { delta: bySpot.map(({ best }) => best), vega, account: account.best, hedge };
}
