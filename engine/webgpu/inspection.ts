// What a GPU program shows of itself: its shaders, and each dispatch's time.

import { WORKGROUP } from "../../shaders/sizes.ts";
import type { Executable, KernelTime } from "../backend.ts";
import { getOrCreate } from "../graph.ts";
import { sumOf } from "../shape.ts";
import type { Connection } from "./connection.ts";
import type { Dispatch } from "./dispatches.ts";
import type { GpuExecutable } from "./executable.ts";
import { COPY_SRC, QUERY_RESOLVE } from "./flags.ts";
import type { Reader } from "./reader.ts";
import { transferFor } from "./transfer.ts";
import { TIMED_LAUNCHES } from "./tuning.ts";

type Pass = (encoder: GPUCommandEncoder, descriptor?: GPUComputePassDescriptor) => void;

/** By the GPU's own clock if it has timestamp queries, and otherwise by the host's. */
async function millisecondsOf(pass: Pass, connection: Connection, reader: Reader): Promise<number> {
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
  connection.submit((encoder) => {
    pass(encoder, { timestampWrites: { querySet, beginningOfPassWriteIndex: 0, endOfPassWriteIndex: 1 } });
    encoder.resolveQuerySet(querySet, 0, 2, buffer, 0);
  });
  const [milliseconds] = await reader.read([{ buffer, offset: 0, size: STAMP_BYTES }], (mapped) => {
    const [start, end] = new BigUint64Array(mapped, 0, 2);
    return Number(end! - start!) / 1e6;
  });
  // If the read fails, so has the device, and these go with it.
  querySet.destroy();
  connection.release(buffer);
  return milliseconds!;
}

async function profileOf([listed, inOrder, encode, connection, reader]: GpuExecutable["parts"]): Promise<KernelTime[]> {
  const times = new Map<Dispatch, number[]>();
  for (const counted of inOrder()) {
    const [dispatch] = counted;
    const pass: Pass = (...target) => encode([counted], ...target);
    const samples = getOrCreate(times, dispatch, () => []);
    if (samples.length < TIMED_LAUNCHES) samples.push(await millisecondsOf(pass, connection, reader));
    else await connection.submitWork(dispatch.work, pass);
  }
  return listed.map(([dispatch, runs]) => ({
    name: dispatch.label,
    milliseconds: sumOf(times.get(dispatch)!, (sample) => (runs * sample) / times.get(dispatch)!.length),
  }));
}

/** A program of another back end is left as it is. */
export function inspectGpu(executable: Executable & Partial<GpuExecutable>): Executable {
  const { parts } = executable;
  if (!parts) return executable;
  const describe = (): string =>
    parts[0]
      .map(([{ workgroups, work, source }, runs], i) => {
        const size = `${workgroups * WORKGROUP} invocations, about ${Math.round(work)} instructions, ${runs} times`;
        return `\n\n// dispatch ${i}: ${size}${source}`;
      })
      .join("");
  return {
    ...executable,
    describe,
    profile: () => profileOf(parts),
    transfer: transferFor(executable as GpuExecutable, parts[3]),
  };
}
