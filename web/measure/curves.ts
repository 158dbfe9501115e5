// Learning curves. Where the grid applies they show what a policy's wrong choices cost, which is far less noisy than
// its value: the exact price less the value is the expected sum, along the policy's own paths, of what each choice
// gives up against the best one.

import { evaluate } from "../../engine/index.ts";
import type { Estimate, Progress } from "../../pricing/host.ts";
import { type Chooser, type Job, simulate, type StrategyTable } from "../../pricing/internals.ts";
import type { CurvePoint } from "../data.ts";
import { effectOfChoice, leastCostOf, optimumAt } from "./choices.ts";
import { tallyOf } from "./numbers.ts";
import { hasChoice } from "./plane.ts";
import { playerOf } from "./player.ts";

/** Steps of paths behind each point. */
const STEPS = 2 ** 14;

export type TrainingReport = Required<Progress>;

export function isTrainingReport(progress: Progress): progress is TrainingReport {
  return progress.stage === "training" && progress.policy !== undefined;
}

/** In money. `choose` must choose actions. */
export async function shortfallOf(job: Job, choose: Chooser, table: StrategyTable, paths: number): Promise<Estimate> {
  const { model, terms } = job;
  const { recorded } = simulate(model, choose, paths, job.random("watching"), {
    varianceReduction: false,
    record(state, step, choice) {
      const cost = optimumAt(model, table, state, step).costOf(effectOfChoice(model, state, step, choice));
      return { cost: state.live?.select(cost, 0) ?? cost };
    },
  });
  // A live trade's first position is not a choice.
  const [costs] = await evaluate(await job.device(), [recorded.cost.slice(terms.position ? 1 : 0, model.steps).sum(0)]);
  const { mean, standardError } = tallyOf(costs!);
  return { mean, standardError };
}

export async function pointOf(job: Job, report: TrainingReport, table: StrategyTable | undefined): Promise<CurvePoint> {
  const { method, fraction, price, standardError, policy } = report;
  const { choose, isContinuous } = playerOf(job, method, policy);
  const paths = Math.max(128, Math.ceil(STEPS / job.model.steps));
  const shortfall = table && !isContinuous && hasChoice(job.terms) && (await shortfallOf(job, choose, table, paths));
  return { fraction, price, standardError, leastCost: leastCostOf(job.model), ...(shortfall && { shortfall }) };
}
