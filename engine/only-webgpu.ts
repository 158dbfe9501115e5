// The engine with the `webgpu` back end alone, for a smaller bundle.

import { type Device, openOnly } from "./device.ts";
import type { DeviceOptions } from "./open.ts";
import { openWebGpu } from "./webgpu/backend.ts";

export * from "./api.ts";

export function openDevice(options: Pick<DeviceOptions, "gpuDevice"> & { backend?: "webgpu" } = {}): Promise<Device> {
  return openOnly("webgpu", ["gpuDevice"], options, (stats) => openWebGpu({ ...options, acceptSoftware: true }, stats));
}
