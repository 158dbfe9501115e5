// What the features `valued` add to `extended`: what each position would be worth if it were kept to maturity.

import { iota, range, type Tensor } from "../../engine/internals.ts";
import type { State } from "../contract/units.ts";
import { holdValues } from "../simulation/hold.ts";
import type { Model } from "../simulation/model.ts";
import { squash } from "../value/sizes.ts";

/** [levels, assets, paths]. Between opposite limits with no carry, only the better one is listed. */
export function candidateHoldValues(model: Model, state: State, step: Tensor, withCarry = true): Tensor {
  const { contract, terms, custom } = model;
  const { levels, largestHoldings } = contract;
  const isEven =
    levels.length === 2 &&
    !custom.contract?.positions &&
    !(withCarry && terms.accrual === "none") &&
    levels[0]!.every((units, i) => units === -levels[1]![i]!);
  const better = largestHoldings.mul(state.surplus.less(0).select(1, -1)).reshape([1, ...state.spots.shape]);
  return holdValues(model, state, step, isEven ? better : undefined, withCarry);
}

/**
 * Rows that broadcast to [assets, paths], and a scale [paths] for the critic. That follows the value, so that a state
 * far from the money is learned as closely as any other. `reach` is about how far the surplus can still move.
 */
export function holdFeatures(
  model: Model,
  state: State,
  step: Tensor,
  reach: Tensor,
): { rows: Tensor[]; scale: Tensor } {
  /** As shares of how far the surplus can move: the least value that others are compared with, and the least scale. */
  const LEAST_VALUE = 1e-4;
  const LEAST_SCALE = 0.02;
  if (model.custom.payoff || model.contract.actions.isSimultaneous) return { rows: [], scale: reach };
  const values = candidateHoldValues(model, state, step);
  const byAsset = values.max(0);
  const size = reach.mulAdd(LEAST_VALUE, byAsset.max(0).abs());
  const leadOf = (value: Tensor, other: Tensor, unit = size): Tensor =>
    squash(value.sub(other).div(unit).mul(2)).mul(3);
  const rows = range(values.shape[0]! - 1).map((level) => leadOf(values.gather(level + 1), values.gather(0)));
  if (model.assets > 1) {
    const leads = iota(model.assets).reshape([model.assets, 1]).equal(byAsset.argmax(0));
    const rival = leads.select(leads.select(-1e30, byAsset).max(0), byAsset.max(0));
    rows.push(leadOf(byAsset, rival));
    // Where drift makes most of the value, like assets differ only by as much as their spots have moved.
    const moves = model.market.deviations(state, step, "maturity").max(0).add(LEAST_VALUE);
    if (model.terms.accrual === "none") rows.push(leadOf(byAsset, rival, size.mul(moves)));
  }
  // All paths share today's action, so a close call there is worth learning by itself.
  rows.push(step.equal(0).select(2, 0));
  rows.push(squash(size.div(reach).mul(4)).mulAdd(4, -2));
  return { rows, scale: reach.mulAdd(LEAST_SCALE, size.mul(2)) };
}
