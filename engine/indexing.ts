// Looking entries up by position, and finding positions.

import { axisOf, range, type Shape, sizeOf } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

export function take(table: Tensor, indices: Tensor, along: number): Tensor {
  const axis = axisOf(table.shape, along);
  const [before, after] = [table.shape.slice(0, axis), table.shape.slice(axis + 1)];
  const spread = table.reshape([...before, table.shape[axis]!, ...range(indices.shape.length).fill(1), ...after]);
  return spread.gather(indices.reshape([...indices.shape, ...after.map(() => 1)]), axis);
}

/** How many of a scatter's `values` may go to one entry of its table. */
export function mostTermsOf(values: Tensor, table: Shape): number {
  return values.size / sizeOf(table.slice(1));
}

export function argmax(x: Tensor, along: number): Tensor {
  const axis = axisOf(x.shape, along);
  const length = x.shape[axis]!;
  const line = x.shape.map((_, i) => (i === axis ? length : 1));
  // Counting down, so that the largest count among the winners is the first of them.
  const countdown = x.derive({ kind: "iota" }, [], [length], "uint32").subFrom(length).reshape(line);
  // A NaN makes the maximum NaN, which equals nothing. Then the NaNs win.
  const largest = x.reduce("maximum", axis);
  const ofWinners = x.equal(x).select(x.equal(largest).select(countdown, 0), countdown);
  return ofWinners.max(axis).subFrom(length);
}
