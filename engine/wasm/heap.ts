// A device's one WebAssembly memory, which its programs and threads share. Memory cannot shrink, so freed room is reused.

import type { DeviceStats } from "../backend.ts";
import { MEMORY_ADVICE } from "../platform.ts";
import { roundUp } from "../shape.ts";
import { ALIGNMENT, MOST_PAGES, PAGE_BYTES } from "./layout.ts";

/** The largest memory that the host grants: shared if that is wanted and granted at all, and otherwise unshared. */
function reserve(wantsShared: boolean): { memory: WebAssembly.Memory; shared: boolean; limit: number } {
  let cause: unknown;
  for (const shared of [wantsShared, false]) {
    // From 2 GiB down to 128 MiB. A host may set aside a memory's whole maximum at once, and refuse a large one.
    for (let maximum = MOST_PAGES; maximum >= MOST_PAGES / 16; maximum /= 2) {
      try {
        return { memory: new WebAssembly.Memory({ initial: 1, maximum, shared }), shared, limit: maximum * PAGE_BYTES };
      } catch (error) {
        cause = error;
      }
    }
  }
  throw new RangeError(`The system refused a WebAssembly memory. ${MEMORY_ADVICE}`, { cause });
}

export function heapOf(wantsShared: boolean, stats: DeviceStats) {
  const { memory, shared, limit } = reserve(wantsShared);
  /** In order of address. */
  let taken: { start: number; end: number }[] = [];

  /** The address of the first gap that fits. A quad that starts at a buffer's last word must still be in memory. */
  function take(bytes: number): number {
    const size = roundUp(bytes + 16, ALIGNMENT);
    const endBefore = (i: number): number => taken[i - 1]?.end ?? 0;
    const gap = taken.findIndex(({ start }, i) => start - endBefore(i) >= size);
    const position = gap < 0 ? taken.length : gap;
    const start = endBefore(position);
    const end = endBefore(position) + size;
    const missing = Math.ceil((end - memory.buffer.byteLength) / PAGE_BYTES);
    if (missing > 0) {
      try {
        memory.grow(missing);
      } catch (cause) {
        const reason = end > limit ? `above the limit of ${limit}` : "which the system refused";
        throw new RangeError(`Programs need ${end} bytes of WebAssembly memory, ${reason}`, { cause });
      }
      stats.allocations++;
    }
    stats.bytes = memory.buffer.byteLength;
    taken.splice(position, 0, { start, end });
    return start;
  }

  const release = (address: number): void => void (taken = taken.filter(({ start }) => start !== address));
  return { memory, shared, limit, take, release };
}
