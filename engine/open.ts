// The main entry point's `openDevice`, with every back end and checking mode.

import { withChecks } from "./checking.ts";
import { withInspection } from "./inspection.ts";
import { type DeviceOptions, openBackend } from "./choose.ts";
import { type Device, manage, newStats } from "./device.ts";
import { inspectGpu } from "./webgpu/inspection.ts";

export type { DeviceOptions };

const OPTIONS = ["backend", "threads", "strict", "gpuDevice", "check"];

/** A back end's name stands for `{ backend }`. */
export async function openDevice(given: DeviceOptions | NonNullable<DeviceOptions["backend"]> = {}): Promise<Device> {
  const options = typeof given === "string" ? { backend: given } : given;
  const stranger = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (stranger) throw new TypeError(`openDevice has no option "${stranger}"; it has ${OPTIONS.join(", ")}`);
  const stats = newStats();
  const backend = withInspection(await openBackend(options, stats), inspectGpu);
  return manage(options.check ? withChecks(backend) : backend, stats);
}
