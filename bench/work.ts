// What a benchmark case asks of a library, as plain data, and what the library gives back.

import { sizeOf } from "../engine/shape.ts";

/** Row-major. */
export interface Matrix {
  shape: [rows: number, columns: number];
  values: Float32Array<ArrayBuffer>;
}

/** Each layer's weights [inputs, outputs] and then its biases [1, outputs]. All layers but the last have a ReLU. */
export type Network = Matrix[];

export interface Works {
  matmul: { left: Matrix; right: Matrix };
  /** Along each row. */
  softmax: { logits: Matrix };
  /** `inputs` has one row for each example. */
  forward: { network: Network; inputs: Matrix };
  /** One Adam step on the mean squared error. Its result is the loss before the step. */
  train: { network: Network; inputs: Matrix; targets: Matrix; learningRate: number };
}

export type Work = { [Kind in keyof Works]: { kind: Kind } & Works[Kind] }[keyof Works];

export interface Runner {
  /** Does the work once, and resolves when it is complete. */
  run(): Promise<void>;
  /** The result of the last run. */
  read(): Promise<ArrayLike<number>>;
  dispose(): void;
}

export interface Library {
  name: string;
  /** Gives nothing for work that the library is not measured on. */
  prepare(work: Work): Promise<Runner | undefined>;
}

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

export function transposed([rows, columns]: readonly number[], values: ArrayLike<number>): Float32Array {
  return Float32Array.from({ length: values.length }, (_, i) => values[(i % rows!) * columns! + Math.floor(i / rows!)]!);
}
