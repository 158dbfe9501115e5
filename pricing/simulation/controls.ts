// What one period adds to the payoff, less a term of mean zero that cancels most of its noise. Summed over a path,
// earnings are an unbiased estimate of the payoff less today's, whatever the strategy.

import type { Tensor } from "../../engine/index.ts";
import type { Transition } from "../contract/rules.ts";
import type { State } from "../contract/units.ts";
import { standInFor } from "./basket.ts";
import { driftingTimeValue, timeValue } from "./hold.ts";
import type { Model } from "./model.ts";

type Earnings = (model: Model, state: State, step: Tensor, transition: Transition) => Tensor;

const plainEarnings: Earnings = (model, state, _, { next }) =>
  model.contract.payoff(next).sub(model.contract.payoff(state));

/** The control is the change in the time value of keeping a one-asset holding to maturity, which is a martingale. */
const holdEarnings: Earnings = ({ market, contract }, state, step, { next, expected, exposure }) => {
  const ofHeld = (byAsset: Tensor): Tensor => exposure.equal(0).select(0, byAsset).sum(0);
  const deviationAt = (date: Tensor): Tensor =>
    ofHeld(market.volatilities(next, date, "maturity")).mul(market.timesAt(date).left.sqrt());
  const held = exposure.sum(0);
  const carry = contract.carryToMaturity(step.add(1));
  const forward = carry && ofHeld(carry.forward);
  const before = driftingTimeValue(expected, held, deviationAt(step), forward);
  const after = driftingTimeValue(
    next.surplus,
    held.add(next.surplus.sub(expected)),
    deviationAt(step.add(1)),
    forward,
  );
  return expected.relu().sub(state.surplus.relu()).add(before.sub(after));
};

/**
 * The same for a basket, by its stand-in. That is moved by the basket's own normal shock, with exactly that shock's
 * variance, so its value is a martingale however poor the likeness. A slope takes out the rest of the basket's move.
 */
const basketEarnings: Earnings = ({ market }, state, step, { next, expected, exposure, growth }) => {
  const standIn = standInFor(market, exposure, market.deviations(state, step, "maturity"));
  const shares = exposure.div(standIn.exposure);
  const deviations = market.deviations(state, step, "period");
  const shock = deviations.square().mulAdd(0.5, growth.maximum(1e-37).log()).mul(shares).sum(0);
  const variance = market.loadings(shares.mul(deviations)).square().sum(0);
  const later = standIn.deviation.square().sub(variance).maximum(1e-30);
  const moved = standIn.exposure.mul(variance.mulAdd(-0.5, shock).exp());
  const reached = expected.add(moved.sub(standIn.exposure));

  const before = timeValue(expected, standIn.exposure, later.add(variance).sqrt());
  const after = timeValue(reached, moved, later.sqrt());
  const slope = expected.div(standIn.exposure.abs().mul(standIn.deviation)).clamp(-9, 9).normalCdf().stopGradient();
  const rest = next.surplus
    .relu()
    .sub(reached.relu())
    .sub(slope.mul(next.surplus.sub(reached)));
  return expected.relu().sub(state.surplus.relu()).add(before.sub(after)).add(rest);
};

/** The control is the surplus's move times the payoff's slope, smoothed over the moves still to come. */
const slopeEarnings: Earnings = (model, state, step, transition) => {
  const { next, expected } = transition;
  const reach = model
    .largestRisk(model.risks(state, step))
    .mul(model.market.timesAt(step).left.sqrt())
    .mulAdd(1.5, 1e-3);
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
  const { next, expected, exposure, growth } = transition;
  const control = model.contract.actions.isSimultaneous
    ? exposure.relu().mul(growth.sub(1)).sum(0)
    : exposure.sum(0).greater(0).select(next.surplus.sub(expected), 0);
  return plainEarnings(model, state, step, transition).sub(control);
};

/** The least noisy earnings that are unbiased for this transition. */
function leastNoisy({ market, contract, custom, hasHoldFormula }: Model, { holdsOneAsset }: Transition): Earnings {
  if (!market.isMartingale || contract.isIdle) return plainEarnings;
  if (market.profile.spotVarianceMayBeInfinite) return custom.payoff ? plainEarnings : tailEarnings;
  if (hasHoldFormula && contract.actions.isSimultaneous) return basketEarnings;
  return hasHoldFormula && holdsOneAsset ? holdEarnings : slopeEarnings;
}

export function withPayments(amount: Tensor, payments: Transition["payments"]): Tensor {
  return payments.reduce((sum: Tensor, paid) => paid?.add(sum) ?? sum, amount);
}

/** [paths], with what the contract pays on the way. Without variance reduction, the change in the payoff itself. */
export function earningsOf(
  model: Model,
  state: State,
  step: Tensor,
  transition: Transition,
  varianceReduction = true,
): Tensor {
  const { next, ends, payments } = transition;
  const change = (varianceReduction ? leastNoisy(model, transition) : plainEarnings)(model, state, step, transition);
  const earned = withPayments(change, payments);
  return ends ? earned.add(ends.select(model.contract.earlyGain(next, step.add(1)), 0)) : earned;
}
