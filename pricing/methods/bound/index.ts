// How far the option's value may be above a strategy's, for any market and contract. The bound's trader and the strategy
// meet the same paths and draws, so nearly all of the noise cancels (Andersen and Broadie, 2004).

import { type Random, roundUp, type Tensor } from "../../../engine/internals.ts";
import { intervalOf, type Tally } from "../../base/statistics.ts";
import { profileOf, whyNoSimulation } from "../../market/profile.ts";
import { checkFinite, inMoney, payoffToday } from "../../simulation/estimator.ts";
import type { Job } from "../../simulation/job.ts";
import type { JobOptions } from "../../simulation/options.ts";
import { simulate } from "../../simulation/paths.ts";
import { tallyPaths } from "../../simulation/stream.ts";
import { choicesOf, MOST_CHOICES } from "../../value/choices.ts";
import type { Gap, Guided } from "../../value/guide.ts";
import { controlledEarnings } from "../../value/look-ahead.ts";
import { type BoundOptions, PATH_WORK, searchOf, workOf } from "./effort.ts";
import { largestSums } from "./trader.ts";

type BoundJob = Job<JobOptions & BoundOptions>;

/** Why there is no bound for a trade whose traits it supports, as a clause, or `undefined` if there is one. */
export function whyNoBound(job: BoundJob): string | undefined {
  const obstacle = whyNoSimulation(job.terms);
  if (obstacle) return obstacle;
  if (profileOf(job.terms).spotVarianceMayBeInfinite)
    return "a spot's variance may be infinite, so it has no standard error";
  const { model } = job;
  const { count } = choicesOf(model);
  const isTooLong = count > MOST_CHOICES || workOf(model, searchOf(model, job.options)) > PATH_WORK.longest;
  return isTooLong ? `it would take too long to try ${count} choices on ${model.steps} dates` : undefined;
}

/** Whether more paths would narrow a bracket by little. */
function isPrecise({ mean, margin, roughValue }: Gap): boolean {
  return margin <= Math.max(5e-4 * Math.abs(roughValue), mean / 3);
}

/**
 * A good strategy errs on few paths, and a sample may hold none of them. So the margin allows for one more, whose gap is
 * this many standard deviations of the strategy's own sums. That covered the worst of ten trades 93 times in 100.
 */
function marginOf(gaps: Tally, values: Tally): number {
  const RARE_GAP = 8;
  const { mean, count } = gaps;
  return Math.hypot(intervalOf(gaps, count)[1] - mean, (RARE_GAP * values.standardError) / Math.sqrt(count));
}

/** Unless their number is given, paths are added until the gap is precise, or until the caller has seen enough. */
export async function gapOf(
  job: BoundJob,
  { candidate, guide }: Guided,
  isEnough?: (gap: Gap) => boolean,
): Promise<Gap> {
  const FEWEST_PATHS = 32;
  /** By default, the paths end after this many operations, or half as many as training took if that is more. */
  const USUAL_WORK = 5e10;
  const { model, options } = job;
  const search = searchOf(model, options, guide.iterations);
  const work = workOf(model, search);
  const paths = options.boundPaths ?? roundUp(Math.max(USUAL_WORK, guide.work / 2) / work, FEWEST_PATHS);
  const trace = (size: number, random: Random): Tensor[] => {
    const [fine, coarse] = largestSums(model, guide, search, size, random);
    const earnings = controlledEarnings(model, guide.value, search.draws);
    const { earned } = simulate(model, candidate.choose, size, random, { earnings });
    // The trader could have followed the strategy, even where the search has dropped its states.
    return [fine!.sub(earned).relu(), fine!.sub(coarse!), earned];
  };

  const today = await payoffToday(job);
  const lanes = Math.max(search.draws, 2 * search.nodes[0]! * choicesOf(model).count);
  let gap: Gap | undefined;
  const expected = options.boundPaths ? undefined : () => roundUp((gap?.paths ?? 0) + 1, FEWEST_PATHS);
  // The device keeps what V makes of each drawn market.
  const size = { paths, expected, work, lanes, kept: 200 * lanes };
  await tallyPaths(job, trace, { stage: "bounding", random: job.random("bounding"), ...size }, (tallies) => {
    const [gaps, changes, values] = tallies as [Tally, Tally, Tally];
    const { count } = gaps;
    checkFinite(gaps, "the upper bound");
    gap = {
      ...inMoney(model, gaps),
      paths: count,
      margin: marginOf(gaps, values) * model.unit,
      searchError: (Math.abs(changes.mean) + 2 * changes.standardError) * model.unit,
      roughValue: inMoney(model, values, today).mean,
      work: count * work,
    };
    job.report({ stage: "bounding", method: "upper-bound", fraction: count / paths, price: gap.roughValue + gap.mean });
    return !options.boundPaths && count % FEWEST_PATHS === 0 && (isPrecise(gap) || Boolean(isEnough?.(gap)));
  });
  return gap!;
}
