// A WebGPU device that fails loudly. WebGPU itself throws on almost nothing: after an invalid command or a lost
// device, calls seem to work and reads give zeros or stale data.

import { findGpu, mayHaveGraphicsHardware } from "../platform.ts";

const ERROR_FILTERS = ["validation", "out-of-memory", "internal"] as const;

export interface GpuOptions {
  gpuDevice: GPUDevice | undefined;
  acceptSoftware: boolean;
}

export class Connection {
  readonly device: GPUDevice;
  /** Dawn lives as long as this does. It is absent when the device is the caller's. */
  #gpu: GPU | undefined;
  #failure: Error | undefined;
  #checks: Promise<unknown> = Promise.resolve();

  private constructor(device: GPUDevice, gpu?: GPU) {
    this.device = device;
    this.#gpu = gpu;
    void device.lost.then(({ message }) => this.fail(`the device was lost (${message.trim()})`));
  }

  static async open({ gpuDevice, acceptSoftware }: GpuOptions): Promise<Connection> {
    if (gpuDevice) return new Connection(gpuDevice);
    if (!acceptSoftware && !(await mayHaveGraphicsHardware())) throw new Error("this machine has no graphics device");
    const gpu = await findGpu();
    const adapter = await gpu.requestAdapter({ powerPreference: "high-performance" });
    if (!adapter) throw new Error("no WebGPU adapter was found");
    if (!acceptSoftware && isSoftware(adapter.info)) throw new Error("the only WebGPU adapter is emulated on the CPU");
    return new Connection(await adapter.requestDevice(), gpu);
  }

  /** The first failure is kept, and every later call gives it. */
  fail(reason: string): Error {
    return (this.#failure ??= new Error(`WebGPU failed: ${reason}`));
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

  async close(): Promise<void> {
    await Promise.allSettled([this.device.queue.onSubmittedWorkDone(), this.#checks]);
    if (!this.#gpu) return;
    this.device.destroy();
    await this.device.lost;
    this.#gpu = undefined;
  }
}

export function isSoftware({ isFallbackAdapter, description, architecture }: GPUAdapterInfo): boolean {
  return isFallbackAdapter || /swiftshader|llvmpipe|lavapipe|basic render/i.test(`${description} ${architecture}`);
}
