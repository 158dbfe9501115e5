// A2C's advantages, from the environment's own model. In each state the policy's action and one rival are both stepped
// on the same draws, and the critic values where they lead. Sampling learns about an action only when the policy
// happens to take it, which in a rare state is almost never. This learns about one at every visit, with little noise.

import { modulo, tile, uniformIndex } from "../engine/batch.ts";
import { iota, type Random, scan, type Tensor, type Tensors } from "../engine/index.ts";
import { mapValues } from "../engine/named.ts";
import { scalar } from "../engine/variable.ts";
import {
  advantagesOf,
  anyAction,
  bySample,
  type Episodes,
  episodesOf,
  logPolicyOf,
  policyOf,
  recorded,
  rootMeanSquare,
  scoreOf,
} from "./actor.ts";
import { criticOf, type Judge } from "./critic.ts";
import { mostProbable, sampleRival } from "./decisions.ts";
import type { Environment, Outcome, Situation } from "./environment.ts";
import { liveIn, liveMean, masked, type MaskedEnvironment, whereLive } from "./episodes.ts";
import { criticLevels, levelOf, scaleOf } from "./levels.ts";

// The constants were chosen by the regret against exact solutions of two-asset passport options.
/** Draws of the next step behind each action's value. */
export const DRAWS = 16;
/** A longer episode looks ahead from only this many of its steps, spread evenly. */
export const MOST_VISITS = 16;
/** The critic's errors above this, in the observation's scale, count for less than their squares. */
const OUTLIER = 0.1;

/** A measured scale is at least this share of the largest error, since the episodes of a batch may all earn the same. */
const LEAST_SCALE = 1e-3;

/** In a loop's outputs, this comes before the names of the environment's state. */
const STATE = "state.";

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

/** Plays the most probable actions, but for some detours, and draws a rival for each. It gives [steps, …, batch]. */
function play(
  environment: MaskedEnvironment,
  start: Tensors,
  policy: (seen: Situation) => Tensor[],
  random: Random,
): Tensors {
  /** The share of rivals that are drawn with equal odds, so that no action is given up for good. */
  const BLIND_RIVALS = 0.5;
  /** How many times an episode plays the rival, on average, so that the critic also sees where rivals lead. */
  const DETOURS = 0.5;
  return scan<string, string>(environment.steps, start, (state, step) => {
    const at = (stream: string): Random => random.stream(stream).atStep(step);
    const seen = environment.observe(state, step);
    const [decisions, batch] = [policy(seen), seen.features.shape.slice(-1)];
    const trust = at("blind").uniform(batch).greater(BLIND_RIVALS).toFloat();
    const [action, rival] = [mostProbable(decisions), sampleRival(decisions, trust, at("rivals"))];
    const isDetour = at("detours")
      .uniform(batch)
      .less(DETOURS / environment.steps);
    const { state: next, ...earned } = environment.step(state, isDetour.select(rival, action), step, at("world"));
    // These serve only to measure levels and a scale.
    const measures = !environment.isPrepared && { ...earned, isDetour };
    const kept = Object.fromEntries(Object.entries(state).map(([name, tensor]) => [STATE + name, tensor]));
    return { state: next, outputs: recorded({ ...kept, ...seen, ...measures, action, rival, live: liveIn(state) }) };
  }).outputs;
}

/**
 * Adds the level of the step `after` each visit to the two actions' `values`, in proportion to their `discounts`. Both
 * are [visits, 2, batch]. It decides between them where one goes on more often than the other. If no episode followed
 * the policy that far, the level is not known, and the rival then counts as a tie.
 */
function withLevels(values: Tensor, discounts: Tensor, after: Tensor, onPolicy: Episodes, critic: Tensor): Tensor {
  const { shape } = onPolicy.reward;
  const ahead = (byStep: Tensor): Tensor => byStep.take(after).reshape([-1, 1, 1]);
  const own = (both: Tensor): Tensor => both.slice(0, 1, 1);
  const whole = discounts.mulAdd(ahead(criticLevels(onPolicy, critic.reshape(shape))), values);
  const isKnown = ahead(onPolicy.live!.toFloat().reshape(shape).max(1)).greater(0);
  return isKnown.or(discounts.equal(own(discounts))).select(whole, own(whole));
}

