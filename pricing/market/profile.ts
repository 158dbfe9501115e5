// What can be told of a trade's market on the host, before any tensor is made.

import { LIMITS } from "../base/limits.ts";
import { periodsOf } from "../trade/account.ts";
import type { Terms } from "../trade/trade.ts";
import { spotVarianceMayBeInfinite, subStepsOf } from "./heston.ts";

/** Each asset's volatility × √maturity, at the higher of today's and the long-run volatility. */
export function deviationsOf({ assets, maturity }: Terms): number[] {
  return assets.map((asset) => Math.max(asset.volatility, asset.heston?.longRunVolatility ?? 0) * Math.sqrt(maturity));
}

/** Of volatility × √maturity. Beyond the first, rare paths carry the value; beyond the second, float32 loses them. */
const DEVIATIONS = { heavyTailed: 2, most: 8 };

export interface MarketProfile {
  /** How many times the assets move in each period. */
  subSteps: number;
  spotVarianceMayBeInfinite: boolean;
  /** Whether rare, huge spots carry much of the value. */
  isHeavyTailed: boolean;
}

export function profileOf(terms: Terms): MarketProfile {
  const mayBeInfinite = spotVarianceMayBeInfinite(terms);
  return {
    subSteps: subStepsOf(terms),
    spotVarianceMayBeInfinite: mayBeInfinite,
    isHeavyTailed: mayBeInfinite || Math.max(...deviationsOf(terms)) > DEVIATIONS.heavyTailed,
  };
}

/** Why the trade cannot be simulated, as a clause, or `undefined` if it can. */
export function whyNoSimulation(terms: Terms): string | undefined {
  const moves = terms.assets.length * periodsOf(terms).length * subStepsOf(terms);
  const deviation = Math.max(...deviationsOf(terms));
  if (moves > LIMITS.movesPerPath) return `a path has ${moves} asset moves, and the limit is ${LIMITS.movesPerPath}`;
  if (deviation <= DEVIATIONS.most) return undefined;
  return `its volatility × √maturity is ${deviation.toPrecision(3)}, and the limit is ${DEVIATIONS.most}`;
}
