// Times one compute pass: by the GPU's own clock if it has timestamp queries, and otherwise by the host's.

import type { Connection } from "./connection.ts";
import { COPY_SRC, QUERY_RESOLVE } from "./flags.ts";
import type { Reader } from "./reader.ts";

export type Pass = (encoder: GPUCommandEncoder, descriptor?: GPUComputePassDescriptor) => number;

export async function millisecondsOf(pass: Pass, connection: Connection, reader: Reader): Promise<number> {
  /** Two 64-bit counts of nanoseconds. */
  const STAMP_BYTES = 16;
  const { device } = connection;
  if (!device.features.has("timestamp-query")) {
    await connection.finish();
    const start = performance.now();
    connection.submit(pass);
    await connection.finish();
    return performance.now() - start;
  }
  const querySet = device.createQuerySet({ type: "timestamp", count: 2 });
  const buffer = connection.newBuffer(STAMP_BYTES, QUERY_RESOLVE | COPY_SRC);
  try {
    connection.submit((encoder) => {
      pass(encoder, { timestampWrites: { querySet, beginningOfPassWriteIndex: 0, endOfPassWriteIndex: 1 } });
      encoder.resolveQuerySet(querySet, 0, 2, buffer, 0);
    });
    const [nanoseconds] = await reader.read([{ buffer, start: 0, bytes: STAMP_BYTES }], (mapped) => {
      const [start, end] = new BigUint64Array(mapped, 0, 2);
      return Number(end! - start!);
    });
    return nanoseconds! / 1e6;
  } finally {
    querySet.destroy();
    connection.release(buffer);
  }
}
