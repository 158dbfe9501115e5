// Deep hedging (Buehler, Gonon, Teichmann and Wood, 2019): one network for each date gives controls in the ℓ1 ball,
// and the reward's gradient flows back through the environment itself.

import { constant, iota, type Random, scan, type Tensor, type Tensors } from "../engine/index.ts";
import { modulo } from "../engine/batch.ts";
import { mapValues, under } from "../engine/named.ts";
import { scalar } from "../engine/variable.ts";
import { initActor, logitsOf } from "./actor.ts";
import { adam, initAdam } from "./adam.ts";
import type { Environment } from "./environment.ts";
import { annealing, type Learner, type Move } from "./learner.ts";
import { resolveSettings, type Settings } from "./settings.ts";

export const DEEP_HEDGING_SETTINGS = [
  "hidden",
  "activation",
  "iterations",
  "batchSize",
  "learningRate",
  "anneal",
  "trainingPaths",
] as const;

export type DeepHedgingSettings = Partial<Pick<Settings, (typeof DEEP_HEDGING_SETTINGS)[number]>>;

export function deepHedging(environment: Environment, given: DeepHedgingSettings = {}): Learner {
  const settings = resolveSettings(DEEP_HEDGING_SETTINGS, given);
  const { hidden, activation, iterations, batchSize, trainingPaths } = settings;

  const act: Learner["act"] = (state, { features }, step) => {
    const network = mapValues(under("actor", state), (byDate) => byDate.gather(step));
    const controls = logitsOf(network, features, activation);
    return controls.div(controls.abs().sum(0).maximum(1));
  };

  /** New episodes, or the next batch of a fixed set. */
  function drawsAt(iteration: Tensor, random: Random, name: string): Random {
    if (trainingPaths === 0) return random.stream(iteration).stream(name);
    const batch = modulo(iteration, Math.ceil(trainingPaths / batchSize));
    return random.stream(name).onPaths(modulo(iota(batchSize).add(batch.mul(batchSize)), trainingPaths));
  }

  function meanReward(parameters: Tensors, iteration: Tensor, random: Random): Tensor {
    const world = drawsAt(iteration, random, "world");
    const start = environment.reset(batchSize, drawsAt(iteration, random, "reset"));
    const { state } = scan(environment.steps, { ...start, earned: constant(0, [batchSize]) }, (carried, step) => {
      const { earned, ...state } = carried;
      const controls = act(parameters, environment.observe(state, step), step);
      const next = environment.step(state, controls, step, world.atStep(step));
      return { state: { ...next.state, earned: earned.add(next.reward) } };
    });
    return state.earned.mean();
  }

  const move: Move = (state, iteration, random) => {
    const score = meanReward(state, iteration, random);
    const rate = annealing(settings.anneal, iteration, iterations).mul(scalar(settings.learningRate));
    const loss = score.neg();
    return { state: adam(state, loss, rate), score, loss };
  };

  return {
    iterations,
    initial: (random) => initAdam(initActor(environment, hidden, random, [environment.steps])),
    moveAt: () => move,
    act,
  };
}
