// Where a shader finds each element: in a bank of memory, in its workgroup's copy, or in an array of the invocation's own.
// Offsets and strides are inputs, so that one shader serves work of any size.

import { type Addresses, columnOf, type Context } from "../compiler/addresses.ts";
import { type Buffer, type Place, positionIn } from "../compiler/jobs.ts";
import { type Address, Index, type Scalar } from "../compiler/scalar.ts";
import { getOrCreate } from "../graph.ts";
import { lanesOf } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import { FEWEST_STAGED_WORDS, MOST_STAGED_WORDS } from "./tuning.ts";

/** A tensor, such as a layer's weights, that a workgroup copies to its `pool` before it starts. */
export interface Staged {
  start: number;
  size: number;
  /** Its word number `entry`. */
  word: Scalar;
}

export type ShaderAddresses = ReturnType<typeof addressesOf>;

/** Its `arrays`, which each invocation has to itself, and what is `staged` fill in as a kernel's expressions are made. */
export function addressesOf(context: Context, stages?: boolean) {
  const { algebra, memory } = context;
  const arrays = new Map<Buffer, string>();
  const staged = new Map<Tensor, Staged>();
  const layouts = new Map<Buffer, Scalar[]>();
  let stagedWords = 0;

  /** What has no place in memory is in an array. */
  function addressOf(buffer: Buffer, row: Index, lane: Index): Address {
    const placement = memory.placements.get(buffer);
    if (!placement) return { bank: getOrCreate(arrays, buffer, () => `own${arrays.size}`), index: row };
    const [offset, stride] = getOrCreate(layouts, buffer, () =>
      [placement.offset, placement.stride].map((words) => algebra.size(words / 4)),
    ) as [Scalar, Scalar];
    const rowStart = row.isConstant
      ? Index.of(stride).times(row.constant)
      : Index.of(algebra.apply("mulUint", algebra.scalarOf(row), stride));
    return { bank: placement.bank, index: columnOf(context, buffer, lane).plus(rowStart.plus(Index.of(offset)), 4) };
  }

  /** A GPU checks its own bounds. */
  function element(source: Tensor, place: Place, row: Index, lane: Index): Scalar {
    const { size, shape, dtype } = source;
    const stored = (row: Index, lane: Index) => addressOf(place.buffer, ...positionIn(source, place, row, lane));
    const isCommon = stages && row.isConstant && lane.isConstant && size >= FEWEST_STAGED_WORDS;
    if (isCommon && !staged.has(source) && stagedWords + size <= MOST_STAGED_WORDS) {
      const entry = algebra.counter("entry");
      const row = algebra.quotient(entry, lanesOf(shape));
      const word = algebra.load(stored(row, entry.plus(row, -lanesOf(shape))), "uint32");
      staged.set(source, { start: (stagedWords += size) - size, size, word });
    }
    const copy = isCommon && staged.get(source);
    return algebra.load(
      copy ? { bank: "pool", index: lane.plus(row, lanesOf(shape)).plus(copy.start) } : stored(row, lane),
      dtype,
    );
  }

  const target: Addresses["target"] = (place, row, lane) => addressOf(place.buffer, row.plus(place.row), lane);
  return { arrays, staged, element, target };
}
