// A2C's advantages, from the environment's own model. In each state the policy's action and one rival are both stepped
// on the same draws, and the critic values where they lead. Sampling learns about an action only when the policy
// happens to take it, which in a rare state is almost never. This learns about one at every visit, with little noise.

import { modulo, tile, uniformIndex } from "../engine/batch.ts";
import { iota, type Random, scan, type Tensor, type Tensors } from "../engine/index.ts";
import { mapValues } from "../engine/named.ts";
import { scalar } from "../engine/variable.ts";
import { advantagesOf, anyAction, bySample, logPolicyOf, policyOf, rootMeanSquare, scoreOf } from "./actor.ts";
import { criticOf, type Judge } from "./critic.ts";
import { mostProbable, sampleRival } from "./decisions.ts";
import type { Environment, Outcome } from "./environment.ts";
import { allowedIn, liveIn, masked, whereLive } from "./episodes.ts";

// The constants were chosen by the regret against exact solutions of two-asset passport options.
/** Draws of the next step behind each action's value. */
export const DRAWS = 16;
/** A longer episode looks ahead from only this many of its steps, spread evenly. */
export const MOST_VISITS = 16;
/** The share of rivals that are drawn with equal odds, so that no action is given up for good. */
const BLIND_RIVALS = 0.5;
/** How many times an episode plays the rival, on average, so that the critic also sees where rivals lead. */
const DETOURS = 0.5;
/** The critic's errors above this, in the observation's scale, count for less than their squares. */
const OUTLIER = 0.1;

/** Names in a loop's outputs, beside those of the environment's state. */
const FEATURES = "episode.features";
const SCALE = "episode.scale";
const REWARD = "episode.reward";
const ACTION = "episode.action";
const RIVAL = "episode.rival";

/** Steps each episode's two actions on the same draws, in lane (2·draw + 1 for the second)·batch + episode. */
function stepBoth(
  environment: Environment,
  state: Tensors,
  [first, second]: [Tensor, Tensor],
  step: Tensor,
  random: Random,
): Outcome {
  const batch = first.shape.at(-1)!;
  const [pairs, lanes] = [iota(2 * batch), iota(2 * batch * DRAWS)];
  const shared =
    environment.spreadDraws?.(DRAWS, 2 * batch, random.onPaths(modulo(pairs, batch))) ??
    random.onPaths(
      lanes
        .div(2 * batch)
        .mul(batch)
        .add(modulo(lanes, batch)),
    );
  const actions = pairs.less(batch).select(tile(first, 2), tile(second, 2));
  return environment.step(
    mapValues(state, (tensor) => tile(tensor, 2 * DRAWS)),
    tile(actions, DRAWS),
    step,
    shared,
  );
}

export const judgeByLookingAhead: Judge = (problem, parameters, settings, random) => {
  const { activation, batchSize } = settings;
  const environment = masked(problem, anyAction(problem, batchSize));
  const { steps } = environment;
  const visits = Math.min(steps, MOST_VISITS);
  const at = (stream: string, step: Tensor): Random => random.stream(stream).atStep(step);

  // Play the most probable actions, and draw a rival for each.
  const start = environment.reset(batchSize, random.stream("reset"));
  const played = scan<string, string>(steps, start, (state, step) => {
    const seen = environment.observe(state, step);
    const { features, scale } = seen;
    const decisions = policyOf(environment, parameters, seen, activation);
    const trust = at("blind", step).uniform([batchSize]).greater(BLIND_RIVALS).toFloat();
    const [action, rival] = [mostProbable(decisions), sampleRival(decisions, trust, at("rivals", step))];
    const isDetour = at("detours", step)
      .uniform([batchSize])
      .less(DETOURS / steps);
    const { state: next, reward } = environment.step(state, isDetour.select(rival, action), step, at("world", step));
    // These rewards serve only to measure a scale, so they are not computed where the environment gives one.
    const size: Tensors = scale ? { [SCALE]: scale.broadcastTo([batchSize]) } : { [REWARD]: reward };
    return { state: next, outputs: { ...state, ...size, [FEATURES]: features, [ACTION]: action, [RIVAL]: rival } };
  }).outputs;
  const measuredScale = played[REWARD] && rootMeanSquare(played[REWARD].stopGradient().sum(0), undefined);

  // Value both. The means over the draws are taken after the loop, so that a GPU can run it in one dispatch.
  const offset = uniformIndex(random.stream("visits"), 1, steps).gather(0);
  const stepOf = (visit: Tensor): Tensor => visit.mul(steps).add(offset).div(visits);
  const drawn = scan(visits, {}, (_, visit) => {
    const step = stepOf(visit);
    const now = mapValues(played, (all) => all.gather(step));
    const state = mapValues(start, (_, name) => now[name]!);
    const {
      state: next,
      reward,
      discount = 1,
    } = stepBoth(environment, state, [now[ACTION]!, now[RIVAL]!], step, at("ahead", step));
    const { features, scale = measuredScale! } = environment.observe(next, step.add(1).minimum(steps - 1));
    const later = criticOf(parameters, features, activation).mul(scale).mul(discount);
    return { state: {}, outputs: { reward, value: reward.add(step.less(steps - 1).select(later, 0)) } };
  }).outputs;
  const means = bySample(drawn.value.reshape([visits, DRAWS, 2, batchSize]).mean(1));
  const [value, rivalValue] = [means.gather(0), means.gather(1)];
  const samples = mapValues(played, (all) => bySample(visits < steps ? all.take(stepOf(iota(visits))) : all));
  const [features, scale, live] = [samples[FEATURES]!, samples[SCALE] ?? measuredScale!, liveIn(samples)];

  // The critic's error is the λ-weighted sum of the Bellman residuals from each visit on.
  const critic = criticOf(parameters, features, activation);
  const residuals = whereLive(value.sub(critic.stopGradient().mul(scale)), live).reshape([visits, batchSize]);
  const error = advantagesOf(residuals, residuals.filledWith(0), scalar(settings.lambda)).reshape([-1]).div(scale);
  const criticLoss = critic.sub(critic.stopGradient().add(error)).div(OUTLIER).square().add(1).sqrt();

  // The actor's loss is logistic in the pair's log-odds, and weighted by what is at stake. Unlike the policy gradient,
  // its pull does not vanish where the policy is sure of the wrong action.
  const advantage = value.sub(rivalValue).div(scale);
  const stake = advantage.abs().div(settings.normaliseAdvantages ? rootMeanSquare(advantage, live) : 1);
  const logPolicy = logPolicyOf(environment, parameters, { features, allowed: allowedIn(samples) }, activation);
  const [forAction, forRival] = [ACTION, RIVAL].map((name) => scoreOf(logPolicy, samples[name]!, advantage.sign()));
  const actorLoss = forRival!.sub(forAction!).softplus().mul(stake);
  const score = drawn.reward.reshape([-1, 2, batchSize]).gather(0, 1).mean().mul(steps);
  return { actorLoss, criticLoss, logPolicy, live, score };
};
