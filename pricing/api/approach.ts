// One price: picks the method, runs it, and adds the Greeks and the upper bound.

import { InputError } from "../base/input.ts";
import type { Trade } from "../trade/trade.ts";
import { listPositions } from "../simulation/convexity.ts";
import { Job } from "../simulation/job.ts";
import { gridCandidate } from "../methods/grid/play.ts";
import type { Solution } from "../methods/learning/agent.ts";
import { checkHyperParameters } from "../methods/learning/learn.ts";
import { hasScales } from "../methods/learning/policy.ts";
import { readPolicy, storedSolution } from "../methods/learning/stored.ts";
import { customCandidate, RULES } from "../methods/rules.ts";
import { mayDifferentiate } from "../risk/derivatives.ts";
import { allGreeks, type Greeks, simulatedGreeks } from "../risk/greeks.ts";
import { bracketed, type Priced, simulated } from "./bracket.ts";
import { EXACT_METHODS, exactPrice, NEARLY_TIED, runGrid } from "./exact.ts";
import { checkApplies, isLearner, whyNot } from "./methods.ts";
import { type Method, type PriceOptions, SIMULATION_OPTIONS } from "./options.ts";
import { priceWith } from "./price.ts";
import { type PriceResult, provenanceOf } from "./result.ts";
import { solve } from "./solve.ts";
import { atLeastHolding, type Floored, withFloor } from "./floor.ts";

export interface StagedOptions extends PriceOptions {
  /** Told of the result so far, before each extra is computed. */
  onPrice?: (result: PriceResult) => void;
}

type PriceJob = Job<StagedOptions>;

/** Adds an extra to a price. If it fails, the price stands, and a note says why the extra is missing. */
async function withExtra(job: PriceJob, priced: Priced, name: string, add: (priced: Priced) => Promise<Priced>) {
  job.options.onPrice?.({ ...priced.result, ...provenanceOf(job, priced.result.paths) });
  try {
    return await add(priced);
  } catch (error) {
    job.options.signal?.throwIfAborted();
    job.notes.add(`The ${name} failed. ${(error as Error).message}.`);
    return priced;
  }
}

/** `auto` stays `auto` where no exact method applies. */
function methodOf(job: PriceJob): Method {
  const { method = "auto" } = job.options;
  if (method !== "auto") return method;
  // No simulation trades continuously, so the grid's reason is the one to give.
  return EXACT_METHODS.find((name) => !whyNot(job, name)) ?? (job.terms.dates === "continuous" ? "grid" : "auto");
}

/** Under `auto` the hyper-parameters are for the trades that turn out to need them. */
export function checkMethodOptions(options: PriceOptions): void {
  const { method = "auto" } = options;
  checkHyperParameters(options, method === "auto" ? ["a2c"] : isLearner(method) ? [method] : [], `method ${method}`);
}

/** A policy or a strategy that the user gave. */
async function givenSolution(job: PriceJob): Promise<Solution | undefined> {
  const { method = "auto", policy, strategy } = job.options;
  if (!policy && !strategy) return undefined;
  if (policy && strategy) throw new InputError("cannot be given together with a policy", "strategy");
  const stored = policy && readPolicy(policy);
  checkApplies(job, stored?.method ?? "custom");
  const subject = stored ? `a policy trained by ${stored.method}` : "a custom strategy";
  if (method !== "auto" && method !== stored?.method)
    throw new InputError(`${method} does not apply to ${subject}`, "method");
  checkHyperParameters(job.options, [], subject);
  if (!stored || hasScales(stored)) await listPositions(job);
  return stored ? storedSolution(job, stored) : { candidate: customCandidate(strategy!) };
}

/** The strategy to simulate, trained if need be, or else the exact method. */
export async function approachOf(job: PriceJob): Promise<Floored | "closed-form" | "grid"> {
  const { options } = job;
  const given = await givenSolution(job);
  const method = given ? "auto" : methodOf(job);
  if (options.simulate && method !== "grid") throw new InputError("applies only to method grid", "simulate");
  if (given) return given;
  // Over very many dates, each look at whether the grid applies takes a while.
  await job.pacer.breathe();
  checkApplies(job, method === "auto" ? "a2c" : method);
  checkMethodOptions(options);
  await job.pacer.breathe();
  await listPositions(job);

  if (method === "auto") return withFloor(job, await solve(job, "a2c"));
  if (isLearner(method)) {
    const solution = await solve(job, method);
    // Without V, training can end below holding. Whoever sets the preset or the iterations wants that very policy.
    if (solution.guide || "iterations" in options || options.preset === "paper") return solution;
    return { candidate: await atLeastHolding(job, solution.candidate) };
  }
  if (options.simulate) return { candidate: gridCandidate((await runGrid(job, { strategy: true })).strategy!) };
  return method === "closed-form" || method === "grid" ? method : { candidate: RULES[method](job.model) };
}

export async function priceByMethod(job: PriceJob): Promise<Priced> {
  const approach = await approachOf(job);
  if (typeof approach !== "string") return simulated(job, approach);
  if (job.options.backend === "webgpu") await job.device(); // asked for by name, it must be there
  const priced = await exactPrice(approach, job.terms, job.options);
  for (const note of priced.result.notes) job.notes.add(note);
  const unused = SIMULATION_OPTIONS.filter((name) => name in job.options);
  if (unused.length > 0) job.notes.add(`Method ${approach} had no use for ${unused.join(", ")}.`);
  return priced;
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
  let priced = await priceByMethod(job);
  // A saved policy without V would need one to be trained, which saving it was meant to spare.
  const isUsual = priced.approach?.guide !== undefined || (priced.result.method === "a2c" && !job.options.policy);
  const { greeks, upperBound = isUsual } = job.options;
  const addGreeks = (name: string, compute: (priced: Priced) => Promise<Greeks>) =>
    withExtra(job, priced, name, async (now) => ({ ...now, result: { ...now.result, greeks: await compute(now) } }));
  // Narrowing the bracket may change the strategy, so the Greeks come after it.
  if (upperBound) priced = await withExtra(job, priced, "upper bound", (now) => bracketed(job, now));
  const { source } = priced;
  if (greeks && typeof source === "object") {
    if (source.method !== "grid" && !(source.regret && mayDifferentiate({ job, source }))) {
      job.notes.add(
        "The Greeks are those of this strategy's value: their standard errors leave out the policy's error.",
      );
    }
    const alternatives =
      !priced.result.exercise && source.alternativesWithin?.(NEARLY_TIED * Math.abs(priced.result.price));
    if (alternatives) priced = { ...priced, result: { ...priced.result, alternatives } };
    priced = await addGreeks("Greeks", ({ result }) => simulatedGreeks(job, source, result));
  }
  if (greeks === "all" && priced.result.greeks) {
    priced = await addGreeks("further Greeks", ({ result }) => allGreeks(job, source, result));
  }
  const { result } = priced;
  return { ...result, ...failuresOf(job.options, result), ...provenanceOf(job, result.paths) };
}

/** Prices a passport option. Rejects with an `InputError`, which names the field, if the trade or an option is bad. */
export function price(trade: Trade, options: PriceOptions = {}): Promise<PriceResult> {
  return priceWith((trade, checked) => Job.run(trade, checked, priceWithExtras), trade, options);
}
