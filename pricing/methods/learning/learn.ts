// Trains a policy for a job's trade.

import { type Device, iota, mapValues, type Tensors, updatesOf, variable } from "../../../engine/internals.ts";
import { type Contest, isHardwareGpu, type Piece } from "../../simulation/devices.ts";
import { differs, InputError } from "../../base/input.ts";
import { Tally } from "../../base/statistics.ts";
import {
  type Agent,
  agentOf,
  checkTrainingSize,
  chooserOf,
  customPartsOf,
  type LearningJob,
  type Solution,
  solutionOf,
} from "./agent.ts";
import { LEARNING_OPTIONS, type LearningMethod, type LearningOptions } from "./hyper-parameters.ts";
import type { JobOptions, StageProgress } from "../../simulation/options.ts";
import { hasOptimiser, isFinished, networksOf, type Policy } from "./policy.ts";
import { changesFor, hyperParametersOf, presetOf } from "./presets.ts";
import { adopt } from "./stored.ts";
import { readTrade } from "../../trade/trade.ts";
import { checkFinite, payoffToday } from "../../simulation/estimator.ts";
import { simulate } from "../../simulation/paths.ts";
import { measureScales } from "../../value/explore.ts";
import { type Checkpoint, train, type TrainingProgress } from "../../../rl/index.ts";

export interface Learned extends Solution {
  policy: Policy;
}

/** Asked after each round of training with V, while `mostIterations` allows another. It gives nothing to ask for that. */
export type Finisher = (learned: Learned) => Promise<Learned | undefined>;

/** Each round brings the iterations so far up by this factor. It anneals its rates to 0, and so ends in a finished policy. */
const GROWTH = 2;

type TrainingReport = StageProgress & { policy: Policy };

export interface CheckpointOptions {
  /** Called with the policy every half minute, when `signal` aborts, and when training ends. */
  onCheckpoint?: (policy: Policy) => void | Promise<void>;
}

/** Refuses a hyper-parameter that none of `methods` has, since it would be ignored. */
export function checkHyperParameters(
  options: LearningOptions & { policy?: unknown },
  methods: readonly LearningMethod[],
  subject: string,
): void {
  const known: string[] = methods.flatMap((method) => ["preset", ...hyperParametersOf(method)]);
  // A stored policy cannot hold its custom features, so they are given again beside it.
  if (options.policy && typeof options.features === "function") known.push("features");
  const unused = LEARNING_OPTIONS.find((name) => name in options && !known.includes(name));
  if (unused) throw new InputError(`does not apply to ${subject}`, unused);
  const { preset = "tuned", lookAhead = preset === "tuned" } = options;
  const looksAhead = methods.includes("a2c") && lookAhead;
  if ("mostIterations" in options && !looksAhead)
    throw new InputError("applies only to a2c that looks ahead", "mostIterations");
  if ("rewards" in options && looksAhead && methods.length === 1) {
    throw new InputError("applies only to a learner that samples: set lookAhead to false", "rewards");
  }
}

/** A policy before any training. Its tensors are the scales of its features. */
function planOf(job: LearningJob, method: LearningMethod, scales: Policy["tensors"], onGpu = false): Policy {
  const { options, model, seed, trade } = job;
  const { preset = "tuned" } = options;
  const { features, ...rest } = presetOf(preset, method, model, {
    ...changesFor(method, model, onGpu, options),
    ...options,
  });
  const settings = typeof features === "string" ? { features, ...rest } : rest;
  const iterations = settings.iterations ?? 0;
  return {
    method,
    preset,
    seed,
    trade,
    settings,
    custom: customPartsOf(job),
    iteration: 0,
    iterations,
    tensors: scales,
  };
}

/** Training that goes on in rounds usually has at least one more. */
function iterationsLeft({ iterations, settings }: Policy, done: number): number {
  return Math.max(iterations, Math.min(GROWTH * iterations, settings.mostIterations ?? 0)) - done;
}

/** The first iteration. */
function firstPieceOf(job: LearningJob, plan: Policy): Piece {
  const { learner } = agentOf(job, plan);
  const random = job.random("measuring");
  const state = mapValues(learner.initial(random), ({ shape }) => variable(shape));
  const { state: next } = learner.moveAt(plan.iteration)(state, variable([], [0], "uint32"), random);
  return {
    updates: updatesOf(state, next),
    runs: iterationsLeft(plan, plan.iteration),
  };
}

/** From 0 to 1. The number of rounds is not known ahead, so each that there may be gets about the same share. */
function fractionDone({ iteration, iterations, settings }: Policy): number {
  const { iterations: first = iterations, mostIterations: most = 0 } = settings;
  return most > first ? Math.min(1, Math.log1p(iteration / first) / Math.log1p(most / first)) : iteration / iterations;
}

