import type { BackendName } from "../../engine/index.ts";
import type { Alternative } from "../base/greeks.ts";
import { intervalOf } from "../base/statistics.ts";
import { VERSION } from "../base/version.ts";
import type { Backends } from "../simulation/devices.ts";
import { type Candidate, priceOf, type Valuation } from "../simulation/estimator.ts";
import type { Job } from "../simulation/job.ts";
import { type Today, todayOf } from "../simulation/today.ts";
import type { Bracket, Quote } from "../methods/bound/bracket.ts";
import type { Greeks } from "../risk/greeks.ts";

/** How a result was made. */
export interface Provenance {
  /** `host` is float64 in JavaScript, where the closed form and the grid run. */
  backend: BackendName | "host";
  /** The back end that did each stage. One that changed on the way gives the last. */
  backends: Backends;
  /** Whether another machine would give the same bits. */
  strict: boolean;
  seed: number;
  paths: number;
  seconds: number;
  version: string;
  /** What the user should know of this result, in sentences. */
  notes: string[];
}

export interface PriceResult extends Provenance, Today {
  price: number;
  /** 0 unless the price is simulated. */
  standardError: number;
  /** The grid's discretisation error; or 95% for a simulated strategy's value, not for the option's. */
  interval: [number, number];
  /**
   * An approximate price is from a grid that missed its tolerance, and has only the digits that hold. A lower bound is
   * the simulated value of one strategy.
   */
  kind: "exact" | "approximate" | "lower-bound";
  method: string;
  upperBound?: { price: number; standardError: number };
  /** With the upper bound, which `auto` and `a2c` give by default: holds the option's true price at least 95% of the time. */
  bracket?: Bracket;
  /** With `width`: whether the work ended because the bracket was that narrow, or because the time had passed. */
  stoppedBy?: "width" | "seconds";
  greeks?: Greeks;
  /** With the Greeks, from the grid or the solver: today's other positions that are worth within 0.1% of the best. */
  alternatives?: Alternative[];
  /** The options that asked for something which could not be given, if there are any. `notes` says why. */
  failed?: ("greeks" | "upperBound" | "width")[];
}

export function provenanceOf(job: Job, paths: number): Provenance {
  const { backends, strict, notes } = job.devices.summary();
  const backend = backends.simulating ?? backends.bounding ?? "host";
  const { seed, seconds } = job;
  return {
    backend,
    backends,
    strict: strict && paths > 0,
    seed,
    paths,
    seconds,
    version: VERSION,
    notes: [...new Set([...job.notes, ...notes])],
  };
}

/** The standard payoff is never worth less than 0. A user's payoff or payments may be. */
export function leastValueOf({ custom }: Job): number {
  return (custom.payoff ?? custom.contract) ? -Infinity : 0;
}

/** The value of the strategy with this number. */
export function quoteOf(job: Job, { values, independent, paths }: Valuation, strategy = 0): Quote & { paths: number } {
  const value = values[strategy]!;
  const [low, high] = intervalOf(value, independent);
  const interval: Quote["interval"] = [Math.max(low, Math.min(value.mean, leastValueOf(job))), high];
  return { price: value.mean, standardError: value.standardError, interval, paths };
}

/** The value of one strategy, on paths that nothing else has seen. */
export async function lowerBoundOf(job: Job, candidate: Candidate): Promise<PriceResult> {
  const { paths, ...quote } = quoteOf(job, await priceOf(job, [candidate]));
  if (candidate.note) job.notes.add(candidate.note);
  const today = await todayOf(job, candidate);
  return { ...quote, kind: "lower-bound", ...today, method: candidate.method, ...provenanceOf(job, paths) };
}
