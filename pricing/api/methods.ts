// Why a method may not apply.

import { InputError } from "../base/input.ts";
import type { Job } from "../simulation/job.ts";
import { whyNoBound } from "../methods/bound/index.ts";
import { whyNotExact } from "./exact.ts";
import { LEARNERS } from "../methods/learning/presets.ts";
import type { LearningMethod } from "../methods/learning/hyper-parameters.ts";
import { type MethodName, whyNotSupported } from "./support.ts";
import type { PriceOptions } from "./options.ts";

export function isLearner(method: string): method is LearningMethod {
  return Object.hasOwn(LEARNERS, method);
}

/** Why `method` does not apply to the job's trade, as a clause, or `undefined` if it does. */
export function whyNot(job: Job<PriceOptions>, method: MethodName): string | undefined {
  if (method === "closed-form" || method === "grid") return whyNotExact(method, job.terms, job.custom);
  return whyNotSupported(method, job.terms, job.custom) ?? (method === "upper-bound" ? whyNoBound(job) : undefined);
}

export function checkApplies(job: Job<PriceOptions>, method: MethodName): void {
  const obstacle = whyNot(job, method);
  if (obstacle) throw new InputError(`Method ${method} cannot price this trade: ${obstacle}`);
}
