// The benchmark's cases: what each asks for, how much work that is, and the ratio that it should reach.

import type { Device } from "../engine/index.ts";
import { prepareKernel } from "./kernels.ts";
import { type KernelWork, type Runner, sampleMatrix, sampleNetwork, type Work } from "./work.ts";

export type Unit = "GFLOPS" | "GB/s" | "M path-steps/s";

/** Times the speed of the faster JavaScript peer, on one thread or on the same adapter. */
export interface Targets {
  wasm: number;
  webgpu: number;
}

export interface Case {
  name: string;
  /** Makes the inputs: as `work` for the peers, if they take part, and inside `prepare` for us. */
  setUp(): { work?: Work | (() => Promise<Work>); prepare: (device: Device) => Promise<Runner> };
  /** The operations, bytes or path-steps in one run. */
  amount: number;
  unit: Unit;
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

const kernel = (work: KernelWork) => ({ work, prepare: (device: Device) => prepareKernel(device, work) });

function matmul(size: number, targets?: Targets): Case {
  return {
    name: `matmul-${size}`,
    setUp: () => kernel({ kind: "matmul", left: sampleMatrix([size, size], 1), right: sampleMatrix([size, size], 2) }),
    amount: 2 * size ** 3,
    unit: "GFLOPS",
    targets,
  };
}

function softmax(name: string, rows: number, columns: number, targets?: Targets): Case {
  return {
    name,
    setUp: () => kernel({ kind: "softmax", logits: sampleMatrix([rows, columns], 3, 5) }),
    amount: 2 * 4 * rows * columns,
    unit: "GB/s",
    targets,
  };
}

function mlp(name: string, kind: "forward" | "train", rows: number, targets?: Targets): Case {
  return {
    name,
    setUp() {
      const common = { network: sampleNetwork(WIDTHS, 4), inputs: sampleMatrix([rows, 4], 8) };
      if (kind === "forward") return kernel({ kind, ...common });
      return kernel({ kind, ...common, targets: sampleMatrix([rows, 4], 9), learningRate: 0.01 });
    },
    // The backward pass has three products: two for the weights and one for the hidden layer.
    amount: (kind === "forward" ? 2 : 5) * LAYER_OPERATIONS * rows,
    unit: "GFLOPS",
    targets,
  };
}

const MATMUL_TARGETS = { wasm: 1.3, webgpu: 1.2 };

export const KERNEL_CASES: readonly Case[] = [
  matmul(64),
  matmul(128),
  matmul(256),
  matmul(512, MATMUL_TARGETS),
  matmul(1024, MATMUL_TARGETS),
  softmax("softmax-narrow", 65_536, 4, { wasm: 4, webgpu: 1.5 }),
  softmax("softmax-medium", 16_384, 64),
  softmax("softmax-wide", 4096, 1024, { wasm: 1, webgpu: 1.5 }),
  mlp("mlp-forward-128", "forward", 128),
  mlp("mlp-forward", "forward", 8192, { wasm: 1.6, webgpu: 1.5 }),
  mlp("mlp-train-128", "train", 128),
  mlp("mlp-train", "train", 8192, { wasm: 3, webgpu: 3 }),
];
