// What a user of the library may bring in place of the built-in parts. Each is traced once, in tensor ops, and so runs
// on every back end. The last axis of every tensor is the path.

import type { Random, Shape, Tensors } from "../engine/index.ts";
import { broadcastShapes, sameShape, showShape } from "../engine/shape.ts";
import { Tensor } from "../engine/tensor.ts";
import { describe, InputError } from "./base/input.ts";

export interface MarketStep {
  /** The market's own state. */
  state: Tensors;
  /** [assets, paths], discounted to today. */
  spots: Tensor;
  /** The trade's volatilities, as a column. Vega is the derivative by these. */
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

export interface Payoff {
  /** [paths], from the account [paths] and the spots [assets, paths], all in money at maturity. */
  value(account: Tensor, spots: Tensor): Tensor;
  /** The units that may be held, in place of the two limits: one list for every asset, or a list per asset. */
  positions?: readonly number[] | readonly (readonly number[])[];
}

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

/** The parts that change what a trade is worth. */
export interface CustomTerms {
  market?: MarketModel | undefined;
  payoff?: Payoff | undefined;
}

/** What a user's function returned, broadcast to the shape that it should have. */
export function expectTensor(value: unknown, shape: Shape, source: string): Tensor {
  if (!(value instanceof Tensor) || value.dtype !== "float32") {
    const found = value instanceof Tensor ? `a ${value.dtype} one` : describe(value);
    throw new InputError(`must give a float32 tensor, not ${found}`, source);
  }
  const fits = value.shape.every((length, axis) => [1, shape.at(axis - value.shape.length)].includes(length));
  if (!fits || !sameShape(broadcastShapes([value.shape, shape]), shape)) {
    throw new InputError(`must give shape ${showShape(shape)}, not ${showShape(value.shape)}`, source);
  }
  return value.broadcastTo(shape);
}
