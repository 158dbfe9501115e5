// Reductions over any axes. Each here leaves its axes in place with length 1, and `reduceOver` then drops them.

import { flagOf } from "./arguments.ts";
import { axisOf, range, showShape, sizeOf } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

/** One axis or several. A reduction that is given none runs over all. */
export type Axes = number | readonly number[];

export interface ReduceOptions {
  /** Leaves each reduced axis in the result, with length 1. */
  keepDims?: boolean;
}

type Reduction = (x: Tensor, axes: readonly number[]) => Tensor;

const LARGEST_FLOAT32 = 2 ** 128 - 2 ** 104;

export function reduceOver(x: Tensor, reduction: Reduction, along?: Axes, options?: ReduceOptions): Tensor {
  const given = along === undefined ? range(x.shape.length) : [along].flat();
  const axes = given.map((axis) => axisOf(x.shape, axis)).sort((a, b) => a - b);
  if (new Set(axes).size < axes.length) throw new RangeError(`The axes ${showShape(given)} name one axis twice`);
  const keepDims = flagOf("a reduction", "keepDims", options);
  const kept = x.shape.flatMap((length, axis) => (axes.includes(axis) ? (keepDims ? [1] : []) : [length]));
  return reduction(x, axes).reshape(kept);
}

export const sum: Reduction = (x, axes) => axes.reduceRight((total, axis) => total.reduce("add", axis), x);

export const max: Reduction = (x, axes) => axes.reduceRight((largest, axis) => largest.reduce("maximum", axis), x);

export const min: Reduction = (x, axes) => {
  const reverse = (values: Tensor): Tensor => (values.dtype === "float32" ? values.neg() : values.not());
  return reverse(max(reverse(x), axes));
};

export const mean: Reduction = (x, axes) => {
  const count = sizeOf(axes.map((axis) => x.shape[axis]!));
  if (count === 0) throw new RangeError("An empty tensor has no mean");
  return sum(x.toFloat(), axes).div(count);
};

export const logSumExp: Reduction = (x, axes) => {
  // The shift is kept finite, so that a row of −∞ gives −∞ and not NaN.
  const shift = max(x, axes).stopGradient().clamp(-LARGEST_FLOAT32, LARGEST_FLOAT32);
  return sum(x.sub(shift).exp(), axes).log().add(shift);
};
