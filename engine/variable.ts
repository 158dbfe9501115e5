// The inputs of a graph.

import { checkCount } from "./arguments.ts";
import { checkFits, checkShape, type DType, sameShape, type Shape, showShape, sizeOf, type Values } from "./shape.ts";
import { Tensor } from "./tensor.ts";

type Numbers = ArrayLike<number | bigint>;
type Nested = number | bigint | ArrayLike<Nested>;

/** Memory on the device: an input, a parameter or a counter. It starts as `initial`, in row-major order, or as zeros. */
export function variable(shape: Shape, initial?: Numbers, dtype: "float32" | "uint32" = "float32"): Tensor {
  checkCount("variable", arguments, 3);
  if (dtype !== "float32" && dtype !== "uint32") {
    throw new TypeError(`A variable is float32 or uint32, not ${String(dtype)}`);
  }
  checkShape(shape);
  return new Tensor(
    { kind: "variable", initial: initial && checkValues({ shape, dtype }, initial).slice() },
    [],
    shape,
    dtype,
  );
}

/** A variable with the shape and values of nested arrays. */
export function tensor(nested: Nested, dtype?: "float32" | "uint32"): Tensor {
  checkCount("tensor", arguments, 2);
  const values: (number | bigint)[] = [];
  function flatten(part: Nested): Shape {
    if (typeof part !== "object" || part?.length === undefined) {
      values.push(part as number);
      return [];
    }
    const shapes = Array.from(part, flatten);
    const odd = shapes.find((shape) => !sameShape(shape, shapes[0]!));
    if (odd)
      throw new RangeError(`The rows of a tensor differ in shape: ${showShape(shapes[0]!)} and ${showShape(odd)}`);
    return [part.length, ...(shapes[0] ?? [])];
  }
  return variable(flatten(nested), values, dtype);
}

/** @internal The values as a typed array, which may be the caller's own. */
export function checkValues({ shape, dtype }: { shape: Shape; dtype: DType }, given: Numbers): Values {
  const values = (typeof given[0] === "bigint" ? Array.from(given, Number) : given) as ArrayLike<number>;
  const size = sizeOf(shape);
  if (values.length !== size) {
    throw new RangeError(`Shape ${showShape(shape)} takes ${size} values, not ${values.length}`);
  }
  // Other float inputs stay in float64, which `reference` computes in.
  if (dtype === "float32" && values instanceof Float32Array && !mayHaveNaN(values)) return values;
  for (let i = 0; i < size; i++) checkFits(values[i]!, dtype);
  return new Float64Array(values);
}

/** A sum, taken from both ends at once, is several times faster than a test of each value. */
function mayHaveNaN(values: Float32Array): boolean {
  let sum = 0;
  for (let i = 0, j = values.length - 1; i <= j;) sum += values[i++]! + values[j--]!;
  return Number.isNaN(sum);
}

/** A number that is an input of the program, so that changing it compiles nothing. */
export function scalar(value: number): Tensor {
  return variable([], [value]);
}
