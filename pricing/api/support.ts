// The traits that each method supports. A trade with any other is refused, so a new term is safe until it is handled.
// Nothing here loads the engine.

import type { Terms } from "../trade/trade.ts";
import { type TraitName, traitsOf, whyUnsupported } from "../trade/traits.ts";
import { type CustomTerms, type CustomTraitName, customTraitsOf } from "../contract/custom.ts";
import { CLOSED_FORM_TRAITS } from "../methods/closed-form.ts";
import { GRID_TRAITS } from "../methods/grid/traits.ts";

type Name = TraitName | CustomTraitName;

const CURVES: Name[] = ["volatilityCurve", "yieldCurve", "rateCurve"];
const PLAIN: Name[] = ["severalAssets", "dividends"];
// prettier-ignore
const WITH_LIMITS: Name[] = [
  ...PLAIN, ...CURVES, "noAccrual", "asymmetricLimits", "heston", "customMarket", "simultaneous", "exercise",
  "tradingCost", "maxSwitches", "customPayoff", "listedPositions", "customContract",
];
const WITH_POSITIONS: Name[] = [...WITH_LIMITS, "contractPositions"];
const SIMULATED: Name[] = [...WITH_POSITIONS, "contractChoices"];

const SUPPORTED = {
  "closed-form": CLOSED_FORM_TRAITS,
  grid: GRID_TRAITS,
  "call-rule": [...PLAIN, ...CURVES],
  constant: WITH_LIMITS,
  random: SIMULATED,
  custom: SIMULATED,
  a2c: SIMULATED,
  pg: SIMULATED,
  reinforce: SIMULATED,
  "deep-hedging": WITH_POSITIONS,
  "upper-bound": SIMULATED,
} satisfies Record<string, readonly Name[]>;

export type MethodName = keyof typeof SUPPORTED;

/** The trade's first trait that the method does not support, as a clause, or `undefined` if it supports all. */
export function whyNotSupported(method: MethodName, terms: Terms, custom: CustomTerms): string | undefined {
  return whyUnsupported<Name>([...customTraitsOf(custom), ...traitsOf(terms)], SUPPORTED[method]);
}
