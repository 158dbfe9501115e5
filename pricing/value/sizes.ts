// The sizes in a market, free of units. Features and the first guess are built on them.

import { scalar, type Tensor } from "../../engine/internals.ts";
import type { MarketState } from "../market/dynamics.ts";
import type { Model } from "../simulation/model.ts";

/** Keeps sizes positive where nothing is at risk. */
export const FLOOR = 1e-9;

/** Into (−1, 1), with slope 1 at 0. */
export function squash(x: Tensor): Tensor {
  return x.div(x.abs().add(1));
}

/** Of [candidates, paths]. It is above the largest by at most temperature × ln(candidates). */
export function smoothMaximum(logarithms: Tensor, temperature: Tensor): Tensor {
  return logarithms.div(temperature).logSumExp(0).mul(temperature);
}

/** The coming period, as a share of those that are left. Their lengths do not count, so that it changes smoothly. */
export function periodShareAt({ steps }: Model, step: Tensor): Tensor {
  return step.toFloat().subFrom(steps).reciprocal();
}

export interface Sizes {
  /** The share of the trade's life that is left. */
  lifeLeft: Tensor;
  /** [assets, 1 or paths]: each asset's volatility × √(time left). */
  deviations: Tensor;
  /** About how far apart two assets' log-risks may be, for the holder still to switch between them. */
  temperature: Tensor;
  /** [assets, paths]: the logarithm of each asset's risk, over that of the riskiest holding. */
  logRisks: Tensor;
  /** [paths]: about how far the surplus can still move. Like the value, it is smooth where the riskiest asset changes. */
  reach: Tensor;
}

export function sizesOf(model: Model, state: MarketState, step: Tensor): Sizes {
  /** How far a year moves the logarithm of a random volatility, roughly. */
  const VOLATILITY_MOVE = 0.3;
  const { market, contract, terms } = model;
  const { left } = market.timesAt(step);
  const deviations = market.deviations(state, step, "maturity");
  const moves = deviations.mean(0).add(market.hasRandomVolatility ? left.sqrt().mul(VOLATILITY_MOVE) : 0);
  // A position for the last period is final. A payoff on the spots is still open then.
  const later = contract.isIdle ? moves : moves.mul(periodShareAt(model, step).subFrom(1).relu().sqrt());
  const temperature = squash(later).mulAdd(0.55, 0.002);
  const risks = model.risks(state, step).add(FLOOR);
  const largest = contract.actions.isSimultaneous
    ? model.largestRisk(risks).log()
    : smoothMaximum(risks.log(), temperature);
  return {
    lifeLeft: left.div(scalar(terms.maturity || 1)),
    deviations,
    temperature,
    logRisks: risks.log().sub(largest),
    reach: largest.exp().mulAdd(left.sqrt(), FLOOR),
  };
}
