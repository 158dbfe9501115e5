// The softmax policy that A2C, REINFORCE and the backward policy gradient share, and episodes sampled from it.

import { constant, iota, Random, scan, type Shape, type Tensor, type Tensors } from "../engine/index.ts";
import { scalar } from "../engine/variable.ts";
import type { Environment } from "./environment.ts";
import { initMlp, mlp } from "./mlp.ts";
import type { Activation, Settings } from "./settings.ts";

/** The shape of one episode's features: [features] or [features, groups]. */
export function featureShape(environment: Environment): Shape {
  const state = environment.reset(1, Random.fromSeed(0));
  const { shape } = environment.observe(state, constant(0, [], "uint32")).features;
  if (shape.at(-1) !== 1 || (shape.length !== 2 && shape.length !== 3)) {
    throw new RangeError(`Features must be [features, batch] or [features, groups, batch], not [${shape.join(", ")}]`);
  }
  return shape.slice(0, -1);
}

export function initActor(
  environment: Environment,
  hidden: readonly number[],
  random: Random,
  copies?: Shape,
): Tensors {
  return initMlp("actor", [featureShape(environment)[0]!, ...hidden, environment.actions], random, copies);
}

/** The actor's outputs for all groups together: [actions, batch]. */
export function logitsOf(parameters: Tensors, features: Tensor, activation: Activation): Tensor {
  const outputs = mlp("actor", parameters, features, activation);
  const batch = outputs.shape.at(-1)!;
  return outputs.reshape([outputs.size / batch, batch]);
}

export function sampleAction(logits: Tensor, random: Random): Tensor {
  return random.categorical(logits.softmax(0));
}

/**
 * The reward for keeping options open: [batch]. Entropy's pull vanishes once a policy is sure of itself, even where it
 * is wrong. That of the barrier, the mean log-probability of all the actions, does not.
 */
export function explorationBonus(logPolicy: Tensor, weights: Pick<Settings, "entropy" | "barrier">): Tensor {
  const entropy = logPolicy.exp().mul(logPolicy).sum(0).neg();
  return entropy.mulAdd(scalar(weights.entropy), logPolicy.mean(0).mul(scalar(weights.barrier)));
}

/** The policy-gradient objective, log π(action)·advantage: [batch]. */
export function scoreOf(logPolicy: Tensor, action: Tensor, advantage: Tensor): Tensor {
  const actions = logPolicy.shape[0]!;
  return iota(actions).reshape([actions, 1]).equal(action).select(logPolicy, 0).sum(0).mul(advantage);
}

/** Divided by its root mean square. */
export function normalised(values: Tensor): Tensor {
  return values.div(values.square().mean().add(1e-30).sqrt());
}

/** Episodes side by side. A sample is one step of one episode, and sample `step·batch + episode` is that one. */
export interface Episodes {
  /** [features, (groups,) samples] */
  features: Tensor;
  /** [samples] */
  scale: Tensor;
  /** uint32 [samples] */
  action: Tensor;
  /** [steps, batch] */
  reward: Tensor;
}

/** No gradient flows into what this returns. */
export function sampleEpisodes(
  environment: Environment,
  parameters: Tensors,
  { batchSize, activation }: { batchSize: number; activation: Activation },
  random: Random,
): Episodes {
  const [world, choices] = [random.stream("world"), random.stream("choices")];
  const { outputs } = scan(environment.steps, environment.reset(batchSize, random.stream("reset")), (state, step) => {
    const { features, scale = constant(1, [batchSize]) } = environment.observe(state, step);
    const action = sampleAction(logitsOf(parameters, features, activation), choices.atStep(step));
    const next = environment.step(state, action, step, world.atStep(step));
    return { state: next.state, outputs: { features, scale, action, reward: next.reward } };
  });
  // [steps, ...rows, batch] → [...rows, samples]
  const bySample = (stacked: Tensor): Tensor => {
    const rows = stacked.shape.slice(1, -1);
    const order = [...rows.map((_, axis) => axis + 1), 0, rows.length + 1];
    return stacked.transpose(order).reshape([...rows, environment.steps * batchSize]);
  };
  return {
    features: bySample(outputs.features).stopGradient(),
    scale: bySample(outputs.scale).stopGradient(),
    action: bySample(outputs.action),
    reward: outputs.reward.stopGradient(),
  };
}

/**
 * Generalised advantages (Schulman and others, 2016), from rewards and values that are all [steps, batch]:
 * Aₜ = rₜ + Vₜ₊₁ − Vₜ + λ·Aₜ₊₁. With λ = 1 that is the return less Vₜ.
 */
export function advantagesOf(rewards: Tensor, values: Tensor, lambda: Tensor | number): Tensor {
  const [steps, batch] = rewards.shape as [number, number];
  return scan(
    steps,
    { ahead: constant(0, [batch]) },
    ({ ahead }, step) => {
      const value = values.gather(step);
      const advantage = rewards.gather(step).add(ahead).sub(value);
      return { state: { ahead: advantage.mulAdd(lambda, value) }, outputs: { advantage } };
    },
    { reverse: true },
  ).outputs.advantage;
}
