// The traits that each method supports. A trade with any other is refused, so a new term is safe until it is handled.
// Nothing here loads the engine.

import type { Terms } from "../trade/trade.ts";
import { type TraitName, traitsOf, whyUnsupported } from "../trade/traits.ts";
import { type CustomTerms, type CustomTraitName, customTraitsOf } from "../contract/custom.ts";

type Name = TraitName | CustomTraitName;

const FLAT: Name[] = ["severalAssets", "dividends"];
const ANY_ACCOUNT: Name[] = [...FLAT, "noAccrual", "asymmetricLimits"];
const ANY_MARKET: Name[] = [...ANY_ACCOUNT, "heston", "customMarket"];
const SIMULATED: Name[] = [...ANY_MARKET, "customPayoff", "listedPositions"];

const SUPPORTED = {
  "closed-form": ["continuous"],
  grid: ANY_ACCOUNT,
  "call-rule": FLAT,
  greedy: ANY_MARKET,
  constant: SIMULATED,
  random: SIMULATED,
  custom: SIMULATED,
  a2c: SIMULATED,
  pg: SIMULATED,
  reinforce: SIMULATED,
  "deep-hedging": [...ANY_MARKET, "customPayoff"],
  "upper-bound": ANY_ACCOUNT,
} satisfies Record<string, Name[]>;

export type MethodName = keyof typeof SUPPORTED;

/** The trade's first trait that the method does not support, as a clause, or `undefined` if it supports all. */
export function whyNotSupported(method: MethodName, terms: Terms, custom: CustomTerms): string | undefined {
  return whyUnsupported<Name>([...customTraitsOf(custom), ...traitsOf(terms)], SUPPORTED[method]);
}
