// A device's one WebAssembly memory, which its programs and threads share. Memory cannot shrink, so freed room is reused.

import type { DeviceStats } from "../backend.ts";
import { roundUp } from "../shape.ts";
import { MOST_PAGES } from "./module.ts";

const PAGE_BYTES = 65_536;
/** Two cache lines, so that threads do not contend for one. */
export const ALIGNMENT = 128;
export const HEAP_BYTES = MOST_PAGES * PAGE_BYTES;

export class Heap {
  readonly memory: WebAssembly.Memory;
  readonly #stats: DeviceStats;
  /** In order of address. */
  readonly #taken: { start: number; end: number }[] = [];

  constructor(shared: boolean, stats: DeviceStats) {
    this.memory = new WebAssembly.Memory({ initial: 1, maximum: MOST_PAGES, shared });
    this.#stats = stats;
  }

  /** The address of the first gap that fits. */
  take(bytes: number): number {
    const size = roundUp(Math.max(bytes, 1), ALIGNMENT);
    const endBefore = (i: number): number => this.#taken[i - 1]?.end ?? 0;
    const gap = this.#taken.findIndex(({ start }, i) => start - endBefore(i) >= size);
    const position = gap < 0 ? this.#taken.length : gap;
    const [start, end] = [endBefore(position), endBefore(position) + size];
    if (end > HEAP_BYTES)
      throw new RangeError(`Programs need ${end} bytes, above the limit of ${HEAP_BYTES} for WebAssembly memory`);
    const missing = Math.ceil((end - this.memory.buffer.byteLength) / PAGE_BYTES);
    if (missing > 0) {
      this.memory.grow(missing);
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
