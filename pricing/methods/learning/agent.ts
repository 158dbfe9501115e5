// Between a policy's data and the programs that train it and play it.

import { roundUp, type Tensor, type Tensors, under } from "../../../engine/internals.ts";
import { featureShape } from "../../../rl/environment.ts";
import { type Environment, type Learner, variablesOf } from "../../../rl/index.ts";
import { DRAWS } from "../../../rl/look-ahead.ts";
import { DEFAULT_SETTINGS } from "../../../rl/settings.ts";
import { InputError } from "../../base/input.ts";
import { LIMITS } from "../../base/limits.ts";
import { hasEarlyExercise } from "../../trade/account.ts";
import { timeBetween, withMarketOf } from "../../trade/lifetime.ts";
import { readTrade, type Terms } from "../../trade/trade.ts";
import type { State } from "../../contract/units.ts";
import type { Candidate } from "../../simulation/estimator.ts";
import type { Job } from "../../simulation/job.ts";
import { Model } from "../../simulation/model.ts";
import type { JobOptions } from "../../simulation/options.ts";
import type { Chooser } from "../../simulation/paths.ts";
import { seeing } from "../../simulation/viewpoint.ts";
import { HOLDERS } from "../../value/explore.ts";
import { continuousOutputs, discreteOutputs, holdsAnyUnits, mixes, type Outputs, wishToExercise } from "./outputs.ts";
import { networkValue, workOfValue } from "../../value/network.ts";
import { type Guided, guideOf } from "../../value/guide.ts";
import { controlOf, regretOf } from "../../value/regret.ts";
import { CUSTOM_PARTS, earlierObserverOf, hasScales, networksOf, type Policy } from "./policy.ts";
import { solverEnvironment } from "./solver.ts";
import type { LearningOptions } from "./hyper-parameters.ts";
import { type FeatureSet, type Observer, observerOf } from "../../value/observer.ts";
import { environmentOf } from "./environment.ts";
import { LEARNERS, usualBatch, workOfLookingAhead } from "./presets.ts";
import { withBestToday } from "../../value/today.ts";

export type LearningJob = Job<JobOptions & LearningOptions>;
export type Recipe = Pick<Policy, "method" | "settings"> & Partial<Pick<Policy, "trade" | "iterations" | "tensors">>;

export interface Agent {
  observer: Observer;
  outputsIn: (model: Model) => Outputs;
  /** Whether it gives controls, and whether they may hold assets together that the contract keeps apart. */
  isContinuous: boolean;
  mixesAssets: boolean;
  /** The scales of V's features, if V is its critic. */
  scales: Tensors | undefined;
  /** The model in which the policy acts, when it plays in one of the job's. Its `environment` is made of that. */
  seenFrom: (played: Model) => Model;
  environment: Environment;
  learner: Learner;
}

export function customPartsOf({ options }: LearningJob): Policy["custom"] {
  return CUSTOM_PARTS.filter((part) => (part === "features" ? typeof options.features === "function" : options[part]));
}

/** On a later day a policy sees the contract that it was trained on, part of the way through, in today's market. */
function trainedView(then: Terms, played: Model): Model {
  const { terms, custom } = played;
  if (timeBetween(then, terms) <= 0) return played;
  return new Model(withMarketOf(then, terms, custom.market?.volatilities !== undefined), custom);
}

/** The recipe's `tensors` need hold only the scales. */
export function agentOf(job: LearningJob, recipe: Recipe): Agent {
  const { method, settings, trade = job.trade, tensors = {}, iterations = settings.iterations } = recipe;
  const { features = job.options.features, rewards, spread = 0, scatter, mostIterations: _, ...own } = settings;
  const { create, isContinuous = false } = LEARNERS[method];
  const then = trade === job.trade ? job.terms : readTrade(trade);
  const seenFrom = (played: Model): Model => trainedView(then, played);
  const seen = seenFrom(job.model);

  const measured = variablesOf(under("scales", tensors));
  const observer = earlierObserverOf({ tensors }, features!, then) ?? observerOf(features as FeatureSet, measured);
  const scales = own.lookAhead && hasScales({ tensors }) ? measured : undefined;
  const outputsIn = (model: Model): Outputs =>
    isContinuous ? continuousOutputs(model, observer) : discreteOutputs(model, observer, !!scales);
  const environment = scales
    ? solverEnvironment(seen, observer, outputsIn(seen), scales, { spread, scatter })
    : environmentOf(seen, observer, outputsIn(seen), { ...(rewards && { rewards }), spread, scatter });
  const learner = create(environment, {
    ...DEFAULT_SETTINGS,
    ...own,
    ...("iterations" in own && { iterations: iterations! }),
    // A policy that looked ahead without V can still act.
    ...(own.lookAhead && { lookAhead: Boolean(scales) }),
    ...(scales && { batchSize: roundUp(own.batchSize!, HOLDERS) }),
  });
  const mixesAssets = isContinuous && mixes(seen) && holdsAnyUnits(seen);
  return { observer, outputsIn, isContinuous, mixesAssets, scales, seenFrom, environment, learner };
}

