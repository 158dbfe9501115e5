// An interval for the option's price, from a price and an upper bound.

import type { Gap } from "../../value/guide.ts";

/** With a 95% interval. */
export interface Quote {
  price: number;
  standardError: number;
  interval: [number, number];
}

export interface Bracket {
  low: number;
  /** The seller's price. */
  high: number;
}

/** A strategy's value plus its gap. They come from different paths, so their errors add in squares. */
export function boundOf({ price, standardError, interval }: Quote, gap: Gap): Quote {
  const [below, above] = interval.map((end) => Math.hypot(end - price, gap.margin));
  const bound = price + gap.mean;
  return {
    price: bound,
    standardError: Math.hypot(standardError, gap.margin / 1.96),
    interval: [bound - below!, bound + above! + gap.searchError],
  };
}

/**
 * Each end misses at most one time in 40. `least` is what the option is surely worth. Throws if the bound is further
 * below the price than chance explains.
 */
export function bracketOf({ price, interval }: Quote, bound: Quote, least = 0): Bracket {
  /** Chance does not put a bound this many 95% margins, about six standard errors, below a price. */
  const MARGINS = 3;
  if (price - bound.price > MARGINS * (price - interval[0] + bound.interval[1] - bound.price)) {
    throw new Error(`It came to ${bound.price}, far below the price`);
  }
  // A bound below the price's interval shows that one of the two has missed. The bracket then spans both.
  const [low] = bound.price < interval[0] ? bound.interval : interval;
  return { low: Math.max(least, low), high: Math.max(least, price, bound.interval[1]) };
}
