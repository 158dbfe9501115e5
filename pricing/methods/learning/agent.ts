// Between a policy's data and the programs that train it and play it.

import type { Tensors } from "../../../engine/index.ts";
import { under } from "../../../engine/named.ts";
import { featureShape } from "../../../rl/environment.ts";
import { type Environment, type Learner, variablesOf } from "../../../rl/index.ts";
import { DRAWS } from "../../../rl/look-ahead.ts";
import { InputError } from "../../base/input.ts";
import { LIMITS } from "../../base/limits.ts";
import { timeBetween, withMarketOf } from "../../trade/lifetime.ts";
import { readTrade, type Terms } from "../../trade/trade.ts";
import type { Candidate } from "../../simulation/estimator.ts";
import { observe } from "../../simulation/features.ts";
import type { Job } from "../../simulation/job.ts";
import { Model } from "../../simulation/model.ts";
import type { JobOptions } from "../../simulation/options.ts";
import type { Chooser } from "../../simulation/paths.ts";
import { hasCurves } from "../../simulation/term-features.ts";
import { seeing } from "../../simulation/viewpoint.ts";
import { environmentOf } from "./environment.ts";
import type { LearningOptions, ProblemSettings } from "./hyper-parameters.ts";
import { holdsAnyUnits, mixes, outputsOf } from "./outputs.ts";
import { CUSTOM_PARTS, type Policy } from "./policy.ts";
import { LEARNERS } from "./presets.ts";
import { settingsOfRound, withRounds } from "./rounds.ts";

export type LearningJob = Job<JobOptions & LearningOptions>;
export type Recipe = Pick<Policy, "method" | "settings"> & Partial<Pick<Policy, "trade" | "iterations">>;

export interface Agent {
  problem: ProblemSettings;
  /** Whether it gives controls, and whether they may hold assets together that the contract keeps apart. */
  isContinuous: boolean;
  mixesAssets: boolean;
  /** The model in which the policy acts, when it plays in one of the job's. Its `environment` is made of that. */
  seenFrom: (played: Model) => Model;
  environment: Environment;
  learner: Learner;
}

export function customPartsOf({ options }: LearningJob): Policy["custom"] {
  return CUSTOM_PARTS.filter((part) => (part === "features" ? typeof options.features === "function" : options[part]));
}

/**
 * On a later day a policy sees the contract that it was trained on, part of the way through, in today's market. On any
 * day it has the features for curves if it was trained with them.
 */
function trainedView(then: Terms, played: Model): Model {
  const { terms, custom } = played;
  const [isLater, showsCurves] = [timeBetween(then, terms) > 0, hasCurves(then)];
  if (!isLater && showsCurves === hasCurves(terms)) return played;
  const seen = isLater ? withMarketOf(then, terms, custom.market?.volatilities !== undefined) : terms;
  return new Model({ ...seen, showsCurves }, custom);
}

export function agentOf(job: LearningJob, { method, settings, trade = job.trade, iterations }: Recipe): Agent {
  const { features = job.options.features!, rewards, spread, scatter, mostIterations, ...own } = settings;
  const problem = { features, rewards: rewards!, spread: spread!, scatter, lookAhead: own.lookAhead };
  const { create, isContinuous = false } = LEARNERS[method];
  const then = trade === job.trade ? job.terms : readTrade(trade);
  const seenFrom = (played: Model): Model => trainedView(then, played);
  const seen = seenFrom(job.model);
  const environment = environmentOf(seen, problem, isContinuous);
  const mixesAssets = isContinuous && mixes(seen) && holdsAnyUnits(seen);
  const learner = mostIterations
    ? withRounds(create(environment, { ...own, ...settingsOfRound(own, iterations) }))
    : create(environment, own);
  return { problem, isContinuous, mixesAssets, seenFrom, environment, learner };
}

const SIZE_WORDS = { batchSize: "batch size", points: "points", innerPaths: "inner paths" };

/** Refuses, before anything is allocated, a run whose iterations would not fit in memory. */
export function checkTrainingSize(job: LearningJob, { method, settings }: Recipe, { environment }: Agent): void {
  const { assets, steps } = job.model;
  const actions = assets * job.model.contract.actions.levels;
  const { hidden = [], batchSize = 0, points = 0, innerPaths = 0, lookAhead } = settings;
  const [features = 1, groups = 1] = featureShape(environment);
  const perSample = groups * hidden.reduce((sum, width) => sum + 2 * width, features) + 2 * actions;
  // A learner that labels points fits two batches of states. The others hold whole episodes, and one step's draws.
  const inBatch = batchSize * (points ? 2 : steps + (lookAhead ? 2 * DRAWS : 0)) * perSample;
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
export function chooserOf({ problem, isContinuous, seenFrom, learner }: Agent, weights: () => Tensors): Chooser {
  return seeing(seenFrom, (model, state, step) => {
    const output = learner.act(weights(), observe(model, problem.features, state, step), step);
    return outputsOf(model, problem.features, isContinuous).choiceOf(state, step, output);
  });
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

/** A checkpoint has the optimiser's state. A policy from a report of progress does not. */
export function hasOptimiser({ tensors }: Policy): boolean {
  return Object.keys(tensors).length > Object.keys(networksOf(tensors)).length;
}

/** What is kept once training is finished. */
export function networksOf<Value>(tensors: Record<string, Value>): Record<string, Value> {
  return { ...under("actor", tensors), ...under("critic", tensors) };
}
