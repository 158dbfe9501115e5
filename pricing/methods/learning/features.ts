// What a policy sees, and what its outputs mean. A saved policy depends on both: changing either for an existing
// name of features needs a new policy format version.

import { concat, iota, stack } from "../../../engine/index.ts";
import { Tensor } from "../../../engine/tensor.ts";
import { modulo } from "../../../engine/batch.ts";
import { scalar } from "../../../engine/variable.ts";
import type { Observation } from "../../../rl/index.ts";
import { expectTensor } from "../../custom.ts";
import type { Model, State } from "../../simulation/model.ts";
import { column } from "../../simulation/tables.ts";
import type { FeatureChoice } from "./hyper-parameters.ts";

/** Keeps scales positive where nothing is at risk. */
const FLOOR = 1e-9;

/** Into (−1, 1), with slope 1 at 0. */
export function squash(x: Tensor): Tensor {
  return x.div(x.abs().add(1));
}

/** Whether changing the sign of the surplus and of every position changes the value by just the surplus. */
function isSymmetric({ terms, custom }: Model): boolean {
  const hasEvenLimits = terms.limits.every(([min, max]) => min === -max);
  return hasEvenLimits && terms.accrual === "self-financing" && !custom.payoff && !custom.market;
}

/** The state in terms free of units, which is what the value depends on. */
export interface Bearings {
  /** [assets, paths]: each asset's risk over the largest. */
  risks: Tensor;
  /** [paths]: about how far the surplus can still move. */
  scale: Tensor;
  /** The roots of the share of the trade that is left, and of the share of that which this period is. */
  clocks: [Tensor, Tensor];
  /** [paths]: the surplus over `scale`, and over how far it can move in this period; both squashed. */
  distances: [Tensor, Tensor];
  /** Each asset's volatility × √(time left). */
  deviations: Tensor;
}

export function bearingsOf(model: Model, state: State, step: Tensor): Bearings {
  const { left, duration } = model.timesAt(step);
  const risks = model.risks(state);
  const largest = risks.max(0).add(FLOOR);
  const scale = largest.mulAdd(left.sqrt(), FLOOR);
  const share = (part: Tensor, whole: Tensor): Tensor => part.div(whole.add(1e-30)).sqrt();
  const { surplus } = state;
  const against = (reach: Tensor): Tensor => surplus.div(surplus.abs().add(reach));
  return {
    risks: risks.div(largest),
    scale,
    clocks: [share(left, scalar(model.terms.maturity)), share(duration, left)],
    distances: [against(scale), against(largest.mulAdd(duration.sqrt(), FLOOR))],
    deviations: model.volatilities(state).mul(left.sqrt()),
  };
}

/** Each asset against its rival: the riskiest of the others. */
function rivalry({ risks, deviations }: Bearings): Tensor[] {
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
function scaledFeatures(model: Model, state: State, bearings: Bearings, mirrored: boolean): Tensor {
  const { terms, custom, assets } = model;
  const { clocks, distances, deviations } = bearings;
  const rows = [
    ...clocks.map((clock) => clock.mulAdd(2, -1)),
    ...distances.map((distance) => (mirrored ? distance.abs().mulAdd(4, -1.5) : distance.mul(2))),
  ];
  if (assets > 1) rows.push(squash(deviations.mul(2)), ...rivalry(bearings));
  if (assets > 1 && !isSymmetric(model)) {
    const shareOf = (level: number): Tensor =>
      column(terms.limits.map((pair) => pair[level]! / (Math.max(...pair.map(Math.abs)) || 1)));
    rows.push(shareOf(0), shareOf(1), squash(model.driftVolatilities.div(model.volatilities(state).add(FLOOR)).mul(4)));
  }
  // Otherwise the value is homogeneous in the surplus and the spots, and their levels do not matter.
  if (!model.isLognormal || !isSymmetric(model)) rows.push(squash(state.spots.maximum(FLOOR).log().mul(4)));
  if (model.market.volatilities) rows.push(squash(model.volatilities(state).mul(model.largestHoldings)).mulAdd(4, -2));
  if (custom.payoff) rows.push(squash(state.surplus).mul(2));
  return stack(rows.map((row) => row.broadcastTo(state.spots.shape)));
}

/** The paper's: (t/T, x, s₁ … s_d), in money; and the volatilities, where they move. */
function rawFeatures(model: Model, state: State, step: Tensor): Tensor {
  const { time, account, spots, volatilities } = model.view(state, step);
  const elapsed = time.div(scalar(model.terms.maturity || 1));
  return concat([stack([elapsed, account]), spots, ...(model.market.volatilities ? [volatilities] : [])]);
}

function isMirrored(model: Model, features: FeatureChoice): boolean {
  return features === "scaled" && isSymmetric(model);
}

export function observe(model: Model, features: FeatureChoice, state: State, step: Tensor): Required<Observation> {
  const bearings = bearingsOf(model, state, step);
  const { scale } = bearings;
  if (features === "raw") return { features: rawFeatures(model, state, step), scale };
  const standard = scaledFeatures(model, state, bearings, isMirrored(model, features));
  if (features === "scaled") return { features: standard, scale };
  const own: unknown = features(model.view(state, step), standard);
  const [rows = 1, ...rest] = own instanceof Tensor && own.shape.length > 1 ? own.shape : [];
  const shape = rest.length === 2 ? [rows, ...state.spots.shape] : [rows, ...state.surplus.shape];
  return { features: expectTensor(own, shape, "features"), scale };
}

/**
 * The simulator's choice, from a policy's action or from its controls in the ℓ1 ball. Where the trade is symmetric,
 * a policy sees |surplus| and its outputs are mirrored with it, so that it learns each lesson once.
 */
export function choiceOf(model: Model, features: FeatureChoice, state: State, output: Tensor): Tensor {
  const mirror = (plain: Tensor, opposite: Tensor): Tensor =>
    isMirrored(model, features) ? state.surplus.less(0).select(opposite, plain) : plain;
  if (output.dtype === "uint32") return mirror(output, modulo(output.add(model.assets), model.actions));
  const controls = mirror(output, output.neg());
  const { min, max } = model.limits;
  if (model.assets === 1) return controls.mulAdd(max.sub(min), max.add(min)).mul(0.5);
  return controls.mul(controls.less(0).select(min.neg(), max));
}
