// An interval for the option's price, from a price and an upper bound.

import { intervalOf } from "../../base/statistics.ts";
import type { Bound } from "./index.ts";

export interface Bracket {
  low: number;
  /** The seller's price. */
  high: number;
}

/**
 * Each end misses at most one time in 40. `least` is what the option is surely worth. Throws if the bound is further
 * below the price than chance explains.
 */
export function bracketOf(price: number, interval: readonly [number, number], bound: Bound, least = 0): Bracket {
  /** Chance does not put a bound this many 95% margins, about six standard errors, below a price. */
  const MARGINS = 3;
  const [boundLow, boundHigh] = intervalOf(bound, bound.paths);
  const margin = price - interval[0] + (boundHigh - bound.mean);
  if (price - bound.mean > MARGINS * margin + bound.searchError) {
    throw new Error(`It came to ${bound.mean}, far below the price`);
  }
  // A bound below the price's interval shows that one of the two has missed. The bracket then spans both.
  const low = bound.mean < interval[0] ? boundLow : interval[0];
  return { low: Math.max(least, low), high: Math.max(least, price, boundHigh + bound.searchError) };
}
