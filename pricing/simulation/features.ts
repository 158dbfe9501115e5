// What a policy sees, and what its outputs mean. A saved policy depends on both: changing either for an existing
// name of features needs a new policy format version.

import { concat, iota, stack } from "../../engine/index.ts";
import { Tensor } from "../../engine/tensor.ts";
import { scalar } from "../../engine/variable.ts";
import type { Observation } from "../../rl/index.ts";
import { column } from "../base/tables.ts";
import { expectTensor } from "../base/user-tensor.ts";
import type { Choice } from "../contract/actions.ts";
import type { State } from "../contract/units.ts";
import type { Model } from "./model.ts";
import { FLOOR, squash, type StateScales, stateScales } from "./state-scales.ts";
import type { Features } from "./view.ts";

export type FeatureSet = "scaled" | "raw" | Features;

/** Whether changing the sign of the surplus and of every position changes the value by just the surplus. */
function isSymmetric({ terms, custom }: Model): boolean {
  const hasEvenLimits = terms.limits.every(([min, max]) => min === -max);
  return hasEvenLimits && terms.accrual === "self-financing" && !custom.payoff && !custom.market;
}

/** Each asset against its rival: the riskiest of the others. */
function rivalry({ risks, deviations }: StateScales): Tensor[] {
  const assets = iota(risks.shape[0]!).reshape([risks.shape[0]!, 1]);
  const leads = assets.equal(risks.argmax(0));
  const others = leads.select(-1, risks);
  const follows = assets.equal(others.argmax(0));
  const deviationOf = (which: Tensor): Tensor => which.select(deviations, 0).sum(0);
  const margin = risks.sub(leads.select(others.max(0), 1));
  const edge = deviations.sub(leads.select(deviationOf(follows), deviationOf(leads)));
  return [squash(margin.mul(8)).mul(2), squash(edge.mul(4))];
}

/** [features, assets, paths]. Only the contract and the kind of market decide which features there are. */
function scaledFeatures(model: Model, state: State, step: Tensor, scales: StateScales, isMirrored: boolean): Tensor {
  const { terms, custom, assets } = model;
  const { clocks, distances, deviations } = scales;
  const volatilities = model.market.volatilities(state, step, "maturity");
  const rows = [
    ...clocks.map((clock) => clock.mulAdd(2, -1)),
    ...distances.map((distance) => (isMirrored ? distance.abs().mulAdd(4, -1.5) : distance.mul(2))),
  ];
  if (assets > 1) rows.push(squash(deviations.mul(2)), ...rivalry(scales));
  if (assets > 1 && !isSymmetric(model)) {
    const shareOf = (level: number): Tensor =>
      column(terms.limits.map((pair) => pair[level]! / (Math.max(...pair.map(Math.abs)) || 1)));
    rows.push(shareOf(0), shareOf(1), squash(model.contract.driftVolatilities.div(volatilities.add(FLOOR)).mul(4)));
  }
  // Otherwise the value is homogeneous in the surplus and the spots, and their levels do not matter.
  if (!model.hasHoldFormula || !isSymmetric(model)) rows.push(squash(state.spots.maximum(FLOOR).log().mul(4)));
  if (model.market.hasRandomVolatility)
    rows.push(squash(volatilities.mul(model.contract.largestHoldings)).mulAdd(4, -2));
  if (custom.payoff) rows.push(squash(state.surplus).mul(2));
  return stack(rows.map((row) => row.broadcastTo(state.spots.shape)));
}

/** The paper's: (t/T, x, s₁ … s_d), in money; and the volatilities, where they move. */
function rawFeatures(model: Model, state: State, step: Tensor): Tensor {
  const { time, account, spots, volatilities } = model.view(state, step);
  const elapsed = time.div(scalar(model.terms.maturity || 1));
  return concat([stack([elapsed, account]), spots, ...(model.market.hasRandomVolatility ? [volatilities] : [])]);
}

function isMirrored(model: Model, features: FeatureSet): boolean {
  return features === "scaled" && isSymmetric(model);
}

export function observe(model: Model, features: FeatureSet, state: State, step: Tensor): Required<Observation> {
  const scales = stateScales(model, state, step);
  const { scale } = scales;
  if (features === "raw") return { features: rawFeatures(model, state, step), scale };
  const standard = scaledFeatures(model, state, step, scales, isMirrored(model, features));
  if (features === "scaled") return { features: standard, scale };
  const own: unknown = features(model.view(state, step), standard);
  const [rows = 1, ...rest] = own instanceof Tensor && own.shape.length > 1 ? own.shape : [];
  const shape = rest.length === 2 ? [rows, ...state.spots.shape] : [rows, ...state.surplus.shape];
  return { features: expectTensor(own, shape, "features"), scale };
}

/** Where the trade is symmetric, a policy sees |surplus| and its outputs are mirrored with it, to learn each lesson once. */
function mirrored(model: Model, features: FeatureSet, state: State, plain: Tensor, opposite: Tensor): Tensor {
  return isMirrored(model, features) ? state.surplus.less(0).select(opposite, plain) : plain;
}

/** The choice that a policy's action stands for. */
export function choiceOf(model: Model, features: FeatureSet, state: State, action: Tensor): Choice {
  return { action: mirrored(model, features, state, action, model.contract.actions.opposite(action)) };
}

/** The same for controls in the ℓ1 ball. */
export function continuousChoiceOf(model: Model, features: FeatureSet, state: State, output: Tensor): Choice {
  const controls = mirrored(model, features, state, output, output.neg());
  const { min, max } = model.contract.limits;
  if (model.assets === 1) return { units: controls.mulAdd(max.sub(min), max.add(min)).mul(0.5) };
  return { units: controls.mul(controls.less(0).select(min.neg(), max)) };
}
