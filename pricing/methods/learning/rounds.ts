// Training in rounds, each of which doubles the iterations so far, until a round no longer changes the policy's value.
// A round anneals its rates to 0, so every round ends with a finished policy.

import { variable } from "../../../engine/index.ts";
import { powerOfTwoAbove } from "../../../engine/shape.ts";
import type { Learner } from "../../../rl/index.ts";
import type { Settings } from "../../../rl/settings.ts";
import { clamp } from "../../base/numbers.ts";
import { Tally } from "../../base/statistics.ts";
import { SHIFTS } from "../../market/quasi-random.ts";
import { type Candidate, traceOf } from "../../simulation/estimator.ts";
import type { Job } from "../../simulation/job.ts";
import { streamPaths, workPerPath } from "../../simulation/stream.ts";
import { LAST_ROUND, type Policy } from "./policy.ts";

type Pace = Pick<Settings, "iterations" | "learningRate">;

/** For the round that ends at `end`. By the later rounds, the noise of its steps is much of a policy's error. */
export function settingsOfRound(first: Partial<Pace>, end = first.iterations!): Pace {
  /** After the second round, the policy's learning rate falls as this power of the iterations. */
  const SLOWING = 0.7;
  const slowing = end > 2 * first.iterations! ? ((2 * first.iterations!) / end) ** SLOWING : 1;
  return { iterations: end, learningRate: first.learningRate! * slowing };
}

export function withRounds(learner: Learner): Learner {
  return { ...learner, initial: (random) => ({ ...learner.initial(random), [LAST_ROUND]: variable([SHIFTS]) }) };
}

export function mayGoOn({ iteration, settings: { mostIterations = 0 } }: Policy): boolean {
  return iteration > 0 && iteration < mostIterations;
}

/** From 0 to 1. The number of rounds is not known ahead, so each that there may be gets about the same share. */
export function fractionDone({ iteration, iterations, settings }: Policy): number {
  const { iterations: first = iterations, mostIterations: most = 0 } = settings;
  return most > first ? Math.log1p(iteration / first) / Math.log1p(most / first) : iteration / iterations;
}

/**
 * The mean earnings on each of SHIFTS groups of paths that neither training nor pricing sees. The paths grow with the
 * rounds, so `forNext` takes as many as the next round will, and `forLast` the first of them, as the last round did.
 * They run through the program that will price the policy, which is then compiled already.
 */
export async function valueRound(
  job: Job,
  iteration: number,
  candidate: Candidate,
): Promise<Record<"forLast" | "forNext", Float32Array>> {
  /** The paths that the first round is valued on: about this many operations' worth. */
  const WORK = 1e9;
  const FEWEST_PATHS = 1024;
  const MOST_PATHS = 16_384;
  /** Beyond this many iterations, the paths grow in proportion, and take about a tenth of the time. */
  const ITERATIONS_A_BATCH = 128;
  const { model, isQuasiRandom } = job;
  const work = workPerPath(model, candidate.work);
  const first = clamp(powerOfTwoAbove(WORK / work), FEWEST_PATHS, MOST_PATHS);
  const pathsAt = (iterations: number): number => first * powerOfTwoAbove(Math.max(1, iterations / ITERATIONS_A_BATCH));
  const [shared, paths] = [pathsAt(iteration / 2), pathsAt(iteration)];
  const stream = { stage: "training", paths, work, random: job.random("watching"), isQuasiRandom } as const;
  const [forLast, forNext] = [new Float64Array(SHIFTS), new Float64Array(SHIFTS)];
  let path = 0;
  for await (const [earned] of streamPaths(job, traceOf(job, [candidate]), stream)) {
    for (const value of earned!) {
      if (path < shared) forLast[path % SHIFTS]! += (value * SHIFTS) / shared;
      forNext[path++ % SHIFTS]! += (value * SHIFTS) / paths;
    }
  }
  return { forLast: Float32Array.from(forLast), forNext: Float32Array.from(forNext) };
}

/** Where noise hides whether the policy still improves, it has not settled. `today` is the payoff today, in the unit. */
export function hasSettled(before: ArrayLike<number>, after: Float32Array, today: number): boolean {
  /** Of the price: training has settled when a round's change in value, plus its standard error, is below this. */
  const SETTLED = 4e-4;
  const [value, change] = [new Tally(), new Tally()];
  value.add(after);
  change.add(after.map((earned, group) => earned - before[group]!));
  return Math.abs(change.mean) + change.standardError <= SETTLED * Math.abs(today + value.mean);
}
