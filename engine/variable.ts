// The inputs of a graph.

import type { Values } from "./backend.ts";
import { checkFits, checkShape, type DType, type Shape, showShape, sizeOf } from "./shape.ts";
import { Tensor } from "./tensor.ts";

/** Memory on the device: an input, a parameter or a counter. It starts as `initial`, in row-major order, or as zeros. */
export function variable(shape: Shape, initial?: ArrayLike<number>, dtype: "float32" | "uint32" = "float32"): Tensor {
  if (dtype !== "float32" && dtype !== "uint32") {
    throw new TypeError(`A variable is float32 or uint32, not ${String(dtype)}`);
  }
  checkShape(shape);
  return new Tensor({ kind: "variable", initial: initial && copyValues({ shape, dtype }, initial) }, [], shape, dtype);
}

/** @internal A checked copy, so that the caller may reuse `values`. WebGPU may turn NaN and infinity into anything. */
export function copyValues({ shape, dtype }: { shape: Shape; dtype: DType }, values: ArrayLike<number>): Values {
  const size = sizeOf(shape);
  if (values.length !== size) {
    throw new RangeError(`Shape ${showShape(shape)} takes ${size} values, not ${values.length}`);
  }
  for (let i = 0; i < size; i++) checkFits(values[i]!, dtype);
  return values instanceof Float32Array ? new Float32Array(values) : new Float64Array(values);
}

/** @internal A number that is an input of the program, so that changing it compiles nothing. */
export function scalar(value: number): Tensor {
  return variable([], [value]);
}
