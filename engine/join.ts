// One tensor from several.

import { axisOf, broadcastShapes, sameShape, showShape } from "./shape.ts";
import { checkCount } from "./arguments.ts";
import { asTensor, join, Tensor } from "./tensor.ts";

function checkList(name: string, given: IArguments): void {
  if (!Array.isArray(given[0]) || given[0].length === 0 || !given[0].every((x) => x instanceof Tensor)) {
    throw new RangeError(`${name} needs at least one tensor, in a list of nothing else: ${name}([a, b], axis)`);
  }
  checkCount(name, given, 2);
}

/** Joins tensors along an axis that they have. */
export function concat(tensors: readonly Tensor[], along = 0): Tensor {
  checkList("concat", arguments);
  const first = tensors[0]!;
  const axis = axisOf(first.shape, along);
  for (const tensor of tensors) {
    const { shape } = asTensor(tensor, first.dtype, "concat");
    if (shape.length !== first.shape.length || !sameShape(shape.with(axis, 0), first.shape.with(axis, 0))) {
      throw new RangeError(`Cannot join ${showShape(first.shape)} and ${showShape(shape)} along axis ${axis}`);
    }
  }
  return join(tensors, axis);
}

/** Broadcasts tensors to one shape and joins them along a new axis. */
export function stack(tensors: readonly Tensor[], along = 0): Tensor {
  checkList("stack", arguments);
  const shape = broadcastShapes(tensors.map((tensor) => tensor.shape));
  const axis = axisOf([tensors.length, ...shape], along);
  return concat(
    tensors.map((tensor) => tensor.broadcastTo(shape).reshape(shape.toSpliced(axis, 0, 1))),
    axis,
  );
}
