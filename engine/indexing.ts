// Looking entries up by position, replacing them, and finding positions.

import { checked, type LookUp, pastTheEnd } from "./bounds.ts";
import { axisOf, broadcastShapes, range, type Shape, sizeOf } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

/** A number counts from the end if it is negative, and is checked at once. A tensor is checked when it is computed. */
function indexInto<Index extends Tensor | number>(length: number, index: Index, lookUp: LookUp): Index {
  if (length === 0 || (typeof index === "number" && (index >= length || index < -length)))
    throw pastTheEnd(lookUp, length);
  return (typeof index === "number" ? (index + length) % length : checked(index, length, lookUp)) as Index;
}

export function gather(x: Tensor, given: Tensor | number, along: number, lookUp: LookUp = "gather"): Tensor {
  const axis = axisOf(x.shape, along);
  const table = x.transpose([axis, ...range(x.shape.length).toSpliced(axis, 1)]);
  const [length, ...rest] = table.shape as [number, ...number[]];
  const index = indexInto(length, given, lookUp);
  if (typeof index === "number") return table.slice(index, index + 1).reshape(rest);
  const shape = broadcastShapes([rest, index.shape]);
  const aligned = table.reshape([length, ...range(shape.length - rest.length).fill(1), ...rest]);
  return x.derive({ kind: "gather" }, [aligned, index.shape.length === 0 ? index : index.broadcastTo(shape)], shape);
}

export function take(table: Tensor, indices: Tensor | number, along: number): Tensor {
  if (typeof indices === "number") return gather(table, indices, along, "take");
  const axis = axisOf(table.shape, along);
  const spread = table.reshape(table.shape.toSpliced(axis + 1, 0, ...indices.shape.map(() => 1)));
  const after = table.shape.slice(axis + 1).fill(1);
  return gather(spread, indices.reshape([...indices.shape, ...after]), axis, "take");
}

/** uint32 0, 1, 2, … along an axis of `x`, with length 1 on the others. */
export function positionsAlong(x: Tensor, axis: number): Tensor {
  const line = x.shape.map((length, i) => (i === axis ? length : 1));
  return x.derive({ kind: "iota" }, [], [line[axis]!], "uint32").reshape(line);
}

export function withEntry(x: Tensor, given: Tensor | number, value: Tensor, along: number): Tensor {
  const axis = axisOf(x.shape, along);
  const asEntry = (part: Tensor): Tensor => part.broadcastTo(x.shape.toSpliced(axis, 1)).reshape(x.shape.with(axis, 1));
  const index = indexInto(x.shape[axis]!, given, "with");
  return positionsAlong(x, axis)
    .equal(typeof index === "number" ? index : asEntry(index))
    .select(asEntry(value), x);
}

/** How many of a scatter's `values` may go to one entry of its table. */
export function mostTermsOf(values: Tensor, table: Shape): number {
  return values.size / sizeOf(table.slice(1));
}

export function argmax(x: Tensor, along: number): Tensor {
  const axis = axisOf(x.shape, along);
  const length = x.shape[axis]!;
  // Counting down, so that the largest count among the winners is the first of them.
  const countdown = positionsAlong(x, axis).subFrom(length);
  // A NaN makes the maximum NaN, which equals nothing. Then the NaNs win.
  const largest = x.reduce("maximum", axis);
  const ofWinners = x.equal(x).select(x.equal(largest).select(countdown, 0), countdown);
  // The minimum changes nothing, but shows that a look-up with the result needs no check.
  return ofWinners
    .max(axis)
    .subFrom(length)
    .minimum(length - 1);
}
