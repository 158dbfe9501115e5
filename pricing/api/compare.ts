// Every strategy on the same paths.

import { checkHyperParameters, checkPlan } from "../methods/learning/learn.ts";
import { InputError } from "../base/input.ts";
import { roundWithin } from "../base/numbers.ts";
import type { Trade } from "../trade/trade.ts";
import { customCandidate, RULES } from "../methods/rules.ts";
import { COMPARABLE, COMPARE_CHECKS, type CompareOptions, readOptions } from "./options.ts";
import { type Estimate, intervalOf } from "../base/statistics.ts";
import type { GridSolution } from "../methods/grid/index.ts";
import { gridCandidate } from "../methods/grid/play.ts";
import { readPolicy, storedSolution } from "../methods/learning/stored.ts";
import { hasScales, type Policy } from "../methods/learning/policy.ts";
import { checkApplies, isLearner, whyNot } from "./methods.ts";
import { type Provenance, provenanceOf, quoteOf } from "./result.ts";
import { solve } from "./solve.ts";
import { type Candidate, priceOf } from "../simulation/estimator.ts";
import { Job } from "../simulation/job.ts";
import { listPositions } from "../simulation/convexity.ts";
import { runGrid } from "./exact.ts";

export interface StrategyValue {
  /** A method; or `policy` or `custom`, for one that was given. */
  method: string;
  price: number;
  standardError: number;
  /** 95%, by Student's t. */
  interval: [number, number];
  /** This strategy less the best one, path by path. */
  difference: { price: number; standardError: number; interval: [number, number] };
  /** The price less the exact one, where there is one. */
  gap?: number;
}

export interface Comparison extends Provenance {
  /** Best first. */
  strategies: StrategyValue[];
  /** The grid's price, and an estimate of its discretisation error. */
  exact?: { price: number; error: number };
  /** In its place, with only the digits that hold, if the grid missed its tolerance. */
  approximate?: { price: number; error: number };
  /** The methods that do not apply to this trade. */
  skipped: { method: string; reason: string }[];
}

/** The strategies of a comparison, ready to simulate. */
export interface Strategies {
  candidates: Candidate[];
  /** By method. */
  policies: Record<string, Policy>;
  grid: GridSolution | undefined;
  skipped: Comparison["skipped"];
}

export async function prepareStrategies(job: Job<CompareOptions>): Promise<Strategies> {
  const { methods: asked, policy, strategy } = job.options;
  const stored = policy && readPolicy(policy);
  for (const method of [...(asked ?? []), stored?.method, strategy && ("custom" as const)]) {
    if (method) checkApplies(job, method);
  }
  const methods = [...new Set(asked ?? COMPARABLE.filter((method) => !whyNot(job, method)))];
  checkHyperParameters(job.options, methods.filter(isLearner), "the methods compared");
  if (!stored || hasScales(stored)) await listPositions(job);
  for (const method of methods.filter(isLearner)) await checkPlan(job, method);

  const candidates: Candidate[] = [];
  const policies: Strategies["policies"] = {};
  if (stored)
    candidates.push({ ...(await storedSolution(job, (policies.policy = stored))).candidate, method: "policy" });
  if (strategy) candidates.push(customCandidate(strategy));
  if (candidates.length + methods.length === 0) throw new InputError("must name at least one method", "methods");
  const grid = whyNot(job, "grid") ? undefined : await runGrid(job, { strategy: methods.includes("grid") });
  for (const method of methods) {
    if (isLearner(method)) {
      const learned = await solve(job, method);
      policies[method] = learned.policy;
      candidates.push(learned.candidate);
    } else candidates.push(method === "grid" ? gridCandidate(grid!.strategy!) : RULES[method](job.model));
  }
  const left = asked ? [] : COMPARABLE.filter((method) => !methods.includes(method));
  return { candidates, policies, grid, skipped: left.map((method) => ({ method, reason: whyNot(job, method)! })) };
}

function gridPriceOf({ price, error, isExact }: GridSolution): Pick<Comparison, "exact" | "approximate"> {
  return isExact ? { exact: { price, error } } : { approximate: { price: roundWithin(price, error), error } };
}

export async function compareOnSamePaths(job: Job, { candidates, grid, skipped }: Strategies): Promise<Comparison> {
  const valuation = await priceOf(job, candidates);
  const { paths, independent, values } = valuation;
  const ranks = candidates.map((_, i) => i).sort((i, j) => values[j]!.mean - values[i]!.mean);
  const quote = (estimate: Estimate): StrategyValue["difference"] => ({
    price: estimate.mean,
    standardError: estimate.standardError,
    interval: intervalOf(estimate, independent),
  });
  return {
    strategies: ranks.map((i) => ({
      method: candidates[i]!.method,
      ...quote(values[i]!),
      interval: quoteOf(job, valuation, i).interval,
      difference: quote(valuation.difference(i, ranks[0]!)),
      ...(grid?.isExact && { gap: values[i]!.mean - grid.price }),
    })),
    ...(grid && gridPriceOf(grid)),
    skipped,
    ...provenanceOf(job, paths),
  };
}

/** Trains every learner, and values all the strategies that apply on one set of paths. */
export async function compare(trade: Trade, options: CompareOptions = {}): Promise<Comparison> {
  return Job.run(trade, readOptions(options, COMPARE_CHECKS), async (job) =>
    compareOnSamePaths(job, await prepareStrategies(job)),
  );
}
