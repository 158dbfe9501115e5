// Deep hedging (Buehler, Gonon, Teichmann and Wood, 2019): one network for each date gives controls in the ℓ1 ball,
// and the reward's gradient flows back through the environment itself.

import {
  constant,
  iota,
  mapValues,
  modulo,
  type Random,
  scalar,
  type Tensor,
  type Tensors,
  under,
} from "../engine/internals.ts";
import { initActor, logitsOf } from "./actor.ts";
import { adam, initAdam } from "./adam.ts";
import { type Environment, featureShape, type Observation } from "./environment.ts";
import { masked, totalRewards } from "./episodes.ts";
import { annealing, type Learner, type Move } from "./learner.ts";
import type { Settings } from "./settings.ts";

export const DEEP_HEDGING_SETTINGS = [
  "hidden",
  "activation",
  "iterations",
  "batchSize",
  "learningRate",
  "anneal",
  "trainingPaths",
] as const;

/** [controls, batch], scaled so that their sizes add up to at most 1. */
export function intoBall(outputs: Tensor): Tensor {
  return outputs.div(outputs.abs().sum(0).maximum(1));
}

/** Some with the shape of a batch's. */
export function anyControls(environment: Environment, batch: number): Tensor {
  return constant(0, [environment.actions * (featureShape(environment)[1] ?? 1), batch]);
}

export function deepHedging(problem: Environment, settings: Settings): Learner {
  /** Adam's. The gradients are in the rewards' unit, which may be far below its usual one. */
  const EPSILON = 1e-18;
  const { hidden, activation, iterations, batchSize, trainingPaths } = settings;
  const { steps, controls = intoBall } = problem;
  const environment = masked(problem, anyControls(problem, batchSize));

  function controlsOf(parameters: Tensors, { features }: Observation, step: Tensor): Tensor {
    const network = mapValues(under("actor", parameters), (byDate) => byDate.gather(step));
    return controls(logitsOf(network, features, activation));
  }

  /** New episodes, or the next batch of a fixed set. */
  function drawsAt(iteration: Tensor, random: Random, name: string): Random {
    if (trainingPaths === 0) return random.stream(iteration).stream(name);
    const batch = modulo(iteration, Math.ceil(trainingPaths / batchSize));
    return random.stream(name).onPaths(modulo(iota(batchSize).add(batch.mul(batchSize)), trainingPaths));
  }

  const move: Move = (state, iteration, random) => {
    const world = drawsAt(iteration, random, "world");
    const start = environment.reset(batchSize, drawsAt(iteration, random, "reset"));
    const { earned, worth } = totalRewards(environment, { start, batch: batchSize, steps }, (now, step) => {
      const action = controlsOf(state, environment.observe(now, step), step);
      return environment.step(now, action, step, world.atStep(step));
    });
    const score = earned.mean();
    const rate = annealing(settings.anneal, iteration, iterations).mul(scalar(settings.learningRate));
    const loss = (worth === earned ? score : worth.mean()).neg();
    return { state: adam(state, loss, rate, problem.levels && EPSILON), score, loss };
  };

  return {
    iterations,
    initial: (random) => initAdam(initActor(problem, hidden, random, [steps])),
    moveAt: () => move,
    act: controlsOf,
  };
}
