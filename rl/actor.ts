// The softmax policy that A2C, REINFORCE and the backward policy gradient share, and episodes sampled from it.

import {
  constant,
  mapValues,
  type Random,
  scalar,
  scan,
  type Shape,
  type Tensor,
  type Tensors,
} from "../engine/internals.ts";
import { type Environment, featureShape, type Situation } from "./environment.ts";
import { initMlp, mlp } from "./mlp.ts";
import { liveIn, liveMean, masked, whereLive } from "./episodes.ts";
import type { Learner } from "./learner.ts";
import {
  blankDecisions,
  decisionsOf,
  isChoice,
  isOpen,
  mostProbable,
  sampleAction,
  split,
  total,
} from "./decisions.ts";
import type { Activation, Settings } from "./settings.ts";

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

/** The logits of each decision's choices. */
export function policyOf(
  environment: Environment,
  parameters: Tensors,
  { features, allowed }: Situation,
  activation: Activation,
): Tensor[] {
  return decisionsOf(environment, logitsOf(parameters, features, activation), allowed);
}

/** The log-probabilities of each decision's choices. */
export function logPolicyOf(...given: Parameters<typeof policyOf>): Tensor[] {
  return policyOf(...given).map((logits) => logits.logSoftmax(0));
}

export function mostProbableAction(environment: Environment, activation: Activation): Learner["act"] {
  return (parameters, situation) => mostProbable(policyOf(environment, parameters, situation, activation));
}

/** One with the shape and type of a batch's actions. */
export function anyAction(environment: Environment, batch: number): Tensor {
  return mostProbable(blankDecisions(environment, batch));
}

/**
 * The reward for keeping options open: [batch]. Entropy's pull vanishes once a policy is sure of itself, even where it
 * is wrong. That of the barrier, the mean log-probability of all the open actions, does not.
 */
export function explorationBonus(
  { allowed, decisions }: Environment,
  logPolicy: readonly Tensor[],
  weights: Pick<Settings, "entropy" | "barrier">,
): Tensor {
  const bonuses = logPolicy.map((all) => {
    const open = (allowed ?? decisions) && isOpen(all);
    const logs = whereLive(all, open);
    const entropy = logs.exp().mul(logs).sum(0).neg();
    return entropy.mulAdd(scalar(weights.entropy), liveMean(logs, open, 0).mul(scalar(weights.barrier)));
  });
  return total(bonuses, "mean");
}

/** The policy-gradient objective, log π(action)·advantage: [batch]. */
export function scoreOf(logPolicy: readonly Tensor[], action: Tensor, advantage: Tensor): Tensor {
  const taken = split(
    action,
    logPolicy.map(({ shape }) => ({ shape: shape.slice(1) })),
  );
  const scores = logPolicy.map((logs, i) => isChoice(logs, taken[i]!).select(logs, 0).sum(0));
  return total(scores, "sum").mul(advantage);
}

/** Over the live entries. It is never 0. */
export function rootMeanSquare(values: Tensor, live: Tensor | undefined): Tensor {
  return liveMean(values.square(), live).add(1e-30).sqrt();
}

/** Episodes side by side. A sample is one step of one episode, and sample `step·batch + episode` is that one. */
export interface Episodes {
  /** [features, (groups,) samples] */
  features: Tensor;
  /** [samples], if the environment gives it. */
  scale?: Tensor;
  /** bool [all the logits, samples], likewise. */
  allowed?: Tensor;
  /** uint32 [(rows,) samples] */
  action: Tensor;
  /** bool [samples], if episodes can end early: whether the step was played. */
  live?: Tensor;
  /** [steps, batch], and 0 after the end. */
  reward: Tensor;
  /** [steps, batch], if there is any: the factor that each step applies to the later rewards. */
  discount?: Tensor;
}

/** [steps, ...rows, batch] → [...rows, samples], with no gradient. */
export function bySample(stacked: Tensor): Tensor {
  const rows = stacked.shape.slice(1, -1);
  const order = [...rows.map((_, axis) => axis + 1), 0, rows.length + 1];
  return stacked
    .transpose(order)
    .reshape([...rows, -1])
    .stopGradient();
}

/** Those of a step's tensors that exist, as a loop's outputs. */
export function recorded(step: Record<string, Tensor | undefined>): Tensors {
  return Object.fromEntries(Object.entries(step).filter(([, tensor]) => tensor)) as Tensors;
}

/** From what a loop has `recorded` under the same names. No gradient flows into what this returns. */
export function episodesOf({ reward, discount, ...others }: Tensors): Episodes {
  return {
    ...mapValues(others, bySample),
    reward: reward!.stopGradient(),
    discount: discount?.stopGradient(),
  } as Episodes;
}

export function sampleEpisodes(
  given: Environment,
  parameters: Tensors,
  { batchSize, activation }: { batchSize: number; activation: Activation },
  random: Random,
): Episodes {
  const environment = masked(given, anyAction(given, batchSize));
  const [world, choices] = [random.stream("world"), random.stream("choices")];
  const { outputs } = scan(environment.steps, environment.reset(batchSize, random.stream("reset")), (state, step) => {
    const seen = environment.observe(state, step);
    const action = sampleAction(policyOf(environment, parameters, seen, activation), choices.atStep(step));
    const { state: next, reward, discount } = environment.step(state, action, step, world.atStep(step));
    return { state: next, outputs: recorded({ ...seen, action, reward, discount, live: liveIn(state) }) };
  });
  return episodesOf(outputs);
}

/**
 * Generalised advantages (Schulman and others, 2016): Aₜ = rₜ + γₜ·Vₜ₊₁ − Vₜ + γₜ·λ·Aₜ₊₁. With λ = 1 that is the return
 * less Vₜ. The rewards r, values V and discounts γ are [steps, batch], and r and V are 0 after an episode's end.
 */
export function advantagesOf(rewards: Tensor, values: Tensor, lambda: Tensor | number, discounts?: Tensor): Tensor {
  const [steps, batch] = rewards.shape as [number, number];
  return scan(
    steps,
    { ahead: constant(0, [batch]) },
    ({ ahead }, step) => {
      const value = values.gather(step);
      const advantage = rewards
        .gather(step)
        .add(discounts ? ahead.mul(discounts.gather(step)) : ahead)
        .sub(value);
      return { state: { ahead: advantage.mulAdd(lambda, value) }, outputs: { advantage } };
    },
    { reverse: true },
  ).outputs.advantage;
}

/** The discounted sum of the rewards from each step on: [steps, batch]. */
export function returnsOf({ reward, discount }: Episodes): Tensor {
  return advantagesOf(reward, reward.filledWith(0), 1, discount);
}
