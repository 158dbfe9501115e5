// Another checkout of this project, to be timed beside this one. It brings its own cases and its own engine.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { DeviceOptions } from "../../engine/index.ts";
import type { Subject } from "../measure.ts";

const NEEDED = ["engine/index.ts", "bench/cases.ts", "bench/markets.ts", "dist/cli.js"];

export function checkCheckout(folder: string): void {
  const missing = NEEDED.find((file) => !existsSync(join(folder, file)));
  if (missing)
    throw new RangeError(`--against must be a built checkout of this project, but ${folder} lacks ${missing}`);
}

export async function openCheckout(folder: string, options: DeviceOptions): Promise<NonNullable<Subject["other"]>> {
  const load = <Module>(file: string) => import(pathToFileURL(join(folder, file)).href) as Promise<Module>;
  const { openDevice } = await load<typeof import("../../engine/index.ts")>("engine/index.ts");
  const { KERNEL_CASES } = await load<typeof import("../cases.ts")>("bench/cases.ts");
  const { MARKET_CASES } = await load<typeof import("../markets.ts")>("bench/markets.ts");
  return { device: await openDevice(options), cases: [...KERNEL_CASES, ...MARKET_CASES] };
}
