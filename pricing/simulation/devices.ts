// The back end for each stage of the work. One that is named, or given, does it all. Under `auto` the processor does
// what is too small or too narrow to repay a GPU, and takes over if the GPU fails.

import { GpuError, LimitError } from "../../engine/errors.ts";
import { openWasm } from "../../engine/wasm/backend.ts";
import type { BackendName, Device, DeviceInfo } from "../../engine/index.ts";
import { trustedGpu } from "../../engine/trial.ts";
import { manage, newStats } from "../../engine/device.ts";
import type { JobOptions, StageProgress } from "./options.ts";

export type Stage = Exclude<StageProgress["stage"], "grid" | "revaluing">;
export type Backends = Partial<Record<Stage, BackendName>>;

type DeviceChoice = Pick<JobOptions, "device" | "backend" | "threads" | "strict" | "gpuDevice">;

export interface Workload {
  /** About how many floating-point operations there are in all. */
  operations: number;
  /** The same with a GPU's settings, where those differ. */
  gpuOperations?: number;
  /** How many paths or episodes a GPU could run side by side. */
  lanes: number;
}

/** Operations a second. A thread's rate was measured on `simulate-tuned`. A GPU's is assumed: that of a small one. */
const RATES = { thread: 2e10, gpu: 1e12 };
/** An allowance for opening a GPU, checking it and compiling its shaders. */
const GPU_START_SECONDS = 1.5;
/** With fewer, most of a GPU would be idle. */
const FEWEST_GPU_LANES = 4096;

/** Most prices need only `wasm`, so the other back ends are loaded on demand. */
const otherBackends = () => import("../../engine/other-backends.ts");

export function isHardwareGpu({ info }: Device): boolean {
  return info.backend === "webgpu" && !info.software;
}

export class Devices {
  readonly #options: DeviceChoice;
  readonly #notes: string[] = [];
  readonly #used = new Map<Stage, DeviceInfo>();
  #main: Promise<Device> | undefined;
  #gpu: Promise<Device | undefined> | undefined;

  constructor(options: DeviceChoice) {
    this.#options = options;
  }

  get #isAuto(): boolean {
    const { device, backend = "auto", strict, gpuDevice } = this.#options;
    return backend === "auto" && !device && !strict && !gpuDevice;
  }

  /** The device for small work. It is opened when first needed: exact prices need none. */
  main(): Promise<Device> {
    return (this.#main ??= this.#openMain());
  }

  async #openMain(): Promise<Device> {
    const { device, backend = "auto", threads, strict = false, gpuDevice } = this.#options;
    if (device) return device;
    const stats = newStats();
    if (backend === "wasm" || (backend === "auto" && (strict || !gpuDevice))) {
      return manage(await openWasm({ threads, strict }, stats), stats);
    }
    const { openReference, openWebGpu } = await otherBackends();
    return manage(
      backend === "reference" ? openReference() : await openWebGpu({ gpuDevice, acceptSoftware: true }, stats),
      stats,
    );
  }

  /** The GPU is opened when some work is first worth it. */
  async choose({ operations, gpuOperations = operations, lanes }: Workload): Promise<Device> {
    const main = await this.main();
    const isFaster = GPU_START_SECONDS + gpuOperations / RATES.gpu < operations / RATES.thread / main.info.threads;
    if (!this.#isAuto || !isFaster || lanes < FEWEST_GPU_LANES) return main;
    this.#gpu ??= otherBackends().then(
      async ({ openWebGpu }) => {
        const stats = newStats();
        const gpu = await trustedGpu(openWebGpu, this.#notes, stats);
        return gpu && manage(gpu, stats);
      },
      (error: Error) => void this.#notes.push(`The GPU is not used: ${error.message}.`),
    );
    return (await this.#gpu) ?? main;
  }

  /** The device to go on with after `failed` gave `error`. If there is none, or the fault is not the GPU's, it throws. */
  async replace(failed: Device, error: unknown): Promise<Device> {
    const main = await this.main();
    if (failed === main || !(error instanceof GpuError || error instanceof LimitError)) throw error;
    this.#notes.push(`Work moved from the GPU to wasm. ${error.message}.`);
    if (error instanceof GpuError) {
      this.#gpu = Promise.resolve(undefined);
      await failed.dispose();
    }
    return main;
  }

  /** Notes that `device` has done a stage, or the latest part of it. */
  record(stage: Stage, { info }: Device): void {
    this.#used.set(stage, info);
  }

  /** Which back end did each stage, and what the user should know of the devices. */
  summary(): { backends: Backends; strict: boolean; notes: string[] } {
    const used = [...this.#used];
    return {
      backends: Object.fromEntries(used.map(([stage, { backend }]) => [stage, backend])),
      strict: used.every(([, { strict }]) => strict),
      notes: [...this.#notes, ...used.flatMap(([, { notes }]) => notes)],
    };
  }

  /** Closes those that it opened. */
  async dispose(): Promise<void> {
    for (const opening of [this.#gpu, this.#options.device ? undefined : this.#main]) {
      await (await opening?.catch(() => undefined))?.dispose();
    }
  }
}
