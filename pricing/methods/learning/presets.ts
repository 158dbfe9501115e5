// The learners, and the two sets of hyper-parameters that they come with.

import { powerOfTwoAbove } from "../../../engine/shape.ts";
import { A2C_SETTINGS } from "../../../rl/a2c.ts";
import { DEEP_HEDGING_SETTINGS } from "../../../rl/deep-hedging.ts";
import { a2c, deepHedging, type Environment, type Learner, pg, reinforce } from "../../../rl/index.ts";
import { MOST_VISITS } from "../../../rl/look-ahead.ts";
import { PG_SETTINGS } from "../../../rl/pg.ts";
import { REINFORCE_SETTINGS } from "../../../rl/reinforce.ts";
import { DEFAULT_SETTINGS, type Settings } from "../../../rl/settings.ts";
import { clamp } from "../../base/numbers.ts";
import { isMirrored } from "../../simulation/features.ts";
import { Model } from "../../simulation/model.ts";
import { needsTermFeatures } from "../../simulation/term-features.ts";
import type { HyperParameters, LearningMethod, Preset, ProblemSettings } from "./hyper-parameters.ts";

interface Algorithm {
  create: (environment: Environment, settings: Partial<Settings>) => Learner;
  settings: readonly (keyof Settings)[];
  /** Whether it gives controls in place of actions. */
  isContinuous?: boolean;
}

export const LEARNERS: Record<LearningMethod, Algorithm> = {
  a2c: { create: a2c, settings: A2C_SETTINGS },
  pg: { create: pg, settings: PG_SETTINGS },
  reinforce: { create: reinforce, settings: REINFORCE_SETTINGS },
  "deep-hedging": { create: deepHedging, settings: DEEP_HEDGING_SETTINGS, isContinuous: true },
};

export function hyperParametersOf(method: LearningMethod): (keyof HyperParameters)[] {
  const { settings } = LEARNERS[method];
  return [
    ...settings,
    "features",
    "rewards",
    "spread",
    "scatter",
    ...(settings.includes("iterations") ? ["mostIterations" as const] : []),
  ];
}

/** Whether it samples whole episodes from its policy at each iteration. */
function isOnPolicy(method: LearningMethod): boolean {
  return method === "a2c" || method === "reinforce";
}

interface Size {
  assets: number;
  steps: number;
}

function tuned(method: LearningMethod, { assets, steps }: Size): Partial<HyperParameters> {
  const common = { hidden: [16, 16], features: "scaled", rewards: "shaped", spread: 0.3 } as const;
  // Some thousands of steps in each batch, however long an episode is; fewer with many assets, each of which is scored.
  const batchSize = clamp(powerOfTwoAbove(3000 / steps / Math.max(1, assets / 10)), 32, 1024);
  switch (method) {
    case "a2c":
    case "reinforce":
      // ReLU units die under the early push towards one action, and the exceptions to it are then never learned.
      return {
        ...common,
        activation: "tanh",
        batchSize,
        barrier: 0.04,
        lambda: 0.3,
        learningRate: 0.02,
        criticLearningRate: 0.02,
      };
    case "deep-hedging":
      return { ...common, batchSize: 256, iterations: 1000, learningRate: 1e-2 };
    case "pg":
      // Labelling takes steps² · assets² · points · innerPaths, so large trades get fewer points at each date.
      return {
        ...common,
        points: clamp(powerOfTwoAbove(200_000 / steps ** 2 / Math.max(1, assets / 4) ** 2), 32, 2048),
        innerPaths: 16,
        batchSize: 128,
        epochs: 16,
      };
  }
}

function paper(method: LearningMethod, { assets }: Size): Partial<HyperParameters> {
  const common = {
    hidden: [128],
    features: "raw",
    rewards: "terminal",
    spread: 0,
    anneal: false,
    normaliseAdvantages: false,
    entropy: 1e-4,
    barrier: 0,
  } as const;
  switch (method) {
    case "a2c":
    case "reinforce": {
      const iterations = assets === 1 ? 100_000 : 200_000;
      return { ...common, batchSize: 100, iterations, learningRate: 1e-4, criticLearningRate: 7e-4, lambda: 1 };
    }
    case "deep-hedging":
      return { ...common, trainingPaths: 8192, batchSize: 256, iterations: (128 * 8192) / 256, learningRate: 1e-4 };
    case "pg":
      // In the paper's markets this spread is its 0.1 in money.
      return { ...common, points: 128, innerPaths: 8192, batchSize: 16, epochs: 64, learningRate: 1e-3, spread: 0.5 };
  }
}

