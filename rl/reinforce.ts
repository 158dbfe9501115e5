// REINFORCE (Williams, 1992): the policy gradient with no critic. Its noise grows with the length of an episode.

import { scalar } from "../engine/variable.ts";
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
import { excessOf, levelOf, scaleOf } from "./levels.ts";
import { resolveSettings, type Settings } from "./settings.ts";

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

export type ReinforceSettings = Partial<Pick<Settings, (typeof REINFORCE_SETTINGS)[number]>>;

export function reinforce(environment: Environment, given: ReinforceSettings = {}): Learner {
  const settings = resolveSettings(REINFORCE_SETTINGS, given);
  const { hidden, activation, iterations } = settings;

  const move: Move = (state, iteration, random) => {
    const episodes = sampleEpisodes(environment, state, settings, random.stream(iteration));
    const { action, live, reward } = episodes;
    const { normaliseAdvantages } = settings;
    const scale = normaliseAdvantages ? scaleOf(episodes) : episodes.scale;
    const whole = environment.isPrepared ? returnsOf(episodes) : excessOf(episodes);
    const returns = whole
      .reshape([-1])
      .div(scale ?? 1)
      .reshape(reward.shape);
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
