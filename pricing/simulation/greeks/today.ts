// Today's choice, which all paths share, and which therefore moves the Greeks more than any other.

import { iota, type Random, type Tensor } from "../../../engine/index.ts";
import { scalar } from "../../../engine/variable.ts";
import { type Candidate, valueOf } from "../estimator.ts";
import type { Job } from "../job.ts";
import type { Chooser } from "../paths.ts";

/** Far above float32's rounding, and far too small to cost the strategy anything. */
const JITTER = 1e-4;

/**
 * The price has kinks where the best choices tie: at a surplus of 0, and between like assets. Showing the strategy a
 * state that is slightly off breaks each tie at random, so that the result is the central difference. `reach` is about
 * how far the surplus moves by maturity.
 */
export function withTiesBroken(choose: Chooser, jitter: Random, reach: number): Chooser {
  return (model, state, step, random) => {
    const noise = (name: "spots" | "surplus"): Tensor => jitter.stream(name).uniform(state[name].shape).sub(0.5);
    const spots = state.spots.mul(noise("spots").mulAdd(JITTER, 1));
    const surplus = noise("surplus").mulAdd(scalar(JITTER * reach), state.surplus);
    return choose(model, { ...state, spots, surplus }, step, random);
  };
}

/** The same strategy, but for today's action: the riskiest of the other assets, or with one asset the other limit. */
function withRivalToday(choose: Chooser): Chooser {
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
    return { ...choice, action: step.equal(0).select(rival, action) };
  };
}

/**
 * All paths share today's action. Getting a close call wrong there costs the price next to nothing, but moves a whole
 * period's sensitivity to the wrong asset. So a learned policy's choice is tried against its rival, on other paths.
 */
export async function withTodayChecked(job: Job, candidate: Candidate, paths: number): Promise<Chooser> {
  const { isLearned, choose } = candidate;
  const { actions } = job.model.contract;
  if (!isLearned || job.terms.position || actions.levels !== 2 || actions.isSimultaneous) return choose;
  const rival = withRivalToday(choose);
  const sampling = { random: job.random("choosing"), paths: Math.ceil(paths / 2) + 1 };
  const { mean, standardError } = (
    await valueOf(job, [{ ...candidate, choose: rival }, candidate], sampling)
  ).difference(0, 1);
  return mean > standardError ? rival : choose;
}
