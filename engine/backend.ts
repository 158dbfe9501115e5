// What a back end is: it receives a whole program and gives back something to replay.

import type { Graph, Plan } from "./compiler/plan.ts";
import type { Values } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

export type { Graph };

export interface KernelTime {
  /** The names that `Tensor.named` gave to its ops, then the ops, and the shape of its result. */
  name: string;
  /** In one run of the program. */
  milliseconds: number;
}

export interface Executable {
  readonly bytes: number;
  write(variable: Tensor, values: Values): void;
  run(): Promise<void>;
  /** Later runs and writes need not wait for it. It may use the arrays of `into` in place of new ones. */
  read(tensors: readonly Tensor[], into?: readonly (Values | undefined)[]): Promise<Values[]>;
  /** On a GPU: copies from a buffer of the caller's, or to it. */
  transfer?(tensor: Tensor, buffer: GPUBuffer, isSource: boolean): void;
  /** Where it was compiled. */
  readonly plan?: Plan;
  /** What people should see beside the plan, such as the kernels' source. */
  describe?(): string;
  /** Runs once, without its updates, and times each kernel. */
  profile?(): Promise<KernelTime[]>;
  dispose(): void;
}

export type BackendName = "webgpu" | "wasm" | "reference";

export interface DeviceInfo {
  backend: BackendName;
  /** The adapter or instruction set, for people. */
  adapter: string;
  /** Whether a WebGPU adapter is emulated on the CPU. */
  software: boolean;
  threads: number;
  /** Whether results have the same bits on every machine. */
  strict: boolean;
  /** What the host has refused, such as threads or memory. It and `threads` may change while the device works. */
  notes: string[];
}

/** Running totals of work that does not depend on the clock. */
export interface DeviceStats {
  /** Programs turned into code, as opposed to reused. */
  compilations: number;
  /** Buffers and pipelines made, and times that WebAssembly memory grew. */
  allocations: number;
  /** Times that the host has waited for data from the device. */
  reads: number;
  /** Launches on `webgpu`; segments on `wasm`. */
  dispatches: number;
  /** Queue submissions on `webgpu`; hand-overs to the worker threads on `wasm`. */
  submits: number;
  /** Device memory now held. */
  bytes: number;
}

export type Holding = readonly [program: Executable, variable: Tensor];
export type Copy = readonly [from: Holding, to: Holding];

export interface Backend {
  readonly info: DeviceInfo;
  build(graph: Graph): Promise<Executable>;
  /** For a back end whose memory is not the host's. */
  copy?(copies: readonly Copy[]): void;
  /** Resolves when all work is done, and rejects if any failed. */
  finish(): Promise<void>;
  dispose(): Promise<void>;
}
