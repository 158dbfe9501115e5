// What the episodes of a batch have in common at each step. No action changes it, but it can dwarf what an action does
// change, as when every reward is about 1,000. So it is measured in each batch, and a network learns only the rest.

import type { Tensor } from "../engine/index.ts";
import { advantagesOf, type Episodes, returnsOf, rootMeanSquare } from "./actor.ts";
import { liveMean, whereLive } from "./episodes.ts";

/** Keeps 0 ÷ 0 at 0. */
const TINY = 1e-37;

/**
 * [steps, 1], from [steps, batch]: the mean over each step's live episodes. An error counts in its own scale, so the
 * weights are 1 ÷ scale². A lone episode has nothing to be compared with, and its level is 0.
 */
export function levelOf(values: Tensor, { live, scale }: Pick<Episodes, "live" | "scale">): Tensor {
  const { shape } = values;
  const mean = (x: Tensor): Tensor => liveMean(x, live?.reshape(shape), 1).reshape([-1, 1]);
  if (shape[1] === 1) return values.filledWith(0);
  const weights = scale?.reshape(shape).square().reciprocal();
  return weights ? mean(values.mul(weights)).div(mean(weights).add(TINY)) : mean(values);
}

/** [steps, batch]: the returns less their level, and 0 after an episode's end. */
export function excessOf(episodes: Episodes): Tensor {
  const returns = returnsOf(episodes);
  return whereLive(returns.sub(levelOf(returns, episodes)), episodes.live?.reshape(returns.shape));
}

/** The scale that the environment gives, or else the root mean square of the excess returns. */
export function scaleOf(episodes: Episodes): Tensor {
  /** Of a typical reward: the least scale, so that where all episodes earn the same, rounding stays small beside it. */
  const ROUNDING = 1e-5;
  if (episodes.scale) return episodes.scale;
  // Squares in the rewards' own unit could leave the range of float32.
  const typical = episodes.reward.abs().mean().add(TINY);
  const spread = rootMeanSquare(excessOf(episodes).div(typical), episodes.live?.reshape(episodes.reward.shape));
  return spread.add(ROUNDING).mulAdd(typical, TINY);
}

/** [steps, 1]: what to add to a critic's `values` [steps, batch] so that its one-step errors have a level of 0. */
export function criticLevels(episodes: Episodes, values: Tensor): Tensor {
  const { reward, discount } = episodes;
  const errors = levelOf(advantagesOf(reward, values, 0, discount), episodes);
  return advantagesOf(errors, errors.filledWith(0), 1, discount && levelOf(discount, episodes));
}

/** [steps, batch]: the rewards of the same problem, in which each step's values are less by the level of its returns. */
export function excessRewardsOf(episodes: Episodes): Tensor {
  const { reward, discount, live } = episodes;
  const level = levelOf(reward, episodes);
  if (!discount) return reward.sub(level);
  // An episode that goes on more surely than is usual gains more of the level ahead.
  const usual = levelOf(discount, episodes);
  const ahead = advantagesOf(level, level.filledWith(0), 1, usual).slice(1).pad(0, 1);
  return whereLive(discount.sub(usual).mulAdd(ahead, reward.sub(level)), live?.reshape(reward.shape));
}