export const judgeByLookingAhead: Judge = (problem, parameters, settings, random) => {
  const { activation, batchSize } = settings;
  const environment = masked(problem, anyAction(problem, batchSize));
  const { steps, isPrepared } = environment;
  const visits = Math.min(steps, MOST_VISITS);
  const valueOf = (features: Tensor, scale: Tensor): Tensor => criticOf(parameters, features, activation).mul(scale);

  const start = environment.reset(batchSize, random.stream("reset"));
  const played = play(environment, start, (seen) => policyOf(environment, parameters, seen, activation), random);
  const episodes = isPrepared ? undefined : episodesOf(played);
  const measuredScale = episodes && scaleOf(episodes);

  // Value both. The means over the draws are taken after the loop, so that a GPU can run it in one dispatch.
  const offset = uniformIndex(random.stream("visits"), 1, steps).gather(0);
  // The minimum shows the engine that the step is in range, which spares it a check.
  const stepOf = (visit: Tensor): Tensor =>
    visit
      .mul(steps)
      .add(offset)
      .div(visits)
      .minimum(steps - 1);
  const after = (step: Tensor): Tensor => step.add(1).minimum(steps - 1);
  const drawn = scan(visits, {}, (_, visit) => {
    const step = stepOf(visit);
    const now = mapValues(played, (all) => all.gather(step));
    const state = mapValues(start, (_, name) => now[STATE + name]!);
    const draws = random.stream("ahead").atStep(step);
    const { state: next, reward, discount } = stepBoth(environment, state, [now.action!, now.rival!], step, draws);
    const { features, scale = measuredScale! } = environment.observe(next, after(step));
    const later = step.less(steps - 1).select(valueOf(features, scale).mul(discount ?? 1), 0);
    return { state: {}, outputs: recorded({ reward, value: reward.add(later), discount: episodes && discount }) };
  }).outputs;
  const meanOf = (draws: Tensor): Tensor => draws.reshape([visits, DRAWS, 2, batchSize]).mean(1);
  const visited = stepOf(iota(visits));
  let means = meanOf(drawn.value!);
  if (episodes?.discount) {
    const onPolicy = {
      ...episodes,
      live: bySample(played.isDetour!)
        .not()
        .and(episodes.live ?? 1),
    };
    const values = valueOf(episodes.features, measuredScale!);
    means = withLevels(means, meanOf(drawn.discount!), after(visited), onPolicy, values);
  }
  const [value, rivalValue] = [bySample(means).gather(0), bySample(means).gather(1)];
  const samples = mapValues(played, (all) => bySample(visits < steps ? all.take(visited) : all));
  const { features, allowed, live } = samples;

  // The critic's error is the λ-weighted sum of the Bellman residuals from each visit on.
  const critic = criticOf(parameters, features!, activation);
  const gaps = value.sub(critic.stopGradient().mul(samples.scale ?? measuredScale!)).reshape([visits, batchSize]);
  const residuals = whereLive(isPrepared ? gaps : gaps.sub(levelOf(gaps, samples)), live?.reshape(gaps.shape));
  const errors = advantagesOf(residuals, residuals.filledWith(0), scalar(settings.lambda)).reshape([-1]);
  const lead = value.sub(rivalValue);
  const scale = samples.scale ?? errors.abs().add(lead.abs()).max().mul(LEAST_SCALE).maximum(measuredScale!);
  const criticLoss = critic
    .sub(critic.stopGradient().add(errors.div(scale)))
    .div(OUTLIER)
    .square()
    .add(1)
    .sqrt();

  // The actor's loss is logistic in the pair's log-odds, and weighted by what is at stake. Unlike the policy gradient,
  // its pull does not vanish where the policy is sure of the wrong action.
  const advantage = lead.div(scale);
  const stake = advantage.abs().div(settings.normaliseAdvantages ? rootMeanSquare(advantage, live) : 1);
  const logPolicy = logPolicyOf(environment, parameters, { features: features!, allowed }, activation);
  const [forAction, forRival] = [samples.action!, samples.rival!].map((action) =>
    scoreOf(logPolicy, action, advantage.sign()),
  );
  const actorLoss = forRival!.sub(forAction!).softplus().mul(stake);
  const score = drawn.reward!.reshape([-1, 2, batchSize]).gather(0, 1).mean().mul(steps);
  // Levels make up for any constant in the critic's values, so only this keeps it from drifting.
  const drift = isPrepared || batchSize === 1 ? 0 : liveMean(critic, live).square();
  return { actorLoss, criticLoss, drift, logPolicy, live, score };
};
