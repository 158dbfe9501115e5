// Trains a policy for a job's trade.

import { workPerPath } from "../../simulation/stream.ts";
import { type Device, iota, type Tensors, variable } from "../../../engine/index.ts";
import { under } from "../../../engine/named.ts";
import { type Checkpoint, train, type TrainingProgress } from "../../../rl/index.ts";
import { DRAWS, MOST_VISITS } from "../../../rl/look-ahead.ts";
import { InputError } from "../../base/input.ts";
import { Tally } from "../../base/statistics.ts";
import { SHIFTS } from "../../market/quasi-random.ts";
import { isHardwareGpu } from "../../simulation/devices.ts";
import { type Candidate, checkFinite, payoffToday } from "../../simulation/estimator.ts";
import type { JobOptions, StageProgress } from "../../simulation/options.ts";
import { simulate } from "../../simulation/paths.ts";
import {
  type Agent,
  agentOf,
  candidateOf,
  checkTrainingSize,
  chooserOf,
  customPartsOf,
  hasOptimiser,
  type LearningJob,
  networksOf,
  workOfChoice,
} from "./agent.ts";
import { LEARNING_OPTIONS, type LearningMethod, type LearningOptions } from "./hyper-parameters.ts";
import { isFinished, LAST_ROUND, type Policy } from "./policy.ts";
import { changesFor, hyperParametersOf, presetOf } from "./presets.ts";
import { fractionDone, hasSettled, mayGoOn, valueRound } from "./rounds.ts";
import { adopt, differs } from "./stored.ts";
import { readTrade } from "../../trade/trade.ts";

export interface Learned {
  policy: Policy;
  candidate: Candidate;
}

/** A policy before any training. */
type Plan = Omit<Policy, keyof Checkpoint | "iterations">;

/** A checkpoint, and where its round of training ends. */
type Resumed = Checkpoint & Pick<Policy, "iterations">;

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
}

function planOf(job: LearningJob, method: LearningMethod, onGpu = false): Plan {
  const { options, model } = job;
  const { preset = "tuned" } = options;
  const changes = preset === "tuned" && changesFor(method, model, onGpu, options);
  const { features, ...rest } = presetOf(preset, method, model, { ...changes, ...options });
  const settings = typeof features === "string" ? { features, ...rest } : rest;
  return { method, preset, seed: job.seed, trade: job.trade, settings, custom: customPartsOf(job) };
}

/** Path for path, a backward pass and a critic make training about four times as dear as pricing. */
function operationsOf(job: LearningJob, plan: Plan): number {
  const agent = agentOf(job, plan);
  const { batchSize = 0, lookAhead } = plan.settings;
  const { steps } = job.model;
  const passes = lookAhead ? 1 + (2 * DRAWS * Math.min(steps, MOST_VISITS)) / steps : 4;
  return passes * agent.learner.iterations * batchSize * workPerPath(job.model, workOfChoice(plan, agent));
}