type Changes = Partial<HyperParameters>;

/**
 * A GPU needs some 16,000 episodes side by side. Their gradient is less noisy, so fewer steps will do.
 * Long episodes and many assets get a narrower batch, to keep an iteration within some hundreds of megabytes.
 */
function sampledOnGpu(method: LearningMethod, size: Size): Changes | undefined {
  const decisions = size.steps * size.assets;
  const batchSize = decisions <= 128 ? 16_384 : powerOfTwoAbove(2 ** 19 / decisions);
  return batchSize < 8 * tuned(method, size).batchSize! ? undefined : { batchSize, iterations: 250 };
}

/** For A2C that looks ahead. Each of its episodes fills 2·DRAWS lanes, so it takes far fewer. */
function lookingAhead(model: Model, onGpu: boolean): Changes {
  const { assets, steps } = model;
  const episodes = onGpu ? 2 ** 12 / assets : 300 / Math.min(steps, MOST_VISITS) / Math.max(1, assets / 2);
  return {
    lookAhead: true,
    features: "valued",
    spread: 0,
    scatter: 0.5,
    batchSize: clamp(powerOfTwoAbove(episodes), 16, 2048),
    learningRate: 0.03,
    lambda: 0.5,
    entropy: 0,
    barrier: 0,
    // A mirrored policy has only to learn which asset to hold. Any other must find where another limit is the better.
    iterations: isMirrored(model, "valued") ? 64 : 256,
    mostIterations: 8192,
  };
}

function sampling(method: LearningMethod, model: Model, onGpu: boolean, given: Changes): Changes {
  const hasTerms = needsTermFeatures(model);
  const features: Changes = hasTerms ? { features: "extended" } : {};
  if (!isOnPolicy(method)) return features;
  // Drift and fees make narrow exceptions to the usual action. With the usual barrier, some were never learned.
  const forTerms = { ...features, ...(hasTerms && { barrier: 0.1, iterations: 1500 }) };
  if (given.batchSize) return forTerms;
  const inRounds = method === "a2c" && { iterations: hasTerms ? 750 : 500, mostIterations: 3000 };
  return { ...forTerms, ...((onGpu && sampledOnGpu(method, model)) || inRounds) };
}

/**
 * Looking ahead needs a close critic: with a cost, a cap, a user's payoff or many dates, sampling came nearer to the
 * optimum. A batch size, features or rewards that the user has chosen suit sampling too, and so do wide layers, since
 * whitening takes the cube of their width.
 */
function suitsLookingAhead(
  { contract, custom, steps }: Model,
  { batchSize, features, rewards, hidden = [] }: Changes,
): boolean {
  const MOST_STEPS_TO_LOOK_AHEAD = 64;
  const WIDEST_TO_LOOK_AHEAD = 64;
  const suitsTrade = !contract.remembers && !custom.payoff && steps <= MOST_STEPS_TO_LOOK_AHEAD;
  return suitsTrade && !batchSize && !features && !rewards && hidden.every((width) => width <= WIDEST_TO_LOOK_AHEAD);
}

/** What the tuned preset changes for this trade and device, and for what the user has `given`. */
export function changesFor(method: LearningMethod, model: Model, onGpu: boolean, given: Changes): Changes {
  const { lookAhead = suitsLookingAhead(model, given) } = given;
  const changes = method === "a2c" && lookAhead ? lookingAhead(model, onGpu) : sampling(method, model, onGpu, given);
  // A number of iterations that the user has chosen is kept to.
  const { mostIterations: _, ...fixed } = changes;
  return given.iterations === undefined ? changes : fixed;
}

/** Every hyper-parameter that `method` has. `changes` replace the preset's. */
export function presetOf(
  preset: Preset,
  method: LearningMethod,
  size: Size,
  changes: Partial<HyperParameters> = {},
): Partial<HyperParameters> & ProblemSettings {
  const all = {
    ...DEFAULT_SETTINGS,
    ...(preset === "tuned" ? tuned : paper)(method, size),
    ...changes,
  } as HyperParameters;
  const names = hyperParametersOf(method).filter((name) => all[name] !== undefined);
  return Object.fromEntries(names.map((name) => [name, all[name]])) as unknown as HyperParameters;
}
