// What a user's features and strategy see, and what they give.

import { Random, type Tensor, type Tensors } from "../../engine/internals.ts";

/** What the holder knows on a trading date. Money is discounted to today. */
export interface View {
  /** [paths]: the account less the strike. */
  account: Tensor;
  /** [assets, paths] */
  spots: Tensor;
  /** [assets, paths], over the coming period. */
  volatilities: Tensor;
  /** The market's own state. */
  state: Tensors;
  /** A custom contract's own state. */
  contract: Tensors;
  /** [assets, paths]: the units held so far. It is there with a trading cost, a cap on switches or a custom contract. */
  position?: Tensor;
  /** [paths], with a cap on switches. */
  switchesLeft?: Tensor;
  /** The period's uint32 number. */
  step: Tensor;
  /** In years. */
  time: Tensor;
  timeLeft: Tensor;
}

/** [features, paths], or [features, assets, paths] as `standard` is: one network then scores each asset in turn. */
export type Features = (view: View, standard: Tensor) => Tensor;

/**
 * The units to hold, [assets, paths], as the contract allows. With `exercise`, a comparison [paths], the holder
 * exercises where it holds and the date allows. `choice` [paths] takes the nearest of a contract's `choices`.
 */
export type Strategy = (view: View, random: Random) => Tensor | { units: Tensor; exercise?: Tensor; choice?: Tensor };
