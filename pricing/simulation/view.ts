// What a user's features and strategy see, and what they give.

import { Random, type Tensor, type Tensors } from "../../engine/index.ts";

/** What the holder knows on a trading date. Money is discounted to today. */
export interface View {
  /** [paths]: the account less the strike. */
  account: Tensor;
  /** [assets, paths] */
  spots: Tensor;
  /** [assets, paths] */
  volatilities: Tensor;
  /** The market's own state. */
  state: Tensors;
  /** The period's uint32 number. */
  step: Tensor;
  /** In years. */
  time: Tensor;
  timeLeft: Tensor;
}

/** [features, paths], or [features, assets, paths] as `standard` is: one network then scores each asset in turn. */
export type Features = (view: View, standard: Tensor) => Tensor;

/** The units to hold: [assets, paths], within the limits, and one asset at a time. */
export type Strategy = (view: View, random: Random) => Tensor;
