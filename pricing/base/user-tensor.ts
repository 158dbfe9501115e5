import type { DType, Shape } from "../../engine/index.ts";
import { broadcastShapes, sameShape, showShape } from "../../engine/shape.ts";
import { Tensor } from "../../engine/tensor.ts";
import { describe, InputError } from "./input.ts";

/** What a user's function returned, broadcast to the shape that it should have. */
export function expectTensor(value: unknown, shape: Shape, source: string, dtype: DType = "float32"): Tensor {
  if (!(value instanceof Tensor) || value.dtype !== dtype) {
    const found = value instanceof Tensor ? `a ${value.dtype} one` : describe(value);
    throw new InputError(`must give a ${dtype} tensor, not ${found}`, source);
  }
  const fits = value.shape.every((length, axis) => [1, shape.at(axis - value.shape.length)].includes(length));
  if (!fits || !sameShape(broadcastShapes([value.shape, shape]), shape)) {
    throw new InputError(`must give shape ${showShape(shape)}, not ${showShape(value.shape)}`, source);
  }
  return value.broadcastTo(shape);
}