const SIZE_WORDS = { batchSize: "batch size", points: "points", innerPaths: "inner paths" };

/** Refuses, before anything is allocated, a run whose iterations would not fit in memory. */
export function checkTrainingSize(job: LearningJob, { method, settings }: Recipe, { environment }: Agent): void {
  const { assets, steps } = job.model;
  const actions = assets * job.model.contract.actions.levels;
  const { hidden = [], batchSize = 0, points = 0, innerPaths = 0, lookAhead } = settings;
  const [features = 1, groups = 1] = featureShape(environment);
  const perSample = groups * hidden.reduce((sum, width) => sum + 2 * width, features) + 2 * actions;
  // A learner that labels points fits two batches of states. The others hold whole episodes, and what they look ahead to.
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

/** The most probable action of an actor with these weights, as a strategy. With V, it exercises where that beats going on. */
export function chooserOf({ observer, outputsIn, scales, seenFrom, learner }: Agent, weights: () => Tensors): Chooser {
  function exercises(model: Model, state: State, step: Tensor): Tensor {
    const goingOn = networkValue(model, { ...weights(), ...scales })(state, step)(state, step);
    return wishToExercise(model, state, step, model.contract.earlyGain(state, step).greater(goingOn));
  }
  return seeing(seenFrom, (model, state, step) => {
    const output = learner.act(weights(), observer.observe(model, state, step), step);
    const choice = outputsIn(model).choiceOf(state, step, output);
    return scales && hasEarlyExercise(model.terms) ? { ...choice, exercise: exercises(model, state, step) } : choice;
  });
}

/** About how many floating-point operations one choice takes. */
export function workOfChoice({ settings }: Recipe, { environment, scales }: Agent, model: Model): number {
  const [features = 1, groups = 1] = featureShape(environment);
  const widths = [features, ...settings.hidden!, environment.actions];
  const weights = widths.slice(1).reduce((sum, width, i) => sum + width * (widths[i]! + 1), 0);
  return (2 * weights + 100) * groups + (scales && hasEarlyExercise(model.terms) ? workOfValue(model) : 0);
}

const MIXTURE_NOTE =
  "Deep hedging mixes assets, which the contract forbids. A mixture is never worth more, so this is a lower bound.";

/** The actor alone. */
export function candidateOf(policy: Policy, agent: Agent, model: Model): Candidate {
  const choose = chooserOf(agent, () => variablesOf(networksOf(policy.tensors)));
  const work = workOfChoice(policy, agent, model);
  return { method: policy.method, choose, work, ...(agent.mixesAssets && { note: MIXTURE_NOTE }) };
}

/** A strategy, V if it has one, and the gap to the upper bound if training stopped on that. */
export type Solution = Pick<Guided, "candidate"> & Partial<Guided>;

/** V is the control wherever no formula is better, and makes today's choice. */
export async function solutionOf(job: Job, policy: Policy, agent: Agent): Promise<Solution> {
  const { model } = job;
  const candidate = candidateOf(policy, agent, model);
  if (!agent.scales) return { candidate };
  const work = policy.iteration * Math.min(policy.settings.batchSize!, usualBatch(model)) * workOfLookingAhead(model);
  const weights = variablesOf(networksOf(policy.tensors));
  const guide = { ...guideOf(model, agent.seenFrom(model), weights), iterations: policy.iteration, work };
  const hasFormula = (model.hasHoldFormula && !model.custom.contract) || model.market.profile.spotVarianceMayBeInfinite;
  const guided = {
    ...candidate,
    ...(!hasFormula && { control: controlOf(model, guide.value) }),
    mayBeFrozen: true,
    regret: regretOf(model, guide.value),
  };
  return { candidate: await withBestToday(job, guided, guide.value), guide };
}
