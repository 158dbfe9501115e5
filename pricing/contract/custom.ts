// What a user of the library may bring in place of the built-in terms. The last axis of every tensor is the path.

import type { Tensor } from "../../engine/index.ts";
import { InputError } from "../base/input.ts";
import type { Terms } from "../trade/trade.ts";
import type { Trait } from "../trade/traits.ts";
import type { MarketModel } from "../market/model.ts";

export interface Payoff {
  /** [paths], from the account [paths] and the spots [assets, paths], all in money at maturity. */
  value(account: Tensor, spots: Tensor): Tensor;
  /** The units that may be held, in place of the two limits: one list for every asset, or a list per asset. */
  positions?: readonly number[] | readonly (readonly number[])[];
}

/** The parts that change what a trade is worth. */
export interface CustomTerms {
  market?: MarketModel | undefined;
  payoff?: Payoff | undefined;
}

/** As in trade/traits.ts. */
const TRAITS = {
  customMarket: ({ market }) => market && "a custom market",
  customPayoff: ({ payoff }) => payoff && "a custom payoff",
  listedPositions: ({ payoff }) => payoff?.positions && "a payoff that lists its own positions",
} satisfies Record<string, (custom: CustomTerms) => string | undefined>;

export type CustomTraitName = keyof typeof TRAITS;

export function customTraitsOf(custom: CustomTerms): Trait<CustomTraitName>[] {
  return (Object.keys(TRAITS) as CustomTraitName[]).flatMap((name) => {
    const words = TRAITS[name](custom);
    return words ? { name, words } : [];
  });
}

/** Refuses a custom part that would make a term of the trade count for nothing. */
export function checkCustomTerms({ assets, strike }: Terms, { market, payoff }: CustomTerms): void {
  if (payoff && strike !== 0) {
    throw new InputError("does not apply to a custom payoff: put the strike in the payoff", "contract.strike");
  }
  if (market && assets.some(({ heston }) => heston)) {
    throw new InputError("replaces the assets' dynamics, so they cannot have heston too", "market");
  }
}
