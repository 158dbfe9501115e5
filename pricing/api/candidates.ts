// The strategy behind each method, and why a method may not apply.

import { Pacer } from "../../rl/pacer.ts";
import { closedFormObstacle } from "../methods/closed-form.ts";
import type { Strategy } from "../custom.ts";
import type { Candidate } from "../simulation/estimator.ts";
import { gridObstacle, type GridOptions, type GridSolution, solveGrid } from "../methods/grid/index.ts";
import { InputError } from "../base/input.ts";
import type { Job } from "../simulation/job.ts";
import { adopt, candidateOf, type LearningJob } from "../methods/learning/agent.ts";
import { learningObstacle } from "../methods/learning/learn.ts";
import { isFinished, type Policy } from "../methods/learning/policy.ts";
import type { LearningMethod } from "../methods/learning/hyper-parameters.ts";
import { LEARNERS } from "../methods/learning/presets.ts";
import type { Method } from "./options.ts";
import {
  callRule,
  callRuleObstacle,
  constantStrategy,
  customStrategy,
  randomStrategy,
  tableStrategy,
} from "../simulation/strategies.ts";

export const RULES = {
  "call-rule": { method: "call-rule", choose: callRule, work: 200 },
  constant: { method: "constant", choose: constantStrategy },
  random: { method: "random", choose: randomStrategy },
} satisfies Record<string, Candidate>;

export function isLearner(method: string): method is LearningMethod {
  return Object.hasOwn(LEARNERS, method);
}

/** Why `method` does not apply to the job's trade, as a clause, or `undefined` if it does. */
export function obstacleTo(job: LearningJob, method: Method): string | undefined {
  const { terms, custom } = job;
  if (isLearner(method)) return learningObstacle(job, method);
  if (method === "call-rule") return callRuleObstacle(terms, custom);
  if (method !== "grid" && method !== "closed-form") return undefined;
  if (custom.market || custom.payoff) return `it does not take a custom ${custom.market ? "market" : "payoff"}`;
  return method === "grid" ? gridObstacle(terms) : closedFormObstacle(terms);
}

export function checkApplies(job: LearningJob, method: Method): void {
  const obstacle = obstacleTo(job, method);
  if (obstacle) throw new InputError(`Method ${method} cannot price this trade: ${obstacle}`);
}

export function runGrid(job: Job, options: Omit<GridOptions, "pause">): Promise<GridSolution> {
  const pacer = new Pacer(job.options.signal);
  const pause = (fraction: number): Promise<void> => {
    job.report({ stage: "grid", method: "grid", fraction });
    return pacer.breathe();
  };
  return solveGrid(job.terms, { ...options, pause });
}

export function gridCandidate({ strategy }: GridSolution): Candidate {
  return { method: "grid", choose: tableStrategy(strategy!), work: 400 };
}

export function customCandidate(strategy: Strategy): Candidate {
  return { method: "custom", choose: customStrategy(strategy), work: 200 };
}

export function storedCandidate(job: LearningJob, policy: Policy): Candidate {
  if (!isFinished(policy)) {
    job.notes.add(`The policy's training stopped at iteration ${policy.iteration} of ${policy.iterations}.`);
  }
  return candidateOf(policy, adopt(job, policy));
}
