// Where a shader finds each element: in a bank of memory, in its workgroup's copy, or in an array of the invocation's own.
// Offsets and strides are inputs, so that one shader serves work of any size.

import { type Addresses, columnOf, type Context } from "../compiler/addresses.ts";
import { type Buffer, type Place, positionIn } from "../compiler/jobs.ts";
import { type Address, Index, type Scalar, type Store, ZERO } from "../compiler/scalar.ts";
import { getOrCreate } from "../graph.ts";
import { lanesOf, range } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import { FEWEST_STAGED_WORDS, MOST_CARRIED_WORDS, MOST_STAGED_WORDS } from "./tuning.ts";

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
  /** For a loop's state that stays in arrays: the one that a step reads, and the one that it writes. */
  readonly #carried = new Map<Buffer, Record<"now" | "next", Buffer> & { place: Place }>();
  readonly #layouts = new Map<Buffer, Record<"offset" | "stride", Scalar>>();

  constructor(context: Context, stages = false, carries: readonly Place[] = []) {
    this.#context = context;
    this.#stages = stages;
    let words = 0;
    for (const place of carries) {
      const now = { ...place.buffer, rows: place.buffer.rows / 2 };
      if ((words += now.rows) <= MOST_CARRIED_WORDS) this.#carried.set(place.buffer, { place, now, next: { ...now } });
    }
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

  /** A GPU checks its own bounds. */
  #load(buffer: Buffer, row: Index, lane: Index): Scalar {
    return this.#context.algebra.load(this.#of(buffer, row, lane), buffer.dtype);
  }

  target({ buffer, row: start }: Place, row: Index, lane: Index): Address {
    const next = this.#carried.get(buffer)?.next;
    return next ? this.#of(next, row.plus(start.constant % next.rows), lane) : this.#of(buffer, row.plus(start), lane);
  }

  element(source: Tensor, place: Place, row: Index, lane: Index): Scalar {
    const now = this.#carried.get(place.buffer)?.now;
    if (now) return this.#load(now, row, lane);
    const isCommon = this.#stages && row.isConstant && lane.isConstant && source.size >= FEWEST_STAGED_WORDS;
    if (isCommon && !this.staged.has(source) && this.stagedWords + source.size <= MOST_STAGED_WORDS) {
      this.staged.set(source, this.stagedWords);
      this.stagedWords += source.size;
    }
    const start = isCommon ? this.staged.get(source) : undefined;
    if (start === undefined) return this.#load(place.buffer, ...positionIn(source, place, row, lane));
    const index = lane.plus(row, lanesOf(source.shape)).plus(start);
    return this.#context.algebra.load({ bank: POOL, index }, source.dtype);
  }

  /** The copies that take a lane's state into its arrays, from one step to the next, and back to memory. */
  carry(lane: Index): Record<"enter" | "advance" | "leave", Store[]> {
    const copies = (ends: (carried: Record<"now" | "next" | "memory", Place>) => [from: Place, to: Place]): Store[] =>
      [...this.#carried.values()].flatMap(({ place, now, next }) => {
        const whole = (buffer: Buffer): Place => ({ buffer, row: ZERO });
        const [from, to] = ends({ now: whole(now), next: whole(next), memory: place });
        return range(now.rows).map((row) => ({
          address: this.#of(to.buffer, to.row.plus(row), lane),
          value: this.#load(from.buffer, from.row.plus(row), lane),
        }));
      });
    return {
      enter: copies(({ memory, now }) => [memory, now]),
      advance: copies(({ next, now }) => [next, now]),
      leave: copies(({ now, memory }) => [now, memory]),
    };
  }
}
