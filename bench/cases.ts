// The benchmark's cases: what each asks for, how much work that is, and the ratio that it should reach.

import type { Device } from "../engine/index.ts";
import { sizeOf } from "../engine/shape.ts";
import { prepareKernel } from "./kernels.ts";
import { FLOAT_BYTES, type KernelWork, type Runner, sample, sampleNetwork, type Work } from "./work.ts";

export type Unit = "GFLOPS" | "GB/s" | "M path-steps/s";

/** Times the speed of the faster JavaScript peer, on one thread or on the same adapter. */
export interface Targets {
  wasm: number;
  webgpu?: number;
  /** On `wasm`, for the geometric mean over the cases of a group. */
  mean?: number;
  /** On `wasm`, the most that our time should be, as a multiple of a native library's. */
  nativeLimit?: number;
}

export interface Case {
  name: string;
  size?: number | undefined;
  /** A name for several cases, which a filter may use. */
  group?: string;
  /** Makes the inputs: as `work` for the peers, if they take part, and inside `prepare` for us. */
  setUp(): { work?: Work | (() => Promise<Work>); prepare: (device: Device) => Promise<Runner> };
  /** The operations, bytes or path-steps in one run. */
  amount: number;
  unit: Unit;
  /** If so, a share of the peak would mean nothing. */
  isAmountGuessed?: boolean;
  /** The same work at its usual size. It is timed in turns with this case, to show how the cost grows. */
  usual?: Case;
  /** The most that a unit of work should cost, as a multiple of that in `usual`. */
  growthLimit?: number;
  /** Only some cases have them. */
  targets?: Targets | undefined;
}

const WIDTHS = [4, 128, 4];
/** Multiplications and additions for one row in one layer. */
const LAYER_OPERATIONS = 2 * 4 * 128;

function kernel(name: string, amount: number, unit: Unit, workOf: () => KernelWork, targets?: Targets): Case {
  function setUp(): ReturnType<Case["setUp"]> {
    const work = workOf();
    return { work, prepare: (device) => prepareKernel(device, work) };
  }
  return { name, setUp, amount, unit, targets };
}

/** [...batch, M, K] × [...batch, K, N] */
function matmul(name: string, left: number[], columns: number, targets?: Targets): Case {
  const right = [...left.toSpliced(-2, 1), columns];
  const workOf = (): KernelWork => ({ kind: "matmul", left: sample(left, 1), right: sample(right, 2) });
  return kernel(name, 2 * sizeOf(left) * columns, "GFLOPS", workOf, targets);
}

const square = (size: number, targets?: Targets): Case => matmul(`matmul-${size}`, [size, size], size, targets);

function softmax(name: string, rows: number, columns: number, targets?: Targets): Case {
  const workOf = (): KernelWork => ({ kind: "softmax", logits: sample([rows, columns], 3, 5) });
  return kernel(name, 2 * FLOAT_BYTES * rows * columns, "GB/s", workOf, targets);
}

function mlp(name: string, kind: "forward" | "train", rows: number, targets?: Targets): Case {
  function workOf(): KernelWork {
    const common = { network: sampleNetwork(WIDTHS, 4), inputs: sample([rows, 4], 8) };
    return kind === "forward"
      ? { kind, ...common }
      : { kind, ...common, targets: sample([rows, 4], 9), learningRate: 0.01 };
  }
  // The backward pass has three products: two for the weights and one for the hidden layer.
  return kernel(name, (kind === "forward" ? 2 : 5) * LAYER_OPERATIONS * rows, "GFLOPS", workOf, targets);
}

function transpose(name: string, shape: number[], axes: number[]): Case {
  const workOf = (): KernelWork => ({ kind: "transpose", input: sample(shape, 5), axes });
  return kernel(name, 2 * FLOAT_BYTES * sizeOf(shape), "GB/s", workOf);
}

function argmax(name: string, shape: number[], axis: number): Case {
  return kernel(name, FLOAT_BYTES * sizeOf(shape), "GB/s", () => ({ kind: "argmax", input: sample(shape, 6), axis }));
}

