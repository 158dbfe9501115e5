// What a user of the library may bring in place of the built-in terms. The last axis of every tensor is the path.

import type { Operand, Tensor, Tensors } from "../../engine/index.ts";
import { InputError } from "../base/input.ts";
import type { Terms } from "../trade/trade.ts";
import type { Trait } from "../trade/traits.ts";
import type { MarketModel } from "../market/model.ts";

export interface Payoff {
  /**
   * [paths], from the account [paths] and the spots [assets, paths], all in money of the date on which it is paid.
   * `state` is a custom contract's.
   */
  value(account: Tensor, spots: Tensor, state: Tensors): Tensor;
  /** The units that may be held, in place of the two limits: one list for every asset, or a list per asset. */
  positions?: readonly number[] | readonly (readonly number[])[];
}

/** A trade on one date, in money of that date. */
export interface ContractView {
  /** [paths] */
  account: Tensor;
  /** [assets, paths] */
  spots: Tensor;
  /** [assets, paths]: the units held over the period that has just ended. */
  position: Tensor;
  /** The contract's own state. */
  state: Tensors;
  /** The uint32 number of the period that begins on this date. */
  step: Tensor;
  /** In years. */
  time: Tensor;
  timeLeft: Tensor;
}

/** A number stands for the same value on every path. */
type OwnState = Record<string, Operand>;

/** Terms of a user's own, on top of the trade's. */
export interface ContractModel {
  /** Its own state today, as named tensors: [paths] or [assets, paths] each. */
  start?(view: ContractView): OwnState;
  /** What the holder decides on each trading date, apart from the position. Each entry broadcasts to [paths]. */
  choices?: readonly number[] | ((view: ContractView) => readonly Operand[]);
  /** On each trading date, before the position is taken: the new state, and the money that the holder gets now. */
  decide?(view: ContractView, choice: Tensor): { state?: OwnState; pays?: Operand };
  /** The units that may be held on this date, in place of the two limits. Each broadcasts to [assets, paths]. */
  positions?(view: ContractView): readonly Operand[];
  /** [paths]: the money that holding `units` over the coming period takes from the account now. */
  fee?(view: ContractView, units: Tensor): Tensor;
  /**
   * At the end of each period, with each spot's simple `returns` over it: the new state, the money that the holder
   * gets now, and where the trade `ends`, paying the payoff at once.
   */
  step?(view: ContractView & { returns: Tensor }): { state?: OwnState; pays?: Operand; ends?: Tensor };
}

/** The parts that change what a trade is worth. */
export interface CustomTerms {
  market?: MarketModel | undefined;
  payoff?: Payoff | undefined;
  contract?: ContractModel | undefined;
}

/** As in trade/traits.ts. */
const TRAITS = {
  customMarket: ({ market }) => market && "a custom market",
  customPayoff: ({ payoff }) => payoff && "a custom payoff",
  listedPositions: ({ payoff }) => payoff?.positions && "a payoff that lists its own positions",
  customContract: ({ contract }) => contract && "a custom contract",
  contractChoices: ({ contract }) => contract?.choices && "a contract with choices",
  contractPositions: ({ contract }) => contract?.positions && "a contract that lists its own positions",
} satisfies Record<string, (custom: CustomTerms) => string | undefined>;

export type CustomTraitName = keyof typeof TRAITS;

export function customTraitsOf(custom: CustomTerms): Trait<CustomTraitName>[] {
  return (Object.keys(TRAITS) as CustomTraitName[]).flatMap((name) => {
    const words = TRAITS[name](custom);
    return words ? { name, words } : [];
  });
}

/** Refuses a custom part that would make a term of the trade count for nothing. */
export function checkCustomTerms({ assets, strike }: Terms, { market, payoff, contract }: CustomTerms): void {
  if (contract?.positions && payoff?.positions) {
    throw new InputError("cannot be given together with contract.positions", "payoff.positions");
  }
  if (contract?.choices && !contract.decide) throw new InputError("needs contract.decide", "contract.choices");
  if (payoff && strike !== 0) {
    throw new InputError("does not apply to a custom payoff: put the strike in the payoff", "contract.strike");
  }
  if (market && assets.some(({ heston }) => heston)) {
    throw new InputError("replaces the assets' dynamics, so they cannot have heston too", "market");
  }
}
