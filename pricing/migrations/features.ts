// The features that the policies of formats 1 to 3 see: `scaled`, `extended` and `valued`. They must never change.

import { stack, type Tensor } from "../../engine/internals.ts";
import { column } from "../base/tables.ts";
import type { Terms } from "../trade/trade.ts";
import type { State } from "../contract/units.ts";
import type { Model } from "../simulation/model.ts";
import type { Features } from "../simulation/view.ts";
import { bestCorner } from "../value/corners.ts";
import { type Observer, usersFeatures } from "../value/observer.ts";
import { FLOOR, squash } from "../value/sizes.ts";
import { holdFeatures } from "./hold-features.ts";
import { rivalry, type StateScales, stateScales } from "./state-scales.ts";
import { termFeatures } from "./term-features.ts";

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
  if (assets > 1 && !model.isSymmetric) {
    const shareOf = (level: number): Tensor =>
      column(terms.limits.map((pair) => pair[level]! / (Math.max(...pair.map(Math.abs)) || 1)));
    rows.push(shareOf(0), shareOf(1), squash(model.contract.driftVolatilities.div(volatilities.add(FLOOR)).mul(4)));
  }
  // Otherwise the value is homogeneous in the surplus and the spots, and their levels do not matter.
  if (!model.hasHoldFormula || !model.isSymmetric) rows.push(squash(state.spots.maximum(FLOOR).log().mul(4)));
  if (model.market.hasRandomVolatility)
    rows.push(squash(volatilities.mul(model.contract.largestHoldings)).mulAdd(4, -2));
  if (custom.payoff) rows.push(squash(state.surplus).mul(2));
  return rows;
}

/** A user's function gets the features `extended`. On a symmetric trade, the named sets see only |surplus|. */
export function earlierObserver(features: string | Features, trainedOn: Terms): Observer {
  const isNamed = typeof features === "string";
  const cornerOf = (model: Model, state: State, step: Tensor) =>
    bestCorner(model, state, step, features === "valued" ? undefined : 1);
  const isMirrored = (model: Model): boolean => isNamed && model.isSymmetric;
  return {
    isMirrored,
    ...(isNamed && features !== "scaled" && { cornerOf }),
    observe(model, state, step) {
      const scales = stateScales(model, state, step);
      const rows = scaledFeatures(model, state, step, scales, isMirrored(model));
      const side = isMirrored(model) ? state.surplus.less(0).select(-1, 1) : 1;
      const corner = model.contract.actions.isSimultaneous ? cornerOf(model, state, step) : undefined;
      if (features !== "scaled") rows.push(...termFeatures({ ...scales, model, corner, state, step, side }, trainedOn));
      const { scale, rows: valued = [] } =
        features === "valued" ? holdFeatures(model, state, step, scales.scale) : { scale: scales.scale };
      const standard = stack([...rows, ...valued].map((row) => row.broadcastTo(state.spots.shape)));
      return { features: isNamed ? standard : usersFeatures(features, model, state, step, standard), scale };
    },
  };
}
