// What `auto` simulates where no exact method applies. It chooses on paths of its own, since choosing on the pricing
// paths would bias the price upwards.

import { range } from "../../engine/shape.ts";
import { hasEarlyExercise } from "../trade/account.ts";
import { type Candidate, valueOf } from "../simulation/estimator.ts";
import type { LearningJob } from "../methods/learning/agent.ts";
import { learn } from "../methods/learning/learn.ts";
import { fixedStrategy, RULES } from "../methods/rules.ts";
import { whyNot } from "./methods.ts";

/** Paired paths tell apart strategies that differ by a few hundredths of a percent. */
const PATHS = 65_536;

/** The best action to keep until maturity, or else to exercise at the first chance. */
async function bestHolding(job: LearningJob): Promise<Candidate> {
  const actions = job.model.contract.actions.count;
  const sampling = { random: job.random("choosing"), paths: Math.ceil(PATHS / actions) + 1 };
  const wishes = hasEarlyExercise(job.terms) ? [false, true] : [false];
  const candidates = wishes.flatMap((exercises) =>
    range(actions).map((action) => ({ method: "best-holding", choose: fixedStrategy(action, exercises) })),
  );
  const values = [];
  for (const candidate of candidates) values.push((await valueOf(job, [candidate], sampling)).values[0]!.mean);
  return candidates[values.indexOf(Math.max(...values))]!;
}

export async function bestCandidate(job: LearningJob): Promise<Candidate> {
  // In turn, each takes over if it leads by more than `lead` standard errors. The best holding is the floor: it takes
  // over unless it is clearly behind, since a few lucky paths can flatter a policy far out of the money.
  const entrants = [{ candidate: (await learn(job, "a2c")).candidate, lead: 0 }];
  if (!whyNot(job, "call-rule")) entrants.push({ candidate: RULES["call-rule"](job.model), lead: 0 });
  if (!whyNot(job, "greedy")) entrants.push({ candidate: RULES.greedy(job.model), lead: 2 });
  entrants.push({ candidate: await bestHolding(job), lead: -2 });

  const candidates = entrants.map(({ candidate }) => candidate);
  const valuation = await valueOf(job, candidates, { random: job.random("choosing"), stage: "choosing", paths: PATHS });
  const winner = entrants.reduce((leader, { lead }, i) => {
    const { mean, standardError } = valuation.difference(i, leader);
    return mean > lead * standardError ? i : leader;
  }, 0);
  return candidates[winner]!;
}
