// What a user may choose about learning. Checking a choice must not load the engine, so this file has no other job.

import { type Rule, SETTING_RULES, type Settings } from "../../../rl/settings.ts";
import type { FeatureSet } from "../../value/observer.ts";

export const LEARNING_METHODS = ["a2c", "pg", "reinforce", "deep-hedging"] as const;
export type LearningMethod = (typeof LEARNING_METHODS)[number];

const REWARDS = ["shaped", "terminal"] as const;

export interface ProblemSettings {
  features: FeatureSet;
  /**
   * `terminal` is the paper's: |account| at maturity, in money, or the payoff where the two are not equivalent.
   * `shaped` pays at every date and has far less noise. Their sums have the same best policy. Looking ahead needs neither.
   */
  rewards?: (typeof REWARDS)[number];
  /** The standard deviation of the starting account, as a fraction of how far the account can move by maturity. */
  spread: number;
  /** The share of episodes that start from scattered spots and a surplus around 0, to visit states that are rare. */
  scatter?: number | undefined;
}

export const PRESETS = ["tuned", "paper"] as const;
export type Preset = (typeof PRESETS)[number];

export type HyperParameters = Settings &
  ProblemSettings & {
    /** With `lookAhead`: while the bracket is wide, training goes on, up to this many iterations. */
    mostIterations?: number;
  };

export const HYPER_PARAMETER_RULES: Record<keyof HyperParameters, Rule> = {
  ...SETTING_RULES,
  features: { choices: ["standard", "raw"] },
  rewards: { choices: REWARDS },
  spread: { min: 0, max: 10 },
  scatter: { min: 0, max: 1 },
  mostIterations: SETTING_RULES.iterations,
};

export interface LearningOptions extends Partial<HyperParameters> {
  preset?: Preset;
}

export const LEARNING_OPTIONS = [...Object.keys(HYPER_PARAMETER_RULES), "preset"] as (keyof LearningOptions)[];
