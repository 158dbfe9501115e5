import type { Trade } from "../trade/trade.ts";
import { listPositions } from "../simulation/convexity.ts";
import { Job } from "../simulation/job.ts";
import { checkHyperParameters, resume } from "../methods/learning/learn.ts";
import { hasScales, type Policy } from "../methods/learning/policy.ts";
import { readPolicy } from "../methods/learning/stored.ts";
import { checkApplies } from "./methods.ts";
import { readOptions, TRAIN_CHECKS, type TrainOptions } from "./options.ts";
import { lowerBoundOf, type PriceResult } from "./result.ts";
import { whenNarrow, solve } from "./solve.ts";

export interface TrainResult extends PriceResult {
  policy: Policy;
}

/** Learns a policy, and prices it on paths that training never saw. */
export async function train(trade: Trade, given: TrainOptions = {}): Promise<TrainResult> {
  const options = readOptions(given, TRAIN_CHECKS);
  const unfinished = options.resume && readPolicy(options.resume);
  const method = unfinished?.method ?? options.method ?? "a2c";
  checkHyperParameters(options, [method], `method ${method}`);
  return Job.run(trade, { ...(unfinished && { seed: unfinished.seed }), ...options }, async (job) => {
    checkApplies(job, method);
    if (!unfinished || hasScales(unfinished)) await listPositions(job);
    const { policy, candidate } = await (unfinished ? resume(job, unfinished, whenNarrow(job)) : solve(job, method));
    return { ...(await lowerBoundOf(job, candidate)), policy };
  });
}
