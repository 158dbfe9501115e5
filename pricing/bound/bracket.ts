// An interval for the option's price, from a price and an upper bound.

import { intervalOf } from "../statistics.ts";
import type { Bound } from "./index.ts";

export interface Bracket {
  low: number;
  /** The seller's price. */
  high: number;
}

/** Chance does not put a bound this many 95% margins, about six standard errors, below a price. */
const MARGINS = 3;

/**
 * Each end misses at most one time in 40. It also holds both estimates, so it is never inverted when they cross.
 * Throws if they cross by more than chance explains.
 */
export function bracketOf(price: number, [low]: readonly [number, number], bound: Bound): Bracket {
  const [, high] = intervalOf(bound, bound.paths);
  const margin = price - low + (high - bound.mean);
  if (price - bound.mean > MARGINS * margin + bound.gridError) {
    throw new Error(`It came to ${Number(bound.mean.toPrecision(7))}, which is too far below the price to be true`);
  }
  return { low: Math.max(0, Math.min(low, bound.mean)), high: Math.max(high + bound.gridError, price, 0) };
}
