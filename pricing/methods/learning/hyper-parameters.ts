// What a user may choose about learning. Checking a choice must not load the engine, so this file has no other job.

import { type Rule, SETTING_RULES, type Settings } from "../../../rl/settings.ts";
import type { FeatureSet } from "../../simulation/features.ts";

export const LEARNING_METHODS = ["a2c", "pg", "reinforce", "deep-hedging"] as const;
export type LearningMethod = (typeof LEARNING_METHODS)[number];

const FEATURES: FeatureSet[] = ["scaled", "extended", "valued", "raw"];

const REWARDS = ["shaped", "terminal"] as const;

export interface ProblemSettings {
  features: FeatureSet;
  /**
   * `terminal` is the paper's: |account| at maturity, in money, or the payoff where the two are not equivalent.
   * `shaped` pays at every date and has far less noise. Their sums have the same best policy.
   */
  rewards: (typeof REWARDS)[number];
  /** The standard deviation of the starting account, as a fraction of how far the account can move by maturity. */
  spread: number;
  /** The share of episodes that start from scattered spots and a surplus around 0, to visit states that are rare. */
  scatter?: number | undefined;
}

export const PRESETS = ["tuned", "paper"] as const;
export type Preset = (typeof PRESETS)[number];

export type HyperParameters = Settings &
  ProblemSettings & {
    /** While the policy still improves, `iterations` is doubled, up to this. */
    mostIterations?: number;
  };

export const HYPER_PARAMETER_RULES: Record<keyof HyperParameters, Rule> = {
  ...SETTING_RULES,
  features: { choices: FEATURES as string[] },
  rewards: { choices: REWARDS },
  spread: { min: 0, max: 10 },
  scatter: { min: 0, max: 1 },
  mostIterations: SETTING_RULES.iterations,
};

export interface LearningOptions extends Partial<HyperParameters> {
  preset?: Preset;
}

export const LEARNING_OPTIONS = [...Object.keys(HYPER_PARAMETER_RULES), "preset"] as (keyof LearningOptions)[];
