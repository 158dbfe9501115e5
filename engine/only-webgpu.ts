// The engine with the `webgpu` back end alone, for a smaller bundle.

import { type Device, openOnly } from "./device.ts";
import { withInspection } from "./inspection.ts";
import type { DeviceOptions } from "./open.ts";
import { openWebGpu } from "./webgpu/backend.ts";
import { inspectGpu } from "./webgpu/inspection.ts";

export * from "./api.ts";

export function openDevice(options: Pick<DeviceOptions, "gpuDevice"> & { backend?: "webgpu" } = {}): Promise<Device> {
  return openOnly("webgpu", ["gpuDevice"], options, async (stats) =>
    withInspection(await openWebGpu({ ...options, acceptSoftware: true }, stats), inspectGpu),
  );
}
