// The page's work. It runs in a worker, so the page stays responsive and can end it at any moment.

import { audit, type Check } from "../../../audit/index.ts";
import { type DeviceInfo, openDevice } from "../../../engine/index.ts";
import { type EstimateOptions, estimateMarket } from "../../../files/prices/estimate.ts";
import { contentOf } from "../../../files/table.ts";
import { benchmark } from "./benchmark.ts";
import { priceTrade, summarisePaths } from "./pricing.ts";
import { timeShader } from "./shader.ts";

export type Backend = "webgpu" | "wasm";
/** Each back end, or why it cannot be opened. */
export type Found = Record<Backend, DeviceInfo | string>;

/** Milliseconds. A browser's request for an adapter may never end. */
const PATIENCE = 8000;

async function probe(): Promise<Found> {
  async function open(backend: Backend): Promise<DeviceInfo | string> {
    const silence = new Promise<never>((_, reject) => setTimeout(reject, PATIENCE, new Error("it did not answer")));
    try {
      const device = await Promise.race([openDevice({ backend }), silence]);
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
  paths: summarisePaths,
  benchmark,
  shader: timeShader,
  audit: (backend: Backend, onCheck: (check: Check) => void) => audit({ backend, onCheck }),
};
