// What it is worth to hold one asset until maturity: a Black-Scholes formula. It is the control variate of the
// estimator, a feature of the policies, and the first guess of the value function.

import { normalPdf } from "../../engine/float32-math.ts";
import type { Operand, Tensor, Tensors } from "../../engine/index.ts";
import type { State } from "../contract/units.ts";
import type { Model } from "./model.ts";

/**
 * An option on a lognormal M with mean 1 and log-deviation v, struck at K = 1 + `offset` and out of the money, is worth
 * min(K, 1)·density·gap. Here density = φ(d), d = |ln K|/v − v/2, and gap = R(d) − R(d + v) with R the Mills ratio. Unlike Black's
 * difference of two Φ, this keeps its digits however small v is. `side` is the sign of ln K.
 */
export function outOfTheMoney(
  offset: Tensor,
  side: Operand,
  deviation: Tensor,
): Tensors<"strike" | "d" | "density" | "gap"> {
  /** Below this deviation, float32's rounding costs a difference of Mills ratios more than its curvature does. */
  const NARROWEST = 0.01;
  const strike = offset.add(1).maximum(1e-20);
  // Near 1, the strike has lost the digits that ln(1 + offset) needs, so its series takes over.
  const isNearOne = offset.abs().less(0.005);
  const small = isNearOne.select(offset, 0);
  const logStrike = isNearOne.select(
    small
      .mulAdd(1 / 3, -0.5)
      .mulAdd(small, 1)
      .mul(small),
    strike.log(),
  );
  const middle = logStrike.mul(side).div(deviation.add(1e-18)).minimum(1e9);
  const width = deviation.maximum(NARROWEST);
  const near = width.mulAdd(-0.5, middle);
  const far = width.mulAdd(0.5, middle);
  const d = deviation.mulAdd(-0.5, middle);
  // `millsRatio` is even, and R(−x) = 1/φ(x) − R(x). Where `near` is negative, φ(near) is φ(d) to within 1e-5.
  const [tail, isNegative] = [near.millsRatio(), near.less(0)];
  const density = normalPdf(isNegative.select(near, d));
  const gap = isNegative.select(density.maximum(1e-15).reciprocal().sub(tail), tail).sub(far.millsRatio());
  return { strike, d, density, gap: gap.mul(deviation.mul(1 / NARROWEST).minimum(1)) };
}

/**
 * E[(surplus + exposure·(M − 1))⁺] − surplus⁺, for a lognormal M with mean 1 and log-deviation `deviation`. That is
 * |exposure| out-of-the-money options on M. The guard keeps an exposure of 0 finite.
 */
export function timeValue(surplus: Tensor, exposure: Tensor, deviation: Tensor): Tensor {
  const size = exposure.abs();
  const direction = exposure.less(0).select(-1, 1);
  const side = surplus.greater(0).select(direction.neg(), direction);
  const { strike, density, gap } = outOfTheMoney(
    surplus.mul(direction).div(size.maximum(1e-20)).neg(),
    side,
    deviation,
  );
  return size.mul(side.less(0).select(strike, 1)).mul(density).mul(gap);
}

/** The same for a mean of `forward`, if there is one. It may then be negative. */
export function driftingTimeValue(surplus: Tensor, exposure: Tensor, deviation: Tensor, forward?: Tensor): Tensor {
  if (!forward) return timeValue(surplus, exposure, deviation);
  const mean = exposure.mulAdd(forward.sub(1), surplus);
  return timeValue(mean, exposure.mul(forward), deviation).add(mean.relu().sub(surplus.relu()));
}

/** The time value of keeping each holding from `step` on, leaving out any fees. By default, [levels, assets, paths]. */
export function holdValues(
  model: Model,
  state: State,
  step: Tensor,
  holdings = model.contract.positions(state, step),
  withCarry = true,
): Tensor {
  const deviations = model.market.deviations(state, step, "maturity");
  const carry = withCarry ? model.contract.carryToMaturity(step) : undefined;
  const atRisk = holdings.mul(state.spots);
  return driftingTimeValue(state.surplus, carry ? atRisk.mul(carry.cost) : atRisk, deviations, carry?.forward);
}
