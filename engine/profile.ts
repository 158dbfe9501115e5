// Each kernel's time, from several runs.

import type { Executable, KernelTime } from "./backend.ts";
import { sumOf } from "./shape.ts";

const totalOf = (run: readonly KernelTime[]): number => sumOf(run, ({ milliseconds }) => milliseconds);

export async function profileOf(executable: Executable): Promise<(KernelTime & { share: number })[]> {
  const MEASURING_MS = 200;
  // The first run is not counted: it also compiles code and fills caches.
  const first = await executable.profile();
  const runs: KernelTime[][] = [];
  const end = performance.now() + MEASURING_MS;
  do runs.push(await executable.profile());
  while (performance.now() < end);
  // The slower half may have been interrupted. A mean of the rest still resolves kernels shorter than the clock's step.
  const kept = runs.sort((a, b) => totalOf(a) - totalOf(b)).slice(0, Math.ceil(runs.length / 2));
  const means = first.map(({ name }, i) => ({
    name,
    milliseconds: Math.max(0, sumOf(kept, (run) => run[i]!.milliseconds) / kept.length),
  }));
  const total = totalOf(means) || 1;
  return means.map((kernel) => ({ ...kernel, share: kernel.milliseconds / total }));
}
