// Where a shader finds each element: in a bank of memory, in its workgroup's copy, or in an array of the invocation's own.
// Offsets and strides are inputs, so that one shader serves work of any size.

import { type Addresses, columnOf, type Context } from "../compiler/addresses.ts";
import { type Buffer, type Place, positionIn } from "../compiler/jobs.ts";
import { type Address, Index, type Scalar } from "../compiler/scalar.ts";
import { getOrCreate } from "../graph.ts";
import { lanesOf } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import { FEWEST_STAGED_WORDS, MOST_STAGED_WORDS } from "./tuning.ts";

/** The array that a workgroup shares. */
const POOL = "pool";

/** Filled in as a kernel's expressions are made. */
export class ShaderAddresses implements Addresses {
  /** The arrays that each invocation has to itself. */
  readonly arrays = new Map<Buffer, string>();
  /** The tensors, such as weights, that a workgroup copies into `POOL` before it starts, and where they go. */
  readonly staged = new Map<Tensor, number>();
  stagedWords = 0;
  readonly #context: Context;
  readonly #stages: boolean;
  readonly #layouts = new Map<Buffer, Record<"offset" | "stride", Scalar>>();

  constructor(context: Context, stages = false) {
    this.#context = context;
    this.#stages = stages;
  }

  /** What has no place in memory is in an array. */
  #of(buffer: Buffer, row: Index, lane: Index): Address {
    const { algebra, memory } = this.#context;
    const placement = memory.placements.get(buffer);
    if (!placement) return { bank: getOrCreate(this.arrays, buffer, () => `own${this.arrays.size}`), index: row };
    const { bank, offset, stride } = placement;
    const quads = getOrCreate(this.#layouts, buffer, () => ({
      offset: algebra.size(offset / 4),
      stride: algebra.size(stride / 4),
    }));
    const rowStart = row.isConstant
      ? Index.of(quads.stride).times(row.constant)
      : Index.of(algebra.apply("mulUint", algebra.scalarOf(row), quads.stride));
    return { bank, index: columnOf(this.#context, buffer, lane).plus(rowStart.plus(Index.of(quads.offset)), 4) };
  }

  target({ buffer, row: start }: Place, row: Index, lane: Index): Address {
    return this.#of(buffer, row.plus(start), lane);
  }

  /** A GPU checks its own bounds. */
  element(source: Tensor, place: Place, row: Index, lane: Index): Scalar {
    const isCommon = this.#stages && row.isConstant && lane.isConstant && source.size >= FEWEST_STAGED_WORDS;
    if (isCommon && !this.staged.has(source) && this.stagedWords + source.size <= MOST_STAGED_WORDS) {
      this.staged.set(source, this.stagedWords);
      this.stagedWords += source.size;
    }
    const start = isCommon ? this.staged.get(source) : undefined;
    const address =
      start === undefined
        ? this.#of(place.buffer, ...positionIn(source, place, row, lane))
        : { bank: POOL, index: lane.plus(row, lanesOf(source.shape)).plus(start) };
    return this.#context.algebra.load(address, source.dtype);
  }
}
