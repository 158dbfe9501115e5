// The flags that several commands share.

import { METHODS } from "../pricing/host.ts";
import type { Flags } from "./flags.ts";

export const OUTPUT_FLAGS = {
  json: { type: "switch", help: "Print the result as JSON" },
  quiet: { type: "switch", help: "Print no progress or notes" },
  help: { type: "switch", help: "Print this help" },
  version: { type: "switch", help: "Print the version" },
} as const satisfies Flags;

export const DEVICE_FLAGS = {
  backend: { type: "text", value: "NAME", help: "auto (wasm, and a GPU for large work), webgpu, wasm or reference" },
  threads: { type: "number", value: "N", help: "Threads for wasm (default: one a core)" },
  strict: { type: "switch", help: "Use wasm with no relaxed SIMD: the same simulated price on every machine" },
  seed: { type: "number", value: "N", help: "Seed of the random numbers (default 1)" },
} as const satisfies Flags;

export const METHOD_FLAGS = {
  method: { type: "text", value: "NAME", help: METHODS.join(", ") },
  policy: { type: "text", value: "FILE", help: "Use a policy saved by train, in place of a method" },
} as const satisfies Flags;

export const SAMPLING_FLAGS = {
  paths: { type: "number", value: "N", help: "Simulate this many paths; with --tolerance, at most this many" },
  tolerance: { type: "number", value: "X", help: "Standard error to reach, relative to the price (default 0.00025)" },
  varianceReduction: { type: "switch", help: "On by default; --no-variance-reduction averages the payoff itself" },
  quasiRandom: { type: "switch", help: "On with variance reduction; --no-quasi-random makes the paths independent" },
} as const satisfies Flags;

export const LEARNING_FLAGS = {
  preset: { type: "text", value: "NAME", help: "tuned (default) or paper: the defaults of the flags below" },
  hidden: { type: "numbers", value: "N,N", help: "Widths of the hidden layers" },
  activation: { type: "text", value: "NAME", help: "relu or tanh" },
  features: { type: "text", value: "NAME", help: "What the policy sees: standard, or the paper's raw" },
  rewards: { type: "text", value: "NAME", help: "shaped, or the paper's terminal (not a2c that looks ahead)" },
  spread: {
    type: "number",
    value: "X",
    help: "Deviation of the starting account in training, over the account's swing",
  },
  scatter: { type: "number", value: "X", help: "Share of training's episodes that start from scattered spots" },
  iterations: { type: "number", value: "N", help: "Steps of training (not pg)" },
  mostIterations: {
    type: "number",
    value: "N",
    help: "While the bracket is wide, train on up to this many steps (a2c)",
  },
  batchSize: { type: "number", value: "N", help: "Paths in each step; for pg, states" },
  learningRate: { type: "number", value: "X", help: "The policy's learning rate" },
  criticLearningRate: { type: "number", value: "X", help: "The critic's (a2c)" },
  anneal: { type: "switch", help: "Let the rates fall to 0, or --no-anneal" },
  entropy: { type: "number", value: "X", help: "Weight of the entropy bonus (not deep-hedging)" },
  barrier: { type: "number", value: "X", help: "Weight of the bonus for giving no action up (not deep-hedging)" },
  lambda: { type: "number", value: "X", help: "λ of generalised advantages; 1 uses whole returns (a2c)" },
  normaliseAdvantages: { type: "switch", help: "Scale advantages, or --no-normalise-advantages (not deep-hedging)" },
  lookAhead: { type: "switch", help: "Learn by looking one step ahead, or --no-look-ahead to sample (a2c)" },
  points: { type: "number", value: "N", help: "States labelled at each date (pg)" },
  innerPaths: { type: "number", value: "N", help: "Paths behind each action's value (pg)" },
  epochs: { type: "number", value: "N", help: "Passes over each date's states (pg)" },
  loss: { type: "text", value: "NAME", help: "total-variation or cross-entropy (pg)" },
  trainingPaths: { type: "number", value: "N", help: "Train on a fixed set of paths; 0 for new ones (deep-hedging)" },
} as const satisfies Flags;

export const EXTRA_FLAGS = {
  upperBound: { type: "switch", help: "Bracket the true price (default under auto and a2c), or --no-upper-bound" },
  greeks: {
    type: "switch",
    word: "all",
    help: "Add each asset's delta, vega and hedge, and the sensitivity to the account; --greeks=all adds gamma, theta and more",
  },
} as const satisfies Flags;

export const BOUND_FLAGS = {
  boundPaths: { type: "number", value: "N", help: "Paths of the upper bound" },
  boundNodes: { type: "number", value: "N", help: "States that it keeps on each date" },
  boundIterations: { type: "number", value: "N", help: "Iterations that fit a value function for the bound alone" },
} as const satisfies Flags;

export const TABLE_FLAGS = {
  sheet: { type: "text", value: "NAME", help: "The sheet to read, where a workbook has several" },
  decimal: { type: "text", value: "MARK", help: "point or comma, where the file does not show which" },
  delimiter: { type: "text", value: "MARK", help: "What separates the cells (default: comma, semicolon, tab or bar)" },
} as const satisfies Flags;

export const HISTORY_FLAGS = {
  assets: { type: "list", value: "A,B", help: "The history's assets or columns to use (default: every asset)" },
  column: { type: "text", value: "NAME", help: "Each asset's price (default: the adjusted close, or else the close)" },
  values: { type: "text", value: "KIND", help: "prices, returns, percent-returns, log-returns or gross-returns" },
  jumps: { type: "text", value: "KIND", help: "splits, to adjust for the jumps that look like one; or real" },
  shift: { type: "list", value: "A=-1", help: "Days to add to an asset's dates, or to those of a whole file" },
  dateOrder: { type: "text", value: "ORDER", help: "dmy, mdy or ymd, where the dates do not show which" },
  ...TABLE_FLAGS,
} as const satisfies Flags;
