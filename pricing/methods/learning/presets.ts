// The learners, and the two sets of hyper-parameters that they come with.

import { powerOfTwoAbove } from "../../../engine/shape.ts";
import { A2C_SETTINGS } from "../../../rl/a2c.ts";
import { DEEP_HEDGING_SETTINGS } from "../../../rl/deep-hedging.ts";
import { a2c, deepHedging, type Environment, type Learner, pg, reinforce } from "../../../rl/index.ts";
import { PG_SETTINGS } from "../../../rl/pg.ts";
import { REINFORCE_SETTINGS } from "../../../rl/reinforce.ts";
import { DEFAULT_SETTINGS, type Settings } from "../../../rl/settings.ts";
import { clamp } from "../../base/numbers.ts";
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
  return [...LEARNERS[method].settings, "features", "rewards", "spread"];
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

/**
 * A GPU needs some 16,000 episodes side by side. Their gradient is less noisy, so fewer steps will do.
 * Long episodes and many assets get a narrower batch, to keep an iteration within some hundreds of megabytes.
 */
export function gpuSettingsOf(preset: Preset, method: LearningMethod, size: Size): Partial<HyperParameters> {
  const decisions = size.steps * size.assets;
  const batchSize = decisions <= 128 ? 16_384 : powerOfTwoAbove(2 ** 19 / decisions);
  const applies = preset === "tuned" && isOnPolicy(method);
  if (!applies || batchSize < 8 * tuned(method, size).batchSize!) return {};
  return { batchSize, iterations: 250 };
}

/** What the tuned preset changes for a trade whose terms the features `scaled` do not show. */
export function termSettingsOf(preset: Preset, method: LearningMethod, model: Model): Partial<HyperParameters> {
  if (preset !== "tuned" || !needsTermFeatures(model)) return {};
  // Drift and fees make narrow exceptions to the usual action. With the usual barrier, some were never learned.
  return { features: "extended", ...(isOnPolicy(method) && { barrier: 0.1, iterations: 1500 }) };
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
  return Object.fromEntries(hyperParametersOf(method).map((name) => [name, all[name]])) as unknown as HyperParameters;
}
