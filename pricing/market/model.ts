// What a market is, built in or a user's. It is traced once, in tensor ops, and so runs on every back end. The last
// axis of every tensor is the path.

import { Random, type Tensor, type Tensors } from "../../engine/internals.ts";

export interface MarketStep {
  /** The market's own state. */
  state: Tensors;
  /** [assets, paths], discounted to today. */
  spots: Tensor;
  /** The trade's volatilities over this period, as a column. Vega is the derivative by these. */
  volatilities: Tensor;
  /** The period's uint32 number, and its length in years. */
  step: Tensor;
  duration: Tensor;
  /** Already at this step. Use `random.stream(name)` for each independent draw. */
  random: Random;
  /** [assets, paths] standard normals with the trade's correlation. */
  shocks: (random: Random) => Tensor;
}

export interface MarketModel {
  /** The market's own state today, from the trade's volatilities as [assets, paths]. */
  start?(volatilities: Tensor): Tensors;
  /** `growth` is [assets, paths]: each asset's total return over the period, as a factor, after discounting. */
  step(input: MarketStep): { growth: Tensor; state?: Tensors };
  /** [assets, paths]: the volatilities now, for policies to see. The default is the trade's. */
  volatilities?(state: Tensors): Tensor;
  /** A promise that `growth` has mean 1 whatever the past. It allows variance reduction, which is biased otherwise. */
  martingale?: boolean;
}

/** For a built-in market that draws more than once in a period. */
export interface Draws {
  /** [assets, paths] independent standard normals. `index` is a uint32 scalar that numbers the period's draws. */
  normals: (random: Random, index: Tensor) => Tensor;
  correlate: (normals: Tensor) => Tensor;
}

export interface BuiltInModel extends Omit<MarketModel, "step"> {
  step(input: MarketStep, draws: Draws): ReturnType<MarketModel["step"]>;
}
