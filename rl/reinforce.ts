// REINFORCE (Williams, 1992): the policy gradient with no critic. Its noise grows with the length of an episode.

import { scalar } from "../engine/internals.ts";
import {
  explorationBonus,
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
import { liveMean } from "./episodes.ts";
import { annealing, type Learner, type Move } from "./learner.ts";
import { levelOf } from "./levels.ts";
import type { Settings } from "./settings.ts";

export const REINFORCE_SETTINGS = [
  "hidden",
  "activation",
  "iterations",
  "batchSize",
  "learningRate",
  "anneal",
  "entropy",
  "barrier",
  "normaliseAdvantages",
] as const;

export function reinforce(environment: Environment, settings: Settings): Learner {
  const { hidden, activation, iterations } = settings;

  const move: Move = (state, iteration, random) => {
    const episodes = sampleEpisodes(environment, state, settings, random.stream(iteration));
    const { action, live, reward } = episodes;
    const { normaliseAdvantages } = settings;
    const scale = episodes.scale ?? (normaliseAdvantages ? environment.levels!.scaleOf(episodes) : 1);
    const whole = environment.levels?.excessOf(episodes) ?? returnsOf(episodes);
    const returns = whole.reshape([-1]).div(scale).reshape(reward.shape);
    const excess = returns.sub(levelOf(returns, { live }));
    const signal = normaliseAdvantages ? excess.div(rootMeanSquare(excess, live?.reshape(reward.shape))) : returns;

    const fade = annealing(settings.anneal, iteration, iterations);
    const logPolicy = logPolicyOf(environment, state, episodes, activation);
    const score = scoreOf(logPolicy, action, signal.reshape([reward.size]));
    const loss = liveMean(explorationBonus(environment, logPolicy, settings).mulAdd(fade, score), live).neg();
    return { state: adam(state, loss, fade.mul(scalar(settings.learningRate))), score: reward.sum(0).mean(), loss };
  };

  return {
    iterations,
    initial: (random) => initAdam(initActor(environment, hidden, random)),
    moveAt: () => move,
    act: mostProbableAction(environment, activation),
  };
}
