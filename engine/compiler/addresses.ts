// Where a kernel finds each element. Each back end has its own way to form an address.

import type { Tensor } from "../tensor.ts";
import type { Algebra } from "./algebra.ts";
import type { Buffer, Place } from "./jobs.ts";
import type { MemoryPlan } from "./memory.ts";
import type { Address, Index, Scalar } from "./scalar.ts";

/** What the kernels of one program are made from. */
export interface Context {
  algebra: Algebra;
  places: ReadonlyMap<Tensor, Place | Scalar>;
  memory: MemoryPlan;
  labels: ReadonlyMap<Tensor, string | undefined>;
}

export interface Addresses {
  /** Where to store an element of the tensor at `place`. */
  target(place: Place, row: Index, lane: Index): Address;
  /** An element of a tensor that is stored at `place`. */
  element(source: Tensor, place: Place, row: Index, lane: Index): Scalar;
}

/** How far along its row a lane is kept. A row that is cut short, in scratch memory, holds one block of lanes at a time. */
export function columnOf({ algebra, memory }: Context, buffer: Buffer, lane: Index): Index {
  return memory.placements.get(buffer)!.stride < buffer.lanes ? lane.plus(algebra.firstQuad, -4) : lane;
}
