// Looking entries up by position, and finding positions.

import { axisOf, range } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

export function take(table: Tensor, indices: Tensor, along: number): Tensor {
  const axis = axisOf(table.shape, along);
  const [before, after] = [table.shape.slice(0, axis), table.shape.slice(axis + 1)];
  const spread = table.reshape([...before, table.shape[axis]!, ...range(indices.shape.length).fill(1), ...after]);
  return spread.gather(indices.reshape([...indices.shape, ...after.map(() => 1)]), axis);
}

export function argmax(x: Tensor, axis: number): Tensor {
  const values = x.withAxisFirst(axis);
  const length = values.shape[0]!;
  const positions = x.derive({ kind: "iota" }, [], [length], "uint32");
  return values
    .equal(values.max(0))
    .select(positions.reshape(values.shape.map((_, i) => (i === 0 ? length : 1))), length - 1)
    .min(0);
}
