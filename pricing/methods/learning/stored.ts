// Whether a stored policy fits a trade, and what the user should know if it does.

import { under } from "../../../engine/internals.ts";
import { Random } from "../../../engine/random.ts";
import { constant } from "../../../engine/tensor.ts";
import { misfitIn } from "../../../rl/train.ts";
import { differs } from "../../base/input.ts";
import { areDatesLeft, timeBetween } from "../../trade/lifetime.ts";
import { readTrade, type Terms } from "../../trade/trade.ts";
import type { Chooser } from "../../simulation/paths.ts";
import { type Agent, agentOf, customPartsOf, type LearningJob, type Solution, solutionOf } from "./agent.ts";
import {
  CUSTOM_PARTS,
  hasOptimiser,
  hasScales,
  isFinished,
  loadPolicy,
  networksOf,
  type Policy,
  refuse,
} from "./policy.ts";

type Aspects = Record<string, (terms: Terms) => unknown>;

/** What a policy is tied to, beside its dates. The rest may differ: any strategy's value is a lower bound. */
const BINDING: Aspects = {
  "contract.limits": (terms) => terms.limits,
  "contract.accrual": (terms) => terms.accrual,
  "contract.holding": (terms) => terms.holding,
  "choice of having a contract.tradingCost": (terms) => terms.tradingCost > 0,
  "choice of Heston assets": (terms) => terms.assets.map(({ heston }) => heston !== undefined),
};

/** What its features do not show, and the user is told of. */
const UNSEEN: Aspects = {
  "trading costs": (terms) => terms.tradingCost,
  "Heston parameters": (terms) => terms.assets.map(({ heston }) => heston),
};

/** The same on the day of training. On later days these change as a matter of course. */
const UNSEEN_AT_FIRST: Aspects = {
  correlation: (terms) => terms.correlation,
  "dividend yields": (terms) => terms.assets.map(({ dividendYield }) => dividendYield),
  curves: ({ assets, rateCurve }) => [rateCurve, assets.map((asset) => [asset.volatilityCurve, asset.yieldCurve])],
  "numbers of switches": (terms) => terms.maxSwitches,
};

export function readPolicy(given: Policy | Uint8Array): Policy {
  return given instanceof Uint8Array ? loadPolicy(given) : given;
}

function changedIn(aspects: Aspects, then: Terms, now: Terms): string[] {
  return Object.keys(aspects).filter((name) => differs(aspects[name]!(then), aspects[name]!(now)));
}

/** The term that keeps the job's contract from being `then`, on the same day or a later one. */
function changedTerm({ terms: now, trade }: LearningJob, then: Terms): string | undefined {
  const elapsed = timeBetween(then, now);
  if (elapsed < 0) return "contract.maturity";
  if (!areDatesLeft(then.dates, now.dates, elapsed)) {
    if (elapsed === 0) return "contract.steps or dates";
    const advice = "; steps divides the time from today, so for a later day give dates or a schedule";
    return `contract.maturity, or other dates${trade.contract.steps === undefined ? "" : advice}`;
  }
  if (!areDatesLeft(then.exerciseDates, now.exerciseDates, elapsed)) return "contract.exercise";
  // `Terms` drops a cap once the dates that are left cannot reach it, and widens the limits once it is used up.
  const hasLapsed = elapsed > 0 && trade.contract.maxSwitches !== undefined && now.maxSwitches === Infinity;
  if (!hasLapsed && then.maxSwitches < Infinity !== now.maxSwitches < Infinity) {
    return "choice of having contract.maxSwitches";
  }
  return changedIn(BINDING, then, now.maxSwitches === 0 ? { ...now, limits: then.limits } : now)[0];
}

function addNotes({ notes, terms: now }: LearningJob, { settings: { features = "raw" } }: Policy, then: Terms): void {
  const unseen = timeBetween(then, now) > 0 ? UNSEEN : { ...UNSEEN_AT_FIRST, ...UNSEEN };
  for (const name of changedIn(unseen, then, now)) notes.add(`The policy was trained with different ${name}.`);
  if (features === "raw" && differs(then.assets, now.assets)) {
    notes.add("The policy sees the market in money, so it may do poorly on spots or volatilities that are new to it.");
  }
}

/** The agent for a stored policy on this job's trade. Throws an `InputError` if the two do not fit. */
export function adopt(job: LearningJob, policy: Policy): Agent {
  const then = readTrade(policy.trade);
  const now = job.terms;
  if (then.assets.length !== now.assets.length) {
    const count = `${then.assets.length} asset${then.assets.length === 1 ? "" : "s"}`;
    throw refuse(`was trained on ${count}, but this trade has ${now.assets.length}`);
  }
  const changed = changedTerm(job, then);
  if (changed) throw refuse(`was trained on a different ${changed}`);
  const given = customPartsOf(job);
  const part = CUSTOM_PARTS.find((name) => policy.custom.includes(name) !== given.includes(name));
  if (part) throw refuse(`was trained ${given.includes(part) ? "without" : "with"} the custom option "${part}"`);
  addNotes(job, policy, then);

  const agent = agentOf(job, policy);
  const expected = agent.learner.initial(Random.fromSeed(0));
  const needed =
    hasOptimiser(policy) && (hasScales(policy) || !policy.settings.lookAhead) ? expected : networksOf(expected);
  const networks = { ...under("actor", policy.tensors), ...under("critic", policy.tensors) };
  const misfit = misfitIn(policy.tensors, needed) ?? misfitIn(needed, networks);
  if (misfit) throw refuse(`does not fit its own settings on this trade, at tensor ${JSON.stringify(misfit)}`);
  return agent;
}

export async function storedSolution(job: LearningJob, policy: Policy): Promise<Solution> {
  const { assets, dates } = job.terms;
  // In the last period nothing is left to choose, so the terms that bore on choices no longer need to fit.
  if (dates.length === 0 && assets.length === policy.trade.market.assets.length) {
    const choose: Chooser = ({ contract }, { surplus }) => ({
      action: constant(0, contract.actions.shape(surplus.size), "uint32"),
    });
    return { candidate: { method: policy.method, choose, mayBeFrozen: true } };
  }
  if (!isFinished(policy)) {
    job.notes.add(`The policy's training stopped at iteration ${policy.iteration} of ${policy.iterations}.`);
  }
  return solutionOf(job, policy, adopt(job, policy));
}
