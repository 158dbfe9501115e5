// Training that stops on the bracket's width.

import { clamp } from "../base/numbers.ts";
import { type Budget, USUAL_BUDGET } from "../simulation/estimator.ts";
import type { Job } from "../simulation/job.ts";
import type { Gap, Guided } from "../value/guide.ts";
import { gapOf } from "../methods/bound/index.ts";
import type { LearningMethod } from "../methods/learning/hyper-parameters.ts";
import { type Finisher, learn, type Learned } from "../methods/learning/learn.ts";
import { whyNot } from "./methods.ts";
import type { PriceOptions } from "./options.ts";

type PriceJob = Job<PriceOptions>;

/** Paths enough to keep the price's error to a small part of the bracket, in a few seconds at most. */
function samplingBeside({ mean, roughValue }: Gap): Budget {
  return { tolerance: clamp(mean / Math.abs(roughValue) / 5 || 0, 1.25e-4, USUAL_BUDGET.tolerance), work: 8e10 };
}

export function reportWidth(job: PriceJob, width: number, price: number): void {
  job.report({ stage: "bounding", method: "upper-bound", fraction: 1, width: width / Math.abs(price) });
}

/** Training ends once the gap between the bound and the price is too small to repay another round. */
export function whenNarrow(job: PriceJob): Finisher {
  /** The gap that will do, as a share of the price. It doubles after this much work, and then grows steeply. */
  const GOAL = { gap: 6e-4, work: 8e10, widest: 0.025 };
  return async (learned) => {
    const { policy, candidate, guide } = learned;
    // With no bound to go by, a second round is the safer course.
    if (whyNot(job, "upper-bound")) return policy.iteration > policy.settings.iterations! ? learned : undefined;
    const goalAfter = (work: number): number => Math.min(GOAL.gap * (1 + (work / GOAL.work) ** 3), GOAL.widest);
    const excessOf = (gap: Gap): number => gap.mean - goalAfter(guide!.work + gap.work) * Math.abs(gap.roughValue);
    // What the user asks of the bound has no bearing on the policy.
    const { seed, signal, onProgress } = job.options;
    const watching = job.part({ seed, signal, onProgress } as PriceOptions);
    const gap = await gapOf(watching, { candidate, guide: guide! }, (gap) => excessOf(gap) > gap.standardError);
    reportWidth(job, gap.mean + gap.margin, gap.roughValue);
    if (excessOf(gap) > 0) return undefined;
    return { ...learned, gap, candidate: { ...candidate, budget: samplingBeside(gap) } };
  };
}

export function solve(job: PriceJob, method: LearningMethod): Promise<Learned> {
  return learn(job, method, whenNarrow(job));
}

/** V for a price that brought none. The user's settings for learning are the price's, and do not apply. */
export async function solveForBound(job: PriceJob, iterations = job.options.boundIterations): Promise<Guided> {
  const { seed, signal, onProgress, market, payoff, contract } = job.options;
  const options = { seed, signal, market, payoff, contract, ...(iterations !== undefined && { iterations }) };
  const report: PriceOptions["onProgress"] = ({ stage, fraction }) =>
    stage === "training" && onProgress!({ stage: "fitting", method: "upper-bound", fraction });
  const part = job.part({ ...options, isForBound: true, onProgress: onProgress && report } as PriceOptions);
  return (await solve(part, "a2c")) as Guided;
}
