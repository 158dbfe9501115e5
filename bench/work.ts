// What a benchmark case asks of a library, as plain data, and what the library gives back.

import { sizeOf } from "../engine/shape.ts";

/** Row-major. */
export interface Matrix {
  shape: [rows: number, columns: number];
  values: Float32Array<ArrayBuffer>;
}

/** Each layer's weights [inputs, outputs] and then its biases [1, outputs]. All layers but the last have a ReLU. */
export type Network = Matrix[];

export type KernelWork =
  | { kind: "matmul"; left: Matrix; right: Matrix }
  /** Along each row. */
  | { kind: "softmax"; logits: Matrix }
  /** `inputs` has one row for each example. */
  | { kind: "forward"; network: Network; inputs: Matrix }
  /** One Adam step on the mean squared error. Its result is the loss before the step. */
  | { kind: "train"; network: Network; inputs: Matrix; targets: Matrix; learningRate: number };

export type Work = KernelWork;

export interface Runner {
  /** Does the work once, and resolves when it is complete. It gives milliseconds if it keeps its own time. */
  run(): Promise<number | void>;
  /** The result of the last run. */
  read(): Promise<ArrayLike<number>>;
  dispose(): void;
}

export interface Library {
  name: string;
  /** Gives nothing for work that the library is not measured on. */
  prepare(work: Work): Promise<Runner | undefined>;
}

export const ADAM = { beta1: 0.9, beta2: 0.999, epsilon: 1e-8 };

/** Spread evenly over ±`scale`, and the same in every run. */
export function sampleMatrix(shape: Matrix["shape"], seed: number, scale = 1): Matrix {
  let state = seed;
  const next = (): number => (state = (Math.imul(state, 1664525) + 1013904223) | 0) / 2 ** 31;
  return { shape, values: Float32Array.from({ length: sizeOf(shape) }, () => scale * next()) };
}

export function sampleNetwork(widths: readonly number[], seed: number): Network {
  return widths.slice(1).flatMap((outputs, i) => {
    const scale = 1 / Math.sqrt(widths[i]!);
    return [sampleMatrix([widths[i]!, outputs], seed + 2 * i, scale), sampleMatrix([1, outputs], seed + 2 * i + 1, scale)];
  });
}

export function transposed({ shape: [rows, columns], values }: Matrix): Matrix {
  return {
    shape: [columns, rows],
    values: values.map((_, i) => values[(i % rows) * columns + Math.floor(i / rows)]!),
  };
}
