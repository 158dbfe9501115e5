// Reads from a WebGPU device. Everything that is asked for together goes into one buffer, which is mapped once.

import { sumOf } from "../shape.ts";
import type { Connection } from "./connection.ts";
import { COPY_SRC, MAP_READ } from "./flags.ts";
import { MOST_KEPT_BUFFERS, RESERVED_BYTES } from "./tuning.ts";

/** Part of a buffer, in bytes. */
export interface Extent {
  buffer: GPUBuffer;
  start: number;
  bytes: number;
}

const bytesOf = (extents: readonly Extent[]): number => sumOf(extents, ({ bytes }) => bytes);

export class Reader {
  readonly #connection: Connection;
  /** Holds a number that travels with the data, and proves that the copy really ran. */
  readonly #receipt: GPUBuffer;
  readonly #idle: GPUBuffer[] = [];
  #reads = 0;
  #mapping: Promise<unknown> = Promise.resolve();

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#receipt = connection.newBuffer(4, COPY_SRC);
  }

  /** A new buffer replaces the idle ones, which are all too small. */
  #take(bytes: number): GPUBuffer {
    const found = this.#idle.findIndex(({ size }) => size >= bytes + 4);
    if (found >= 0) return this.#idle.splice(found, 1)[0]!;
    for (const buffer of this.#idle.splice(0)) this.#connection.release(buffer);
    return this.#connection.newBuffer(bytes + 4, MAP_READ);
  }

  #giveBack(buffer: GPUBuffer): void {
    if (this.#idle.push(buffer) > MOST_KEPT_BUFFERS) this.#connection.release(this.#idle.shift()!);
  }

  prepareFor(extents: readonly Extent[]): void {
    this.#giveBack(this.#take(Math.min(bytesOf(extents), RESERVED_BYTES)));
  }

  /** The copies are queued before this returns, so later commands cannot change what it gives. */
  async read<Result>(
    extents: readonly Extent[],
    decode: (mapped: ArrayBuffer, start: number, index: number) => Result,
  ): Promise<Result[]> {
    const [connection, total, proof] = [this.#connection, bytesOf(extents), Uint32Array.of(++this.#reads)];
    const staging = this.#take(total);
    let end = 0;
    const starts = connection.submit((encoder) => {
      connection.device.queue.writeBuffer(this.#receipt, 0, proof);
      encoder.copyBufferToBuffer(this.#receipt, 0, staging, total, 4);
      return extents.map(({ buffer, start, bytes }) => {
        encoder.copyBufferToBuffer(buffer, start, staging, end, bytes);
        return (end += bytes) - bytes;
      });
    });
    const result = connection.settle(staging.mapAsync(MAP_READ, 0, total + 4)).then(() => {
      try {
        const mapped = staging.getMappedRange(0, total + 4);
        if (new Uint32Array(mapped)[total / 4] !== proof[0])
          throw connection.fail("the device stopped running commands");
        return starts.map((start, i) => decode(mapped, start, i));
      } finally {
        staging.unmap();
        this.#giveBack(staging);
      }
    });
    this.#mapping = Promise.allSettled([this.#mapping, result]).then(() => {});
    return result;
  }

  /** Resolves when every read so far has ended. */
  finish(): Promise<unknown> {
    return this.#mapping;
  }
}
