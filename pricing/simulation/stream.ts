// Streams paths through one compiled program, a chunk at a time, so that memory does not depend on their number.

import {
  type Device,
  iota,
  powerOfTwoAbove,
  type Program,
  type Random,
  roundUp,
  type Tensor,
  type Values,
  variable,
} from "../../engine/internals.ts";
import { GroupedTally, Tally } from "../base/statistics.ts";
import { evenCountFrom, type Normals, quasiRandomNormals, SHIFTS } from "../market/quasi-random.ts";
import type { Stage } from "./devices.ts";
import type { Job } from "./job.ts";
import type { Model } from "./model.ts";

export interface StreamOptions {
  stage: Stage;
  /** The stream ends after this many paths, unless its reader stops first. */
  paths: number;
  /** For a reader that may: how many paths it now expects to take in all. */
  expected?: (() => number) | undefined;
  /** About how many floating-point operations one path takes, and how many lanes it fills. */
  work: number;
  lanes?: number;
  /** The numbers that the device keeps for each path, where that grows with the steps. */
  kept?: number;
  random: Random;
  /** Whether the trace is given quasi-random `normals`. Its paths are then not independent. */
  isQuasiRandom?: boolean;
}

/** The most operations, lanes and kept numbers in one run of the program: some tens of milliseconds' worth. */
const CHUNKS = {
  webgpu: { work: 4e10, lanes: 2 ** 18, kept: 2 ** 25 },
  wasm: { work: 1e9, lanes: 2 ** 14, kept: 2 ** 23 },
  reference: { work: 1e7, lanes: 2 ** 10, kept: 2 ** 23 },
};

/** About how many floating-point operations one path takes, when its strategy takes `choosing` at each date. */
export function workPerPath(model: Model, choosing = 0): number {
  const { subSteps } = model.market.profile;
  const perAsset = 100 + 2 * model.assets + (model.hasHoldFormula ? 0 : 300);
  return model.steps * (200 + choosing + subSteps * model.assets * perAsset);
}

/** The paths in each run, when `left` are to come. It never depends on the number of threads. */
function chunkFor({ info }: Device, { work, lanes = 1, kept = 1 }: StreamOptions, left: number): number {
  const FEWEST_LANES = 64;
  const budget = CHUNKS[info.backend];
  // Tiling is quick only in whole quads of paths.
  const fewest = roundUp(FEWEST_LANES / lanes, 4);
  const most = Math.max(
    fewest,
    powerOfTwoAbove(Math.min(budget.lanes, budget.work / work / 2, budget.kept / kept / 2)),
  );
  // A processor's chunks are small, and one size lets trades share a program. A GPU's are cut to leave no lane idle.
  if (info.backend !== "webgpu") return Math.max(fewest, Math.min(most, powerOfTwoAbove(left)));
  return roundUp(left / Math.ceil(left / most), fewest);
}

export type Trace = (chunk: number, random: Random, normals?: Normals) => readonly Tensor[];

interface Sampler {
  device: Device;
  chunk: number;
  program: Program;
  outputs: readonly Tensor[];
  /** Whether the run for the next chunk has already been started. */
  isAhead?: boolean;
}

/** Each run takes the next `chunk` paths. */
function programFor(trace: Trace, { random, isQuasiRandom }: StreamOptions, start: number, chunk: number) {
  const first = variable([], [start], "uint32");
  const stride = variable([], [chunk], "uint32");
  const numbers = iota(chunk).add(first);
  const outputs = trace(chunk, random.onPaths(numbers), isQuasiRandom ? quasiRandomNormals(numbers) : undefined);
  return { outputs, updates: [[first, first.add(stride)] as const] };
}

/**
 * Yields the values of `trace`'s tensors, each [chunk], for paths 0, 1, 2, …. The arrays are reused. A path's numbers
 * depend on neither chunk nor device, so the stream moves to a GPU if that would finish first, and back if it fails.
 */
export async function* streamPaths(job: Job, trace: Trace, options: StreamOptions): AsyncGenerator<Values[]> {
  const { stage, paths, expected } = options;
  const { devices, pacer } = job;
  await pacer.breathe();
  let device = await devices.main();
  const contest = devices.contest((gpu, left) => {
    // Small enough that a slow GPU wastes little.
    const chunk = chunkFor(gpu, options, left / 32);
    return { ...programFor(trace, options, 0, chunk), runs: left / chunk };
  });
  let sampler: Sampler | undefined;
  let values: Values[] = [];

  async function next(done: number): Promise<void> {
    const left = Math.min(paths, Math.max(expected?.() ?? paths, done + 1)) - done;
    if (done > 0) device = (await contest?.(done, left)) ?? device;
    const chunk = chunkFor(device, options, device.info.backend === "webgpu" ? left : paths);
    if (sampler?.device !== device || chunk >= 4 * sampler.chunk) {
      sampler?.program.dispose();
      [sampler, values] = [undefined, []];
      const traced = programFor(trace, options, done, chunk);
      sampler = { device, chunk, outputs: traced.outputs, program: await device.compile(traced) };
    }
    const { program, outputs } = sampler;
    if (!sampler.isAhead) await program.run();
    // A GPU starts on the next chunk while the host waits for this one and tallies it.
    sampler.isAhead = device.info.backend === "webgpu" && left > sampler.chunk;
    [values] = await Promise.all([program.readAll(outputs, values), sampler.isAhead && program.run()]);
  }

  try {
    for (let done = 0; done < paths; done += sampler!.chunk) {
      await next(done).catch(async (error: unknown) => {
        device = await devices.replace(device, error);
        await next(done);
      });
      devices.record(stage, device);
      yield values.map((all) => all.subarray(0, paths - done));
      await pacer.breathe();
    }
  } finally {
    sampler?.program.dispose();
  }
}

/**
 * Tallies each of `trace`'s tensors over a stream of paths, which ends early if `isEnough` says so. It is asked after
 * each chunk and, whatever the chunks, at each count where quasi-random points are spread most evenly.
 */
export async function tallyPaths(
  job: Job,
  trace: Trace,
  options: StreamOptions,
  isEnough: (tallies: Tally[]) => boolean,
): Promise<Tally[]> {
  const FIRST_PAUSE = 2048;
  const { isQuasiRandom } = options;
  const tallies: Tally[] = [];
  for await (const values of streamPaths(job, trace, options)) {
    for (let start = 0, end = 0; end < values[0]!.length; start = end) {
      const done = tallies[0]?.count ?? 0;
      end = isQuasiRandom ? start + evenCountFrom(Math.max(done + 1, FIRST_PAUSE)) - done : Infinity;
      for (const [i, samples] of values.entries()) {
        (tallies[i] ??= isQuasiRandom ? new GroupedTally(SHIFTS) : new Tally()).add(samples.subarray(start, end));
      }
      if (isEnough(tallies)) return tallies;
    }
  }
  return tallies;
}
