// What the networks see, by name. A feature is [assets, paths] if each asset has its own, and otherwise [paths]. None is
// scaled by hand: its mean and deviation are measured on sampled states, and one that never varies is left out.
// A saved policy depends on what each name means, so a change needs a new name.

import { constant, iota, range, type Tensor, type Tensors, under } from "../../engine/internals.ts";
import { column, list } from "../base/tables.ts";
import { periodsOf } from "../trade/account.ts";
import type { MarketState } from "../market/dynamics.ts";
import type { State } from "../contract/units.ts";
import { holdValues } from "../simulation/hold.ts";
import type { Model } from "../simulation/model.ts";
import { bestCorner } from "./corners.ts";
import { folded, hasFirstGuess } from "./first-guess.ts";
import { FLOOR, periodShareAt, type Sizes, sizesOf, squash } from "./sizes.ts";

/** A user's tensors, with a row of their own for each entry that is not an asset's. */
function rowsOf(own: Tensors, assets: number): Tensors {
  const entries = Object.entries(own).flatMap(([name, tensor]) => {
    const rows = tensor.toFloat().reshape([-1, tensor.shape.at(-1)!]);
    const count = rows.shape[0]!;
    return count === assets && count > 1 ? [[name, rows]] : range(count).map((i) => [`${name}.${i}`, rows.gather(i)]);
  });
  return Object.fromEntries(entries) as Tensors;
}

/** What no choice of the holder's can change. None jumps from one date to the next unless the value does. */
export function marketFeatures(model: Model, state: MarketState, step: Tensor, sizes: Sizes): Tensors {
  const { market, terms, assets } = model;
  const { lifeLeft, deviations, temperature, logRisks, reach } = sizes;
  const limitShare = (level: number): Tensor =>
    column(terms.limits.map((pair) => pair[level]! / (Math.max(...pair.map(Math.abs)) || 1)));
  const spots = state.spots.mul(market.spotsToday);
  let exercises = periodsOf(terms).filter(({ mayExercise }) => mayExercise).length;
  const exercisesLeft = list(periodsOf(terms).map(({ mayExercise }) => (exercises -= Number(mayExercise))));
  return {
    lifeLeft: lifeLeft.sqrt(),
    periodShare: periodShareAt(model, step).sqrt(),
    exercisesLeft: exercisesLeft.gather(step).sqrt(),
    yearlyReach: squash(reach.div(lifeLeft.sqrt().add(FLOOR))),
    riskShare: logRisks.exp(),
    leadership: logRisks.div(temperature.mul(2)).exp(),
    deviation: squash(deviations.mul(3)),
    lowerLimit: limitShare(0),
    upperLimit: limitShare(1),
    ...(market.hasRandomVolatility && { volatility: market.volatilities(state, step, "maturity") }),
    // Under the standard payoff only an asset's risk matters, and not its spot.
    ...((model.custom.market ?? !hasFirstGuess(model)) && { logSpot: state.spots.maximum(FLOOR).log() }),
    ...(!hasFirstGuess(model) && { spot: state.spots, shareOfLargestSpot: spots.div(spots.max(0).add(1e-30)) }),
    ...(model.custom.market && rowsOf(under("market", state), assets)),
  };
}

/** What the holder's choices have led to. */
export function contractFeatures(model: Model, state: State, step: Tensor, reach: Tensor): Tensors {
  const { contract, assets } = model;
  const { surplus, held, switchesLeft } = folded(model, state);
  const within = (distance: Tensor): Tensor => surplus.div(surplus.mulAdd(surplus, distance.square()).sqrt());
  return {
    surplusOverReach: within(reach.mul(2.5)),
    surplusOverMove: within(reach.mul(periodShareAt(model, step).sqrt()).mulAdd(1.5, FLOOR)),
    ...(held && { held: held.div(contract.largestHoldings.add(FLOOR)) }),
    ...(switchesLeft && { switchesLeft: switchesLeft.add(1).reciprocal() }),
    ...(!hasFirstGuess(model) && { surplus, payoff: contract.payoff(state, step) }),
    ...rowsOf(under("contract", state), assets),
  };
}