function embedding(name: string, [rows, ...row]: [number, ...number[]], lookUps: number): Case {
  function workOf(): KernelWork {
    const indices = sample([lookUps], 11);
    indices.values = indices.values.map((x) => Math.floor(Math.abs(x) * rows) % rows);
    return { kind: "embedding", table: sample([rows, ...row], 12), indices, upstream: sample([lookUps, ...row], 13) };
  }
  const floats = (rows + lookUps) * sizeOf(row) + lookUps;
  return kernel(name, FLOAT_BYTES * floats, "GB/s", workOf, { wasm: 1, nativeLimit: 5 });
}

function attention(name: string, batch: number, tokens: number, width: number, heads: number): Case {
  function workOf(): KernelWork {
    // Large enough that the weights of attention are far from even.
    const network = [14, 15, 16, 17].map((seed) => sample([width, width], seed, 4 / Math.sqrt(width)));
    const [inputs, targets] = [sample([batch, tokens, width], 18), sample([batch, tokens, width], 19)];
    return { kind: "attention", network, heads, inputs, targets, learningRate: 0.01 };
  }
  // Four projections and two products of heads. Going back there are five projections and four such products.
  return kernel(name, 2 * batch * tokens * width * (9 * width + 6 * tokens), "GFLOPS", workOf);
}

function convolution(name: string, [channels, side]: [number, number], outputs: number): Case {
  const workOf = (): KernelWork => ({
    kind: "convolution",
    image: sample([channels, side, side], 20),
    filters: sample([outputs, channels, 3, 3], 21),
  });
  return kernel(name, 2 * outputs * channels * 9 * (side - 2) ** 2, "GFLOPS", workOf);
}

/** Shapes and ops that pricing does not use, and a user's own work may. */
const SHAPES = [
  matmul("vector-matrix", [1, 2048], 2048),
  matmul("matrix-vector", [2048, 2048], 1),
  matmul("matmul-tall", [16_384, 64], 64),
  matmul("matmul-wide", [64, 64], 16_384),
  matmul("matmul-deep", [64, 16_384], 64),
  matmul("matmul-odd", [255, 257], 253),
  matmul("batched-small", [1024, 16, 16], 16),
  matmul("batched-large", [4, 256, 256], 256),
  embedding("embedding-tokens", [10_000, 64], 512),
  embedding("embedding-paths", [10_000], 250_000),
  transpose("transpose-1024", [1024, 1024], [1, 0]),
  transpose("transpose-heads", [32, 128, 8, 32], [0, 2, 1, 3]),
  argmax("argmax-rows", [1024, 1024], 1),
  argmax("argmax-columns", [1024, 1024], 0),
  attention("attention-train", 8, 64, 128, 4),
  convolution("convolution", [16, 64], 32),
];

const MATMUL_TARGETS = { wasm: 1.3, webgpu: 1.2 };

/** Enough to keep a fast GPU busy. A processor takes seconds over each run. */
export const LARGE_CASE = square(4096);

export const KERNEL_CASES: readonly Case[] = [
  square(64),
  square(128),
  square(256),
  square(512, MATMUL_TARGETS),
  square(1024, MATMUL_TARGETS),
  softmax("softmax-narrow", 65_536, 4, { wasm: 4, webgpu: 1.5 }),
  softmax("softmax-medium", 16_384, 64),
  softmax("softmax-wide", 4096, 1024, { wasm: 1, webgpu: 1.5 }),
  mlp("mlp-forward-128", "forward", 128),
  mlp("mlp-forward", "forward", 8192, { wasm: 1.6, webgpu: 1.5 }),
  mlp("mlp-train-128", "train", 128),
  mlp("mlp-train", "train", 8192, { wasm: 3, webgpu: 3 }),
  ...SHAPES.map((shape) => ({ ...shape, group: "shapes", targets: { wasm: 1, mean: 2.5, ...shape.targets } })),
];
