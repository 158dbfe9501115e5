// What it is worth to hold one asset until maturity: a Black-Scholes formula. It is the control variate of the
// estimator, the baseline of the learners' rewards, and the first guess of the upper bound's value function.

import type { Tensor } from "../../engine/index.ts";
import type { Model, State } from "./model.ts";

/**
 * E[(surplus + exposure·(M − 1))⁺] − surplus⁺, for a lognormal M with mean 1 and log-deviation `deviation`. That is
 * |exposure| out-of-the-money options on M. The guards keep an exposure or a deviation of 0 finite.
 */
export function timeValue(surplus: Tensor, exposure: Tensor, deviation: Tensor): Tensor {
  const size = exposure.abs();
  const direction = exposure.less(0).select(-1, 1);
  const strike = surplus.mul(direction).div(size.maximum(1e-12)).subFrom(1).maximum(1e-20);
  const side = surplus.greater(0).select(direction.neg(), direction);
  const v = deviation.add(1e-12);
  const d1 = v.mul(0.5).sub(strike.log().div(v));
  const option = side
    .mul(d1)
    .normalCdf()
    .sub(side.mul(d1.sub(v)).normalCdf().mul(strike));
  return size.mul(side).mul(option);
}

/** [levels, assets, paths]: the time value of keeping each action from `step` on, leaving out any carry. */
export function holdValues(model: Model, state: State, step: Tensor): Tensor {
  const deviations = model.volatilities(state).mul(model.timesAt(step).left.sqrt());
  return timeValue(state.surplus, model.holdings.mul(state.spots), deviations);
}
