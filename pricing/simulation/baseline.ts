// A first guess at the value, for any contract with the standard payoff.

import type { Tensor } from "../../engine/index.ts";
import type { State } from "../contract/units.ts";
import { bestCorner } from "./corners.ts";
import type { FeatureSet } from "./features.ts";
import { holdValues } from "./hold.ts";
import { Model } from "./model.ts";

/** [levels, assets, paths]: the time values of the positions to keep until maturity, of which one is the best. */
export function candidateHoldValues(model: Model, state: State, step: Tensor, withCarry = true): Tensor {
  const { contract, terms, custom } = model;
  const { levels, largestHoldings } = contract;
  // Between opposite limits with no carry, the better one is short unless the surplus is negative.
  const isEven =
    levels.length === 2 &&
    !custom.contract?.positions &&
    !(withCarry && terms.accrual === "none") &&
    levels[0]!.every((units, i) => units === -levels[1]![i]!);
  const better = largestHoldings.mul(state.surplus.less(0).select(1, -1)).reshape([1, ...state.spots.shape]);
  return holdValues(model, state, step, isEven ? better : undefined, withCarry);
}

/** [paths]: the time value of the best single position to keep until maturity, leaving out any fees. */
export function baselineOf(model: Model, state: State, step: Tensor, features?: FeatureSet, withCarry = true): Tensor {
  if (model.contract.actions.isSimultaneous) return bestCorner(model, state, step, features).value;
  return candidateHoldValues(model, state, step, withCarry).max(0).max(0);
}
