// One price: picks the method, runs it, and adds the Greeks and the upper bound.

import { InputError } from "../base/input.ts";
import type { Trade } from "../trade/trade.ts";
import type { Candidate } from "../simulation/estimator.ts";
import { simulateGreeks } from "../simulation/greeks/index.ts";
import { Job } from "../simulation/job.ts";
import { closedForm } from "../methods/closed-form.ts";
import { gridCandidate } from "../methods/grid/play.ts";
import { checkHyperParameters, learn } from "../methods/learning/learn.ts";
import { readPolicy, storedCandidate } from "../methods/learning/stored.ts";
import { customCandidate, RULES } from "../methods/rules.ts";
import { bestCandidate } from "./auto.ts";
import { bracketed, type Priced } from "./bracket.ts";
import { exactResult } from "./exact-result.ts";
import { allGreeks } from "./further-greeks.ts";
import { checkApplies, isLearner, runGrid, whyNot } from "./methods.ts";
import { type Method, type PriceOptions, SIMULATION_OPTIONS } from "./options.ts";
import { lowerBoundOf, type PriceResult, provenanceOf } from "./result.ts";
import type { Source } from "./revaluer.ts";

export interface StagedOptions extends PriceOptions {
  /** Told of the result so far, before each extra is computed. */
  onPrice?: (result: PriceResult) => void;
}

type PriceJob = Job<StagedOptions>;

/** Adds the fields of an extra to a price. If it fails, the price stands, and a note says why the extra is missing. */
async function withExtra(
  job: PriceJob,
  result: PriceResult,
  name: string,
  compute: () => Promise<Partial<PriceResult>>,
): Promise<PriceResult> {
  job.options.onPrice?.({ ...result, ...provenanceOf(job, result.paths) });
  try {
    return { ...result, ...(await compute()) };
  } catch (error) {
    job.options.signal?.throwIfAborted();
    job.notes.add(`The ${name} failed. ${(error as Error).message}.`);
    return result;
  }
}

async function simulatedResult(job: PriceJob, candidate: Candidate): Promise<PriceResult> {
  const result = await lowerBoundOf(job, candidate);
  if (!job.options.greeks) return result;
  if (candidate.method !== "grid") {
    job.notes.add("The Greeks are those of this strategy's value: their standard errors leave out the policy's error.");
  }
  return withExtra(job, result, "Greeks", async () => ({ greeks: await simulateGreeks(job, candidate, result) }));
}

/** `auto` stays `auto` where no exact method applies. */
function methodOf(job: PriceJob): Method {
  const { method = "auto" } = job.options;
  if (method !== "auto") return method;
  if (!whyNot(job, "closed-form")) return "closed-form";
  // No simulation trades continuously, so the grid's reason is the one to give.
  return job.terms.dates === "continuous" || !whyNot(job, "grid") ? "grid" : "auto";
}

/** Under `auto` the hyper-parameters are for the trades that turn out to need them. */
export function checkMethodOptions(options: PriceOptions): void {
  const { method = "auto" } = options;
  checkHyperParameters(options, method === "auto" ? ["a2c"] : isLearner(method) ? [method] : [], `method ${method}`);
}

/** A policy or a strategy that the user gave. */
function givenCandidate(job: PriceJob): Candidate | undefined {
  const { method = "auto", policy, strategy } = job.options;
  if (!policy && !strategy) return undefined;
  if (policy && strategy) throw new InputError("cannot be given together with a policy", "strategy");
  const stored = policy && readPolicy(policy);
  checkApplies(job, stored?.method ?? "custom");
  const candidate = stored ? storedCandidate(job, stored) : customCandidate(strategy!);
  const subject = policy ? `a policy trained by ${candidate.method}` : "a custom strategy";
  if (method !== "auto" && method !== candidate.method)
    throw new InputError(`${method} does not apply to ${subject}`, "method");
  checkHyperParameters(job.options, [], subject);
  return candidate;
}

/** The strategy to simulate, trained if need be, or else the exact method. */
export async function approachOf(job: PriceJob): Promise<Candidate | "closed-form" | "grid"> {
  const { options } = job;
  const given = givenCandidate(job);
  const method = given ? "auto" : methodOf(job);
  if (options.simulate && method !== "grid") throw new InputError("applies only to method grid", "simulate");
  if (given) return given;
  // Over very many dates, each look at whether the grid applies takes a while.
  await job.pacer.breathe();
  checkApplies(job, method === "auto" ? "a2c" : method);
  checkMethodOptions(options);
  await job.pacer.breathe();

  if (method === "auto") return bestCandidate(job);
  if (isLearner(method)) return (await learn(job, method)).candidate;
  if (options.simulate) return gridCandidate((await runGrid(job, { strategy: true })).strategy!);
  return method === "closed-form" || method === "grid" ? method : RULES[method](job.model);
}

/** A simulated price can be sampled again, which keeps its Greeks. The policies that take `iterations` can be retrained. */
function improvable(job: PriceJob, candidate: Candidate, result: PriceResult): Priced {
  const { method = "auto", policy, strategy } = job.options;
  const learns = !policy && !strategy && (method === "auto" || (isLearner(method) && method !== "pg"));
  return {
    result,
    resample: async (next) => improvable(job, candidate, { ...result, ...(await lowerBoundOf(next, candidate)) }),
    ...(learns && { retrain: priceWithGreeks }),
  };
}

export async function priceByMethod(job: PriceJob): Promise<{ result: PriceResult; source: Source }> {
  const approach = await approachOf(job);
  if (typeof approach !== "string") return { result: await simulatedResult(job, approach), source: approach };
  const { backend, greeks } = job.options;
  if (backend === "webgpu") await job.device(); // asked for by name, it must be there
  const solution = approach === "grid" ? await runGrid(job, { greeks: Boolean(greeks) }) : closedForm(job.terms);
  const result = exactResult(approach, solution, job.options);
  if (result.kind !== "exact") job.notes.add("The grid missed its tolerance, so the price is not exact.");
  const unused = SIMULATION_OPTIONS.filter((name) => name in job.options);
  if (unused.length > 0) job.notes.add(`Method ${approach} had no use for ${unused.join(", ")}.`);
  return { result, source: "spacing" in solution ? solution.spacing : undefined };
}

async function priceWithGreeks(job: PriceJob): Promise<Priced> {
  const { result: first, source } = await priceByMethod(job);
  const further = async () => ({ greeks: await allGreeks(job, source, first) });
  const wantsAll = job.options.greeks === "all" && first.greeks;
  const result = wantsAll ? await withExtra(job, first, "further Greeks", further) : first;
  return typeof source === "object" ? improvable(job, source, result) : { result };
}

function failuresOf(
  options: PriceOptions,
  { greeks, upperBound, stoppedBy }: PriceResult,
): Pick<PriceResult, "failed"> {
  const given = { greeks: options.greeks === "all" ? greeks?.gamma : greeks, upperBound, width: stoppedBy };
  const failed = (["greeks", "upperBound", "width"] as const).filter((name) => options[name] && !given[name]);
  return failed.length > 0 ? { failed } : {};
}

export async function priceWithExtras(job: PriceJob): Promise<PriceResult> {
  const priced = await priceWithGreeks(job);
  let { result } = priced;
  if (job.options.upperBound) result = await withExtra(job, result, "upper bound", () => bracketed(job, priced));
  return { ...result, ...failuresOf(job.options, result), ...provenanceOf(job, result.paths) };
}

/** `options` are already checked. */
export function priceInFull(trade: Trade, options: PriceOptions): Promise<PriceResult> {
  return Job.run(trade, options, priceWithExtras);
}
