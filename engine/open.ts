// The main entry point's `openDevice`, with every back end and checking mode.

import { withChecks } from "./checking.ts";
import { type DeviceOptions, openBackend } from "./choose.ts";
import { type Device, manage, newStats } from "./device.ts";

export type { DeviceOptions };

export async function openDevice(options: DeviceOptions = {}): Promise<Device> {
  const stats = newStats();
  const backend = await openBackend(options, stats);
  return manage(options.check ? withChecks(backend) : backend, stats);
}
