// Advantage actor-critic: Algorithms 3 and 4 of Teichmann and Wutte. As printed there, λ is 1, the advantages are not
// normalised, and nothing anneals.

import { scalar } from "../engine/internals.ts";
import {
  advantagesOf,
  explorationBonus,
  initActor,
  logPolicyOf,
  mostProbableAction,
  rootMeanSquare,
  sampleEpisodes,
  scoreOf,
} from "./actor.ts";
import { adam, initAdam } from "./adam.ts";
import { type Environment, featureShape } from "./environment.ts";
import { liveMean, whereLive } from "./episodes.ts";
import { annealing, type Learner, type Move } from "./learner.ts";
import { type Appraiser, judgeByLookingAhead } from "./look-ahead.ts";
import { criticOf, type Judge } from "./critic.ts";
import { initMlp } from "./mlp.ts";
import type { Settings } from "./settings.ts";
import { initWhitened, whitenedStep } from "./whitened.ts";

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
  "lookAhead",
] as const;

/** Pulls the actor towards the sampled actions that beat the critic, and the critic towards what happened. */
const judgeBySampling: Judge = (environment, parameters, settings, random) => {
  const episodes = sampleEpisodes(environment, parameters, settings, random);
  const { features, action, live, reward, discount } = episodes;
  const scale = episodes.scale ?? environment.levels!.scaleOf(episodes);
  const critic = criticOf(parameters, features, settings.activation);
  const own = critic.stopGradient().mul(scale).reshape(reward.shape);
  const values = whereLive(own, live?.reshape(reward.shape));
  const rewards = environment.levels?.excessRewardsOf(episodes) ?? reward;
  const advantage = advantagesOf(rewards, values, scalar(settings.lambda), discount).reshape([reward.size]).div(scale);
  const signal = settings.normaliseAdvantages ? advantage.div(rootMeanSquare(advantage, live)) : advantage;
  const logPolicy = logPolicyOf(environment, parameters, episodes, settings.activation);
  return {
    actorLoss: scoreOf(logPolicy, action, signal).neg(),
    criticLoss: critic.sub(critic.stopGradient().add(advantage)).square(),
    logPolicy,
    live,
    score: reward.sum(0).mean(),
  };
};

/** @internal With `lookAhead`, the critic is the one that `appraise` uses. */
export function actorCritic(environment: Environment, settings: Settings, appraise: Appraiser): Learner {
  const { hidden, activation, iterations } = settings;
  // Looking ahead gives gradients with little noise, and whitening those makes the critic several times as close.
  const [judge, initOptimiser, descend] = settings.lookAhead
    ? [judgeByLookingAhead(appraise), initWhitened, whitenedStep]
    : [judgeBySampling, initAdam, adam];

  const move: Move = (state, iteration, random) => {
    // (E) Play a batch of episodes, and judge each action against the critic.
    const {
      actorLoss,
      criticLoss,
      drift = 0,
      logPolicy,
      live,
      score,
    } = judge(environment, state, settings, random.stream(iteration));

    // (U) Step both networks.
    const fade = annealing(settings.anneal, iteration, iterations);
    const objective = explorationBonus(environment, logPolicy, settings).mulAdd(fade, actorLoss.neg());
    const loss = liveMean(criticLoss.sub(objective), live).add(drift);
    const [actorRate, criticRate] = [settings.learningRate, settings.criticLearningRate].map((x) =>
      fade.mul(scalar(x)),
    );
    return {
      state: descend(state, loss, (name) => (name.startsWith("actor.") ? actorRate! : criticRate!)),
      ...(score && { score }),
      loss,
    };
  };

  return {
    iterations,
    initial: (random) =>
      initOptimiser({
        ...initActor(environment, hidden, random),
        ...(environment.critic?.initial(random) ??
          initMlp("critic", [featureShape(environment)[0]!, ...hidden, 1], random)),
      }),
    moveAt: () => move,
    act: mostProbableAction(environment, activation),
  };
}
