// Looking ahead in an environment that brings no critic. One is made from a network over the features, and fitted to
// the policy's action.

import { iota, mapValues, modulo, type Random, scan, type Tensor, type Tensors, tile } from "../engine/internals.ts";
import { bySample, type Episodes, episodesOf, recorded } from "./actor.ts";
import { criticOf } from "./critic.ts";
import type { Environment, Outcome } from "./environment.ts";
import { liveMean, whereLive } from "./episodes.ts";
import { criticLevels, levelOf, scaleOf } from "./levels.ts";
import { type Appraiser, DRAWS, errorsOf, robustLoss } from "./look-ahead.ts";

/** The critic's errors above this, in the observation's scale, count for less than their squares. */
const OUTLIER = 0.1;

/** A measured scale is at least this share of the largest error, since the episodes of a batch may all earn the same. */
const LEAST_SCALE = 1e-3;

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

export const byNetwork: Appraiser = (visited, _, parameters, { activation, batchSize, lambda }, random) => {
  const { environment, played, samples, stateIn } = visited;
  const { steps } = environment;
  const visits = visited.steps.size;
  const valueOf = (features: Tensor, scale: Tensor): Tensor => criticOf(parameters, features, activation).mul(scale);
  const episodes = episodesOf(played);
  const measuredScale = scaleOf(episodes);

  // Value both. The means over the draws are taken after the loop, so that a GPU can run it in one dispatch.
  const after = (step: Tensor): Tensor => step.add(1).minimum(steps - 1);
  const drawn = scan(visits, {}, (_, visit) => {
    const step = visited.steps.gather(visit).minimum(steps - 1);
    const now = mapValues(played, (all) => all.gather(step));
    const draws = random.stream("ahead").atStep(step);
    const {
      state: next,
      reward,
      discount,
    } = stepBoth(environment, stateIn(now), [now.action!, now.rival!], step, draws);
    const { features, scale = measuredScale } = environment.observe(next, after(step));
    const later = step.less(steps - 1).select(valueOf(features, scale).mul(discount ?? 1), 0);
    return { state: {}, outputs: recorded({ reward, value: reward.add(later), discount }) };
  }).outputs;
  const meanOf = (draws: Tensor): Tensor => draws.reshape([visits, DRAWS, 2, batchSize]).mean(1);
  let means = meanOf(drawn.value!);
  if (episodes.discount) {
    const onPolicy = {
      ...episodes,
      live: bySample(played.isDetour!)
        .not()
        .and(episodes.live ?? 1),
    };
    const values = valueOf(episodes.features, measuredScale);
    means = withLevels(means, meanOf(drawn.discount!), after(visited.steps), onPolicy, values);
  }
  const [value, rivalValue] = [bySample(means).gather(0), bySample(means).gather(1)];
  const { features, live } = samples;

  const critic = criticOf(parameters, features!, activation);
  const gaps = value.sub(critic.stopGradient().mul(samples.scale ?? measuredScale)).reshape([visits, batchSize]);
  const errors = errorsOf(whereLive(gaps.sub(levelOf(gaps, samples)), live?.reshape(gaps.shape)), lambda);
  const lead = value.sub(rivalValue);
  const scale = samples.scale ?? errors.abs().add(lead.abs()).max().mul(LEAST_SCALE).maximum(measuredScale);
  return {
    criticLoss: robustLoss(critic, errors.div(scale), OUTLIER),
    // Levels make up for any constant in the critic's values, so only this keeps it from drifting.
    drift: batchSize === 1 ? 0 : liveMean(critic, live).square(),
    score: drawn.reward!.reshape([-1, 2, batchSize]).gather(0, 1).mean().mul(steps),
    rivals: [samples.rival!],
    leads: [lead.div(scale)],
  };
};
