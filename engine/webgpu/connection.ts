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

export interface GpuOptions {
  gpuDevice?: GPUDevice | undefined;
  acceptSoftware: boolean;
}

export class Connection {
  readonly device: GPUDevice;
  readonly stats: DeviceStats;
  readonly #buffers = new Set<GPUBuffer>();
  readonly #queued: { work: number; done: Promise<unknown> }[] = [];
  /** Dawn lives as long as this does. It is absent when the device is the caller's. */
  #gpu: GPU | undefined;
  #failure: Error | undefined;
  #checks: Promise<unknown> = Promise.resolve();

  private constructor(device: GPUDevice, stats: DeviceStats, gpu?: GPU) {
    this.device = device;
    this.stats = stats;
    this.#gpu = gpu;
    void device.lost.then(({ message }) => this.fail(`the device was lost (${message.trim()})`));
  }

  static async open({ gpuDevice, acceptSoftware }: GpuOptions, stats: DeviceStats): Promise<Connection> {
    if (gpuDevice) return new Connection(gpuDevice, stats);
    if (!acceptSoftware && !(await mayHaveGraphicsHardware())) throw new Error("this machine has no graphics device");
    const gpu = await findGpu();
    const adapter = await gpu.requestAdapter({ powerPreference: "high-performance" });
    if (!adapter) throw new Error("no WebGPU adapter was found");
    if (!acceptSoftware && isSoftware(adapter.info)) throw new Error("the only WebGPU adapter is emulated on the CPU");
    const device = await adapter.requestDevice({
      requiredFeatures: adapter.features.has("timestamp-query") ? ["timestamp-query"] : [],
      requiredLimits: Object.fromEntries(RAISED_LIMITS.map((name) => [name, adapter.limits[name]])),
    });
    return new Connection(device, stats, gpu);
  }

  /** The first failure is kept, and every later call gives it. */
  fail(reason: string): Error {
    return (this.#failure ??= new GpuError(`WebGPU failed: ${reason}`));
  }

  /** Runs commands, and notes any error that they cause without waiting for it. */
  watch<Result>(commands: () => Result): Result {
    if (this.#failure) throw this.#failure;
    for (const filter of ERROR_FILTERS) this.device.pushErrorScope(filter);
    try {
      return commands();
    } finally {
      const note = (error: { message: string } | null) => error && this.fail(error.message.split("\n")[0]!);
      this.#checks = Promise.all(ERROR_FILTERS.map(() => this.device.popErrorScope().then(note, note)));
    }
  }

  /** Waits for `work`, and rejects if it or any command so far has failed. */
  async settle<Result>(work: Promise<Result>): Promise<Result> {
    const [outcome] = await Promise.allSettled([work, this.#checks]);
    if (this.#failure) throw this.#failure;
    if (outcome.status === "rejected") throw this.fail((outcome.reason as Error).message);
    return outcome.value;
  }

  finish(): Promise<void> {
    return this.settle(this.device.queue.onSubmittedWorkDone());
  }

  newBuffer(bytes: number, usage: number): GPUBuffer {
    const buffer = this.watch(() => this.device.createBuffer({ size: Math.max(bytes, 16), usage: usage | COPY_DST }));
    this.stats.allocations++;
    this.stats.bytes += buffer.size;
    this.#buffers.add(buffer);
    return buffer;
  }

  release(buffer: GPUBuffer): void {
    if (this.#buffers.delete(buffer)) this.stats.bytes -= buffer.size;
    buffer.destroy();
  }

  submit<Result>(encode: (encoder: GPUCommandEncoder) => Result): Result {
    return this.watch(() => {
      const encoder = this.device.createCommandEncoder();
      const result = encode(encoder);
      this.device.queue.submit([encoder.finish()]);
      return result;
    });
  }

  /** The same, once the queue has room. `encode` gives the work that it has added. */
  async submitWork(encode: (encoder: GPUCommandEncoder) => number): Promise<void> {
    const queued = this.#queued;
    while (queued.length >= MOST_QUEUED_SUBMITS || sumOf(queued, ({ work }) => work) > MOST_QUEUED_WORK) {
      await this.settle(queued.shift()!.done);
    }
    const work = this.submit(encode);
    queued.push({
      work,
      done: this.device.queue.onSubmittedWorkDone().catch((error: Error) => this.fail(error.message)),
    });
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.device.queue.onSubmittedWorkDone(), this.#checks]);
    for (const buffer of this.#buffers) this.release(buffer);
    if (!this.#gpu) return;
    this.device.destroy();
    await this.device.lost;
    this.#gpu = undefined;
  }
}

export function isSoftware({ isFallbackAdapter, description, architecture }: GPUAdapterInfo): boolean {
  return isFallbackAdapter || /swiftshader|llvmpipe|lavapipe|basic render/i.test(`${description} ${architecture}`);
}
