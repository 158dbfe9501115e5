// Running totals in element-wise ops and views. The work is linear in the length, and the kernels grow with its logarithm.

import { stack } from "../join.ts";
import { range, sizeOf } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import { LONGEST_BLOCK } from "../tuning.ts";

/** Totals within each block of the axis, to which the totals of the blocks before it are then added. */
export function runningTotals(x: Tensor, axis: number, reverse: boolean): Tensor {
  const [outer, length, inner] = [sizeOf(x.shape.slice(0, axis)), x.shape[axis]!, sizeOf(x.shape.slice(axis + 1))];
  const count = Math.ceil(length / LONGEST_BLOCK);
  const block = Math.ceil(length / count);
  const padded = x.pad(0, count * block - length, axis);
  const blocks = padded.reshape([outer, count, block, inner]);

  // The place in a block comes first, and the longest of the other axes fills the lanes.
  const order = [2, ...[0, 1, 3].sort((a, b) => blocks.shape[a]! - blocks.shape[b]!)];
  const entries = blocks.transpose(order);
  const inOrder = <Item>(items: Item[]): Item[] => (reverse ? items.toReversed() : items);
  const totals: Tensor[] = [];
  for (const k of inOrder(range(block))) totals.push(totals.at(-1)?.add(entries.gather(k)) ?? entries.gather(k));
  let result = stack(inOrder(totals)).apply("copy");

  if (count > 1) {
    const along = order.indexOf(1) - 1;
    const through = runningTotals(result.gather(reverse ? 0 : block - 1), along, reverse);
    const earlier = reverse
      ? through.slice(1, count, along).pad(0, 1, along)
      : through.slice(0, -1, along).pad(1, 0, along);
    result = result.add(earlier);
  }
  return result
    .transpose(range(4).map((place) => order.indexOf(place)))
    .reshape(padded.shape)
    .slice(0, length, axis);
}
