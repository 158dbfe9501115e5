// REINFORCE (Williams, 1992): the policy gradient with no critic. Its noise grows with the length of an episode.

import { scalar } from "../engine/variable.ts";
import { advantagesOf, explorationBonus, initActor, logitsOf, normalised, sampleEpisodes, scoreOf } from "./actor.ts";
import { adam, initAdam } from "./adam.ts";
import type { Environment } from "./environment.ts";
import { annealing, type Learner, type Move } from "./learner.ts";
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
    const { features, scale, action, reward } = sampleEpisodes(environment, state, settings, random.stream(iteration));
    const returns = advantagesOf(reward, reward.filledWith(0), 1).div(scale.reshape(reward.shape));
    const meanAtStep = returns.mean(1).reshape([environment.steps, 1]);
    const signal = settings.normaliseAdvantages ? normalised(returns.sub(meanAtStep)) : returns;

    const fade = annealing(settings.anneal, iteration, iterations);
    const logPolicy = logitsOf(state, features, activation).logSoftmax(0);
    const score = scoreOf(logPolicy, action, signal.reshape(scale.shape));
    const loss = explorationBonus(logPolicy, settings).mulAdd(fade, score).mean().neg();
    return { state: adam(state, loss, fade.mul(scalar(settings.learningRate))), score: reward.sum(0).mean(), loss };
  };

  return {
    iterations,
    initial: (random) => initAdam(initActor(environment, hidden, random)),
    moveAt: () => move,
    act: (state, { features }) => logitsOf(state, features, activation).argmax(0),
  };
}
