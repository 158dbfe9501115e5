// The inputs of a graph.

import { type Shape, showShape } from "./shape.ts";
import { Tensor } from "./tensor.ts";

/** Memory on the device: an input, a parameter or a counter. It starts as `initial`, in row-major order, or as zeros. */
export function variable(shape: Shape, initial?: ArrayLike<number>, dtype: "float32" | "uint32" = "float32"): Tensor {
  const tensor = new Tensor({ kind: "variable", initial }, [], shape, dtype);
  if (initial) checkValues(tensor, initial);
  return tensor;
}

/** @internal */
export function checkValues({ shape, size, dtype }: Tensor, values: ArrayLike<number>): void {
  if (values.length !== size)
    throw new RangeError(`Shape ${showShape(shape)} takes ${size} values, not ${values.length}`);
  for (let i = 0; dtype === "uint32" && i < size; i++) {
    if (values[i] !== values[i]! >>> 0) throw new RangeError(`${values[i]} is not a uint32`);
  }
}
