// The learners, and the two sets of hyper-parameters that they come with.

import { powerOfTwoAbove } from "../../../engine/shape.ts";
import { A2C_SETTINGS, actorCritic } from "../../../rl/a2c.ts";
import { DEEP_HEDGING_SETTINGS, deepHedging } from "../../../rl/deep-hedging.ts";
import type { Environment, Learner } from "../../../rl/index.ts";
import { byGivenCritic, DRAWS, MOST_VISITS } from "../../../rl/look-ahead.ts";
import { pg, PG_SETTINGS } from "../../../rl/pg.ts";
import { reinforce, REINFORCE_SETTINGS } from "../../../rl/reinforce.ts";
import { DEFAULT_SETTINGS, type Settings } from "../../../rl/settings.ts";
import { clamp } from "../../base/numbers.ts";
import type { Model } from "../../simulation/model.ts";
import { HOLDERS } from "../../value/explore.ts";
import { workOfValue } from "../../value/network.ts";
import type { HyperParameters, LearningMethod, LearningOptions, Preset, ProblemSettings } from "./hyper-parameters.ts";

interface Algorithm {
  create: (environment: Environment, settings: Settings) => Learner;
  settings: readonly (keyof Settings)[];
  /** Whether it gives controls in place of actions. */
  isContinuous?: boolean;
}

export const LEARNERS: Record<LearningMethod, Algorithm> = {
  a2c: { create: (environment, settings) => actorCritic(environment, settings, byGivenCritic), settings: A2C_SETTINGS },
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

interface Size {
  assets: number;
  steps: number;
}

function tuned(method: LearningMethod, { assets, steps }: Size): Partial<HyperParameters> {
  const common = { hidden: [16, 16], features: "standard", rewards: "shaped", spread: 0.3 } as const;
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
        iterations: 1500,
        barrier: 0.1,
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

/** A setting that is `undefined` is taken away. */
type Changes = { [Name in keyof HyperParameters]?: HyperParameters[Name] | undefined };

/**
 * A GPU needs some 16,000 episodes side by side. Their gradient is less noisy, so fewer steps will do.
 * Long episodes and many assets get a narrower batch, to keep an iteration within some hundreds of megabytes.
 */
function sampledOnGpu(method: LearningMethod, size: Size): Changes {
  const decisions = size.steps * size.assets;
  const batchSize = decisions <= 128 ? 16_384 : powerOfTwoAbove(2 ** 19 / decisions);
  return batchSize < 8 * tuned(method, size).batchSize! ? {} : { batchSize, iterations: 250 };
}

/** About how many floating-point operations an iteration that looks ahead takes, for each episode in its batch. */
export function workOfLookingAhead(model: Model): number {
  const { steps, assets } = model;
  const ofMarket = steps * 20_000 * (1 + assets / 2) + Math.min(steps, MOST_VISITS) * DRAWS * workOfValue(model, 12);
  return ofMarket / HOLDERS;
}

/** The iterations of the first round of looking ahead. */
export const FIRST_ROUND = 500;

/** Episodes enough for about a hundred visits to markets, in whole quads. Many assets get fewer. */
export function usualBatch({ steps, assets }: Model): number {
  return 4 * HOLDERS * Math.ceil(24 / Math.min(steps, MOST_VISITS) / Math.max(1, assets / 10));
}

function lookingAhead(model: Model, onGpu: boolean): Changes {
  /** The operations after which training ends however wide the bracket is: about a minute of one thread. */
  const MOST_WORK = 1e12;
  const batchSize = usualBatch(model);
  return {
    lookAhead: true,
    rewards: undefined,
    spread: 0,
    scatter: 0.25,
    // A GPU needs some 16,000 states side by side.
    batchSize: onGpu ? batchSize * clamp(Math.ceil(16_384 / model.steps / batchSize), 16, 64) : batchSize,
    learningRate: 0.012,
    criticLearningRate: 0.0035,
    lambda: 0.5,
    entropy: 0,
    barrier: 0,
    iterations: FIRST_ROUND,
    mostIterations: Math.max(FIRST_ROUND, Math.round(MOST_WORK / batchSize / workOfLookingAhead(model))),
  };
}

/** What a preset changes for this trade and device, and for what the user has `given`. */
export function changesFor(method: LearningMethod, model: Model, onGpu: boolean, given: LearningOptions): Changes {
  const { preset = "tuned", lookAhead = preset === "tuned" } = given;
  if (method === "a2c" && lookAhead) {
    // A number of iterations that the user has chosen is kept to.
    return { ...lookingAhead(model, onGpu), ...("iterations" in given && { mostIterations: undefined }) };
  }
  const isWidened = onGpu && preset === "tuned" && !given.batchSize && (method === "a2c" || method === "reinforce");
  return isWidened ? sampledOnGpu(method, model) : {};
}

/** Every hyper-parameter that `method` has. `changes` replace the preset's. */
export function presetOf(
  preset: Preset,
  method: LearningMethod,
  size: Size,
  changes: Changes = {},
): Partial<HyperParameters> & ProblemSettings {
  const all = {
    ...DEFAULT_SETTINGS,
    ...(preset === "tuned" ? tuned : paper)(method, size),
    ...changes,
  } as HyperParameters;
  const names = hyperParametersOf(method).filter((name) => all[name] !== undefined);
  return Object.fromEntries(names.map((name) => [name, all[name]])) as unknown as HyperParameters;
}
