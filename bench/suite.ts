// The built-in cases, and the choice of cases and devices for a run.

import type { DeviceOptions } from "../engine/index.ts";
import { countCores } from "../engine/platform.ts";
import { hasRelaxedSimd } from "../engine/wasm/module.ts";
import { InputError } from "../pricing/host.ts";
import { type Case, KERNEL_CASES } from "./cases.ts";
import { MARKET_CASES } from "./markets.ts";

export const CASES: readonly Case[] = [...KERNEL_CASES, ...MARKET_CASES];

export const FILTER_HELP =
  "A filter is the name of a case or of a group, such as shapes, or else a part of the names to keep.";

export function select<Named extends Pick<Case, "name" | "group">>(
  all: readonly Named[],
  filters: readonly string[],
): Named[] {
  const chosen = filters.flatMap((filter) => {
    const exact = all.filter(({ name, group }) => name === filter || group === filter);
    const matches = exact.length > 0 ? exact : all.filter(({ name }) => name.includes(filter));
    if (matches.length > 0) return matches;
    throw new InputError(`No case matches "${filter}". There are: ${all.map(({ name }) => name).join(", ")}`);
  });
  return all.filter((named) => filters.length === 0 || chosen.includes(named));
}

/** Unless `threads` is given, `wasm` is measured on one thread, then strictly, then on every core. */
export async function devicesFor({ backend, threads, strict = false }: DeviceOptions): Promise<DeviceOptions[]> {
  if (backend !== "wasm" || threads) return [{ backend, threads, strict }];
  const devices = [{ threads: 1, strict }];
  if (!strict && hasRelaxedSimd()) devices.push({ threads: 1, strict: true });
  const cores = await countCores();
  if (cores > 1) devices.push({ threads: cores, strict });
  return devices.map((device) => ({ backend, ...device }));
}
