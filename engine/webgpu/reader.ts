// Reads from a WebGPU device. Everything that is asked for together goes into one buffer, which is mapped once.

import { sumOf } from "../shape.ts";
import type { Connection } from "./connection.ts";
import { COPY_SRC, MAP_READ } from "./flags.ts";
import { MOST_KEPT_BUFFERS, RESERVED_BYTES } from "./tuning.ts";

/** Part of a buffer, in bytes. */
export type Extent = Required<GPUBufferBinding>;

const bytesOf = (extents: readonly Extent[]): number => sumOf(extents, ({ size }) => size);

export type Reader = ReturnType<typeof readerOf>;

export function readerOf({ device, newBuffer, release, submit, settle, fail }: Connection) {
  /** Holds a number that travels with the data, and proves that the copy really ran. */
  const receipt = newBuffer(4, COPY_SRC);
  const idle: GPUBuffer[] = [];
  let reads = 0;

  /** A new buffer replaces the idle ones, which are all too small. */
  function take(bytes: number): GPUBuffer {
    const found = idle.findIndex(({ size }) => size >= bytes + 4);
    if (found >= 0) return idle.splice(found, 1)[0]!;
    idle.splice(0).forEach(release);
    return newBuffer(bytes + 4, MAP_READ);
  }

  function giveBack(buffer: GPUBuffer): void {
    if (idle.push(buffer) > MOST_KEPT_BUFFERS) release(idle.shift()!);
  }

  /** The copies are queued before this returns, so later commands cannot change what it gives. */
  async function read<Result>(
    extents: readonly Extent[],
    decode: (mapped: ArrayBuffer, offset: number, index: number) => Result,
  ): Promise<Result[]> {
    const total = bytesOf(extents);
    const proof = Uint32Array.of(++reads);
    const staging = take(total);
    let end = 0;
    const offsets = submit((encoder) => {
      device.queue.writeBuffer(receipt, 0, proof);
      encoder.copyBufferToBuffer(receipt, 0, staging, total, 4);
      return extents.map(({ buffer, offset, size }) => {
        encoder.copyBufferToBuffer(buffer, offset, staging, end, size);
        return (end += size) - size;
      });
    });
    return settle(staging.mapAsync(MAP_READ, 0, total + 4)).then(() => {
      try {
        const mapped = staging.getMappedRange(0, total + 4);
        if (new Uint32Array(mapped)[total / 4] !== proof[0]) throw fail("the device stopped running commands");
        return offsets.map((offset, i) => decode(mapped, offset, i));
      } finally {
        staging.unmap();
        giveBack(staging);
      }
    });
  }

  return {
    read,
    prepareFor: (extents: readonly Extent[]): void => giveBack(take(Math.min(bytesOf(extents), RESERVED_BYTES))),
  };
}
