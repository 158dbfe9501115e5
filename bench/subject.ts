// Opens a device for measuring: with its peak rates, and with the GPU's own clock where the adapter offers one.

import { type Device, type DeviceOptions, openDevice, type Tensor, variable } from "../engine/index.ts";
import { range } from "../engine/shape.ts";
import { runnerOf } from "./kernels.ts";
import { rateOf, type Subject } from "./measure.ts";
import { type Effort, timeInTurns } from "./timing.ts";

/** Independent chains of multiply-adds, long enough that memory does not matter. */
const CHAINS = { count: 4, length: 96, lanes: 65_536 };
/** 16 MiB in and 16 MiB out, like `softmax-wide`. */
const COPIED_WORDS = 2 ** 22;
// The global constants for these exist only in browsers.
const USAGE = { mapRead: 1, copyFrom: 4, copyTo: 8, queryResolve: 512 };
const MAP_READ = 1;

async function measurePeaks(device: Device, effort: Effort): Promise<NonNullable<Subject["peaks"]>> {
  const [factor, starts] = [variable([], [0.5]), variable([CHAINS.count, CHAINS.lanes])];
  const chains = range(CHAINS.length).reduce((x: Tensor) => x.mulAdd(factor, factor), starts);
  const runners = [await runnerOf(device, chains), await runnerOf(device, variable([COPIED_WORDS]).add(factor))];
  try {
    const [arithmetic, copying] = (await timeInTurns(runners, effort)) as [number, number];
    return {
      GFLOPS: rateOf({ amount: 2 * CHAINS.length * chains.size, unit: "GFLOPS" }, arithmetic),
      "GB/s": rateOf({ amount: 2 * 4 * COPIED_WORDS, unit: "GB/s" }, copying),
    };
  } finally {
    for (const runner of runners) runner.dispose();
  }
}

/** Puts a timestamp in the queue on each side of an action. */
function clockOf(gpu: GPUDevice): NonNullable<Subject["timeOnGpu"]> {
  const querySet = gpu.createQuerySet({ type: "timestamp", count: 2 });
  const resolved = gpu.createBuffer({ size: 16, usage: USAGE.queryResolve | USAGE.copyFrom });
  const readable = gpu.createBuffer({ size: 16, usage: USAGE.mapRead | USAGE.copyTo });
  function stamp(index: number): void {
    const encoder = gpu.createCommandEncoder();
    encoder.beginComputePass({ timestampWrites: { querySet, endOfPassWriteIndex: index } }).end();
    encoder.resolveQuerySet(querySet, 0, 2, resolved, 0);
    encoder.copyBufferToBuffer(resolved, 0, readable, 0, 16);
    gpu.queue.submit([encoder.finish()]);
  }
  return async (action) => {
    stamp(0);
    await action();
    stamp(1);
    await readable.mapAsync(MAP_READ);
    const [start, end] = new BigUint64Array(readable.getMappedRange());
    readable.unmap();
    return Number(end! - start!) / 1e6;
  };
}

/** Dispose of the subject, not of its device. `gpu` is needed for `webgpu` only. */
export async function openSubject(
  options: DeviceOptions,
  effort: Effort,
  gpu: GPU | undefined = globalThis.navigator?.gpu,
): Promise<Subject & { dispose(): Promise<void> }> {
  const adapter = options.backend === "webgpu" && (await gpu?.requestAdapter({ powerPreference: "high-performance" }));
  const gpuDevice =
    adapter && adapter.features.has("timestamp-query")
      ? await adapter.requestDevice({ requiredFeatures: ["timestamp-query"] })
      : undefined;
  const device = await openDevice({ ...options, gpuDevice });
  async function dispose(): Promise<void> {
    await device.dispose();
    gpuDevice?.destroy();
  }
  try {
    return { device, peaks: await measurePeaks(device, effort), timeOnGpu: gpuDevice && clockOf(gpuDevice), dispose };
  } catch (error) {
    await dispose();
    throw error;
  }
}
