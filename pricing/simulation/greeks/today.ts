// Today's choice, which all paths share, and which therefore moves the Greeks more than any other.

import { iota, type Random, type Tensor } from "../../../engine/index.ts";
import { scalar } from "../../../engine/variable.ts";
import { type Candidate, payoffToday, valueOf } from "../estimator.ts";
import type { Job } from "../job.ts";
import type { Chooser } from "../paths.ts";

/**
 * The price has kinks where the best choices tie: at a surplus of 0, and between like assets. Showing the strategy a
 * state that is slightly off breaks each tie at random, so that the result is the central difference. `reach` is about
 * how far the surplus moves by maturity.
 */
export function withTiesBroken(choose: Chooser, jitter: Random, reach: number): Chooser {
  /** Far above float32's rounding, and far too small to cost the strategy anything. */
  const JITTER = 1e-4;
  return (model, state, step, random) => {
    const noise = (name: "spots" | "surplus"): Tensor => jitter.stream(name).uniform(state[name].shape).sub(0.5);
    const spots = state.spots.mul(noise("spots").mulAdd(JITTER, 1));
    const surplus = noise("surplus").mulAdd(scalar(JITTER * reach), state.surplus);
    return choose(model, { ...state, spots, surplus }, step, random);
  };
}

/**
 * The same strategy, but that a `share` of the paths take another action today: the riskiest of the other assets, or
 * with one asset the other limit.
 */
function withRivalToday(choose: Chooser, share = 1): Chooser {
  return (model, state, step, random) => {
    const {
      assets,
      contract: { actions },
    } = model;
    const choice = choose(model, state, step, random);
    const action = choice.action!;
    const others = iota(assets)
      .reshape([assets, 1])
      .equal(actions.assetOf(action))
      .select(-1, model.risks(state, step));
    const rival = assets === 1 ? actions.opposite(action) : actions.encode(actions.levelOf(action), others.argmax(0));
    const isRival = step.equal(0).and(random.stream("rival").uniform(action.shape).less(share));
    return { ...choice, action: isRival.select(rival, action) };
  };
}

/**
 * All paths share today's action. Getting a close call wrong there costs the price next to nothing, but moves a whole
 * period's sensitivity to the wrong asset. So a learned policy's choice is tried against its rival, on other paths.
 * Where they tie, the price has a kink, and half of the paths take each, so that the result is the central difference.
 */
export async function withTodayChecked(job: Job, candidate: Candidate, paths: number): Promise<Chooser> {
  /** Of the time value. Two actions whose values are this close change places within even the grid's small bump. */
  const TIE = 1e-4;
  const { isLearned, choose } = candidate;
  const { actions } = job.model.contract;
  if (!isLearned || job.terms.position || actions.levels !== 2 || actions.isSimultaneous) return choose;
  const rival = withRivalToday(choose);
  const sampling = { random: job.random("choosing"), paths: Math.ceil(paths / 2) + 1 };
  const valuation = await valueOf(job, [{ ...candidate, choose: rival }, candidate], sampling);
  const { mean, standardError } = valuation.difference(0, 1);
  const timeValue = valuation.values[1]!.mean - (await payoffToday(job));
  if (Math.abs(mean) + standardError < TIE * Math.abs(timeValue)) return withRivalToday(choose, 0.5);
  return mean > standardError ? rival : choose;
}
