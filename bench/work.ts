// What a benchmark case asks of a library, as plain data, and what the library gives back.

import type { Program } from "../engine/index.ts";
import { sizeOf } from "../engine/shape.ts";

/** Row-major. */
export interface Dense<Axes extends number[] = number[]> {
  shape: Axes;
  values: Float32Array<ArrayBuffer>;
}

export type Matrix = Dense<[rows: number, columns: number]>;

/**
 * Each layer's weights [inputs, outputs] and then its biases [1, outputs]. All layers but the last have a ReLU, or in
 * `TunedWork` a tanh.
 */
export type Network = Matrix[];

export type KernelWork =
  /** Any axes before the last two are a batch. */
  | { kind: "matmul"; left: Dense; right: Dense }
  /** Into new memory, in row-major order. */
  | { kind: "transpose"; input: Dense; axes: number[] }
  | { kind: "argmax"; input: Dense; axis: number }
  /** The gradient for the whole table, when its rows at `indices` have the gradient `upstream`. */
  | { kind: "embedding"; table: Dense; indices: Dense; upstream: Dense }
  /** [channels, height, width] under `filters` [outputs, channels, rows, columns], with no padding. */
  | { kind: "convolution"; image: Dense; filters: Dense }
  /** Along each row. */
  | { kind: "softmax"; logits: Matrix }
  /** `inputs` has one row for each example. */
  | { kind: "forward"; network: Network; inputs: Matrix }
  /** One Adam step on the mean squared error. Its result is the loss before the step. */
  | { kind: "train"; network: Network; inputs: Matrix; targets: Matrix; learningRate: number }
  /**
   * The same for self-attention on [batch, tokens, width]. `network` is the projections to queries, keys, values and
   * outputs, each [width, width].
   */
  | { kind: "attention"; network: Matrix[]; heads: number; inputs: Dense; targets: Dense; learningRate: number };

/** Black-Scholes assets, traded for a year from an empty account, with no interest or dividends. */
export interface Market {
  spots: [number, number];
  volatilities: [number, number];
  correlation: number;
  steps: number;
}

/**
 * A network sees (t, account, both spots). Action `2·side + asset` is short in that asset if `side` is 0, else long.
 */
export type MarketWork =
  /** Under the call rule, or actions sampled from `policy`. Its result is the sum of the payoffs and of their squares. */
  | { kind: "simulate"; market: Market; paths: number; policy?: Network }
  /** The paper's A2C: play the episodes, and take an Adam step for each network. Its result is the mean |account|. */
  | { kind: "a2c"; market: Market; paths: number; actor: Network; critic: Network; settings: A2cSettings };

export interface A2cSettings {
  learningRate: number;
  criticLearningRate: number;
  entropy: number;
}

/** Preset `tuned`, whose networks score each asset from its own features. */
export type TunedWork =
  /** Its result is the mean earnings of the most probable action, and `deviation` is that of one path's. */
  | { kind: "simulate-tuned"; market: Market; paths: number; actor: Network; deviation: number }
  /** One iteration. Its result is the mean shaped reward of an episode. */
  | { kind: "a2c-tuned"; market: Market; paths: number; actor: Network; critic: Network; settings: TunedSettings };

export type TunedSettings = A2cSettings & Record<"iterations" | "barrier" | "lambda" | "spread", number>;

export type Work = KernelWork | MarketWork | TunedWork;

export interface Verdict {
  /** Whether the result was checked against `reference`. It is not, where that would take too long. */
  checked: boolean;
  /** Reasons to doubt the figures, in sentences. */
  notes: string[];
}

export interface Runner {
  /** Does the work once, and resolves when it is complete. It gives milliseconds if it keeps its own time. */
  run(): Promise<number | void>;
  /** On a GPU: starts the work, and does not wait for it. A round trip would outlast a short kernel. */
  enqueue?: (() => Promise<unknown>) | undefined;
  /** The result of the last run. */
  read(): Promise<ArrayLike<number>>;
  /** Ours only. Checks the first run against `reference`, and throws if it was wrong. */
  verify?(alwaysCheck: boolean): Promise<Verdict>;
  /** Ours only. The same, between a write of its input and a read of its result. */
  withCopies?: Runner;
  profile?: Program["profile"];
  dispose(): void;
}

export interface Library {
  name: string;
  /** Not JavaScript, and so shown for scale but left out of the ratio. */
  isNative?: boolean;
  /** Whether each run copies the input in and the result out. */
  copies?: boolean;
  /** Gives nothing for work that the library is not measured on. */
  prepare(work: Work): Promise<Runner | undefined>;
}

export const FLOAT_BYTES = 4;

export const ADAM = { beta1: 0.9, beta2: 0.999, epsilon: 1e-8 };

/** Spread evenly over ±`scale`, and the same in every run. */
export function sample<Axes extends number[]>(shape: [...Axes], seed: number, scale = 1): Dense<Axes> {
  let state = seed;
  const next = (): number => (state = (Math.imul(state, 1664525) + 1013904223) | 0) / 2 ** 31;
  return { shape, values: Float32Array.from({ length: sizeOf(shape) }, () => scale * next()) };
}

export function sampleNetwork(widths: readonly number[], seed: number): Network {
  return widths.slice(1).flatMap((outputs, i) => {
    const scale = 1 / Math.sqrt(widths[i]!);
    return [sample([widths[i]!, outputs], seed + 2 * i, scale), sample([1, outputs], seed + 2 * i + 1, scale)];
  });
}

export function transposed({ shape: [rows, columns], values }: Matrix): Matrix {
  return {
    shape: [columns, rows],
    values: values.map((_, i) => values[(i % rows) * columns + Math.floor(i / rows)]!),
  };
}

/** The paths that the peers simulate at a time: few enough for a processor's cache, and enough to fill a GPU. */
export const PEER_CHUNK = { wasm: 2 ** 14, webgpu: 2 ** 17 };

/** For each asset, a step's standard deviation and its loadings on two independent normals. */
export function stepLaw({ volatilities, correlation, steps }: Market): { deviations: number[]; loadings: number[][] } {
  const deviations = volatilities.map((volatility) => volatility / Math.sqrt(steps));
  const directions = [
    [1, 0],
    [correlation, Math.sqrt(1 - correlation ** 2)],
  ];
  return { deviations, loadings: directions.map((row, i) => row.map((part) => part * deviations[i]!)) };
}
