// The upper bound and the bracket, and further work on whichever end is weaker until the bracket is narrow enough.

import { intervalOf } from "../base/statistics.ts";
import { needsPositions } from "../simulation/convexity.ts";
import type { Job } from "../simulation/job.ts";
import type { Guide } from "../value/guide.ts";
import { bracketOf } from "../methods/bound/bracket.ts";
import { type Bound, upperBound } from "../methods/bound/index.ts";
import { FIRST_ROUND } from "../methods/learning/presets.ts";
import { type Floored, flooredPrice } from "./floor.ts";
import { whyNot } from "./methods.ts";
import type { PriceOptions } from "./options.ts";
import { leastValueOf, type PriceResult } from "./result.ts";
import type { Source } from "./revaluer.ts";
import { FINAL_BOUNDS, isPrecise, solveForBound } from "./solve.ts";

type PriceJob = Job<PriceOptions>;

export interface Priced {
  result: PriceResult;
  source: Source;
  /** Where the price is simulated: how to take it again. */
  approach?: Floored;
}

export async function simulated(job: PriceJob, approach: Floored): Promise<Priced> {
  const [result, source] = await flooredPrice(job, approach);
  return { result, source, approach };
}

/** Why there is no bound, as a clause, or `undefined` if there is one. It notes what the bound leaves out. */
export async function checkBound(job: PriceJob): Promise<string | undefined> {
  const { payoff, contract } = job.custom;
  const obstacle = whyNot(job, "upper-bound");
  if (obstacle) return obstacle;
  if (payoff?.positions || (contract && !contract.positions && !job.model.contract.isIdle)) {
    job.notes.add(
      `The upper bound covers the strategies that hold only ${payoff?.positions ? "payoff.positions" : "the limits"}.`,
    );
  }
  return (await needsPositions(job)) ? "the payoff is not convex, so it needs payoff.positions" : undefined;
}

/** By the V that came with the price, or else by a new one. */
export async function boundWith(job: PriceJob, price: number, given?: Guide): Promise<Bound & { guide: Guide }> {
  const guide = given ?? (await solveForBound(job)).guide!;
  const known = !job.options.boundPaths && !job.options.boundNodes && FINAL_BOUNDS.get(guide);
  return { ...(known || (await upperBound(job, guide, (bound) => isPrecise(bound, price)))), guide };
}

function withBracket(job: PriceJob, priced: Priced, bound: Bound): Priced {
  const { result } = priced;
  const bracket = bracketOf(result.price, result.interval, bound, leastValueOf(job));
  return {
    ...priced,
    result: { ...result, upperBound: { price: bound.mean, standardError: bound.standardError }, bracket },
  };
}

/** Rounds of work, each of which replaces one end or both. A round that the time cuts short counts for nothing. */
async function narrow(job: PriceJob, first: Priced, bound: Bound & { guide: Guide }, width: number): Promise<Priced> {
  const DEFAULT_SECONDS = 60;
  const { seconds = DEFAULT_SECONDS, signal, policy } = job.options;
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  const timer = setTimeout(stop, 1000 * (seconds - job.seconds));
  signal?.addEventListener("abort", stop);
  const part = (changes: object): PriceJob => job.part({ ...job.options, ...changes, signal: controller.signal });
  const highOf = (other: Bound): number => withBracket(job, priced, other).result.bracket!.high;
  const excess = ({ result }: Priced): number =>
    result.bracket!.high - result.bracket!.low - width * Math.abs(result.price);
  let [priced, iterations] = [first, bound.guide.iterations];

  try {
    while (excess(priced) > 0 && job.seconds < seconds) {
      const { result, approach } = priced;
      const { price, interval, standardError, paths } = result;
      const below = standardError > 0 ? price - interval[0] : 0;
      const above = intervalOf(bound, bound.paths)[1] - bound.mean;
      const gap = bound.mean + bound.searchError - price;
      // Sampling is the sure way, so it goes first wherever it may be enough, or the gap is lost in its noise.
      const samples = gap < 0.8 * width * Math.abs(price) || gap < Math.max(below, above);
      if (samples && below > above) {
        priced = await simulated(part({ tolerance: undefined, paths: 4 * paths }), approach!);
      } else if (samples) {
        bound = await boundWith(part({ boundPaths: 3 * bound.paths }), price, bound.guide);
      } else {
        const next = part({ tolerance: undefined, paths });
        const learned = await solveForBound(next, (iterations = 3 * Math.max(iterations, FIRST_ROUND)));
        const rebound = await boundWith(next, price, learned.guide);
        const repriced = approach?.guide && !policy && (await simulated(next, { ...approach, ...learned }));
        if (repriced && repriced.result.price > price) priced = repriced;
        if (highOf(rebound) < highOf(bound)) bound = rebound;
      }
      priced = withBracket(job, priced, bound);
    }
  } catch (error) {
    signal?.throwIfAborted();
    if (!controller.signal.aborted) {
      job.notes.add(`Narrowing the bracket failed. ${(error as Error).message}.`);
      return priced;
    }
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", stop);
  }
  const [asked, isNarrow] = [`${Number((100 * width).toPrecision(6))}% of the price`, excess(priced) <= 0];
  job.notes.add(
    isNarrow ? `The bracket is within ${asked}.` : `The bracket is still wider than ${asked} after ${seconds} s.`,
  );
  return { ...priced, result: { ...priced.result, stoppedBy: isNarrow ? "width" : "seconds" } };
}

export async function bracketed(job: PriceJob, priced: Priced): Promise<Priced> {
  const obstacle = await checkBound(job);
  if (obstacle) {
    job.notes.add(`No upper bound is available for this trade: ${obstacle}.`);
    return priced;
  }
  const { width, boundIterations } = job.options;
  const bound = await boundWith(
    job,
    priced.result.price,
    boundIterations === undefined ? priced.approach?.guide : undefined,
  );
  const first = withBracket(job, priced, bound);
  return width ? narrow(job, first, bound, width) : first;
}
