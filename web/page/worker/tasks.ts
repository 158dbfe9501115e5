// The page's work. It runs in a worker, so the page stays responsive and can end it at any moment.

import { audit, type Check } from "../../../audit/index.ts";
import { type DeviceInfo, openDevice } from "../../../engine/index.ts";
import { type EstimateOptions, estimateMarket } from "../../../files/prices/estimate.ts";
import { contentOf } from "../../../files/table.ts";
import { benchmark } from "./benchmark.ts";
import { priceTrade } from "./pricing.ts";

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

async function estimate({ files, options }: { files: readonly File[]; options: EstimateOptions }) {
  const read = async (file: File) => ({
    path: file.name,
    content: await contentOf(new Uint8Array(await file.arrayBuffer()), file.name, options.sheet),
  });
  return estimateMarket(await Promise.all(files.map(read)), options);
}

export const TASKS = {
  probe,
  estimate,
  price: priceTrade,
  benchmark,
  audit: (backend: Backend, onCheck: (check: Check) => void) => audit({ backend, onCheck }),
};
