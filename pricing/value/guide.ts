// V as the bound and the price use it, on the day of training or a later one.

import { scalar, type Tensor, type Tensors } from "../../engine/internals.ts";
import type { Estimate } from "../base/statistics.ts";
import type { State } from "../contract/units.ts";
import type { Candidate } from "../simulation/estimator.ts";
import type { Model } from "../simulation/model.ts";
import { asSeen, exchangeRate } from "../simulation/viewpoint.ts";
import { placeOf } from "./explore.ts";
import { networkValue, type ValueFunction } from "./network.ts";

export interface Guide {
  value: ValueFunction;
  /** [features, lanes]: where each state lies among those of its market. */
  placeOf: (state: State, step: Tensor) => Tensor;
  /** Of its training, in steps and in floating-point operations. A closer V repays a closer search for the bound. */
  iterations: number;
  work: number;
}

/** A strategy, any V, and their gap if it has been taken. */
export interface Guided {
  candidate: Candidate;
  guide: Guide;
  gap?: Gap | undefined;
}

/** In money: the upper bound less the strategy's value. */
export interface Gap extends Estimate {
  paths: number;
  /** How far above its mean it may be, at 95%. */
  margin: number;
  /** How much an exact search may add: what keeping half as many states moves the bound by, plus two errors. */
  searchError: number;
  /** The strategy's value on these few paths, and the floating-point operations that they took. */
  roughValue: number;
  work: number;
}

/** For the model that is `played`, from the weights and scales that were fitted to the one that is `seen`. */
export function guideOf(played: Model, seen: Model, tensors: Tensors): Pick<Guide, "value" | "placeOf"> {
  const value = networkValue(seen, tensors);
  const shown = (state: State, step: Tensor) => asSeen(played, seen, state, step);
  return {
    value(market, step) {
      const valueOf = value(...shown({ ...played.contract.start(market.spots.shape[1]!), ...market }, step));
      return (state, now, spread) => valueOf(...shown(state, now), spread).div(scalar(exchangeRate(played, seen)));
    },
    placeOf: (state, step) => placeOf(seen, tensors, ...shown(state, step)),
  };
}
