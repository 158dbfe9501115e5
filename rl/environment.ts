// What a learner needs to know of a problem. Every tensor has the batch of episodes as its last axis.

import type { Random, Tensor, Tensors } from "../engine/index.ts";

export interface Observation {
  /**
   * [features, batch], or [features, groups, batch]. One network then scores every group from that group's features,
   * and the action `choice·groups + group` takes that choice in that group.
   */
  features: Tensor;
  /** [batch], positive: the rough size of the rewards still to come. A critic learns values in this unit. */
  scale?: Tensor;
}

export interface Environment {
  /** The length of every episode. */
  steps: number;
  /** The number of choices in each group; for `deepHedging`, of continuous controls. */
  actions: number;
  reset(batch: number, random: Random): Tensors;
  /** `step` is a uint32 scalar. */
  observe(state: Tensors, step: Tensor): Observation;
  /**
   * `action` is uint32 [batch]; for `deepHedging`, float32 [controls, batch]. `random` is already at this step.
   * The reward is [batch], and learners maximise its sum over the episode.
   */
  step(state: Tensors, action: Tensor, step: Tensor, random: Random): { state: Tensors; reward: Tensor };
}
