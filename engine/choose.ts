// Opens the back end that is named, or the best one that can be trusted.

import type { Backend, BackendName, DeviceStats } from "./backend.ts";
import { type Device, evaluate, manage, newStats } from "./device.ts";
import { scan } from "./loop.ts";
import { Random } from "./random.ts";
import { openReference } from "./reference.ts";
import type { Tensor } from "./tensor.ts";
import { checkThreads, openWasm } from "./wasm/backend.ts";
import { openWebGpu } from "./webgpu/backend.ts";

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

/** A small program with every kind of kernel: a loop with random numbers and a network, a product, rows and a sum. */
function trial(): Tensor[] {
  const random = Random.fromSeed(1);
  const weights = random.uniform([20, 20]).sub(0.5);
  const { x } = scan(3, { x: weights.slice(0, 4) }, ({ x }, step) => {
    const shocks = random.atStep(step).normal(x.shape);
    return { state: { x: weights.slice(0, 4).slice(0, 4, 1).matmul(x).add(shocks).tanh().exp() } };
  }).state;
  return [x, weights.matmul(weights).softmax(1), weights.reshape([400]).square().mean()];
}

/** Why `gpu` cannot be trusted, if it cannot. */
async function faultOf(gpu: Device): Promise<string | undefined> {
  /** Of values near 1. The rounding that WGSL allows comes to about a tenth of it. */
  const TRIAL_TOLERANCE = 1e-4;
  const cpu = await openUnchecked({ backend: "wasm", threads: 1 });
  try {
    const flat = async (device: Device) => (await evaluate(device, trial())).flatMap((values) => [...values]);
    const [actual, expected] = [await flat(gpu), await flat(cpu)];
    const i = actual.findIndex((value, i) => !(Math.abs(value - expected[i]!) <= TRIAL_TOLERANCE));
    return i < 0 ? undefined : `it gave ${actual[i]!.toPrecision(6)} for ${expected[i]!.toPrecision(6)}`;
  } catch (error) {
    return (error as Error).message;
  } finally {
    await cpu.dispose();
  }
}

/** A hardware adapter that has passed its trial. If one has failed it, `notes` gains the reason. */
async function trustedGpu(notes: string[], stats: DeviceStats): Promise<Backend | undefined> {
  const gpu = await openWebGpu({ acceptSoftware: false }, stats).catch(() => undefined);
  const fault = gpu && (await faultOf(manage(gpu, stats)));
  if (!fault) return gpu;
  notes.push(`The GPU (${gpu.info.adapter}) failed a check against wasm, and is not used: ${fault}.`);
  await gpu.dispose();
  return undefined;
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
    case "wasm":
      return openWasm({ threads, strict }, stats);
    case "webgpu":
      if (strict) throw new Error("webgpu has no strict mode: its rounding depends on the adapter");
      return openWebGpu({ gpuDevice, acceptSoftware: true }, stats);
    case "auto": {
      const notes: string[] = [];
      const chosen = (!strict && (await trustedGpu(notes, stats))) || (await openWasm({ threads, strict }, stats));
      chosen.info.notes.push(...notes);
      return chosen;
    }
    default:
      throw new RangeError(`backend must be auto, webgpu, wasm or reference, not ${String(backend)}`);
  }
}

/** @internal `openDevice`, for a bundle that has no use for checking mode. */
export async function openUnchecked(options: Omit<DeviceOptions, "check">): Promise<Device> {
  const stats = newStats();
  return manage(await openBackend(options, stats), stats);
}

/** @internal The GPU that `auto` would open, if there is one. */
export async function openTrustedGpu(notes: string[]): Promise<Device | undefined> {
  const stats = newStats();
  const gpu = await trustedGpu(notes, stats);
  return gpu && manage(gpu, stats);
}
