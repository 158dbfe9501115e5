// Opens a device for measuring, with the GPU's own clock where the adapter offers one.

import { type Device, type DeviceOptions, openDevice } from "../engine/index.ts";
import { connect, type Connection, nameOf } from "../engine/webgpu/connection.ts";
import { COPY_DST, COPY_SRC, MAP_READ, QUERY_RESOLVE } from "../engine/webgpu/flags.ts";
import type { Subject } from "./measure.ts";
import type { Effort } from "./timing.ts";

/** The first run warms the clock's own commands. */
const FEWEST_CLOCKED_RUNS = 3;

/** Puts a timestamp in the queue before an action, and another behind its work when it starts to wait for that. */
function withClock(device: Device, gpu: GPUDevice, effort: Effort): Subject {
  const querySet = gpu.createQuerySet({ type: "timestamp", count: 2 });
  const resolved = gpu.createBuffer({ size: 16, usage: QUERY_RESOLVE | COPY_SRC });
  const readable = gpu.createBuffer({ size: 16, usage: MAP_READ | COPY_DST });
  let isTiming = false;
  function stamp(index: number): void {
    const encoder = gpu.createCommandEncoder();
    encoder.beginComputePass({ timestampWrites: { querySet, endOfPassWriteIndex: index } }).end();
    gpu.queue.submit([encoder.finish()]);
  }
  async function timeOnce(action: () => Promise<unknown>): Promise<number> {
    stamp(0);
    isTiming = true;
    await action().finally(() => (isTiming = false));
    const encoder = gpu.createCommandEncoder();
    encoder.resolveQuerySet(querySet, 0, 2, resolved, 0);
    encoder.copyBufferToBuffer(resolved, 0, readable, 0, 16);
    gpu.queue.submit([encoder.finish()]);
    await readable.mapAsync(MAP_READ);
    const [start, end] = new BigUint64Array(readable.getMappedRange());
    readable.unmap();
    return Number(end! - start!) / 1e6;
  }
  return {
    device: { ...device, finish: () => (isTiming && stamp(1), device.finish()) },
    async timeOnGpu(action) {
      const [times, deadline] = [[] as number[], performance.now() + effort.milliseconds];
      while (times.length < FEWEST_CLOCKED_RUNS || performance.now() < deadline) times.push(await timeOnce(action));
      return Math.min(...times.slice(1));
    },
  };
}

/** A `device` that is already open stays the caller's. */
export type SubjectOptions = DeviceOptions & { device?: Device };

/** The probes and the clock need the `GPUDevice`, which the engine keeps to itself. So one is opened here. */
async function openWithGpu({
  device: given,
  ...options
}: SubjectOptions): Promise<{ device: Device; connection?: Connection }> {
  const first = given ?? (await openDevice(options));
  if (first.info.backend !== "webgpu") return { device: first };
  if (!given) await first.dispose();
  const connection = await connect({ gpuDevice: options.gpuDevice, acceptSoftware: true }, { ...first.stats });
  return { device: given ?? (await openDevice({ gpuDevice: connection.device })), connection };
}

/** Dispose of the subject, not of its device. `effort` is for the GPU's clock. */
export async function openSubject(
  options: SubjectOptions,
  effort: Effort,
): Promise<Subject & { gpu: GPUDevice | undefined; dispose(): Promise<void> }> {
  const { device, connection } = await openWithGpu(options);
  // A caller's device may be on another adapter than the one that opens by default, whose peak would then mislead.
  const gpu =
    connection && nameOf(connection.device.adapterInfo) === device.info.adapter ? connection.device : undefined;
  return {
    ...(!options.device && gpu?.features.has("timestamp-query") ? withClock(device, gpu, effort) : { device }),
    gpu,
    async dispose() {
      if (!options.device) await device.dispose();
      await connection?.close();
    },
  };
}
