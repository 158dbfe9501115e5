// The upper bound and the bracket, and further work on whichever end is weaker until the bracket is narrow enough.

import { needsPositions } from "../simulation/convexity.ts";
import { valueOf } from "../simulation/estimator.ts";
import type { Job } from "../simulation/job.ts";
import { boundOf, bracketOf, type Quote } from "../methods/bound/bracket.ts";
import type { Gap, Guided } from "../value/guide.ts";
import { gapOf } from "../methods/bound/index.ts";
import { FIRST_ROUND } from "../methods/learning/presets.ts";
import type { Source } from "../risk/revaluer.ts";
import { type Floored, flooredPrice } from "./floor.ts";
import { whyNot } from "./methods.ts";
import type { PriceOptions } from "./options.ts";
import { leastValueOf, lowerBoundOf, type PriceResult, quoteOf } from "./result.ts";
import { reportWidth, solveForBound } from "./solve.ts";

type PriceJob = Job<PriceOptions>;
type Value = Quote & { paths: number };

export interface Priced {
  result: PriceResult;
  source: Source;
  /** Where the price is simulated: how to take it again, and what that strategy was found to be worth. */
  approach?: Floored & { value: Value };
}

export async function simulated(job: PriceJob, approach: Floored): Promise<Priced> {
  const value = await lowerBoundOf(job, approach.candidate);
  return { result: flooredPrice(value, approach), source: approach.candidate, approach: { ...approach, value } };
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

/** The bound is the `value` of a strategy, plus its `gap`. */
export type UpperEnd = Guided & { value: Value; gap: Gap };

/** The price's own, if it is of the same strategy. */
async function valueFor(job: PriceJob, { candidate }: Guided, { approach }: Partial<Priced>): Promise<Value> {
  if (approach?.candidate === candidate) return approach.value;
  const { paths, tolerance } = job.options;
  return quoteOf(
    job,
    await valueOf(job, [candidate], { stage: "bounding", random: job.random("pricing"), paths, tolerance }),
  );
}

export async function upperEndOf(job: PriceJob, guided: Guided, priced: Partial<Priced> = {}): Promise<UpperEnd> {
  const known = !job.options.boundPaths && !job.options.boundNodes && guided.gap;
  return { ...guided, gap: known || (await gapOf(job, guided)), value: await valueFor(job, guided, priced) };
}

function withBracket(job: PriceJob, priced: Priced, { value, gap }: UpperEnd): Priced {
  const bound = boundOf(value, gap);
  const upperBound = { price: bound.price, standardError: bound.standardError };
  const bracket = bracketOf(priced.result, bound, leastValueOf(job));
  reportWidth(job, bracket.high - bracket.low, priced.result.price);
  return { ...priced, result: { ...priced.result, upperBound, bracket } };
}

/** Rounds of work, each of which replaces one end or both. A round that the time cuts short counts for nothing. */
async function narrow(job: PriceJob, first: Priced, upper: UpperEnd, width: number): Promise<Priced> {
  const DEFAULT_SECONDS = 60;
  const { seconds = DEFAULT_SECONDS, signal, policy } = job.options;
  const timeout = AbortSignal.timeout(Math.max(0, Math.ceil(1000 * (seconds - job.seconds))));
  const part = (changes: object): PriceJob =>
    job.part({
      ...job.options,
      tolerance: undefined,
      ...changes,
      signal: AbortSignal.any([timeout, signal ?? timeout]),
    });
  const highOf = ({ value, gap }: UpperEnd): number => boundOf(value, gap).interval[1];
  const excess = ({ result }: Priced): number =>
    result.bracket!.high - result.bracket!.low - width * Math.abs(result.price);
  let priced = first;
  let { iterations } = upper.guide;

  try {
    while (excess(priced) > 0 && job.seconds < seconds) {
      const { result, approach } = priced;
      const { value, gap } = upper;
      const ofValues = result.price - result.interval[0] + (value.interval[1] - value.price);
      const distance = value.price + gap.mean + gap.searchError - result.price;
      let next = priced;
      // Sampling is the sure way, so it goes first wherever it may be enough, or the distance is lost in its noise.
      if (distance > Math.max(0.8 * width * Math.abs(result.price), ofValues, gap.margin)) {
        const again = part({ paths: value.paths });
        const guided = await solveForBound(again, (iterations = 3 * Math.max(iterations, FIRST_ROUND)));
        const repriced = approach?.guide && !policy ? await simulated(again, { ...approach, ...guided }) : priced;
        const found = await upperEndOf(again, guided, repriced);
        if (repriced.result.price > result.price) next = repriced;
        if (highOf(found) < highOf(upper)) upper = found;
      } else if (ofValues > gap.margin) {
        const longer = part({ paths: 4 * Math.max(value.paths, result.paths) });
        if (approach) next = await simulated(longer, approach);
        upper = { ...upper, value: await valueFor(longer, upper, next) };
      } else upper = { ...upper, gap: await gapOf(part({ boundPaths: 3 * gap.paths }), upper) };
      priced = withBracket(job, next, upper);
    }
  } catch (error) {
    signal?.throwIfAborted();
    if (!timeout.aborted) {
      job.notes.add(`Narrowing the bracket failed. ${(error as Error).message}.`);
      return priced;
    }
  }
  const asked = `${Number((100 * width).toPrecision(6))}% of the price`;
  const isNarrow = excess(priced) <= 0;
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
  const { approach } = priced;
  const guided = approach?.guide && boundIterations === undefined ? (approach as Guided) : await solveForBound(job);
  const upper = await upperEndOf(job, guided, priced);
  const first = withBracket(job, priced, upper);
  return width ? narrow(job, first, upper, width) : first;
}
