// Streams paths through one compiled program, a chunk at a time, so that memory does not depend on their number.

import { type Device, iota, type Random, type Tensor, type Values, variable } from "../../engine/index.ts";
import { powerOfTwoAbove } from "../../engine/shape.ts";
import { Pacer } from "../../rl/pacer.ts";
import { subStepsOf } from "./heston.ts";
import type { Model } from "./model.ts";

export interface StreamOptions {
  /** The stream ends after this many paths, unless its reader stops first. */
  paths: number;
  /** Paths in each run of the program. */
  chunk: number;
  random: Random;
  signal?: AbortSignal | undefined;
}

/** About how many floating-point operations one path takes, when its strategy takes `choosing` at each date. */
export function workPerPath(model: Model, choosing = 0): number {
  const subSteps = subStepsOf(model.terms);
  const perAsset = 100 + 2 * model.assets + (model.isLognormal ? 0 : 300);
  return model.steps * (200 + choosing + subSteps * model.assets * perAsset);
}

/** A power of two that keeps one run to some tens of milliseconds. It never depends on the number of threads. */
export function chunkFor({ info }: Device, work: number, paths: number): number {
  const isGpu = info.backend === "webgpu" && !info.software;
  const [budget, most] = isGpu ? [2e10, 2 ** 18] : info.backend === "reference" ? [1e7, 2 ** 10] : [1e9, 2 ** 14];
  return Math.max(64, Math.min(most, powerOfTwoAbove(paths), powerOfTwoAbove(Math.ceil(budget / work / 2))));
}

/** Yields the values of `trace`'s tensors, each [chunk], for paths 0, 1, 2, …. The arrays are reused. */
export async function* streamPaths(
  device: Device,
  trace: (chunk: number, random: Random) => readonly Tensor[],
  { paths, chunk, random, signal }: StreamOptions,
): AsyncGenerator<Values[]> {
  signal?.throwIfAborted();
  const first = variable([], [0], "uint32");
  const outputs = trace(chunk, random.onPaths(iota(chunk).add(first)));
  const program = await device.compile({ outputs, updates: [[first, first.add(chunk)]] });
  const pacer = new Pacer(signal);
  let values: Values[] = [];
  try {
    for (let done = 0; done < paths; done += chunk) {
      await program.run();
      values = await Promise.all(outputs.map((output, i) => program.read(output, values[i])));
      yield values.map((all) => all.subarray(0, paths - done));
      await pacer.breathe();
    }
  } finally {
    program.dispose();
  }
}