/** `start` is a plan, or a checkpoint. */
async function runOn(
  device: Device,
  job: LearningJob,
  start: Policy,
  finish: Finisher,
  contest?: Contest,
): Promise<Learned> {
  /** Progress reports value the policy on this many steps of paths, always the same ones. */
  const WATCHED_STEPS = 2 ** 15;
  const { signal, onProgress, onCheckpoint, varianceReduction } = job.options as JobOptions & CheckpointOptions;
  const { model } = job;
  const { method, seed, settings } = start;
  const agent = agentOf(job, start);
  const { iterations } = agent.learner;
  const policyAt = ({ iteration, tensors }: Checkpoint): Policy => ({
    ...start,
    iteration,
    iterations,
    tensors: { ...networksOf(start.tensors), ...tensors },
  });

  function watch(state: Tensors): Tensors {
    const paths = Math.max(256, Math.ceil(WATCHED_STEPS / model.steps));
    // Numbered as in a stream of paths, so that a GPU can use the same shaders for pricing.
    const random = job.random("watching").onPaths(iota(paths).add(variable([], [0], "uint32")));
    const choose = chooserOf(agent, () => state);
    return { ...networksOf(state), earned: simulate(model, choose, paths, random, { varianceReduction }).earned };
  }

  const today = onProgress ? await payoffToday(job) : 0;
  let lastReport: TrainingReport | undefined;
  async function report({ iteration, watched: { earned, ...tensors } }: TrainingProgress): Promise<void> {
    await contest?.(iteration, iterationsLeft({ ...start, iterations }, iteration));
    if (!earned) return;
    const tally = new Tally();
    tally.add(earned.values);
    checkFinite(tally, method);
    const [price, standardError] = [today + tally.mean * model.unit, tally.standardError * model.unit];
    const policy = policyAt({ iteration, tensors });
    lastReport = { stage: "training", method, fraction: fractionDone(policy), price, standardError, policy };
    job.report(lastReport);
  }

  checkTrainingSize(job, start, agent);
  const checkpoint = policyAt(
    await train(device, agent.learner, {
      seed,
      ...(hasOptimiser(start) && { resume: start }),
      signal,
      watch: onProgress && watch,
      onProgress: (onProgress ?? contest) && report,
      onCheckpoint: onCheckpoint && ((unfinished) => onCheckpoint(policyAt(unfinished))),
    }),
  );
  job.devices.record("isForBound" in job.options ? "fitting" : "training", device);
  const policy = { ...checkpoint, tensors: networksOf(checkpoint.tensors) };
  const most = (agent.scales && settings.mostIterations) || 0;
  try {
    const learned = { policy, ...(await solutionOf(job, policy, agent)) };
    const finished = iterations === 0 || iterations >= most ? learned : await finish(learned);
    if (finished) {
      if (lastReport && lastReport.fraction < 1) job.report({ ...lastReport, fraction: 1 });
      await onCheckpoint?.(policy);
      return finished;
    }
  } catch (error) {
    await onCheckpoint?.(checkpoint);
    throw error;
  }
  // A last round that was short would undo more than it gained, so the one before it runs to the end.
  const end = 1.5 * GROWTH * iterations > most ? most : GROWTH * iterations;
  return runOn(device, job, { ...checkpoint, iterations: end }, finish, contest);
}

/** A run that moves to a GPU starts again, with the GPU's settings. So does one that comes back because the GPU failed. */
async function run(job: LearningJob, planFor: (onGpu: boolean) => Policy, finish: Finisher): Promise<Learned> {
  const { devices } = job;
  const on = (device: Device, contest?: Contest) => runOn(device, job, planFor(isHardwareGpu(device)), finish, contest);
  const judge = devices.contest(() => firstPieceOf(job, planFor(true)));
  let faster: Device | undefined;
  async function stopIfSlower(done: number, left: number): Promise<undefined> {
    if ((faster = await judge!(done, left))) throw new Error("The GPU is faster");
  }
  return on(await job.device(), judge && stopIfSlower).catch((error: unknown) => {
    if (!faster) throw error;
    return on(faster).catch(async (error: unknown) => on(await devices.replace(faster!, error)));
  });
}

/** The state to go on from. A policy that lacks the optimiser's part gets a new one. */
async function checkpointOf(job: LearningJob, given: Policy, agent: Agent): Promise<Policy> {
  let policy = given;
  if (given.settings.lookAhead && !agent.scales) {
    job.notes.add("The policy looked ahead with a critic that this release lacks, so it goes on with new networks.");
    const plan = planOf(job, "a2c", await measureScales(job));
    policy = { ...plan, iteration: given.iteration, iterations: plan.iterations + given.iteration };
  } else if (hasOptimiser(given)) return given;
  else job.notes.add("The policy came from a report of progress, not a checkpoint, so its optimiser starts afresh.");
  const untrained = { ...agentOf(job, policy).learner, iterations: 0 };
  const { tensors } = await train(await job.device(), untrained, { seed: policy.seed });
  return { ...policy, tensors: { ...tensors, ...policy.tensors } };
}

/** Throws now what `learn` would throw before its first iteration. */
export async function checkPlan(job: LearningJob, method: LearningMethod): Promise<void> {
  const plan = planOf(job, method, await measureScales(job));
  checkTrainingSize(job, plan, agentOf(job, plan));
}

export async function learn(job: LearningJob, method: LearningMethod, finish: Finisher): Promise<Learned> {
  const scales = await measureScales(job);
  return run(job, (onGpu) => planOf(job, method, scales, onGpu), finish);
}

/** Goes on from a checkpoint. Anything that would make it a different run is refused. */
export async function resume(job: LearningJob, policy: Policy, finish: Finisher): Promise<Learned> {
  const options = job.options as Record<string, unknown>;
  const { method, preset, seed, settings } = policy;
  const then: Record<string, unknown> = { method, preset, seed, ...settings };
  const changed = Object.keys(then).find((name) => name in options && differs(options[name], then[name]));
  if (changed) throw new InputError(`must stay ${JSON.stringify(then[changed])} when resuming`, changed);
  const agent = adopt(job, policy);
  if (differs(readTrade(policy.trade), job.terms)) throw new InputError("needs the trade that it began on", "resume");
  if (!isFinished(policy)) {
    const checkpoint = await checkpointOf(job, policy, agent);
    return run(job, () => checkpoint, finish);
  }
  job.notes.add("The policy had already finished training.");
  return { policy, ...(await solutionOf(job, policy, agent)) };
}
