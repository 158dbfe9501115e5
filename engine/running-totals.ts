// Running totals in element-wise ops and views. The work is linear in the length, and the kernels grow with its logarithm.

import { range, sizeOf } from "./shape.ts";
import type { Tensor } from "./tensor.ts";
import { LONGEST_BLOCK } from "./tuning.ts";

/** Totals within each block of the axis, to which the totals of the blocks before it are then added. */
export function runningTotals(x: Tensor, axis: number): Tensor {
  const [outer, length, inner] = [sizeOf(x.shape.slice(0, axis)), x.shape[axis]!, sizeOf(x.shape.slice(axis + 1))];
  const count = Math.ceil(length / LONGEST_BLOCK);
  const block = Math.ceil(length / count);
  const padded = x.pad(0, count * block - length, axis);
  const blocks = padded.reshape([outer, count, block, inner]);

  // The place in a block comes first, and the longest of the other axes fills the lanes.
  const order = [2, ...[0, 1, 3].sort((a, b) => blocks.shape[a]! - blocks.shape[b]!)];
  const entries = blocks.transpose(order);
  let total: Tensor | undefined;
  const totals = range(block).map((k) => (total = total?.add(entries.slice(k, k + 1)) ?? entries.slice(0, 1)));
  let result = x.derive({ kind: "concat", axis: 0 }, totals, entries.shape).apply("copy");

  if (count > 1) {
    const along = order.indexOf(1) - 1;
    result = result.add(
      runningTotals(result.gather(block - 1), along)
        .slice(0, -1, along)
        .pad(1, 0, along),
    );
  }
  return result
    .transpose(range(4).map((place) => order.indexOf(place)))
    .reshape(padded.shape)
    .slice(0, length, axis);
}