/** [candidates, paths]: each value less the best of the others. */
function leadsOf(values: Tensor): Tensor {
  const count = values.shape[0]!;
  const isBest = iota(count).reshape([count, 1]).equal(values.argmax(0));
  return values.sub(isBest.select(isBest.select(-1e30, values).max(0), values.max(0)));
}

/** How the actions compare, were each kept until maturity. The `stake` is about the best one's value. */
function actionFeatures(model: Model, state: State, step: Tensor, sizes: Sizes): Tensors<"stake"> & Tensors {
  const { contract, custom, market, assets } = model;
  const { reach, logRisks, deviations } = sizes;
  if (custom.payoff || contract.isIdle) return { stake: reach.filledWith(1) };
  if (contract.actions.isSimultaneous) {
    const { atRisk, opposite, value, lead, isUpper } = bestCorner(model, state, step);
    const [held, other] = [atRisk, opposite].map((exposure) => exposure.mul(deviations).div(reach));
    const change = other!.sub(held!);
    const gain = market.correlate(market.loadings(held!)).mulAdd(2, change).mul(change);
    return {
      stake: reach.mulAdd(0.01, value),
      riskInCorner: held!,
      riskInOpposite: other!,
      varianceOnFlipping: squash(gain.mul(2 * assets)),
      leadOfCorner: squash(lead.div(reach).mul(50)),
      holdValue: value.div(reach),
      ...(state.held && { heldAsInCorner: state.held.sign().mul(isUpper.select(1, -1)) }),
    };
  }
  const values = holdValues(model, state, step);
  const byAsset = values.max(0);
  const best = byAsset.max(0).abs();
  const leadOf = (difference: Tensor): Tensor => squash(difference.div(reach.mulAdd(1e-4, best)).mul(4));
  const levels = range(Math.min(values.shape[0]!, 3) - 1).map((i) => [
    `leadOfLevel${i + 1}`,
    leadOf(values.gather(i + 1).sub(values.gather(0))),
  ]);
  return {
    stake: reach.mulAdd(0.01, best),
    holdValue: squash(best.div(reach).mul(4)),
    ...(Object.fromEntries(levels) as Tensors),
    ...(assets > 1 && {
      leadOverRival: leadOf(leadsOf(byAsset)),
      riskOverRival: squash(leadsOf(logRisks).div(sizes.temperature.add(0.02))),
    }),
  };
}

/** All that a policy sees, and the `stake` [paths]: the size that a loss of value in this state is measured against. */
export function policyFeatures(model: Model, state: State, step: Tensor): { features: Tensors; stake: Tensor } {
  const { market, contract, custom } = model;
  const sizes = sizesOf(model, state, step);
  const { stake, ...ofActions } = actionFeatures(model, state, step, sizes);
  const inPeriod = market.deviations(state, step, "period").add(FLOOR);
  const features = {
    ...marketFeatures(model, state, step, sizes),
    ...contractFeatures(model, state, step, sizes.reach),
    ...ofActions,
    // How the coming period differs from the others.
    periodVariance: inPeriod.div(sizes.deviations.add(FLOOR)).square().div(periodShareAt(model, step)),
    periodDrift: squash(contract.driftAt(step).div(inPeriod).mul(8)),
    mayExercise: contract.mayExercise(step)?.toFloat() ?? constant(0),
  };
  return { features, stake: custom.contract ? stake.filledWith(1) : stake };
}

/** The features that have `scales`, in the order of their names, each with a mean of 0 and a deviation of 1. */
export function standardised(features: Tensors, scales: Tensors): Tensor[] {
  return Object.keys(features)
    .sort()
    .flatMap((name) => {
      const scale = scales[`scales.${name}`];
      return scale ? features[name]!.sub(scale.gather(0)).mul(scale.gather(1).reciprocal()) : [];
    });
}
