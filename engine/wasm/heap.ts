// A device's one WebAssembly memory, which its programs and threads share. Memory cannot shrink, so freed room is reused.

import type { DeviceStats } from "../backend.ts";
import { MEMORY_ADVICE } from "../platform.ts";
import { roundUp } from "../shape.ts";
import { ALIGNMENT, MOST_PAGES, PAGE_BYTES } from "./layout.ts";

/** From 2 GiB down to 128 MiB. A host may set aside a memory's whole maximum at once, and refuse a large one. */
const MAXIMUM_PAGES = [1, 2, 4, 8, 16].map((divisor) => MOST_PAGES / divisor);

/** The largest memory that the host grants: shared if that is wanted and granted at all, and otherwise unshared. */
function reserve(wantsShared: boolean): { memory: WebAssembly.Memory; shared: boolean; limit: number } {
  let cause: unknown;
  for (const shared of new Set([wantsShared, false])) {
    for (const maximum of MAXIMUM_PAGES) {
      try {
        return { memory: new WebAssembly.Memory({ initial: 1, maximum, shared }), shared, limit: maximum * PAGE_BYTES };
      } catch (error) {
        cause = error;
      }
    }
  }
  throw new RangeError(`The system refused a WebAssembly memory. ${MEMORY_ADVICE}`, { cause });
}

export class Heap {
  readonly memory: WebAssembly.Memory;
  readonly shared: boolean;
  /** The bytes that `memory` may grow to. */
  readonly limit: number;
  readonly #stats: DeviceStats;
  /** In order of address. */
  readonly #taken: { start: number; end: number }[] = [];

  constructor(wantsShared: boolean, stats: DeviceStats) {
    ({ memory: this.memory, shared: this.shared, limit: this.limit } = reserve(wantsShared));
    this.#stats = stats;
  }

  /** The address of the first gap that fits. */
  take(bytes: number): number {
    const size = roundUp(Math.max(bytes, 1), ALIGNMENT);
    const endBefore = (i: number): number => this.#taken[i - 1]?.end ?? 0;
    const gap = this.#taken.findIndex(({ start }, i) => start - endBefore(i) >= size);
    const position = gap < 0 ? this.#taken.length : gap;
    const [start, end] = [endBefore(position), endBefore(position) + size];
    if (end > this.limit)
      throw new RangeError(`Programs need ${end} bytes, above the limit of ${this.limit} for WebAssembly memory`);
    const missing = Math.ceil((end - this.memory.buffer.byteLength) / PAGE_BYTES);
    if (missing > 0) {
      try {
        this.memory.grow(missing);
      } catch (cause) {
        throw new RangeError(`Programs need ${end} bytes of WebAssembly memory, which the system refused`, { cause });
      }
      this.#stats.allocations++;
    }
    this.#stats.bytes = this.memory.buffer.byteLength;
    this.#taken.splice(position, 0, { start, end });
    return start;
  }

  release(address: number): void {
    this.#taken.splice(
      this.#taken.findIndex(({ start }) => start === address),
      1,
    );
  }
}
