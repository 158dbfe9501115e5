// A first guess at the value, for any contract with the standard payoff.

import type { Tensor } from "../../engine/index.ts";
import type { State } from "../contract/units.ts";
import { bestCorner } from "./corners.ts";
import { holdValues } from "./hold.ts";
import { Model } from "./model.ts";

/** [paths]: the time value of the best single position to keep until maturity, leaving out any carry and fees. */
export function baselineOf(model: Model, state: State, step: Tensor): Tensor {
  const { levels, actions, largestHoldings } = model.contract;
  if (actions.isSimultaneous) return bestCorner(model, state, step).value;
  // Between opposite limits, the better one is short unless the surplus is negative.
  const isEven =
    levels.length === 2 &&
    !model.custom.contract?.positions &&
    levels[0]!.every((units, i) => units === -levels[1]![i]!);
  const better = largestHoldings.mul(state.surplus.less(0).select(1, -1));
  return (isEven ? holdValues(model, state, step, better) : holdValues(model, state, step).max(0)).max(0);
}
