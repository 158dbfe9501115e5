// What sets a trade apart from the plainest one: one flat Black-Scholes asset, traded on dates, free of cost, between
// limits [−L, L] in a self-financing account. A method lists the traits that it supports, and refuses the others.

import { hasEarlyExercise } from "./account.ts";
import type { Terms } from "./trade.ts";

/** Each gives the words for the trait if the trade has it. They follow "it does not cover". */
const TRAITS = {
  continuous: ({ dates }) => dates === "continuous" && "continuous trading (give contract.steps a number)",
  severalAssets: ({ assets }) => assets.length > 1 && `${assets.length} assets`,
  heston: ({ assets }) => assets.some(({ heston }) => heston) && "Heston assets",
  dividends: ({ assets }) => assets.some((asset) => asset.dividendYield || asset.yieldCurve) && "a dividend yield",
  noAccrual: ({ accrual }) => accrual === "none" && "an account that is not self-financing",
  asymmetricLimits: ({ limits }) => {
    const pair = limits.find(([min, max]) => min !== -max);
    return pair && `the limits [${pair.join(", ")}], which are not of the form [-L, L]`;
  },
  simultaneous: ({ holding }) => holding === "simultaneous" && "simultaneous holding",
  exercise: (terms) => hasEarlyExercise(terms) && "early exercise",
  tradingCost: ({ tradingCost }) => tradingCost > 0 && "a trading cost",
  maxSwitches: ({ maxSwitches }) => maxSwitches < Infinity && "a cap on switches",
  volatilityCurve: ({ assets }) => assets.some(({ volatilityCurve }) => volatilityCurve) && "a volatility curve",
  yieldCurve: ({ assets }) => assets.some(({ yieldCurve }) => yieldCurve) && "a curve of dividend yields",
  rateCurve: ({ rateCurve }) => rateCurve && "a curve of rates",
} satisfies Record<string, (terms: Terms) => string | false | undefined>;

export type TraitName = keyof typeof TRAITS;

export interface Trait<Name extends string = TraitName> {
  name: Name;
  words: string;
}

export function traitsOf(terms: Terms): Trait[] {
  return (Object.keys(TRAITS) as TraitName[]).flatMap((name) => {
    const words = TRAITS[name](terms);
    return words ? { name, words } : [];
  });
}

/** The first trait that is not supported, as a clause, or `undefined` if all are. */
export function whyUnsupported<Name extends string>(
  traits: readonly Trait<Name>[],
  supported: readonly Name[],
): string | undefined {
  const trait = traits.find(({ name }) => !supported.includes(name));
  return trait && `it does not cover ${trait.words}`;
}
