// Advantage actor-critic: Algorithms 3 and 4 of Teichmann and Wutte. As printed there, λ is 1, the advantages are not
// normalised, and nothing anneals.

import type { Tensor, Tensors } from "../engine/index.ts";
import { scalar } from "../engine/variable.ts";
import {
  advantagesOf,
  explorationBonus,
  featureShape,
  initActor,
  logPolicyOf,
  mostProbableAction,
  returnsOf,
  rootMeanSquare,
  sampleEpisodes,
  scoreOf,
} from "./actor.ts";
import { adam, initAdam } from "./adam.ts";
import type { Environment } from "./environment.ts";
import { liveMean, whereLive } from "./episodes.ts";
import { annealing, type Learner, type Move } from "./learner.ts";
import { initMlp, mlp } from "./mlp.ts";
import { type Activation, resolveSettings, type Settings } from "./settings.ts";

export const A2C_SETTINGS = [
  "hidden",
  "activation",
  "iterations",
  "batchSize",
  "learningRate",
  "criticLearningRate",
  "anneal",
  "entropy",
  "barrier",
  "lambda",
  "normaliseAdvantages",
] as const;

export type A2cSettings = Partial<Pick<Settings, (typeof A2C_SETTINGS)[number]>>;

/** The expected reward still to come, in units of the observation's scale: [batch]. Groups' opinions are averaged. */
export function criticOf(parameters: Tensors, features: Tensor, activation: Activation): Tensor {
  const opinions = mlp("critic", parameters, features, activation).gather(0);
  return opinions.shape.length === 1 ? opinions : opinions.mean(0);
}

export function a2c(environment: Environment, given: A2cSettings = {}): Learner {
  const settings = resolveSettings(A2C_SETTINGS, given);
  const { hidden, activation, iterations } = settings;

  const move: Move = (state, iteration, random) => {
    // (E) Play a batch of episodes, and judge each action against the critic.
    const episodes = sampleEpisodes(environment, state, settings, random.stream(iteration));
    const { features, action, live, reward, discount } = episodes;
    const scale = episodes.scale ?? rootMeanSquare(returnsOf(episodes).reshape([reward.size]), live);
    const critic = criticOf(state, features, activation);
    const values = whereLive(critic.stopGradient().mul(scale), live).reshape(reward.shape);
    const advantage = advantagesOf(reward, values, scalar(settings.lambda), discount).reshape([reward.size]).div(scale);

    // (U) Step the actor towards the actions that beat the critic, and the critic towards what happened.
    const fade = annealing(settings.anneal, iteration, iterations);
    const signal = settings.normaliseAdvantages ? advantage.div(rootMeanSquare(advantage, live)) : advantage;
    const logPolicy = logPolicyOf(environment, state, features, activation);
    const objective = explorationBonus(logPolicy, settings).mulAdd(fade, scoreOf(logPolicy, action, signal));
    const target = critic.stopGradient().add(advantage);
    const loss = liveMean(critic.sub(target).square().sub(objective), live);
    const [actorRate, criticRate] = [settings.learningRate, settings.criticLearningRate].map((x) =>
      fade.mul(scalar(x)),
    );
    return {
      state: adam(state, loss, (name) => (name.startsWith("actor.") ? actorRate! : criticRate!)),
      score: reward.sum(0).mean(),
      loss,
    };
  };

  return {
    iterations,
    initial: (random) =>
      initAdam({
        ...initActor(environment, hidden, random),
        ...initMlp("critic", [featureShape(environment)[0]!, ...hidden, 1], random),
      }),
    moveAt: () => move,
    act: mostProbableAction(environment, activation),
  };
}
