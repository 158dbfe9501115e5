// An upper bound on the price, for any number of Black-Scholes assets.

import { type Random, type Tensor } from "../../engine/index.ts";
import { powerOfTwoAbove } from "../../engine/shape.ts";
import { train, variablesOf } from "../../rl/index.ts";
import { under } from "../../rl/tensors.ts";
import { initialSurplus } from "../account.ts";
import { checkFinite, roundingOf } from "../estimator.ts";
import type { Job } from "../job.ts";
import type { BoundOptions, RunOptions } from "../options.ts";
import { streamPaths } from "../simulation/stream.ts";
import { type Estimate, Tally } from "../statistics.ts";
import { foresightValues } from "./foresight.ts";
import { type TimeValue, timeValueOf, valueIteration } from "./value.ts";

type BoundJob = Job<RunOptions & BoundOptions>;

const DEFAULTS = { boundPaths: 512, boundNodes: 48, boundIterations: 2000 };
const DRAWS = 64;
/** Evaluations of the value function: in one run of the program, and for one path at the default resolution. */
const EVALUATIONS = { perRun: 2 ** 19, mostPerPath: 4e7 };

/** Why there is no bound for this trade, as a clause, or `undefined` if there is one. */
export function boundObstacle({ terms, custom }: Job): string | undefined {
  const { assets, dates } = terms;
  if (dates === "continuous") return 'it needs a number of steps, not "continuous"';
  if (custom.payoff) return "it covers the standard payoff, not a custom one";
  if (custom.market) return "it covers Black-Scholes assets, not a custom market";
  if (assets.some(({ heston }) => heston)) return "it covers Black-Scholes assets, not Heston";
  return undefined;
}

async function fitTimeValue(job: BoundJob): Promise<TimeValue> {
  const { signal, boundIterations = DEFAULTS.boundIterations } = job.options;
  const { tensors } = await train(await job.device(), valueIteration(job.model, boundIterations), {
    seed: job.seed,
    signal,
    onProgress: ({ iteration, iterations }) =>
      job.report({ stage: "fitting", method: "upper-bound", fraction: iteration / iterations }),
  });
  return timeValueOf(job.model, variablesOf(under("value", tensors)));
}

/** In money. The bound holds for any `timeValue` that is 0 at maturity; the default is fitted to the trade. */
export async function upperBound(job: BoundJob, timeValue?: TimeValue): Promise<Estimate> {
  const { model, options } = job;
  const { boundPaths: paths, boundNodes: nodes } = { ...DEFAULTS, ...options };
  const value = timeValue ?? (await fitTimeValue(job));
  const perPath = model.steps * model.actions * nodes * DRAWS;
  const chunk = Math.max(1, Math.min(powerOfTwoAbove(EVALUATIONS.perRun / perPath), powerOfTwoAbove(paths)));
  const trace = (size: number, random: Random, first: Tensor): Tensor[] => [
    foresightValues(model, value, { nodes, draws: DRAWS }, size, random, first),
  ];

  const tally = new Tally();
  const today = Math.max(0, initialSurplus(job.terms));
  const stream = { paths, chunk, random: job.random("bounding"), signal: options.signal };
  for await (const [values] of streamPaths(await job.device(), trace, stream)) {
    tally.add(values!);
    job.report({
      stage: "bounding",
      method: "upper-bound",
      fraction: tally.count / paths,
      price: today + tally.mean * model.unit,
    });
  }
  checkFinite(tally, "the upper bound");
  const bound = tally.mean * model.unit;
  return { mean: today + bound, standardError: Math.hypot(tally.standardError * model.unit, roundingOf(model, bound)) };
}
