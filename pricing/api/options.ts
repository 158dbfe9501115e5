// The options of `price`, `train` and `compare`, and the checks on them.

import { count, type Rule, SWITCH, unmetRule } from "../../rl/settings.ts";
import { describe, InputError, mismatch, readFields, resembles } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";
import type { JobOptions, StageProgress } from "../simulation/options.ts";
import type { Strategy } from "../simulation/view.ts";
import type { BoundOptions } from "../methods/bound/effort.ts";
import {
  HYPER_PARAMETER_RULES,
  LEARNING_METHODS,
  LEARNING_OPTIONS,
  type LearningMethod,
  type LearningOptions,
  PRESETS,
} from "../methods/learning/hyper-parameters.ts";
import type { CheckpointOptions } from "../methods/learning/learn.ts";
import type { Policy } from "../methods/learning/policy.ts";

export const METHODS = ["auto", "closed-form", "grid", "call-rule", ...LEARNING_METHODS, "constant", "random"] as const;
export type Method = (typeof METHODS)[number];

export interface Progress extends StageProgress {
  /** In training, the policy as it stands, without the optimiser's state. */
  policy?: Policy;
}

export interface RunOptions extends JobOptions {
  onProgress?: (progress: Progress) => void;
}

/** All that settles a strategy. */
export interface MethodOptions extends RunOptions, LearningOptions {
  method?: Method;
  /** A trained policy, or the bytes of its file, to price in place of a method. */
  policy?: Policy | Uint8Array;
  /** A strategy to price in place of a method. */
  strategy?: Strategy;
}

export interface PriceOptions extends MethodOptions, BoundOptions {
  /** With `grid`: simulate its optimal strategy, in place of giving its price. */
  simulate?: boolean;
  /** By default, a price by `a2c` gets one, and so does a saved policy that holds a value function. */
  upperBound?: boolean;
  /** Adds the upper bound, and works on until `bracket` is no wider than this fraction of the price. */
  width?: number;
  /** With `width`: when to give up, counted from the start of the call. The first bracket is always finished. */
  seconds?: number;
  /** `all` adds gamma, theta, rho, correlation and vega by pillar. */
  greeks?: boolean | "all";
}

export interface TrainOptions extends RunOptions, LearningOptions, CheckpointOptions {
  method?: LearningMethod;
  /** An unfinished policy to go on from. It brings its own method, seed and hyper-parameters. */
  resume?: Policy | Uint8Array;
}

export interface CompareOptions extends RunOptions, LearningOptions {
  /** The default is every one that applies. */
  methods?: readonly Exclude<Method, "auto" | "closed-form">[];
  policy?: Policy | Uint8Array;
  strategy?: Strategy;
}

/** A rule, or a description and a test. */
type Check = Rule | readonly [wanted: string, test: (value: unknown) => boolean];
type Checks<Options> = Record<keyof Options, Check>;

const has = (value: unknown, method: string): boolean =>
  typeof (value as Record<string, unknown> | null)?.[method] === "function";
const FUNCTION: Check = ["a function", (value) => typeof value === "function"];
const POLICY: Check = [
  "a policy, or the bytes of its file",
  (value) => value instanceof Uint8Array || "tensors" in Object(value),
];

export const RUN_CHECKS: Checks<RunOptions> = {
  backend: { choices: ["auto", "webgpu", "wasm", "reference"] },
  threads: count(1, LIMITS.threads),
  strict: SWITCH,
  gpuDevice: ["a GPUDevice", (value) => has(value, "createBuffer")],
  device: ["a device from openDevice", (value) => has(value, "compile")],
  seed: count(0, LIMITS.count),
  paths: count(2, LIMITS.paths),
  tolerance: { min: 1e-7, max: 1 },
  varianceReduction: SWITCH,
  quasiRandom: SWITCH,
  market: ["an object with a step function", (value) => has(value, "step")],
  payoff: ["an object with a value function", (value) => has(value, "value")],
  contract: [
    "an object with a start, decide, positions, fee or step function",
    (value) => Object.keys(MEMBERS.contract).some((name) => has(value, name)),
  ],
  signal: ["an AbortSignal", (value) => has(value, "throwIfAborted")],
  onProgress: FUNCTION,
};

