// A WebGPU device that fails loudly. WebGPU itself throws on almost nothing: after an invalid command or a lost
// device, calls seem to work and reads give zeros or stale data.

import type { DeviceStats } from "../backend.ts";
import { GpuError } from "../errors.ts";
import { findGpu, mayHaveGraphicsHardware } from "../platform.ts";
import { sumOf } from "../shape.ts";
import { COPY_DST } from "./flags.ts";
import { MOST_QUEUED_SUBMITS, MOST_QUEUED_WORK } from "./tuning.ts";

const ERROR_FILTERS = ["validation", "out-of-memory", "internal"] as const;
/** A device starts with WebGPU's defaults, whatever its adapter can do. */
const RAISED_LIMITS = ["maxBufferSize", "maxStorageBufferBindingSize", "maxStorageBuffersPerShaderStage"] as const;
const OPTIONAL_FEATURES = ["timestamp-query", "subgroups", "shader-f16"] as const;

export interface GpuOptions {
  gpuDevice?: GPUDevice | undefined;
  acceptSoftware: boolean;
}

export type Connection = ReturnType<typeof connectionTo>;

export function nameOf({ device, description, vendor, architecture }: GPUAdapterInfo): string {
  return device || description || `${vendor} ${architecture}`.trim() || "unnamed";
}

export function isSoftware({ isFallbackAdapter, description, architecture }: GPUAdapterInfo): boolean {
  return isFallbackAdapter || /swiftshader|llvmpipe|lavapipe|basic render/i.test(`${description} ${architecture}`);
}

/** Dawn lives as long as `gpu` does. It is absent when the device is the caller's. */
function connectionTo(device: GPUDevice, stats: DeviceStats, gpu?: GPU) {
  const buffers = new Set<GPUBuffer>();
  const queued: { work: number; done: Promise<unknown> }[] = [];
  let failure: Error | undefined;
  let checks: Promise<unknown> | undefined;

  /** The first failure is kept, and every later call gives it. */
  const fail = (reason: string): Error => (failure ??= new GpuError(`WebGPU failed: ${reason}`));
  const note = (error: { message: string } | null) => error && fail(error.message.split("\n")[0]!);
  void device.lost.then(({ message }) => fail(`the device was lost (${message.replace(/[.\s]+$/, "")})`));

  /** Runs commands, and notes any error that they cause without waiting for it. */
  function watch<Result>(commands: () => Result): Result {
    if (failure) throw failure;
    for (const filter of ERROR_FILTERS) device.pushErrorScope(filter);
    try {
      return commands();
    } finally {
      checks = Promise.all(ERROR_FILTERS.map(() => device.popErrorScope().then(note, note)));
    }
  }

  /** Waits for `work`, and rejects if it or any command so far has failed. */
  async function settle<Result>(work: Promise<Result>): Promise<Result> {
    // An invalid command explains more than the rejection that follows from it.
    await Promise.allSettled([checks, work]);
    await work.catch(note);
    if (failure) throw failure;
    return work;
  }

  const finish = (): Promise<void> => settle(device.queue.onSubmittedWorkDone());

  function newBuffer(bytes: number, usage: number): GPUBuffer {
    const buffer = watch(() => device.createBuffer({ size: Math.max(bytes, 16), usage: usage | COPY_DST }));
    stats.allocations++;
    stats.bytes += buffer.size;
    buffers.add(buffer);
    return buffer;
  }

  function release(buffer: GPUBuffer): void {
    if (buffers.delete(buffer)) stats.bytes -= buffer.size;
    buffer.destroy();
  }

  function submit<Result>(encode: (encoder: GPUCommandEncoder) => Result): Result {
    return watch(() => {
      const encoder = device.createCommandEncoder();
      const result = encode(encoder);
      device.queue.submit([encoder.finish()]);
      return result;
    });
  }

  /** The same, once the queue has room. */
  async function submitWork(work: number, encode: (encoder: GPUCommandEncoder) => void): Promise<void> {
    while (queued.length >= MOST_QUEUED_SUBMITS || sumOf(queued, ({ work }) => work) > MOST_QUEUED_WORK) {
      await settle(queued.shift()!.done);
    }
    submit(encode);
    queued.push({ work, done: device.queue.onSubmittedWorkDone().catch(note) });
  }

  /** WebGPU ends the reads that are under way before it reports that the queue is done. */
  async function close(): Promise<void> {
    await finish().catch(() => {});
    buffers.forEach(release);
    if (!gpu) return;
    device.destroy();
    await device.lost;
    gpu = undefined;
  }

  const pipelines = new Map<string, Promise<GPUComputePipeline>>();
  return { device, stats, pipelines, fail, watch, settle, finish, newBuffer, release, submit, submitWork, close };
}

export async function connect({ gpuDevice, acceptSoftware }: GpuOptions, stats: DeviceStats): Promise<Connection> {
  if (gpuDevice) return connectionTo(gpuDevice, stats);
  const gpu = acceptSoftware || (await mayHaveGraphicsHardware()) ? await findGpu() : undefined;
  const adapter = await gpu?.requestAdapter({ powerPreference: "high-performance" });
  if (!adapter || (!acceptSoftware && isSoftware(adapter.info))) throw new Error("no WebGPU adapter was found");
  const device = await adapter.requestDevice({
    requiredFeatures: OPTIONAL_FEATURES.filter((name) => adapter.features.has(name)),
    requiredLimits: Object.fromEntries(RAISED_LIMITS.map((name) => [name, adapter.limits[name]])),
  });
  return connectionTo(device, stats, gpu);
}
