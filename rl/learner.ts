// What an algorithm is: a state of named tensors, and moves that change it on the device.

import { constant, type Random, scalar, type Tensor, type Tensors } from "../engine/internals.ts";
import type { Situation } from "./environment.ts";

/**
 * One iteration, traced once and replayed. `iteration` is a uint32 scalar. `random` is the same at every iteration:
 * take `random.stream(iteration)` for fresh draws. The score is the mean total reward of an episode, undiscounted,
 * where it is known. The loss is what the move descends, so that its gradient can be audited.
 */
export type Move = (
  state: Tensors,
  iteration: Tensor,
  random: Random,
) => { state: Tensors; score?: Tensor; loss?: Tensor };

export interface Learner {
  iterations: number;
  /** The float32 parameters, the optimiser's moments and whatever else must survive a checkpoint. */
  initial(random: Random): Tensors;
  /** Each distinct function is compiled once. */
  moveAt(iteration: number): Move;
  /** The policy's most probable action, or its controls. Features with no batch axis give a result with none. */
  act(state: Tensors, situation: Situation, step: Tensor): Tensor;
}

/** A factor for rates and weights: it falls linearly from 1 towards 0 if `anneal`, and is otherwise 1. */
export function annealing(anneal: boolean, iteration: Tensor, iterations: number): Tensor {
  return anneal ? iteration.toFloat().div(scalar(iterations)).subFrom(1) : constant(1);
}
