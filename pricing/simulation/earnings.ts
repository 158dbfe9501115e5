// What one period adds to the payoff, less a term of mean zero that cancels most of its noise. Summed over a path,
// earnings are an unbiased estimate of the payoff less today's, whatever the strategy.

import type { Tensor } from "../../engine/index.ts";
import { hasWildSpots } from "../market/heston.ts";
import { timeValue } from "./hold.ts";
import type { Model, State, Transition } from "./model.ts";

export type Earnings = (model: Model, state: State, step: Tensor, transition: Transition) => Tensor;

export const plainEarnings: Earnings = (model, state, _, { next }) => model.payoff(next).sub(model.payoff(state));

/** The time value of keeping a one-asset holding to maturity, before and after the period's move. */
export function heldValues(model: Model, step: Tensor, transition: Transition): { before: Tensor; after: Tensor } {
  const { next, expected, exposure } = transition;
  const volatility = exposure.equal(0).select(0, model.inputs.volatilities).sum(0);
  const deviationAt = (date: Tensor): Tensor => volatility.mul(model.timesAt(date).left.sqrt());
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
  const reach = model.risks(state).max(0).mul(model.timesAt(step).left.sqrt()).mulAdd(1.5, 1e-3);
  const [above, below] = [expected.add(reach), expected.sub(reach)].map((surplus) =>
    model.payoff({ ...state, surplus }),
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

/** The least noisy earnings that are unbiased for a strategy's choice: an action, or any units. */
export function earningsFor(model: Model, choice: Tensor): Earnings {
  if (!model.market.martingale) return plainEarnings;
  if (hasWildSpots(model.terms)) return model.custom.payoff ? plainEarnings : tailEarnings;
  return model.isLognormal && (choice.dtype === "uint32" || model.assets === 1) ? holdEarnings : slopeEarnings;
}
