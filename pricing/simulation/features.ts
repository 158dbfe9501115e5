// What a policy sees, and what its outputs mean. A saved policy depends on both: changing either for an existing
// name of features needs a new policy format version.

import { concat, stack } from "../../engine/index.ts";
import { Tensor } from "../../engine/tensor.ts";
import { scalar } from "../../engine/variable.ts";
import type { Observation } from "../../rl/index.ts";
import { column } from "../base/tables.ts";
import { expectTensor } from "../base/user-tensor.ts";
import type { State } from "../contract/units.ts";
import { holdFeatures } from "./hold-features.ts";
import type { Model } from "./model.ts";
import { FLOOR, rivalry, squash, type StateScales, stateScales } from "./state-scales.ts";
import { termFeatures } from "./term-features.ts";
import type { Features } from "./view.ts";

export type FeatureSet = "scaled" | "extended" | "valued" | "raw" | Features;

/** Whether changing the sign of the surplus and of every position changes the value by just the surplus. */
function isSymmetric({ terms, custom }: Model): boolean {
  const hasEvenLimits = terms.limits.every(([min, max]) => min === -max);
  return hasEvenLimits && terms.accrual === "self-financing" && !custom.payoff && !custom.market && !custom.contract;
}

/** Each broadcasts to [assets, paths]. Only the contract and the kind of market decide which features there are. */
function scaledFeatures(model: Model, state: State, step: Tensor, scales: StateScales, isMirrored: boolean): Tensor[] {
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
  return rows;
}

/** The paper's: (t/T, x, s₁ … s_d), in money; the volatilities, where they move; and the contract's state. */
function rawFeatures(model: Model, state: State, step: Tensor): Tensor {
  const { time, account, spots, volatilities, position, switchesLeft, contract } = model.view(state, step);
  const elapsed = time.div(scalar(model.terms.maturity || 1));
  const others = [model.market.hasRandomVolatility && volatilities, position, switchesLeft, ...Object.values(contract)];
  const rows = others.flatMap((rows) => (rows ? rows.reshape([-1, account.size]) : []));
  return concat([stack([elapsed, account]), spots, ...rows]);
}

/** Whether a policy sees |surplus|, and has its outputs mirrored with it, so that it learns each lesson once. */
export function isMirrored(model: Model, features: FeatureSet): boolean {
  return typeof features === "string" && features !== "raw" && isSymmetric(model);
}

export function observe(model: Model, features: FeatureSet, state: State, step: Tensor): Required<Observation> {
  const scales = stateScales(model, state, step);
  if (features === "raw") return { features: rawFeatures(model, state, step), scale: scales.scale };
  const mirrors = isMirrored(model, features);
  const rows = scaledFeatures(model, state, step, scales, mirrors);
  const side = mirrors ? state.surplus.less(0).select(-1, 1) : 1;
  if (features !== "scaled") rows.push(...termFeatures({ ...scales, model, features, state, step, side }));
  const { scale, rows: valued = [] } =
    features === "valued" ? holdFeatures(model, state, step, scales.scale) : { scale: scales.scale };
  const standard = stack([...rows, ...valued].map((row) => row.broadcastTo(state.spots.shape)));
  if (typeof features === "string") return { features: standard, scale };
  const own: unknown = features(model.view(state, step), standard);
  const [count = 1, ...rest] = own instanceof Tensor && own.shape.length > 1 ? own.shape : [];
  const shape = rest.length === 2 ? [count, ...state.spots.shape] : [count, ...state.surplus.shape];
  return { features: expectTensor(own, shape, "features"), scale };
}
