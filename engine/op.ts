// What a node of a graph computes from its inputs.

import type { LookUp } from "./bounds.ts";
import type { PrimitiveName } from "./primitives.ts";
import type { Values } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

/** A loop node's inputs are the initial state and then `captured`. */
export interface Loop {
  steps: number;
  reverse: boolean;
  step: Tensor;
  state: readonly Tensor[];
  next: readonly Tensor[];
  /** What may be read back for every step: the outputs, and then the state, which gradients need. */
  recorded: readonly Tensor[];
  /** The nodes that depend on `step` or `state`, each after its inputs. */
  body: readonly Tensor[];
  captured: readonly Tensor[];
  /** Whether the last state is not the caller's, but the fault so far of the body's look-ups. */
  isChecked: boolean;
}

/** What the compiler asks of a user's kernel. Its code comes with the op, so bundles that have no `shaderOp` lack it. */
export interface UserKernel {
  /** The op, on operands that are laid out for it. `updates` has the variables that change. */
  lower(node: Tensor, updates: ReadonlyMap<Tensor, unknown>): Tensor;
  /** Takes a job and the compiler's context, and gives a launch. Only `webgpu` knows their types. */
  launch(job: never, context: never): unknown;
}

export type Op =
  | { kind: "constant"; value: number }
  /** It starts as the values `initial`, as the value of the tensor `source`, or as zeros. */
  | { kind: "variable"; initial: Values | undefined; source?: Tensor }
  | { kind: "iota" }
  | { kind: "elementwise"; name: PrimitiveName }
  | { kind: "broadcast" }
  | { kind: "reshape" }
  | { kind: "transpose"; axes: readonly number[] }
  | { kind: "slice"; axis: number; start: number }
  | { kind: "concat"; axis: number }
  /** An index, unchanged. It is a fault if any entry reaches `length`. */
  | { kind: "index"; length: number; lookUp: LookUp }
  /** [K, ...rest] picked along its first axis by an index that is a scalar or has the shape that `rest` stretches to. */
  | { kind: "gather" }
  /** The gradient of a gather: adds each element of the first input to the entry that the second would pick. */
  | { kind: "scatter"; name: "add" | "maximum" }
  /** Leaves the axis in place, with length 1. */
  | { kind: "reduce"; name: "add" | "maximum"; axis: number }
  | { kind: "softmax"; axis: number; log: boolean }
  /** [M, K] × [K, ...rest] → [M, ...rest], or with a batch, [...batch, M, K] × [...batch, K, N] → [...batch, M, N]. */
  | { kind: "matmul" }
  /** [M, ...rest] × [K, ...rest] → [M, K], or [parts, M, K] once the compiler has split the sum. */
  | { kind: "inner" }
  /** The value of its first input. On `webgpu`, a user's kernel computes it from the others. `key` tells kernels apart. */
  | { kind: "shader"; key: string; kernel: UserKernel }
  /** One of a loop's carried values, seen from inside, or its step number, which is below `length`. */
  | { kind: "parameter"; length?: number }
  | { kind: "loop"; loop: Loop }
  | { kind: "final"; index: number }
  | { kind: "stacked"; index: number };
