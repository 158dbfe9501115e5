// The upper bound and the bracket, and further work on whichever end is weaker until the bracket is narrow enough.

import { intervalOf } from "../base/statistics.ts";
import { isPayoffConvex } from "../simulation/convexity.ts";
import { Job } from "../simulation/job.ts";
import type { ValueFunction } from "../simulation/value.ts";
import { bracketOf } from "../methods/bound/bracket.ts";
import { type Bound, fitValueFunction, upperBound } from "../methods/bound/index.ts";
import { whyNot } from "./methods.ts";
import type { PriceOptions } from "./options.ts";
import type { PriceResult } from "./result.ts";

type PriceJob = Job<PriceOptions>;

/** A price, and how to take it again under other options. */
export interface Priced {
  result: PriceResult;
  /** With the same strategy, where it is simulated. */
  resample?: (job: PriceJob) => Promise<Priced>;
  /** With a new strategy, where more iterations may give a better one. */
  retrain?: (job: PriceJob) => Promise<Priced>;
}

interface Bounded {
  bound: Bound;
  value: ValueFunction;
  /** How many times the fit, the grid and the draws have been enlarged. */
  effort: number;
}

/** Why there is no bound, as a clause, or `undefined` if there is one. It notes what the bound leaves out. */
export async function checkBound(job: PriceJob): Promise<string | undefined> {
  const { payoff } = job.custom;
  const obstacle = whyNot(job, "upper-bound");
  if (obstacle || !payoff) return obstacle;
  if (payoff.positions) job.notes.add("The upper bound covers the strategies that hold only payoff.positions.");
  const isCovered =
    payoff.positions ||
    job.terms.limits.every(([min, max]) => min === max) ||
    (await isPayoffConvex(await job.device(), job.model));
  return isCovered ? undefined : "the payoff is not convex, so it needs payoff.positions";
}

async function boundWith(job: PriceJob, effort: number, fitted?: ValueFunction): Promise<Bounded> {
  const value = fitted ?? (await fitValueFunction(job, effort));
  return { bound: await upperBound(job, value, effort), value, effort };
}

function withBracket({ result }: Priced, { bound }: Bounded): Required<Pick<PriceResult, "bracket">> & PriceResult {
  const bracket = bracketOf(result.price, result.interval, bound);
  return { ...result, upperBound: { price: bound.mean, standardError: bound.standardError }, bracket };
}

/** Rounds of work, each of which replaces one end. A round that the time cuts short counts for nothing. */
async function narrow(job: PriceJob, priced: Priced, bounded: Bounded, width: number): Promise<PriceResult> {
  const DEFAULT_SECONDS = 60;
  /** Of the first retraining. Each later one takes three times as many. */
  const ITERATIONS = 4000;
  const { seconds = DEFAULT_SECONDS, signal } = job.options;
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  const timer = setTimeout(stop, 1000 * (seconds - job.seconds));
  signal?.addEventListener("abort", stop);
  const round = <Result>(changes: object, work: (job: PriceJob) => Promise<Result>): Promise<Result> =>
    Job.run(job.trade, { ...job.options, ...changes, signal: controller.signal }, work);
  let [result, retrainings] = [withBracket(priced, bounded), 0];
  const excess = (): number => result.bracket.high - result.bracket.low - width * Math.abs(result.price);

  try {
    while (excess() > 0 && job.seconds < seconds) {
      const { price, interval } = result;
      const { bound, effort, value } = bounded;
      const below = priced.resample ? price - interval[0] : 0;
      const above = intervalOf(bound, bound.paths)[1] - bound.mean;
      const gap = bound.mean + bound.gridError - price;
      // Sampling is the sure way, so it goes first wherever it may be enough, or the gap is lost in its noise.
      const samples = gap < 0.8 * width * Math.abs(price) || gap < Math.max(below, above);
      if (samples && below > above) {
        priced = await round({ tolerance: undefined, paths: 4 * result.paths }, priced.resample!);
      } else if (samples) {
        bounded = await round({ boundPaths: 3 * bound.paths }, (next) => boundWith(next, effort, value));
      } else if (priced.retrain && retrainings < effort) {
        const iterations = Math.max(ITERATIONS, 2 * (job.options.iterations ?? 0)) * 3 ** retrainings++;
        const next = await round({ iterations, paths: result.paths, tolerance: undefined }, priced.retrain);
        if (next.result.price > price) priced = next;
      } else {
        const next = await round({ boundPaths: bound.paths }, (next) => boundWith(next, effort + 1));
        bounded =
          withBracket(priced, next).bracket.high < result.bracket.high ? next : { ...bounded, effort: effort + 1 };
      }
      result = withBracket(priced, bounded);
    }
  } catch (error) {
    signal?.throwIfAborted();
    if (!controller.signal.aborted) {
      job.notes.add(`Narrowing the bracket failed. ${(error as Error).message}.`);
      return result;
    }
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", stop);
  }
  const [asked, isNarrow] = [`${Number((100 * width).toPrecision(6))}% of the price`, excess() <= 0];
  job.notes.add(
    isNarrow ? `The bracket is within ${asked}.` : `The bracket is still wider than ${asked} after ${seconds} s.`,
  );
  return { ...result, stoppedBy: isNarrow ? "width" : "seconds" };
}

export async function bracketed(job: PriceJob, priced: Priced): Promise<PriceResult> {
  const obstacle = await checkBound(job);
  if (obstacle) {
    job.notes.add(`No upper bound is available for this trade: ${obstacle}.`);
    return priced.result;
  }
  const [bounded, { width }] = [await boundWith(job, 0), job.options];
  return width ? narrow(job, priced, bounded, width) : withBracket(priced, bounded);
}
