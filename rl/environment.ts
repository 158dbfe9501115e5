// What a learner needs to know of a problem. Every tensor has the batch of episodes as its last axis.

import { constant, Random, type Shape, type Tensor, type Tensors } from "../engine/internals.ts";

export interface Observation {
  /**
   * [features, batch], or [features, groups, batch]. One network then scores every group from that group's features,
   * and the action `choice·groups + group` takes that choice in that group.
   */
  features: Tensor;
  /**
   * [batch], positive: about how much the rewards still to come vary. A critic learns values in this unit. Without it,
   * the unit is measured in each batch.
   */
  scale?: Tensor;
}

/** All that an action is chosen from. */
export interface Situation extends Observation {
  /** What the environment's `allowed` gives, if it has that member. */
  allowed?: Tensor | undefined;
}

export interface Outcome {
  state: Tensors;
  /** [batch]. Learners maximise its discounted sum over the episode. */
  reward: Tensor;
  /** bool [batch]: whether the episode ends with this step. Its reward counts, and the new state is never used. */
  done?: Tensor;
  /** [batch]: a factor for all the later rewards, on top of the environment's `discount`. */
  discount?: Tensor;
}

/** @internal A value function that knows its problem, for `lookAhead` to fit in place of a network over the features. */
export interface Critic {
  /** New weights, named `critic.…`. */
  initial(random: Random): Tensors;
  /** How many other actions to compare with the policy's in each state. */
  rivals: number;
  /**
   * Takes states and actions in lane visit·batch + episode, on the uint32 `steps` [visits]. In the same lanes it gives
   * each state's `value`, and what each action is worth one step `ahead`. `weigh` is linear, and turns errors in the
   * values into those that count.
   */
  appraise(
    parameters: Tensors,
    states: Tensors,
    steps: Tensor,
    actions: Tensor[],
    random: Random,
  ): { value: Tensor; ahead: Tensor[]; weigh: (errors: Tensor) => Tensor };
}

export interface Environment {
  /** The length of an episode that does not end early. */
  steps: number;
  /** The number of choices in each group; for `deepHedging`, of continuous controls. */
  actions: number;
  /** From 0 to 1: what a reward is worth one step earlier. The default is 1. */
  discount?: number;
  /**
   * For an action made of several decisions, each drawn by itself. From the network's outputs [actions·groups, batch], it
   * gives a list of logits, each [choices, rows, batch]. The action is then uint32 [all the rows, batch]. A choice
   * whose logit is −Infinity is never taken.
   */
  decisions?: (outputs: Tensor) => Tensor[];
  /** For `deepHedging`: the controls, from the network's outputs. By default they are scaled into the ℓ1 ball. */
  controls?: (outputs: Tensor) => Tensor;
  /** For `lookAhead`: a generator whose draws are spread evenly, in lane draw·batch + episode. By default they are independent. */
  spreadDraws?: (draws: number, batch: number, random: Random) => Random;
  /**
   * @internal A user's environment gets these, and the state after its last step is never observed. One without them
   * gives a `scale`, and has rewards with no level to take out. A critic then learns whole values, which can be read from it.
   */
  levels?: typeof import("./levels.ts") | undefined;
  /** @internal */
  critic?: Critic;
  reset(batch: number, random: Random): Tensors;
  /** `step` is a uint32 scalar. */
  observe(state: Tensors, step: Tensor): Observation;
  /**
   * bool [actions·groups, batch]: the actions that may be taken. With `decisions` it has a row for each of their logits,
   * in order. An episode ends at a state that leaves a decision with no choice.
   */
  allowed?: (state: Tensors, step: Tensor) => Tensor;
  /** `action` is uint32 [batch]; for `deepHedging`, float32 [controls, batch]. `random` is already at this step. */
  step(state: Tensors, action: Tensor, step: Tensor, random: Random): Outcome;
}

/** The shape of one episode's features: [features] or [features, groups]. */
export function featureShape(environment: Environment): Shape {
  const state = environment.reset(1, Random.fromSeed(0));
  return environment.observe(state, constant(0, [], "uint32")).features.shape.slice(0, -1);
}
