// An upper bound on the price, for any number of assets.

import type { Random, Tensor } from "../../../engine/index.ts";
import { under } from "../../../engine/named.ts";
import { powerOfTwoAbove, roundUp } from "../../../engine/shape.ts";
import { train, variablesOf } from "../../../rl/index.ts";
import { type Estimate, Tally } from "../../base/statistics.ts";
import { profileOf, whyNoSimulation } from "../../market/profile.ts";
import { notionalsOf, roundingsOf } from "../../contract/scales.ts";
import { checkFinite, payoffToday, withRounding } from "../../simulation/estimator.ts";
import type { Model } from "../../simulation/model.ts";
import type { Job } from "../../simulation/job.ts";
import type { JobOptions } from "../../simulation/options.ts";
import { tallyPaths } from "../../simulation/stream.ts";
import { choicesOf } from "../../simulation/value-choices.ts";
import { valueIteration } from "../../simulation/value-fit.ts";
import { networkValue, type ValueFunction } from "../../simulation/value.ts";
import { foresightValues, type Resolution } from "./foresight.ts";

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

const T = (name: string, value: number): number => Number(process.env[name] ?? value);
const DEFAULTS = { boundNodes: 25, boundIterations: 2000 };
const DRAWS = { fewest: 32, most: 1024 };
/** On fewer nodes, leaving out every second one no longer shows the error of the grid. */
const FEWEST_NODES = 8;
/** Unless their number is given, paths are added until the standard error is this share of the bound. */
const TOLERANCE = 1.5e-4;
const PATHS = { fewest: 32, enough: 128, most: 16_384 };
/** In evaluations of the value function, of which a core does some tens of millions a second. */
const WORK = { usualPath: 1e6, longestPath: 1e8, inAll: 4e8 };
const OPERATIONS_PER_EVALUATION = 400;
/** The most assets. Their modes and actions multiply. */
const MOST_ASSETS = { simultaneous: 6, remembering: 4 };

/** Evaluations for one draw on one path. The networks and the market cost about two for each asset. */
function workPerDraw(model: Model, nodes: number): number {
  const { modes, actions } = choicesOf(model);
  const networks = (model.contract.remembers ? actions : 1) + model.market.profile.subSteps;
  return model.steps * modes * (actions * nodes + 2 * networks * (model.assets + 4));
}

function resolutionOf({ model, options }: BoundJob): Resolution {
  const nodes = choicesOf(model).isIdle ? 1 : Math.max(options.boundNodes ?? DEFAULTS.boundNodes, FEWEST_NODES);
  const affordable = powerOfTwoAbove(WORK.usualPath / workPerDraw(model, DEFAULTS.boundNodes) / 2);
  return { nodes, draws: T("DR", Math.min(Math.max(affordable, DRAWS.fewest), DRAWS.most)) };
}

/** Why there is no bound for a trade whose traits it supports, as a clause, or `undefined` if there is one. */
export function whyNoBound(job: BoundJob): string | undefined {
  const { terms } = job;
  const obstacle = whyNoSimulation(terms);
  if (obstacle) return obstacle;
  if (profileOf(terms).spotVarianceMayBeInfinite) return "a spot's variance may be infinite, so it has no standard error";
  const { assets, steps, contract } = job.model;
  if (contract.actions.isSimultaneous && assets > MOST_ASSETS.simultaneous)
    return `it covers simultaneous holding on up to ${MOST_ASSETS.simultaneous} assets`;
  if (contract.remembers && assets > MOST_ASSETS.remembering)
    return `it covers a trading cost or a cap on switches on up to ${MOST_ASSETS.remembering} assets`;
  const isVast = contract.actions.isSimultaneous && contract.actions.count ** assets > 4096;
  if (isVast || workPerDraw(job.model, resolutionOf(job).nodes) * DRAWS.fewest > WORK.longestPath)
    return `it would take too long on ${assets} assets and ${steps} dates`;
  return undefined;
}

export async function fitValueFunction(job: BoundJob): Promise<ValueFunction> {
  const { signal, boundIterations = DEFAULTS.boundIterations } = job.options;
  const device = await job.device();
  job.devices.record("fitting", device);
  const { tensors } = await train(device, valueIteration(job.model, choicesOf(job.model), boundIterations), {
    seed: job.seed,
    signal,
    onProgress: ({ iteration, iterations }) =>
      job.report({ stage: "fitting", method: "upper-bound", fraction: iteration / iterations }),
  });
  return networkValue(job.model, variablesOf(under("value", tensors)));
}

/** In money. The bound holds for any `valueFunction`; the default is fitted to the trade. */
export async function upperBound(job: BoundJob, valueFunction?: ValueFunction): Promise<Bound> {
  const { model, options } = job;
  const { boundPaths } = options;
  const [choices, resolution] = [choicesOf(model), resolutionOf(job)];
  const work = workPerDraw(model, resolution.nodes) * resolution.draws;
  const paths = boundPaths ?? Math.max(PATHS.fewest, Math.min(PATHS.most, Math.ceil(WORK.inAll / work)));
  const value = valueFunction ?? (await fitValueFunction(job));
  const trace = (size: number, random: Random): Tensor[] => {
    const [fine, coarse] = foresightValues(model, choices, value, resolution, size, random);
    return [fine, fine.sub(coarse).abs()];
  };

  const today = await payoffToday(job);
  const lanes = choices.modes * choices.actions * resolution.draws;
  let done = 0;
  const expected = boundPaths ? undefined : () => roundUp(done + 1, PATHS.enough);
  const size = { paths, expected, work: OPERATIONS_PER_EVALUATION * work / T("CH", 4), lanes, kept: 4 * resolution.nodes * lanes };
  const stream = { stage: "bounding", random: job.random("bounding"), ...size } as const;
  const [tally, changes] = (await tallyPaths(job, trace, stream, ([values]) => {
    const [price, standardError] = [today + values!.mean * model.unit, values!.standardError * model.unit];
    done = values!.count;
    job.report({ stage: "bounding", method: "upper-bound", fraction: done / paths, price });
    return !boundPaths && done % PATHS.enough === 0 && standardError <= TOLERANCE * Math.abs(price);
  })) as [Tally, Tally];
  checkFinite(tally, "the upper bound");
  const bound = tally.mean * model.unit;
  const roundings = roundingsOf(job.terms);
  const ofHoldings = Math.max(...notionalsOf(job.terms, job.custom).map((notional, i) => notional * roundings[i]!));
  const standardError = withRounding(tally.standardError * model.unit, bound, ofHoldings);
  return { mean: today + bound, standardError, paths: tally.count, gridError: changes.mean * model.unit };
}
