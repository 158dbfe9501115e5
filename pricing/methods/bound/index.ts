// An upper bound on the price, for any number of Black-Scholes assets.

import type { Random, Tensor } from "../../../engine/index.ts";
import { under } from "../../../engine/named.ts";
import { roundUp } from "../../../engine/shape.ts";
import { train, variablesOf } from "../../../rl/index.ts";
import { type Estimate, Tally } from "../../base/statistics.ts";
import { initialSurplus, periodsOf } from "../../trade/account.ts";
import { whyNoSimulation } from "../../market/profile.ts";
import { notionalsOf, roundingsOf } from "../../contract/scales.ts";
import { checkFinite, withRounding } from "../../simulation/estimator.ts";
import type { Job } from "../../simulation/job.ts";
import type { JobOptions } from "../../simulation/options.ts";
import { tallyPaths } from "../../simulation/stream.ts";
import { foresightValues } from "./foresight.ts";
import { networkValue, type ValueFunction, valueIteration } from "./value.ts";

export interface BoundOptions {
  /** Paths that the bound averages over. */
  boundPaths?: number;
  /** Nodes of its grid in the account. */
  boundNodes?: number;
  /** Adam steps that fit its value function. */
  boundIterations?: number;
}

type BoundJob = Job<JobOptions & BoundOptions>;

export interface Bound extends Estimate {
  paths: number;
  /** How much an exact inner maximum may add: the mean size of a path's change when the grid's nodes are halved. */
  gridError: number;
}

const DEFAULTS = { boundNodes: 48, boundIterations: 2000 };
const DRAWS = 64;
/** On fewer nodes, leaving out every second one no longer shows the error of the grid. */
const FEWEST_NODES = 8;
/** Unless their number is given, paths are added until the standard error is this share of the bound. */
const TOLERANCE = 5e-4;
const PATHS = { fewest: 32, enough: 256, most: 1024 };
/** In the units of `workPerPath`: for one path at most, and for all paths by default. */
const WORK = { perPath: 2e8, inAll: 3e9 };
const OPERATIONS_PER_UNIT = 160;

/** Evaluations of the value function, weighted by what one costs. A core does some tens of millions a second. */
function workPerPath({ terms, options }: BoundJob): number {
  const [assets, { boundNodes }] = [terms.assets.length, { ...DEFAULTS, ...options }];
  return periodsOf(terms).length * 2 * assets * boundNodes * DRAWS * (assets + 10);
}

/** Why there is no bound for a trade whose traits it supports, as a clause, or `undefined` if there is one. */
export function whyNoBound(job: BoundJob): string | undefined {
  const { terms } = job;
  const { assets, dates } = terms;
  if (workPerPath(job) > WORK.perPath)
    return `it would take too long on ${assets.length} assets and ${dates.length} dates`;
  return whyNoSimulation(terms);
}

async function fitValueFunction(job: BoundJob): Promise<ValueFunction> {
  const { signal, boundIterations = DEFAULTS.boundIterations } = job.options;
  const device = await job.device();
  job.devices.record("fitting", device);
  const { tensors } = await train(device, valueIteration(job.model, boundIterations), {
    seed: job.seed,
    signal,
    onProgress: ({ iteration, iterations }) =>
      job.report({ stage: "fitting", method: "upper-bound", fraction: iteration / iterations }),
  });
  return networkValue(job.model, variablesOf(under("value", tensors)));
}

/** In money. The bound holds for any `valueFunction` that is 0 at maturity; the default is fitted to the trade. */
export async function upperBound(job: BoundJob, valueFunction?: ValueFunction): Promise<Bound> {
  const { model, options } = job;
  const { boundPaths, boundNodes } = { ...DEFAULTS, ...options };
  const nodes = Math.max(boundNodes, FEWEST_NODES);
  const work = workPerPath(job);
  const paths = boundPaths ?? Math.max(PATHS.fewest, Math.min(PATHS.most, Math.ceil(WORK.inAll / work)));
  const value = valueFunction ?? (await fitValueFunction(job));
  const trace = (size: number, random: Random): Tensor[] => {
    const [fine, coarse] = foresightValues(model, value, { nodes, draws: DRAWS }, size, random);
    return [fine, fine.sub(coarse).abs()];
  };

  const today = Math.max(0, initialSurplus(job.terms));
  const lanes = model.contract.actions.count * nodes * DRAWS;
  let done = 0;
  const expected = boundPaths ? undefined : () => roundUp(done + 1, PATHS.enough);
  const size = { paths, expected, work: OPERATIONS_PER_UNIT * work, lanes, kept: model.steps * lanes };
  const stream = { stage: "bounding", random: job.random("bounding"), ...size } as const;
  const [tally, changes] = (await tallyPaths(job, trace, stream, ([values]) => {
    const [price, standardError] = [today + values!.mean * model.unit, values!.standardError * model.unit];
    done = values!.count;
    job.report({ stage: "bounding", method: "upper-bound", fraction: done / paths, price });
    return !boundPaths && done % PATHS.enough === 0 && standardError <= TOLERANCE * price;
  })) as [Tally, Tally];
  checkFinite(tally, "the upper bound");
  const bound = tally.mean * model.unit;
  const roundings = roundingsOf(job.terms);
  const ofHoldings = Math.max(...notionalsOf(job.terms).map((notional, i) => notional * roundings[i]!));
  const standardError = withRounding(tally.standardError * model.unit, bound, ofHoldings);
  return { mean: today + bound, standardError, paths: tally.count, gridError: changes.mean * model.unit };
}
