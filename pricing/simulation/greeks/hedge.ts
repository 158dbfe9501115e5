// The seller's hedge is the value's slope as a spot moves just after today's trade. By then the position is chosen, its
// cost is paid, its switch is counted and a user's contract has its starting state, so none of them follows the move.

import { selectState } from "../../../engine/named.ts";
import { constant, type Tensor } from "../../../engine/index.ts";
import { column } from "../../base/tables.ts";
import type { Model } from "../model.ts";
import type { Chooser } from "../paths.ts";
import type { Scenario } from "./estimators.ts";

/** The same strategy, but that it holds `position` today, and for `periods` in all. */
export function withPositionToday(choose: Chooser, position: readonly number[], periods = 1): Chooser {
  return (model, state, step, random) => {
    const { contract } = model;
    const choice = choose(model, state, step, random);
    const units = column(position).broadcastTo(state.spots.shape);
    const listed = contract.positions(contract.start(state.surplus.size), constant(0, [], "uint32"));
    const today = {
      ...choice,
      ...(choice.units && { units }),
      ...(choice.action && { action: contract.actions.nearest(listed, units.mul(contract.units.holdingPerUnit)) }),
      ...(choice.exercise && { exercise: choice.exercise.filledWith(0) }),
    };
    return selectState(step.less(periods), today, choice);
  };
}

/** `jump` is [assets, 1 or paths], as a share of each spot. */
export function withJumpAfterTrading(model: Model, jump: Tensor): Scenario {
  return {
    model,
    period(state, step, choice, draw) {
      const move = step.equal(0).select(jump, 0);
      const factor = move.add(1);
      const { growth, own } = draw({ ...state, spots: state.spots.mul(factor) });
      const transition = model.contract.transition(state, step, choice, { growth: growth.mul(factor), own });
      // The controls need a growth with mean 1, so the jump counts as known.
      const { expected, exposure } = transition;
      return {
        ...transition,
        growth,
        expected: expected.add(exposure.mul(move).sum(0)),
        exposure: exposure.mul(factor),
      };
    },
  };
}
