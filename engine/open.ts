// The main entry point's `openDevice`: the back end that is named, or the best one that can be trusted.

import { checkOptions } from "./arguments.ts";
import type { Backend, BackendName, DeviceStats } from "./backend.ts";
import { withChecks } from "./checking.ts";
import { type Device, manage, newStats } from "./device.ts";
import { withInspection } from "./inspection.ts";
import { openReference } from "./reference.ts";
import { trustedGpu } from "./trial.ts";
import { checkThreads, openWasm } from "./wasm/backend.ts";
import { openWebGpu } from "./webgpu/backend.ts";
import { inspectGpu } from "./webgpu/inspection.ts";

export interface DeviceOptions {
  /**
   * `auto` is a hardware WebGPU adapter if there is one and it agrees with `wasm` on a small program, else `wasm`.
   * `webgpu` accepts a software adapter too.
   */
  backend?: BackendName | "auto";
  /** For `wasm`, counting the caller's. The default is one a core. */
  threads?: number;
  /** Forgo relaxed SIMD, so that `wasm` gives the same bits on every machine. `auto` then means `wasm`. */
  strict?: boolean;
  /** Run `webgpu` on this device. It stays the caller's to destroy. */
  gpuDevice?: GPUDevice;
  /** Slow, for finding faults: a run rejects, naming the first op that leaves `reference` or is not finite. */
  check?: boolean;
}

/** @internal */
export async function openBackend(
  { backend = "auto", threads, strict = false, gpuDevice }: DeviceOptions,
  stats: DeviceStats,
): Promise<Backend> {
  checkThreads(threads);
  switch (backend === "auto" && gpuDevice && !strict ? "webgpu" : backend) {
    case "reference":
      return openReference();
    case "webgpu":
      if (strict) throw new Error("webgpu has no strict mode: its rounding depends on the adapter");
      return openWebGpu({ gpuDevice, acceptSoftware: true }, stats);
    case "wasm":
    case "auto": {
      const notes: string[] = [];
      const gpu = backend === "auto" && !strict && (await trustedGpu(openWebGpu, notes, stats));
      const chosen = gpu || (await openWasm({ threads, strict }, stats));
      chosen.info.notes.push(...notes);
      return chosen;
    }
    default:
      throw new RangeError(`backend must be auto, webgpu, wasm or reference, not ${String(backend)}`);
  }
}

/** A back end's name stands for `{ backend }`. */
export async function openDevice(given: DeviceOptions | NonNullable<DeviceOptions["backend"]> = {}): Promise<Device> {
  const options = typeof given === "string" ? { backend: given } : given;
  checkOptions("openDevice", options, ["backend", "threads", "strict", "gpuDevice", "check"]);
  const stats = newStats();
  const backend = withInspection(await openBackend(options, stats), inspectGpu);
  return manage(options.check ? withChecks(backend) : backend, stats);
}
