// Training that stops on the bracket's width.

import type { Estimate } from "../base/statistics.ts";
import { valueOf } from "../simulation/estimator.ts";
import type { Job } from "../simulation/job.ts";
import type { Guide } from "../value/guide.ts";
import { type Bound, upperBound } from "../methods/bound/index.ts";
import type { LearningMethod } from "../methods/learning/hyper-parameters.ts";
import { type IsGoodEnough, learn, type Learned } from "../methods/learning/learn.ts";
import { whyNot } from "./methods.ts";
import type { PriceOptions } from "./options.ts";

type PriceJob = Job<PriceOptions>;

/** The bounds on which training stopped. Each is as precise as a price needs, so it is not taken again. */
export const FINAL_BOUNDS = new WeakMap<Guide, Bound>();

/** Whether more paths would narrow a bracket by little, given the `price` at its other end. */
export function isPrecise({ mean, standardError }: Estimate, price: number): boolean {
  return standardError <= Math.max(1.5e-4 * Math.abs(price), (mean - price) / 6);
}

/** After a round: whether the gap between the bound and the price is too small to repay another. */
export function isNarrowIn(job: PriceJob): IsGoodEnough {
  /** The gap that will do, as a share of the price, after this many operations. More work is harder to repay, so it grows. */
  const GOAL = { gap: 5e-4, work: 2e10 };
  return async ({ policy: { iteration, settings }, candidate, guide }) => {
    // With no bound to go by, a second round is the safer course.
    if (whyNot(job, "upper-bound")) return iteration > settings.iterations!;
    // How the user wants the price to be sampled has no bearing on the policy.
    const { seed, signal, onProgress } = job.options;
    const watching = job.part({ seed, signal, onProgress } as PriceOptions);
    const sampling = { random: job.random("watching"), tolerance: 3e-4, paths: candidate.control ? 2048 : 32_768 };
    const low = (await valueOf(watching, [candidate], sampling)).values[0]!;
    const highest = low.mean + GOAL.gap * Math.max(1, guide!.work / GOAL.work) ** 0.7 * Math.abs(low.mean);
    const isAbove = ({ mean, standardError }: Estimate): boolean =>
      mean > highest + Math.hypot(standardError, low.standardError);
    const bound = await upperBound(watching, guide!, (bound) => isAbove(bound) || isPrecise(bound, low.mean));
    if (bound.mean + bound.searchError > highest) return false;
    FINAL_BOUNDS.set(guide!, bound);
    return true;
  };
}

export function solve(job: PriceJob, method: LearningMethod): Promise<Learned> {
  return learn(job, method, isNarrowIn(job));
}

/** V for a price that brought none. The user's settings for learning are the price's, and do not apply. */
export function solveForBound(job: PriceJob, iterations = job.options.boundIterations): Promise<Learned> {
  const { seed, signal, onProgress, market, payoff, contract } = job.options;
  const options = { seed, signal, market, payoff, contract, ...(iterations !== undefined && { iterations }) };
  const report: PriceOptions["onProgress"] = ({ stage, fraction }) =>
    stage === "training" && onProgress!({ stage: "fitting", method: "upper-bound", fraction });
  return solve(job.part({ ...options, ...(onProgress && { onProgress: report }) } as PriceOptions), "a2c");
}
