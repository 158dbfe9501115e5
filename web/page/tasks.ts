// The page's work. It runs in a worker, so the page stays responsive and can end it at any moment.

import { audit, type Check } from "../../audit/index.ts";
import { type DeviceInfo, openDevice } from "../../engine/index.ts";
import { benchmark } from "./benchmark.ts";
import { watchPricing } from "./watch.ts";

export type Backend = "webgpu" | "wasm";
/** Each back end, or why it cannot be opened. */
export type Found = Record<Backend, DeviceInfo | string>;

async function probe(): Promise<Found> {
  async function open(backend: Backend): Promise<DeviceInfo | string> {
    try {
      const device = await openDevice({ backend });
      await device.dispose();
      return device.info;
    } catch (error) {
      return (error as Error).message;
    }
  }
  return { webgpu: await open("webgpu"), wasm: await open("wasm") };
}

export const TASKS = {
  probe,
  price: watchPricing,
  benchmark,
  audit: (backend: Backend, onCheck: (check: Check) => void) => audit({ backend, onCheck }),
};
