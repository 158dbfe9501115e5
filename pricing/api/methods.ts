// Why a method may not apply, and how the grid runs within a job.

import { InputError } from "../base/input.ts";
import type { Job } from "../simulation/job.ts";
import { whyNoBound } from "../methods/bound/index.ts";
import { whyNoClosedForm } from "../methods/closed-form.ts";
import { LEARNERS } from "../methods/learning/presets.ts";
import type { LearningMethod } from "../methods/learning/hyper-parameters.ts";
import { type MethodName, whyNotSupported } from "./support.ts";
import type { PriceOptions } from "./options.ts";
import { type GridOptions, type GridSolution, solveGrid, whyNoGrid } from "../methods/grid/index.ts";

export function isLearner(method: string): method is LearningMethod {
  return Object.hasOwn(LEARNERS, method);
}

/** Why `method` does not apply to the job's trade, as a clause, or `undefined` if it does. */
export function whyNot(job: Job<PriceOptions>, method: MethodName): string | undefined {
  const unsupported = whyNotSupported(method, job.terms, job.custom);
  if (unsupported) return unsupported;
  // The rest are limits of size and range.
  if (method === "closed-form") return whyNoClosedForm(job.terms);
  if (method === "grid") return whyNoGrid(job.terms);
  return method === "upper-bound" ? whyNoBound(job) : undefined;
}

export function checkApplies(job: Job<PriceOptions>, method: MethodName): void {
  const obstacle = whyNot(job, method);
  if (obstacle) throw new InputError(`Method ${method} cannot price this trade: ${obstacle}`);
}

export function runGrid(job: Job, options: Omit<GridOptions, "pause">): Promise<GridSolution> {
  const pause = (fraction: number): Promise<void> => {
    job.report({ stage: "grid", method: "grid", fraction });
    return job.pacer.breathe();
  };
  return solveGrid(job.terms, { ...options, pause });
}
