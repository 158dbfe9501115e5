// What a strategy does today, while the market is moved about it. A jump in that choice would add a jump in value over
// the size of the move, which is no derivative.

import { constant, type Random, scalar, selectState, type Tensor } from "../../engine/internals.ts";
import { column } from "../base/tables.ts";
import type { Chooser } from "../simulation/paths.ts";

/** The same strategy, but that it holds `position` for this many `periods` from today. */
export function withPositionToday(choose: Chooser, position: readonly number[], periods: number): Chooser {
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
    return selectState(step.toFloat().less(scalar(periods)), today, choice);
  };
}

/**
 * The price has kinks where the best choices tie: at a surplus of 0, and between like assets. Showing the strategy a
 * state that is slightly off breaks each tie at random, so that the result is the central difference. `reach` is about
 * how far the surplus moves by maturity.
 */
export function withTiesBroken(choose: Chooser, jitter: Random, reach: number): Chooser {
  /** Far above float32's rounding, and far too small to cost the strategy anything. */
  const JITTER = 1e-4;
  return (model, state, step, random) => {
    const noise = (name: "spots" | "surplus"): Tensor => jitter.stream(name).uniform(state[name].shape).sub(0.5);
    const spots = state.spots.mul(noise("spots").mulAdd(JITTER, 1));
    const surplus = noise("surplus").mulAdd(scalar(JITTER * reach), state.surplus);
    return choose(model, { ...state, spots, surplus }, step, random);
  };
}
