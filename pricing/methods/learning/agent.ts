// Between a policy's data and the programs that train it and play it.

import { Random, type Tensors } from "../../../engine/index.ts";
import { under } from "../../../engine/named.ts";
import { sameShape } from "../../../engine/shape.ts";
import { featureShape } from "../../../rl/actor.ts";
import { type Environment, type Learner, variablesOf } from "../../../rl/index.ts";
import { InputError } from "../../base/input.ts";
import { LIMITS } from "../../base/limits.ts";
import { readTrade, type Terms } from "../../trade/trade.ts";
import type { Candidate } from "../../simulation/estimator.ts";
import { observe } from "../../simulation/features.ts";
import type { Job } from "../../simulation/job.ts";
import type { JobOptions } from "../../simulation/options.ts";
import type { Chooser } from "../../simulation/paths.ts";
import { hasCurves } from "../../simulation/term-features.ts";
import { environmentOf } from "./environment.ts";
import type { LearningOptions, ProblemSettings } from "./hyper-parameters.ts";
import { holdsAnyUnits, mixes, outputsOf } from "./outputs.ts";
import { CUSTOM_PARTS, isFinished, loadPolicy, type Policy } from "./policy.ts";
import { LEARNERS } from "./presets.ts";

export type LearningJob = Job<JobOptions & LearningOptions>;
export type Recipe = Pick<Policy, "method" | "settings">;

export interface Agent {
  problem: ProblemSettings;
  /** Whether it gives controls, and whether they may hold assets together that the contract keeps apart. */
  isContinuous: boolean;
  mixesAssets: boolean;
  environment: Environment;
  learner: Learner;
}

export function customPartsOf({ options }: LearningJob): Policy["custom"] {
  return CUSTOM_PARTS.filter((part) => (part === "features" ? typeof options.features === "function" : options[part]));
}

export function agentOf(job: LearningJob, { method, settings }: Recipe): Agent {
  const { features = job.options.features!, rewards, spread, ...own } = settings;
  const problem = { features, rewards: rewards!, spread: spread! };
  const { create, isContinuous = false } = LEARNERS[method];
  const environment = environmentOf(job.model, problem, isContinuous);
  const mixesAssets = isContinuous && mixes(job.model) && holdsAnyUnits(job.model);
  return { problem, isContinuous, mixesAssets, environment, learner: create(environment, own) };
}

const SIZE_WORDS = { batchSize: "batch size", points: "points", innerPaths: "inner paths" };

/** Refuses, before anything is allocated, a run whose iterations would not fit in memory. */
export function checkTrainingSize(job: LearningJob, { method, settings }: Recipe, { environment }: Agent): void {
  const { assets, steps } = job.model;
  const actions = assets * job.model.contract.actions.levels;
  const { hidden = [], batchSize = 0, points = 0, innerPaths = 0 } = settings;
  const [features = 1, groups = 1] = featureShape(environment);
  const perSample = groups * hidden.reduce((sum, width) => sum + 2 * width, features) + 2 * actions;
  // A learner that labels points fits two batches of states. The others fit whole episodes.
  const inBatch = batchSize * (points ? 2 : steps) * perSample;
  const inLabels = points * innerPaths * actions * (assets + 3);
  const excess = inBatch + inLabels - LIMITS.trainingNumbers;
  if (excess <= 0) return;

  // The larger part is in proportion to this setting. It is blamed only if the user chose it.
  const setting = inBatch > inLabels ? "batchSize" : "points" in job.options ? "points" : "innerPaths";
  const most = Math.floor(settings[setting]! * (1 - excess / Math.max(inBatch, inLabels)));
  const shape = `${steps} steps, ${assets} asset${assets === 1 ? "" : "s"} and hidden layers [${hidden.join(", ")}]`;
  const size = `an iteration would hold ${inBatch + inLabels} numbers, and the limit is ${LIMITS.trainingNumbers}`;
  const smaller = most > 0 ? `Set the ${SIZE_WORDS[setting]} to at most ${most}` : "Make those smaller";
  const cause = `with ${shape}, ${size}. ${smaller}, or use a method that needs no training, such as call-rule`;
  if (setting in job.options) throw new InputError(`is too large for this trade and network: ${cause}`, setting);
  throw new InputError(`This trade is too large for ${method} to learn: ${cause}`);
}

/** The most probable action of an actor with these weights, as a strategy. */
export function chooserOf({ problem, isContinuous, learner }: Agent, weights: () => Tensors): Chooser {
  return (model, state, step) => {
    const output = learner.act(weights(), observe(model, problem.features, state, step), step);
    return outputsOf(model, problem.features, isContinuous).choiceOf(state, step, output);
  };
}

/** About how many floating-point operations one choice takes. */
export function workOfChoice({ settings }: Recipe, { environment }: Agent): number {
  const [features = 1, groups = 1] = featureShape(environment);
  const widths = [features, ...settings.hidden!, environment.actions];
  const weights = widths.slice(1).reduce((sum, width, i) => sum + width * (widths[i]! + 1), 0);
  return (2 * weights + 100) * groups;
}

const MIXTURE_NOTE =
  "Deep hedging mixes assets, which the contract forbids. A mixture is never worth more, so this is a lower bound.";

export function candidateOf(policy: Policy, agent: Agent): Candidate {
  const choose = chooserOf(agent, () => variablesOf(under("actor", policy.tensors)));
  const { method } = policy;
  const { isContinuous, mixesAssets } = agent;
  const work = workOfChoice(policy, agent);
  return {
    method,
    choose,
    work,
    isLearned: !isContinuous,
    ignoresLevels: isContinuous,
    ...(mixesAssets && { note: MIXTURE_NOTE }),
  };
}

/** What a policy is tied to. The rest may differ: any strategy's value is a lower bound. */
const BINDING: Record<string, (terms: Terms) => unknown> = {
  "contract.maturity": (terms) => terms.maturity,
  "contract.steps or dates": (terms) => terms.dates,
  "contract.limits": (terms) => terms.limits,
  "contract.accrual": (terms) => terms.accrual,
  "contract.holding": (terms) => terms.holding,
  "contract.exercise": (terms) => terms.exerciseDates,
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
  const [changed] = changedIn(BINDING);
  if (changed) throw refuse(`was trained on a different ${changed}`);
  const { features } = policy.settings;
  if (features !== "scaled" && features !== "raw" && hasCurves(then) !== hasCurves(now)) {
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

  const agent = agentOf(job, policy);
  const expected = agent.learner.initial(Random.fromSeed(0));
  const needed = isFinished(policy) || !hasOptimiser(policy) ? networksOf(expected) : expected;
  const misfit = Object.keys({ ...needed, ...policy.tensors }).find(
    (name) => !sameShape(policy.tensors[name]?.shape ?? [-1], needed[name]?.shape ?? [-2]),
  );
  if (misfit) throw refuse(`does not fit its own settings on this trade, at tensor ${JSON.stringify(misfit)}`);
  return agent;
}

/** A checkpoint has the optimiser's state. A policy from a report of progress does not. */
export function hasOptimiser({ tensors }: Policy): boolean {
  return "adam.steps" in tensors;
}

/** What is kept once training is finished. */
export function networksOf<Value>(tensors: Record<string, Value>): Record<string, Value> {
  return { ...under("actor", tensors), ...under("critic", tensors) };
}

export function storedCandidate(job: LearningJob, policy: Policy): Candidate {
  if (!isFinished(policy)) {
    job.notes.add(`The policy's training stopped at iteration ${policy.iteration} of ${policy.iterations}.`);
  }
  return candidateOf(policy, adopt(job, policy));
}
