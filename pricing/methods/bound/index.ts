// An upper bound on the price, for any market and contract.

import type { Random, Tensor } from "../../../engine/index.ts";
import { roundUp } from "../../../engine/shape.ts";
import { type Estimate, intervalOf, type Tally } from "../../base/statistics.ts";
import { profileOf, whyNoSimulation } from "../../market/profile.ts";
import { roundingAtLimits } from "../../contract/scales.ts";
import { checkFinite, payoffToday, withRounding } from "../../simulation/estimator.ts";
import type { Job } from "../../simulation/job.ts";
import type { JobOptions } from "../../simulation/options.ts";
import { tallyPaths } from "../../simulation/stream.ts";
import { choicesOf, MOST_CHOICES } from "../../value/choices.ts";
import type { Guide } from "../../value/guide.ts";
import { type BoundOptions, searchOf, WORK, workOf } from "./effort.ts";
import { largestSums } from "./trader.ts";

type BoundJob = Job<JobOptions & BoundOptions>;

export interface Bound extends Estimate {
  paths: number;
  /** How much an exact search may add: the most, at 95%, that keeping half as many states moves the bound. */
  searchError: number;
}

/** Why there is no bound for a trade whose traits it supports, as a clause, or `undefined` if there is one. */
export function whyNoBound(job: BoundJob): string | undefined {
  const obstacle = whyNoSimulation(job.terms);
  if (obstacle) return obstacle;
  if (profileOf(job.terms).spotVarianceMayBeInfinite)
    return "a spot's variance may be infinite, so it has no standard error";
  const { model } = job;
  const { count } = choicesOf(model);
  const isTooLong = count > MOST_CHOICES || workOf(model, searchOf(model, job.options)) > WORK.longestPath;
  return isTooLong ? `it would take too long to try ${count} choices on each of ${model.steps} dates` : undefined;
}

/** In money. It holds for any V. Unless their number is given, paths are added until the estimate so far `isEnough`. */
export async function upperBound(job: BoundJob, guide: Guide, isEnough?: (bound: Estimate) => boolean): Promise<Bound> {
  const FEWEST_PATHS = 32;
  const { model, options } = job;
  const search = searchOf(model, options, guide.work);
  const work = workOf(model, search);
  const paths = options.boundPaths ?? roundUp(Math.max(WORK.leastInAll, guide.work * 0.6) / work, FEWEST_PATHS);
  const trace = (size: number, random: Random): Tensor[] => {
    const [fine, coarse] = largestSums(model, guide, search, size, random);
    return [fine!, fine!.sub(coarse!)];
  };

  const today = await payoffToday(job);
  const ofHoldings = roundingAtLimits(job.terms, job.custom);
  const inMoney = ({ mean, standardError }: Estimate): Estimate => ({
    mean: today + mean * model.unit,
    standardError: withRounding(standardError * model.unit, mean * model.unit, ofHoldings),
  });
  const lanes = Math.max(search.draws, 2 * search.nodes[0]! * choicesOf(model).count);
  let done = 0;
  const expected = options.boundPaths ? undefined : () => roundUp(done + 1, FEWEST_PATHS);
  // The device keeps what V makes of each drawn market.
  const size = { paths, expected, work, lanes, kept: 200 * lanes };
  const stream = { stage: "bounding", random: job.random("bounding"), ...size } as const;
  const [tally, changes] = (await tallyPaths(job, trace, stream, ([values]) => {
    const bound = inMoney(values!);
    done = values!.count;
    job.report({ stage: "bounding", method: "upper-bound", fraction: done / paths, price: bound.mean });
    return !options.boundPaths && done % FEWEST_PATHS === 0 && Boolean(isEnough?.(bound));
  })) as [Tally, Tally];
  checkFinite(tally, "the upper bound");
  const searchError = Math.max(...intervalOf(changes, changes.count).map(Math.abs)) * model.unit;
  return { ...inMoney(tally), paths: tally.count, searchError };
}
