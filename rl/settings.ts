// Every hyper-parameter: its meaning, its default and the values that it may take.

const ACTIVATIONS = ["relu", "tanh"] as const;
export type Activation = (typeof ACTIVATIONS)[number];

const LOSSES = ["total-variation", "cross-entropy"] as const;

export interface Settings {
  /** The width of each hidden layer. */
  hidden: readonly number[];
  activation: Activation;
  /** Adam steps. */
  iterations: number;
  /** Episodes in each Adam step; for `pg`, labelled states. */
  batchSize: number;
  learningRate: number;
  criticLearningRate: number;
  /** Whether the learning rates and the weights of entropy and the barrier fall linearly to 0. */
  anneal: boolean;
  /** The weight of the policy's mean entropy in the objective. */
  entropy: number;
  /** The weight of the mean log-probability of all the actions, which keeps each of them in play. */
  barrier: number;
  /** Of generalised advantages: 0 trusts the critic after one step, and 1 uses whole returns. */
  lambda: number;
  /** Whether advantages are divided by their root mean square. For `pg`, whether a mistake costs the value it loses. */
  normaliseAdvantages: boolean;
  /** Whether advantages come from stepping an action and a rival on the same draws, and not from sampled actions. */
  lookAhead: boolean;
  /** States labelled at each date. */
  points: number;
  /** Episodes behind each action's value. */
  innerPaths: number;
  /** Passes over each date's states. */
  epochs: number;
  loss: (typeof LOSSES)[number];
  /** The size of a fixed set of episodes to train on, or 0 for new ones at every iteration. */
  trainingPaths: number;
}

export const DEFAULT_SETTINGS: Settings = {
  hidden: [32, 32],
  activation: "relu",
  iterations: 1000,
  batchSize: 256,
  learningRate: 5e-3,
  criticLearningRate: 5e-3,
  anneal: true,
  entropy: 0.02,
  barrier: 0.02,
  lambda: 0.95,
  normaliseAdvantages: true,
  lookAhead: false,
  points: 1024,
  innerPaths: 16,
  epochs: 32,
  loss: "total-variation",
  trainingPaths: 0,
};

export interface NumberRule {
  min: number;
  max: number;
  integer?: boolean;
}

export type Rule = NumberRule | { each: NumberRule; most: number } | { choices: readonly (string | boolean)[] };

export const count = (min: number, max: number): NumberRule => ({ min, max, integer: true });
const FRACTION = { min: 0, max: 1 };
export const SWITCH = { choices: [true, false] };

export const SETTING_RULES: Record<keyof Settings, Rule> = {
  hidden: { each: count(1, 1024), most: 8 },
  activation: { choices: ACTIVATIONS },
  // Adam counts its steps in float32, which is exact to 2²⁴.
  iterations: count(0, 16_000_000),
  batchSize: count(1, 2 ** 20),
  learningRate: FRACTION,
  criticLearningRate: FRACTION,
  anneal: SWITCH,
  entropy: { min: 0, max: 100 },
  barrier: { min: 0, max: 100 },
  lambda: FRACTION,
  normaliseAdvantages: SWITCH,
  lookAhead: SWITCH,
  points: count(1, 2 ** 20),
  innerPaths: count(1, 2 ** 20),
  epochs: count(1, 100_000),
  loss: { choices: LOSSES },
  trainingPaths: count(0, 2 ** 30),
};

/** What `rule` asks for, if `value` is not that. */
export function unmetRule(rule: Rule, value: unknown): string | undefined {
  if ("choices" in rule)
    return rule.choices.includes(value as string) ? undefined : `one of ${rule.choices.join(", ")}`;
  if ("each" in rule) {
    const fits = Array.isArray(value) && value.length <= rule.most && !value.some((x) => unmetRule(rule.each, x));
    return fits ? undefined : `a list of at most ${rule.most} whole numbers from ${rule.each.min} to ${rule.each.max}`;
  }
  const { min, max, integer } = rule;
  if (typeof value === "number" && value >= min && value <= max && (!integer || Number.isInteger(value)))
    return undefined;
  // Limits that only keep the arithmetic sound are named only to a value that is beyond them.
  const size = typeof value === "number" ? Math.abs(value) : 0;
  const isNamed = max < 1e12 || size > max || (size > 0 && size < min);
  const range = isNamed ? ` from ${min} to ${max}` : min > 0 ? " above 0" : min ? "" : " of 0 or more";
  return (integer ? "a whole number" : "a number") + range;
}
