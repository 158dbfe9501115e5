// Trains a policy for a job's trade.

import { type Device, iota, type Tensors, variable } from "../../../engine/index.ts";
import { under } from "../../../engine/named.ts";
import { type Checkpoint, train, type TrainingProgress } from "../../../rl/index.ts";
import { InputError } from "../../base/input.ts";
import { Tally } from "../../base/statistics.ts";
import { readTrade } from "../../trade/trade.ts";
import { isHardwareGpu } from "../../simulation/devices.ts";
import { type Candidate, checkFinite, payoffToday } from "../../simulation/estimator.ts";
import type { JobOptions } from "../../simulation/options.ts";
import { simulate } from "../../simulation/paths.ts";
import { workPerPath } from "../../simulation/stream.ts";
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
import { isFinished, type Policy } from "./policy.ts";
import { gpuSettingsOf, hyperParametersOf, presetOf, termSettingsOf } from "./presets.ts";
import { adopt, differs } from "./stored.ts";

export interface Learned {
  policy: Policy;
  candidate: Candidate;
}

/** A policy before any training. */
type Plan = Omit<Policy, keyof Checkpoint | "iterations">;

/** Progress reports value the policy on this many steps of paths, always the same ones. */
const WATCHED_STEPS = 2 ** 15;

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

/** A batch size that the user has chosen suits the preset's other settings, and so keeps them on a GPU too. */
function planOf(job: LearningJob, method: LearningMethod, onGpu = false): Plan {
  const { options, model } = job;
  const { preset = "tuned" } = options;
  const forTerms = termSettingsOf(preset, method, model);
  const forGpu = onGpu && !options.batchSize && gpuSettingsOf(preset, method, model);
  const { features, ...rest } = presetOf(preset, method, model, { ...forTerms, ...forGpu, ...options });
  const settings = typeof features === "string" ? { features, ...rest } : rest;
  return { method, preset, seed: job.seed, trade: job.trade, settings, custom: customPartsOf(job) };
}

/** A backward pass and a critic make training about four times as dear as pricing, path for path. */
function operationsOf(job: LearningJob, plan: Plan): number {
  const agent = agentOf(job, plan);
  return 4 * agent.learner.iterations * plan.settings.batchSize! * workPerPath(job.model, workOfChoice(plan, agent));
}

async function runOn(device: Device, job: LearningJob, plan: Plan, resume?: Checkpoint): Promise<Learned> {
  const { signal, onProgress, onCheckpoint, varianceReduction } = job.options as JobOptions & CheckpointOptions;
  const { model } = job;
  const agent = agentOf(job, plan);
  const { iterations } = agent.learner;
  const policyAt = ({ iteration, tensors }: Checkpoint): Policy => ({
    ...plan,
    iteration,
    iterations,
    tensors: iteration < iterations ? tensors : networksOf(tensors),
  });

  function watch(state: Tensors): Tensors {
    const paths = Math.max(256, Math.ceil(WATCHED_STEPS / model.steps));
    // Numbered as in a stream of paths, so that a GPU can use the same shaders for pricing.
    const random = job.random("watching").onPaths(iota(paths).add(variable([], [0], "uint32")));
    const { earned } = simulate(
      model,
      chooserOf(agent, () => under("actor", state)),
      paths,
      random,
      { varianceReduction },
    );
    return { ...networksOf(state), earned };
  }

  const today = onProgress ? await payoffToday(job) : 0;
  function report({ iteration, watched: { earned, ...tensors } }: TrainingProgress): void {
    const tally = new Tally();
    tally.add(earned!.values);
    checkFinite(tally, plan.method);
    const [price, standardError] = [today + tally.mean * model.unit, tally.standardError * model.unit];
    const policy = policyAt({ iteration, tensors });
    job.report({
      stage: "training",
      method: plan.method,
      fraction: iteration / iterations,
      price,
      standardError,
      policy,
    });
  }

  checkTrainingSize(job, plan, agent);
  const checkpoint = await train(device, agent.learner, {
    seed: plan.seed,
    resume,
    signal,
    ...(onProgress && { watch, onProgress: report }),
    onCheckpoint: onCheckpoint && ((unfinished) => onCheckpoint(policyAt(unfinished))),
  });
  job.devices.record("training", device);
  const policy = policyAt(checkpoint);
  await onCheckpoint?.(policy);
  return { policy, candidate: candidateOf(policy, agent) };
}

/** If a GPU that was not asked for by name fails, the run starts again on the processor. */
async function run(job: LearningJob, planFor: (onGpu: boolean) => Plan, resume?: Checkpoint): Promise<Learned> {
  const [narrow, wide] = [planFor(false), planFor(true)];
  const workload = { operations: operationsOf(job, narrow), gpuOperations: operationsOf(job, wide) };
  const device = await job.devices.choose({ ...workload, lanes: wide.settings.batchSize! });
  return runOn(device, job, isHardwareGpu(device) ? wide : narrow, resume).catch(async (error: unknown) =>
    runOn(await job.devices.replace(device, error), job, narrow, resume),
  );
}

/** The state to go on from. A policy that lacks the optimiser's part gets a new one. */
async function checkpointOf(job: LearningJob, policy: Policy, { learner }: Agent): Promise<Checkpoint> {
  if (hasOptimiser(policy)) return policy;
  job.notes.add("The policy came from a report of progress, not a checkpoint, so its optimiser starts afresh.");
  const { tensors } = await train(await job.device(), { ...learner, iterations: 0 }, { seed: policy.seed });
  return { iteration: policy.iteration, tensors: { ...tensors, ...policy.tensors } };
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