async function runOn(device: Device, job: LearningJob, plan: Plan, resume?: Resumed): Promise<Learned> {
  /** Progress reports value the policy on this many steps of paths, always the same ones. */
  const WATCHED_STEPS = 2 ** 15;
  const { signal, onProgress, onCheckpoint, varianceReduction } = job.options as JobOptions & CheckpointOptions;
  const { model } = job;
  const { method, settings } = plan;
  let agent = agentOf(job, { ...plan, ...resume });
  const policyAt = ({ iteration, tensors }: Checkpoint): Policy => {
    const { iterations } = agent.learner;
    return { ...plan, iteration, iterations, tensors: iteration < iterations ? tensors : networksOf(tensors) };
  };

  function watch(state: Tensors): Tensors {
    const paths = Math.max(256, Math.ceil(WATCHED_STEPS / model.steps));
    // Numbered as in a stream of paths, so that a GPU can use the same shaders for pricing.
    const random = job.random("watching").onPaths(iota(paths).add(variable([], [0], "uint32")));
    const choose = chooserOf(agent, () => under("actor", state));
    return { ...networksOf(state), earned: simulate(model, choose, paths, random, { varianceReduction }).earned };
  }

  const today = onProgress || settings.mostIterations ? await payoffToday(job) : 0;
  let lastReport: TrainingReport | undefined;
  function report({ iteration, watched: { earned, ...tensors } }: TrainingProgress): void {
    const tally = new Tally();
    tally.add(earned!.values);
    checkFinite(tally, method);
    const [price, standardError] = [today + tally.mean * model.unit, tally.standardError * model.unit];
    const policy = policyAt({ iteration, tensors });
    lastReport = { stage: "training", method, fraction: fractionDone(policy), price, standardError, policy };
    job.report(lastReport);
  }

  const trainFrom = (start: Checkpoint | undefined): Promise<Checkpoint> =>
    train(device, agent.learner, {
      seed: plan.seed,
      resume: start,
      signal,
      ...(onProgress && { watch, onProgress: report }),
      onCheckpoint: onCheckpoint && ((unfinished) => onCheckpoint(policyAt(unfinished))),
    });

  checkTrainingSize(job, plan, agent);
  let checkpoint = await trainFrom(resume);
  while (mayGoOn(policyAt(checkpoint))) {
    const { iteration, tensors } = checkpoint;
    const undecided = { ...policyAt(checkpoint), tensors };
    const { forLast, forNext } = await valueRound(job, iteration, candidateOf(undecided, agent)).catch(
      async (error: unknown) => {
        await onCheckpoint?.(undecided);
        throw error;
      },
    );
    if (hasSettled(tensors[LAST_ROUND]!.values, forLast, today / model.unit)) break;
    agent = agentOf(job, { ...plan, iterations: Math.min(2 * iteration, settings.mostIterations!) });
    checkpoint = await trainFrom({
      iteration,
      tensors: { ...tensors, [LAST_ROUND]: { shape: [SHIFTS], values: forNext } },
    });
  }
  if (lastReport && lastReport.fraction < 1) job.report({ ...lastReport, fraction: 1 });
  job.devices.record("training", device);
  const policy = policyAt(checkpoint);
  await onCheckpoint?.(policy);
  return { policy, candidate: candidateOf(policy, agent) };
}

/** If a GPU that was not asked for by name fails, the run starts again on the processor. */
async function run(job: LearningJob, planFor: (onGpu: boolean) => Plan, resume?: Resumed): Promise<Learned> {
  const [narrow, wide] = [planFor(false), planFor(true)];
  const workload = { operations: operationsOf(job, narrow), gpuOperations: operationsOf(job, wide) };
  const device = await job.devices.choose({
    ...workload,
    lanes: wide.settings.batchSize! * (wide.settings.lookAhead ? 2 * DRAWS : 1),
  });
  return runOn(device, job, isHardwareGpu(device) ? wide : narrow, resume).catch(async (error: unknown) =>
    runOn(await job.devices.replace(device, error), job, narrow, resume),
  );
}

/** The state to go on from. A policy that lacks the optimiser's part gets a new one. */
async function checkpointOf(job: LearningJob, policy: Policy, { learner }: Agent): Promise<Resumed> {
  if (hasOptimiser(policy)) return policy;
  job.notes.add("The policy came from a report of progress, not a checkpoint, so its optimiser starts afresh.");
  const { tensors } = await train(await job.device(), { ...learner, iterations: 0 }, { seed: policy.seed });
  return { ...policy, tensors: { ...tensors, ...policy.tensors } };
}

/** Throws now what `learn` would throw before its first iteration. */
export function checkPlan(job: LearningJob, method: LearningMethod): void {
  const plan = planOf(job, method);
  checkTrainingSize(job, plan, agentOf(job, plan));
}

export function learn(job: LearningJob, method: LearningMethod): Promise<Learned> {
  return run(job, (onGpu) => planOf(job, method, onGpu));
}

/** Goes on from a checkpoint. Anything that would make it a different run is refused. */
export async function resume(job: LearningJob, policy: Policy): Promise<Learned> {
  const options: Record<string, unknown> = { ...job.options };
  const { method, preset, seed, settings } = policy;
  const then: Record<string, unknown> = { method, preset, seed, ...settings };
  const changed = Object.keys(then).find((name) => name in options && differs(options[name], then[name]));
  if (changed) throw new InputError(`must stay ${JSON.stringify(then[changed])} when resuming`, changed);
  const agent = adopt(job, policy);
  if (differs(readTrade(policy.trade), job.terms)) throw new InputError("needs the trade that it began on", "resume");
  if (!isFinished(policy)) return run(job, () => policy, await checkpointOf(job, policy, agent));
  job.notes.add("The policy had already finished training.");
  return { policy, candidate: candidateOf(policy, agent) };
}
