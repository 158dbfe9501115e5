// Trains a policy for a job's trade.

import { type Checkpoint, train, type TrainingProgress } from "../../rl/index.ts";
import { type Candidate, valueOf } from "../estimator.ts";
import { InputError } from "../input.ts";
import { LEARNING_OPTIONS, type LearningOptions, type PriceOptions, type TrainOptions } from "../options.ts";
import { readTrade } from "../trade.ts";
import {
  adopt,
  type Agent,
  agentOf,
  candidateOf,
  checkTrainingSize,
  customPartsOf,
  differs,
  type LearningJob,
  networksOf,
} from "./agent.ts";
import { isFinished, type Policy } from "./policy.ts";
import type { LearningMethod } from "./hyper-parameters.ts";
import { hyperParametersOf, presetOf } from "./presets.ts";

export interface Learned {
  policy: Policy;
  candidate: Candidate;
}

/** A policy before any training. */
type Plan = Omit<Policy, keyof Checkpoint | "iterations">;

/** Progress reports value the policy on this many steps of paths, always the same ones. */
const WATCHED_STEPS = 2 ** 15;

/** Why `method` cannot learn this trade, as a clause, or `undefined` if it can. */
export function learningObstacle({ terms, custom }: LearningJob, method: LearningMethod): string | undefined {
  if (method !== "deep-hedging" || !custom.payoff) return undefined;
  if (custom.payoff.positions) return "its positions are continuous, and this payoff lists its own";
  return terms.assets.length > 1 ? "it mixes assets, which is a lower bound only for a convex payoff" : undefined;
}

/** Refuses a hyper-parameter that none of `methods` has, since it would be ignored. */
export function checkHyperParameters(
  options: LearningOptions & Pick<PriceOptions, "policy">,
  methods: readonly LearningMethod[],
  subject: string,
): void {
  const known: string[] = methods.flatMap((method) => ["preset", ...hyperParametersOf(method)]);
  // A stored policy cannot hold its custom features, so they are given again beside it.
  if (options.policy && typeof options.features === "function") known.push("features");
  const unused = LEARNING_OPTIONS.find((name) => name in options && !known.includes(name));
  if (unused) throw new InputError(`does not apply to ${subject}`, unused);
}

function planOf(job: LearningJob, method: LearningMethod): Plan {
  const { options, model } = job;
  const { preset = "tuned" } = options;
  const given = hyperParametersOf(method).flatMap((name) => (name in options ? [[name, options[name]]] : []));
  const { features, ...rest } = { ...presetOf(preset, method, model), ...(Object.fromEntries(given) as object) };
  const settings = typeof features === "string" ? { features, ...rest } : rest;
  return { method, preset, seed: job.seed, trade: job.trade, settings, custom: customPartsOf(job) };
}

async function run(job: LearningJob, plan: Plan, agent: Agent, resume?: Checkpoint): Promise<Learned> {
  const { signal, onProgress, onCheckpoint } = job.options as TrainOptions;
  const { iterations } = agent.learner;
  const policyAt = ({ iteration, tensors }: Checkpoint): Policy => ({
    ...plan,
    iteration,
    iterations,
    tensors: iteration < iterations ? tensors : networksOf(tensors),
  });

  async function watch({ iteration, checkpoint }: TrainingProgress): Promise<void> {
    const policy = policyAt(await checkpoint());
    const sampling = {
      random: job.random("watching"),
      paths: Math.max(256, Math.ceil(WATCHED_STEPS / job.model.steps)),
    };
    // An abort is left for the training loop, which saves a checkpoint first.
    const valuation = await valueOf(job, [candidateOf(policy, agent)], sampling).catch((error: unknown) => {
      if (!signal?.aborted) throw error;
    });
    if (!valuation) return;
    const { mean: price, standardError } = valuation.values[0]!;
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
  const checkpoint = await train(await job.device(), agent.learner, {
    seed: plan.seed,
    resume,
    signal,
    onProgress: onProgress && watch,
    onCheckpoint: onCheckpoint && ((unfinished) => onCheckpoint(policyAt(unfinished))),
  });
  const policy = policyAt(checkpoint);
  await onCheckpoint?.(policy);
  return { policy, candidate: candidateOf(policy, agent) };
}

/** Throws now what `learn` would throw before its first iteration. */
export function checkPlan(job: LearningJob, method: LearningMethod): void {
  const plan = planOf(job, method);
  checkTrainingSize(job, plan, agentOf(job, plan));
}

export function learn(job: LearningJob, method: LearningMethod): Promise<Learned> {
  const obstacle = learningObstacle(job, method);
  if (obstacle) throw new InputError(`${method} cannot learn this trade: ${obstacle}`);
  const plan = planOf(job, method);
  return run(job, plan, agentOf(job, plan));
}

/** Goes on from a checkpoint. Anything that would make it a different run is refused. */
export async function resume(job: LearningJob, policy: Policy): Promise<Learned> {
  const options: TrainOptions = job.options;
  const { method, preset, seed, settings } = policy;
  const then: Record<string, unknown> = { method, preset, seed, ...settings };
  const changed = (Object.keys(then) as (keyof TrainOptions)[]).find(
    (name) => name in options && differs(options[name], then[name]),
  );
  if (changed) throw new InputError(`must stay ${JSON.stringify(then[changed])} when resuming`, changed);
  const agent = adopt(job, policy);
  if (differs(readTrade(policy.trade), job.terms)) throw new InputError("needs the trade that it began on", "resume");
  if (!isFinished(policy)) return run(job, policy, agent, policy);
  job.notes.add("The policy had already finished training.");
  return { policy, candidate: candidateOf(policy, agent) };
}
