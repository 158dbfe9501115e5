// The page's work. It runs in a worker, so the page stays responsive and can end it at any moment.

import { audit, type Check } from "../../audit/index.ts";
import { KERNEL_CASES } from "../../bench/cases.ts";
import { measure, type Measurement } from "../../bench/measure.ts";
import { openSubject } from "../../bench/subject.ts";
import { USUAL_EFFORT } from "../../bench/timing.ts";
import { type DeviceInfo, openDevice } from "../../engine/index.ts";
import { watchPricing } from "./watch.ts";

export type Backend = "webgpu" | "wasm";
/** Each back end, or why it cannot be opened. */
export type Found = Record<Backend, DeviceInfo | string>;
type Tell<News> = (news: News) => void;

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

async function benchmark(
  backend: Backend,
  tell: Tell<{ measured: Measurement[]; next?: string; fraction: number }>,
): Promise<void> {
  const subject = await openSubject({ backend }, USUAL_EFFORT);
  const measured: Measurement[] = [];
  for (const [i, benchCase] of KERNEL_CASES.entries()) {
    tell({ measured, next: benchCase.name, fraction: i / KERNEL_CASES.length });
    measured.push(...(await measure(benchCase, [subject])));
  }
  tell({ measured, fraction: 1 });
  await subject.dispose();
}

export const TASKS = {
  probe,
  price: watchPricing,
  benchmark,
  audit: (backend: Backend, onCheck: Tell<Check>) => audit({ backend, onCheck }),
};
