// The engine with the `wasm` back end alone, for a smaller bundle.

export * from "./api.ts";

import { type Device, openOnly } from "./device.ts";
import { openWasm } from "./wasm/backend.ts";
import type { DeviceOptions } from "./open.ts";
import { withInspection } from "./inspection.ts";

export function openDevice(
  options: Pick<DeviceOptions, "threads" | "strict"> & { backend?: "wasm" } = {},
): Promise<Device> {
  return openOnly("wasm", ["threads", "strict"], options, (stats) => openWasm(options, stats).then(withInspection));
}
