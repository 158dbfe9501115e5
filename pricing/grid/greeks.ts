// Greeks by central bumps. The nodes move smoothly with the terms, so the grid's error all but cancels.

import { initialSurplus, surplusPerAccount } from "../account.ts";
import type { ExactGreeks } from "../closed-form.ts";
import type { Terms } from "../trade.ts";
import { swingOf } from "./layout.ts";
import type { Progress } from "./progress.ts";
import { timeValuesToday } from "./today.ts";

const BUMP = 5e-4;

/** Two for each spot, each volatility and the account. */
export function bumpCount({ assets }: Terms): number {
  return 4 * assets.length + 2;
}

/** `reserve` is the work that the caller has still to do, in multiples of one bump's. */
export async function greeksOf(
  terms: Terms,
  spacing: number,
  progress: Progress,
  reserve: number,
): Promise<ExactGreeks> {
  let left = bumpCount(terms) + reserve;
  const timeValueOf = async (bumped: Terms): Promise<number> =>
    Math.max(...(await timeValuesToday(bumped, spacing, progress.next(1 / left--))));

  async function slope(bump: (value: number) => Terms, low: number, high: number): Promise<number> {
    const [down, up] = [bump(low), bump(high)];
    const intrinsicRise = Math.max(initialSurplus(up), 0) - Math.max(initialSurplus(down), 0);
    return (intrinsicRise + ((await timeValueOf(up)) - (await timeValueOf(down)))) / (high - low);
  }

  const delta = [];
  const vega = [];
  for (const [i, asset] of terms.assets.entries()) {
    const bumpOf = (field: "spot" | "volatility") => (value: number) => ({
      ...terms,
      assets: terms.assets.with(i, { ...asset, [field]: value }),
    });
    const { spot, volatility } = asset;
    delta.push(await slope(bumpOf("spot"), spot * (1 - BUMP), spot * (1 + BUMP)));
    // Both sides stay above 0, where the grid changes shape and its error would not cancel.
    const rise = BUMP * Math.max(volatility, 0.01);
    vega.push(await slope(bumpOf("volatility"), Math.max(volatility - rise, rise / 2), volatility + rise));
  }
  // The step must outlast the rounding of a large account or strike, and be positive when nothing can move.
  const rounding =
    1e-10 * Math.max(Math.abs(terms.account), Math.abs(initialSurplus(terms)) / surplusPerAccount(terms));
  const step = Math.max((BUMP * swingOf(terms)) / surplusPerAccount(terms), rounding) || BUMP;
  const account = await slope((value) => ({ ...terms, account: value }), terms.account - step, terms.account + step);
  return { delta, vega, account };
}
