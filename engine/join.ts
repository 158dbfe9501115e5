// One tensor from several.

import { axisOf, broadcastShapes, sameShape, showShape } from "./shape.ts";
import { asTensor, Tensor } from "./tensor.ts";

/** Joins tensors along an axis that they have. */
export function concat(tensors: readonly Tensor[], along = 0): Tensor {
  const first = tensors[0];
  if (!first) throw new RangeError("concat needs at least one tensor");
  const axis = axisOf(first.shape, along);
  for (const tensor of tensors) {
    const { shape } = asTensor(tensor, first.dtype, "concat");
    if (shape.length !== first.shape.length || !sameShape(shape.with(axis, 0), first.shape.with(axis, 0))) {
      throw new RangeError(`Cannot join ${showShape(first.shape)} and ${showShape(shape)} along axis ${axis}`);
    }
  }
  const parts = tensors.filter((tensor) => tensor.shape[axis]! > 0);
  if (parts.length <= 1) return parts[0] ?? first;
  const length = parts.reduce((sum, part) => sum + part.shape[axis]!, 0);
  return new Tensor({ kind: "concat", axis }, parts, first.shape.with(axis, length));
}

/** Broadcasts tensors to one shape and joins them along a new first axis. */
export function stack(tensors: readonly Tensor[]): Tensor {
  const shape = broadcastShapes(tensors.map((tensor) => tensor.shape));
  return concat(tensors.map((tensor) => tensor.broadcastTo(shape).reshape([1, ...shape])));
}
