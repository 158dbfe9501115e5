// The two back ends side by side, and what that says of this machine's GPU.

import type { Measurement } from "../../../bench/measure.ts";
import { getOrCreate } from "../../../engine/graph.ts";

export interface Pair {
  name: string;
  wasm?: Measurement;
  webgpu?: Measurement;
}

export function pairsOf(results: readonly Measurement[]): Pair[] {
  const pairs = new Map<string, Pair>();
  for (const row of results)
    Object.assign(
      getOrCreate(pairs, row.name, () => ({ name: row.name })),
      { [row.backend]: row },
    );
  return [...pairs.values()];
}

/** WebGPU's speed over WebAssembly's. */
export function speedUpOf({ wasm, webgpu }: Pair): number | undefined {
  return wasm && webgpu && wasm.milliseconds / webgpu.milliseconds;
}

export function describeSpeedUp(ratio: number): string {
  const times = Number(Math.max(ratio, 1 / ratio).toPrecision(2));
  return times === 1 ? "as fast" : `${times}× ${ratio > 1 ? "faster" : "slower"}`;
}

export function verdictOf(pairs: readonly Pair[]): { headline: string; meaning: string } {
  const compared = pairs.filter(speedUpOf).sort((a, b) => speedUpOf(a)! - speedUpOf(b)!);
  if (compared.length === 0) {
    return {
      headline: "No GPU was measured",
      meaning: "This browser offers no WebGPU that works, so only the processor was timed.",
    };
  }
  const mean = Math.exp(compared.reduce((sum, pair) => sum + Math.log(speedUpOf(pair)!), 0) / compared.length);
  const overall = `${describeSpeedUp(mean).replace("as fast", "no faster")} than WebAssembly`;
  const [worst, best] = [compared[0]!, compared.at(-1)!].map(
    (pair) => `${describeSpeedUp(speedUpOf(pair)!)} on ${pair.name}`,
  );
  const spread =
    compared.length > 1
      ? `the geometric mean of ${compared.length} cases, from ${worst} to ${best}`
      : `the ratio on ${compared[0]!.name}`;
  if (!compared[0]!.webgpu!.software) return { headline: `The GPU is ${overall}`, meaning: `That is ${spread}.` };
  return {
    headline: "No GPU was measured",
    meaning: `This browser's WebGPU adapter is software that runs on the processor, so its times say nothing of a GPU. It is ${overall}: ${spread}.`,
  };
}
