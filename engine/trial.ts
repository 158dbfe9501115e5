// A GPU is used unasked only once it has agreed with `wasm` on a small program.

import type { Backend, DeviceStats } from "./backend.ts";
import { type Device, evaluate, manage, newStats } from "./device.ts";
import { scan } from "./loop.ts";
import { Random } from "./random.ts";
import type { Tensor } from "./tensor.ts";
import { openWasm } from "./wasm/backend.ts";
import type { openWebGpu } from "./webgpu/backend.ts";

/** A small program with every kind of kernel: a loop with random numbers and a network, a product, rows and a sum. */
function trial(): Tensor[] {
  const random = Random.fromSeed(1);
  // A smaller product would be fused, and the shader for products would go untried.
  const weights = random.uniform([48, 48]).sub(0.5);
  const { x } = scan(3, { x: weights.slice(0, 4) }, ({ x }, step) => {
    const shocks = random.atStep(step).normal(x.shape);
    return { state: { x: weights.slice(0, 4).slice(0, 4, 1).matmul(x).add(shocks).tanh().exp() } };
  }).state;
  return [x, weights.matmul(weights).softmax(1), weights.reshape([-1]).square().mean()];
}

/** Why `gpu` cannot be trusted, if it cannot. */
async function faultOf(gpu: Device): Promise<string | undefined> {
  /** Of values near 1. The rounding that WGSL allows comes to about a tenth of it. */
  const TRIAL_TOLERANCE = 1e-4;
  const stats = newStats();
  const cpu = manage(await openWasm({ threads: 1 }, stats), stats);
  try {
    const flat = async (device: Device) => (await evaluate(device, trial())).flatMap((values) => [...values]);
    const [actual, expected] = [await flat(gpu), await flat(cpu)];
    const i = actual.findIndex((value, i) => !(Math.abs(value - expected[i]!) <= TRIAL_TOLERANCE));
    return i < 0 ? undefined : `it gave ${actual[i]} for ${expected[i]}`;
  } catch (error) {
    return (error as Error).message;
  } finally {
    await cpu.dispose();
  }
}

/** @internal A hardware adapter that has passed its trial. If there may be one that is not used, `notes` gains the reason. */
export async function trustedGpu(
  open: typeof openWebGpu,
  notes: string[],
  stats: DeviceStats,
): Promise<Backend | undefined> {
  const gpu = await open({ acceptSoftware: false }, stats).catch(
    // Having no adapter is usual, and only a failure to load Dawn has a cause.
    ({ cause, message }: Error) => (cause ? void notes.push(`The GPU is not used: ${message}.`) : undefined),
  );
  const fault = gpu && (await faultOf(manage(gpu, stats)));
  if (!fault) return gpu;
  notes.push(`The GPU (${gpu.info.adapter}) failed a check against wasm, and is not used: ${fault}.`);
  await gpu.dispose();
  return undefined;
}
