// Each kernel's time, from several runs.

import type { Executable, KernelTime } from "./backend.ts";

const MEASURING_MS = 200;

const sumOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);

export async function profileOf(executable: Executable): Promise<(KernelTime & { share: number })[]> {
  // The first run is not counted: it also compiles code and fills caches.
  const kernels = await executable.profile();
  const runs: number[][] = [];
  for (const end = performance.now() + MEASURING_MS; runs.length === 0 || performance.now() < end;) {
    runs.push((await executable.profile()).map(({ milliseconds }) => milliseconds));
  }
  // The slower half may have been interrupted. A mean of the rest still resolves kernels shorter than the clock's step.
  const kept = runs.sort((a, b) => sumOf(a) - sumOf(b)).slice(0, Math.ceil(runs.length / 2));
  const means = kernels.map((_, i) => Math.max(0, sumOf(kept.map((run) => run[i]!)) / kept.length));
  const total = sumOf(means) || 1;
  return kernels.map(({ name }, i) => ({ name, milliseconds: means[i]!, share: means[i]! / total }));
}
