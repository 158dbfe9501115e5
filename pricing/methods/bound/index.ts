// An upper bound on the price, for any number of assets.

import type { Random, Tensor } from "../../../engine/index.ts";
import { under } from "../../../engine/named.ts";
import { roundUp } from "../../../engine/shape.ts";
import { train, variablesOf } from "../../../rl/index.ts";
import { type Estimate, intervalOf, type Tally } from "../../base/statistics.ts";
import { profileOf, whyNoSimulation } from "../../market/profile.ts";
import { notionalsOf, roundingsOf } from "../../contract/scales.ts";
import { checkFinite, payoffToday, withRounding } from "../../simulation/estimator.ts";
import type { Job } from "../../simulation/job.ts";
import type { JobOptions } from "../../simulation/options.ts";
import { tallyPaths } from "../../simulation/stream.ts";
import { choicesOf } from "../../simulation/value-choices.ts";
import { valueIteration } from "../../simulation/value-fit.ts";
import { networkValue, type ValueFunction } from "../../simulation/value.ts";
import { type BoundOptions, iterationsOf, resolutionOf, WORK, workOf } from "./effort.ts";
import { foresightValues } from "./foresight.ts";

type BoundJob = Job<JobOptions & BoundOptions>;

export interface Bound extends Estimate {
  paths: number;
  /** How much an exact inner maximum may add: the most, at 95%, that halving the grid's nodes moves the bound. */
  gridError: number;
}

/** Why there is no bound for a trade whose traits it supports, as a clause, or `undefined` if there is one. */
export function whyNoBound(job: BoundJob): string | undefined {
  /** The most assets. Their modes and actions multiply. */
  const MOST_SIMULTANEOUS_ASSETS = 6;
  const MOST_REMEMBERING_ASSETS = 4;
  const MOST_CORNERS = 4096;
  const { terms } = job;
  const obstacle = whyNoSimulation(terms);
  if (obstacle) return obstacle;
  if (profileOf(terms).spotVarianceMayBeInfinite)
    return "a spot's variance may be infinite, so it has no standard error";
  const { assets, steps, contract } = job.model;
  if (contract.actions.isSimultaneous && assets > MOST_SIMULTANEOUS_ASSETS)
    return `it covers simultaneous holding on up to ${MOST_SIMULTANEOUS_ASSETS} assets`;
  if (contract.remembers && assets > MOST_REMEMBERING_ASSETS)
    return `it covers a trading cost or a cap on switches on up to ${MOST_REMEMBERING_ASSETS} assets`;
  const tooLong = `it would take too long on ${assets} assets and ${steps} dates`;
  if (contract.actions.isSimultaneous && contract.actions.count ** assets > MOST_CORNERS) return tooLong;
  const work = workOf(job.model, resolutionOf(job.model, job.options));
  return work > Math.min(WORK.longestPath, steps * WORK.longestDate) ? tooLong : undefined;
}

export async function fitValueFunction(job: BoundJob, effort = 0): Promise<ValueFunction> {
  const [{ signal }, iterations] = [job.options, iterationsOf(job.model, job.options, effort)];
  const device = await job.device();
  job.devices.record("fitting", device);
  const { tensors } = await train(device, valueIteration(job.model, choicesOf(job.model), iterations), {
    seed: job.seed,
    signal,
    onProgress: ({ iteration, iterations }) =>
      job.report({ stage: "fitting", method: "upper-bound", fraction: iteration / iterations }),
  });
  return networkValue(job.model, variablesOf(under("value", tensors)));
}

/** In money. The bound holds for any `valueFunction`; the default is fitted to the trade. */
export async function upperBound(job: BoundJob, valueFunction?: ValueFunction, effort = 0): Promise<Bound> {
  /** Unless their number is given, paths are added until the standard error is this share of the bound. */
  const TOLERANCE = 1.5e-4;
  const FEWEST_PATHS = 32;
  const ENOUGH_PATHS = 128;
  const MOST_PATHS = 1024;
  const MOST_UNCONTROLLED_PATHS = 4096;
  const OPERATIONS_PER_EVALUATION = 100;
  const { model, options } = job;
  const { boundPaths } = options;
  const [choices, resolution] = [choicesOf(model), resolutionOf(model, options, effort)];
  const work = workOf(model, resolution);
  const most = model.hasHoldFormula ? MOST_PATHS : MOST_UNCONTROLLED_PATHS;
  const paths = boundPaths ?? Math.max(FEWEST_PATHS, Math.min(most, Math.ceil(WORK.inAll / work)));
  const value = valueFunction ?? (await fitValueFunction(job));
  const trace = (size: number, random: Random): Tensor[] => {
    const [fine, coarse] = foresightValues(model, choices, value, resolution, size, random);
    return [fine, fine.sub(coarse)];
  };

  const today = await payoffToday(job);
  const lanes = choices.modes * choices.actions * resolution.draws;
  let done = 0;
  const expected = boundPaths ? undefined : () => roundUp(done + 1, ENOUGH_PATHS);
  const size = { paths, expected, work: OPERATIONS_PER_EVALUATION * work, lanes, kept: 4 * resolution.nodes * lanes };
  const stream = { stage: "bounding", random: job.random("bounding"), ...size } as const;
  const [tally, changes] = (await tallyPaths(job, trace, stream, ([values]) => {
    const [price, standardError] = [today + values!.mean * model.unit, values!.standardError * model.unit];
    done = values!.count;
    job.report({ stage: "bounding", method: "upper-bound", fraction: done / paths, price });
    return !boundPaths && done % ENOUGH_PATHS === 0 && standardError <= TOLERANCE * Math.abs(price);
  })) as [Tally, Tally];
  checkFinite(tally, "the upper bound");
  const bound = tally.mean * model.unit;
  const roundings = roundingsOf(job.terms);
  const ofHoldings = Math.max(...notionalsOf(job.terms, job.custom).map((notional, i) => notional * roundings[i]!));
  const standardError = withRounding(tally.standardError * model.unit, bound, ofHoldings);
  const gridError = Math.max(...intervalOf(changes, changes.count).map(Math.abs)) * model.unit;
  return { mean: today + bound, standardError, paths: tally.count, gridError };
}
