// What one period adds to the payoff, less a term of mean zero that cancels most of its noise. Summed over a path,
// earnings are an unbiased estimate of the payoff less today's, whatever the strategy.

import type { Tensor } from "../../engine/index.ts";
import type { State, Transition } from "../contract/rules.ts";
import { timeValue } from "./hold.ts";
import type { Model } from "./model.ts";

type Earnings = (model: Model, state: State, step: Tensor, transition: Transition) => Tensor;

const plainEarnings: Earnings = (model, state, _, { next }) =>
  model.contract.payoff(next).sub(model.contract.payoff(state));

/** The time value of keeping a one-asset holding to maturity, before and after the period's move. */
export function heldValues(model: Model, step: Tensor, transition: Transition): { before: Tensor; after: Tensor } {
  const { next, expected, exposure } = transition;
  const volatility = exposure.equal(0).select(0, model.market.volatilities(next)).sum(0);
  const deviationAt = (date: Tensor): Tensor => volatility.mul(model.market.timesAt(date).left.sqrt());
  const held = exposure.sum(0);
  return {
    before: timeValue(expected, held, deviationAt(step)),
    after: timeValue(next.surplus, held.add(next.surplus.sub(expected)), deviationAt(step.add(1))),
  };
}

/** The control is the change in the value of keeping the holding to maturity, which is a martingale. */
const holdEarnings: Earnings = (model, state, step, transition) => {
  const { before, after } = heldValues(model, step, transition);
  return transition.expected.relu().sub(state.surplus.relu()).add(before.sub(after));
};

/** The control is the surplus's move times the payoff's slope, smoothed over the moves still to come. */
const slopeEarnings: Earnings = (model, state, step, transition) => {
  const { next, expected } = transition;
  const reach = model.risks(state).max(0).mul(model.market.timesAt(step).left.sqrt()).mulAdd(1.5, 1e-3);
  const [above, below] = [expected.add(reach), expected.sub(reach)].map((surplus) =>
    model.contract.payoff({ ...state, surplus }),
  );
  const slope = above!.sub(below!).div(reach.mul(2)).stopGradient();
  return plainEarnings(model, state, step, transition).sub(slope.mul(next.surplus.sub(expected)));
};

/**
 * Where a spot's variance may be infinite, a control must have the payoff's slope as the spot soars: 1 for a long
 * position and 0 for a short one. Any other leaves a tail whose mean the paths would miss.
 */
const tailEarnings: Earnings = (model, state, step, transition) => {
  const { next, expected, exposure } = transition;
  const control = exposure.sum(0).greater(0).select(next.surplus.sub(expected), 0);
  return plainEarnings(model, state, step, transition).sub(control);
};

/** The least noisy earnings that are unbiased for this transition. */
function leastNoisy({ market, custom, hasHoldFormula }: Model, { holdsOneAsset }: Transition): Earnings {
  if (!market.isMartingale) return plainEarnings;
  if (market.profile.spotVarianceMayBeInfinite) return custom.payoff ? plainEarnings : tailEarnings;
  return hasHoldFormula && holdsOneAsset ? holdEarnings : slopeEarnings;
}

/** [paths]. Without variance reduction, the change in the payoff itself. */
export function earningsOf(
  model: Model,
  state: State,
  step: Tensor,
  transition: Transition,
  varianceReduction = true,
): Tensor {
  return (varianceReduction ? leastNoisy(model, transition) : plainEarnings)(model, state, step, transition);
}
