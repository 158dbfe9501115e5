// Whether a stored policy fits a trade, and what the user should know if it does.

import { Random } from "../../../engine/random.ts";
import { sameShape } from "../../../engine/shape.ts";
import { constant } from "../../../engine/tensor.ts";
import { InputError } from "../../base/input.ts";
import { hasEarlyExercise } from "../../trade/account.ts";
import { SAME_DATE } from "../../trade/calendar.ts";
import { readTrade, type Terms } from "../../trade/trade.ts";
import type { Candidate } from "../../simulation/estimator.ts";
import type { Chooser } from "../../simulation/paths.ts";
import { hasCurves } from "../../simulation/term-features.ts";
import {
  type Agent,
  agentOf,
  candidateOf,
  customPartsOf,
  hasOptimiser,
  type LearningJob,
  networksOf,
} from "./agent.ts";
import { CUSTOM_PARTS, isFinished, loadPolicy, type Policy } from "./policy.ts";
import { LEARNERS } from "./presets.ts";

/** What a policy is tied to. The rest may differ: any strategy's value is a lower bound. */
const BINDING: Record<string, (terms: Terms) => unknown> = {
  "contract.limits": (terms) => terms.limits,
  "contract.accrual": (terms) => terms.accrual,
  "contract.holding": (terms) => terms.holding,
  "contract.exercise": hasEarlyExercise,
  "choice of having a contract.tradingCost": (terms) => terms.tradingCost > 0,
  "choice of having contract.maxSwitches": (terms) => terms.maxSwitches < Infinity,
  "choice of Heston assets": (terms) => terms.assets.map(({ heston }) => heston !== undefined),
};

const UNSEEN: Record<string, (terms: Terms) => unknown> = {
  correlation: (terms) => terms.correlation,
  "dividend yields": (terms) => terms.assets.map(({ dividendYield }) => dividendYield),
  curves: ({ assets, rateCurve }) => [rateCurve, assets.map((asset) => [asset.volatilityCurve, asset.yieldCurve])],
  "trading costs": (terms) => terms.tradingCost,
  "numbers of switches": (terms) => terms.maxSwitches,
  "Heston parameters": (terms) => terms.assets.map(({ heston }) => heston),
};

export function differs(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) !== JSON.stringify(b);
}

export function readPolicy(given: Policy | Uint8Array): Policy {
  return given instanceof Uint8Array ? loadPolicy(given) : given;
}

/** A market is new to a policy beyond this many standard deviations of a spot, or this factor in a volatility. */
const FAR = { deviations: 3, factor: 1.5 };

/** The term that keeps `now` from being the contract `then`, seen `elapsed` years later. */
function changedDates(then: Terms, now: Terms, elapsed: number): string | undefined {
  const isKept = (name: "dates" | "exerciseDates"): boolean => {
    const left = (then[name] as number[]).map((time) => time - elapsed).filter((time) => time > -SAME_DATE);
    return (
      left.length === now[name].length && left.every((time, i) => Math.abs(time - (now[name][i] as number)) < SAME_DATE)
    );
  };
  if (!isKept("dates")) return elapsed === 0 ? "contract.steps or dates" : "contract.maturity, or other dates";
  return isKept("exerciseDates") ? undefined : "contract.exercise";
}

/** Features that are free of units can be shown as they were on the day of training. A network for each date cannot. */
function lasts({ method, settings, custom }: Policy): boolean {
  return settings.features !== "raw" && custom.length === 0 && !LEARNERS[method].isContinuous;
}

function hasMovedFar(then: Terms, now: Terms, elapsed: number): boolean {
  return then.assets.some(({ spot, volatility }, i) => {
    const today = now.assets[i]!;
    const [low, high] = [volatility, today.volatility].sort((a, b) => a - b);
    const reach = FAR.deviations * volatility * Math.sqrt(elapsed);
    return Math.abs(Math.log(today.spot / spot)) > reach || high! > FAR.factor * low!;
  });
}

/** The agent for a stored policy on this job's trade. Throws an `InputError` if the two do not fit. */
export function adopt(job: LearningJob, policy: Policy): Agent {
  const refuse = (problem: string): InputError => new InputError(problem, "policy");
  const [then, now] = [readTrade(policy.trade), job.terms];
  if (then.assets.length !== now.assets.length) {
    const count = `${then.assets.length} asset${then.assets.length === 1 ? "" : "s"}`;
    throw refuse(`was trained on ${count}, but this trade has ${now.assets.length}`);
  }
  const changedIn = (parts: typeof BINDING): string[] =>
    Object.keys(parts).filter((name) => differs(parts[name]!(then), parts[name]!(now)));
  const elapsed = then.maturity - now.maturity;
  if (elapsed < 0 || (elapsed > 0 && !lasts(policy))) throw refuse("was trained on a different contract.maturity");
  const changed = changedDates(then, now, elapsed) ?? changedIn(BINDING)[0];
  if (changed) throw refuse(`was trained on a different ${changed}`);
  const { features } = policy.settings;
  // A curve becomes flat once its last bend has passed.
  const losesCurves = hasCurves(then) && !hasCurves(now) && elapsed === 0;
  if (features !== "scaled" && features !== "raw" && (losesCurves || (hasCurves(now) && !hasCurves(then)))) {
    throw refuse(`was trained ${hasCurves(then) ? "with" : "without"} curves, which its features depend on`);
  }
  const given = customPartsOf(job);
  const part = CUSTOM_PARTS.find((name) => policy.custom.includes(name) !== given.includes(name));
  if (part) throw refuse(`was trained ${given.includes(part) ? "without" : "with"} the custom option "${part}"`);
  for (const name of changedIn(UNSEEN)) job.notes.add(`The policy was trained with different ${name}.`);
  if ((features === undefined || features === "raw") && differs(then.assets, now.assets)) {
    job.notes.add(
      "The policy sees the market in money, so it may do poorly on spots or volatilities that are new to it.",
    );
  }

  if (elapsed > 0 && hasMovedFar(then, now, elapsed)) {
    job.notes.add(
      "The market has moved far from the one that the policy was trained on. Training again may earn more.",
    );
  }

  const agent = agentOf(job, policy);
  const expected = agent.learner.initial(Random.fromSeed(0));
  const needed = isFinished(policy) || !hasOptimiser(policy) ? networksOf(expected) : expected;
  const misfit = Object.keys({ ...needed, ...policy.tensors }).find(
    (name) => !sameShape(policy.tensors[name]?.shape ?? [-1], needed[name]?.shape ?? [-2]),
  );
  if (misfit) throw refuse(`does not fit its own settings on this trade, at tensor ${JSON.stringify(misfit)}`);
  return agent;
}

export function storedCandidate(job: LearningJob, policy: Policy): Candidate {
  const { assets, dates } = job.terms;
  // In the last period nothing is left to choose, so the terms that bore on choices no longer need to fit.
  if (dates.length === 0 && assets.length === policy.trade.market.assets.length) {
    const choose: Chooser = ({ contract }, { surplus }) => ({
      action: constant(0, contract.actions.shape(surplus.size), "uint32"),
    });
    return { method: policy.method, choose, mayBeFrozen: true };
  }
  if (!isFinished(policy)) {
    job.notes.add(`The policy's training stopped at iteration ${policy.iteration} of ${policy.iterations}.`);
  }
  return candidateOf(policy, adopt(job, policy));
}
