// What a user may choose about learning. Checking a choice must not load the engine, so this file has no other job.

import { type Rule, SETTING_RULES, type Settings } from "../../../rl/settings.ts";
import type { Features } from "../../custom.ts";

export const LEARNING_METHODS = ["a2c", "pg", "reinforce", "deep-hedging"] as const;
export type LearningMethod = (typeof LEARNING_METHODS)[number];

const FEATURES = ["scaled", "raw"] as const;
export type FeatureChoice = (typeof FEATURES)[number] | Features;

const REWARDS = ["shaped", "terminal"] as const;

export interface Framing {
  features: FeatureChoice;
  /**
   * `terminal` is the paper's: |account| at maturity, in money, or the payoff where the two are not equivalent.
   * `shaped` pays at every date and has far less noise. Their sums have the same best policy.
   */
  rewards: (typeof REWARDS)[number];
  /** The standard deviation of the starting account, as a fraction of how far the account can move by maturity. */
  spread: number;
}

export const PRESETS = ["tuned", "paper"] as const;
export type Preset = (typeof PRESETS)[number];

export type HyperParameters = Settings & Framing;

export const HYPER_PARAMETER_RULES: Record<keyof HyperParameters, Rule> = {
  ...SETTING_RULES,
  features: { choices: FEATURES },
  rewards: { choices: REWARDS },
  spread: { min: 0, max: 10 },
};