const LEARNING_CHECKS: Checks<LearningOptions> = {
  ...HYPER_PARAMETER_RULES,
  features: [
    "standard, raw or a function",
    (value) => typeof value === "function" || !unmetRule(HYPER_PARAMETER_RULES.features, value),
  ],
  preset: { choices: PRESETS },
};

export const SIMULATION_OPTIONS = ["paths", "tolerance", "varianceReduction", "quasiRandom", ...LEARNING_OPTIONS];

export const METHOD_CHECKS: Checks<MethodOptions> = {
  ...RUN_CHECKS,
  ...LEARNING_CHECKS,
  method: { choices: METHODS },
  policy: POLICY,
  strategy: FUNCTION,
};

export const PRICE_CHECKS: Checks<PriceOptions> = {
  ...METHOD_CHECKS,
  simulate: SWITCH,
  upperBound: SWITCH,
  greeks: ['true or false, or "all"', (value) => typeof value === "boolean" || value === "all"],
  width: { min: 1e-6, max: 1 },
  seconds: { min: 0, max: 1e6 },
  boundPaths: count(2, 1_000_000),
  boundNodes: count(2, 1024),
  boundIterations: count(0, 1_000_000),
};

export const TRAIN_CHECKS: Checks<TrainOptions> = {
  ...RUN_CHECKS,
  ...LEARNING_CHECKS,
  method: { choices: LEARNING_METHODS },
  resume: POLICY,
  onCheckpoint: FUNCTION,
};

export const COMPARABLE = METHODS.filter((method) => method !== "auto" && method !== "closed-form");

export const COMPARE_CHECKS: Checks<CompareOptions> = {
  ...RUN_CHECKS,
  ...LEARNING_CHECKS,
  methods: [
    `a list from ${COMPARABLE.join(", ")}`,
    (value) => Array.isArray(value) && value.every((method) => COMPARABLE.includes(method)),
  ],
  policy: POLICY,
  strategy: FUNCTION,
};

const MEMBERS = {
  market: { step: "function", start: "function", volatilities: "function", martingale: "boolean" },
  payoff: { value: "function", positions: "object" },
  contract: { start: "function", decide: "function", positions: "function", fee: "function", step: "function" },
};

/** A custom part may keep members of its own, so only a near miss of one of ours is refused. */
function checkMembers(field: keyof typeof MEMBERS, part: Record<string, unknown>): void {
  for (const [name, type] of Object.entries(MEMBERS[field])) {
    if (part[name] !== undefined && typeof part[name] !== type) {
      throw mismatch(`${field}.${name}`, type === "object" ? "a list" : `a ${type}`, part[name]);
    }
    const slip = !(name in part) && Object.keys(part).find((key) => key.length > 6 && resembles(key, name));
    if (slip) throw new InputError(`has no member "${slip}"; did you mean "${name}"?`, field);
  }
}

/** The options that are set, each checked. */
export function readOptions<Options extends RunOptions>(given: Options, checks: Checks<Options>): Options {
  const entries = Object.entries(readFields(given, "options", Object.keys(checks)));
  const options = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  for (const [name, value] of Object.entries(options)) {
    const check: Check = checks[name as keyof Options];
    const wanted = "length" in check ? !check[1](value) && check[0] : unmetRule(check, value);
    if (wanted && Array.isArray(value))
      throw new InputError(`must be ${wanted}, not [${value.slice(0, 12).map(describe).join(", ")}]`, name);
    if (wanted) throw mismatch(name, wanted, value);
    if (name in MEMBERS) checkMembers(name as keyof typeof MEMBERS, value as Record<string, unknown>);
  }
  const clash = options.device && ["backend", "threads", "strict", "gpuDevice"].find((name) => name in options);
  if (clash) throw new InputError("cannot be set for a device that is already open", clash as string);
  if (options.strict && options.backend === "webgpu") {
    throw new InputError("does not apply to webgpu, whose rounding depends on the adapter", "strict");
  }
  return options as unknown as Options;
}
