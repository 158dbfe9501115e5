// Measures one case on some of our devices and on any peers, after checking that they all give the same result.

import type { BackendName, Device } from "../engine/index.ts";
import { Tally } from "../pricing/statistics.ts";
import type { Case, Unit } from "./cases.ts";
import { type Effort, timeInTurns, timeOnce, USUAL_EFFORT } from "./timing.ts";
import type { Library, Runner, Work } from "./work.ts";

/** One of our devices, with what is known about it. */
export interface Subject {
  device: Device;
  /** The best rates that it reaches on work with no purpose but speed. */
  peaks?: Partial<Record<Unit, number>>;
  /** Runs an action, and gives the milliseconds that the GPU's own clock counted. */
  timeOnGpu?: ((action: () => Promise<unknown>) => Promise<number>) | undefined;
}

export interface Timing {
  /** One run, to completion. */
  milliseconds: number;
  /** Tracing, compiling and uploading, with whatever the first run took beyond a later one. */
  compileMilliseconds: number;
}

export interface Measurement extends Timing {
  name: string;
  backend: BackendName;
  adapter: string;
  /** Whether a WebGPU adapter is emulated on the CPU. */
  software: boolean;
  threads: number;
  strict: boolean;
  /** Our speed over that of the faster JavaScript peer. */
  ratio: number | null;
  target: number | null;
  rate: number;
  unit: Unit;
  peak: number | null;
  /** The time for a unit of work, over that at the usual size: 1 where the cost is linear. */
  growth: number | null;
  gpuMilliseconds: number | null;
  peers: (Timing & { name: string; ratio: number })[];
}

/** An Adam step shows in the loss of the run after it, and its moments in the one after that. */
const FURTHER_RUNS = { train: 2, a2c: 100 };
const TOLERANCE = { rounding: 1e-4, standardErrors: 5 };

/** Throws unless `actual` is `expected`, to within rounding or, for an estimate, to within its noise. */
export function checkAgreement(work: Work, who: string, actual: ArrayLike<number>, expected: ArrayLike<number>): void {
  if (actual.length !== expected.length) throw new Error(`${who} gave ${actual.length} values, not ${expected.length}`);
  let largest = 0;
  for (let i = 0; i < expected.length; i++) largest = Math.max(largest, Math.abs(expected[i]!));
  const limit =
    "paths" in work ? TOLERANCE.standardErrors * Math.hypot(actual[1]!, expected[1]!) : TOLERANCE.rounding * largest;
  for (let i = 0; i < expected.length; i++) {
    if (Math.abs(actual[i]! - expected[i]!) <= limit) continue;
    throw new Error(`${who} gave ${actual[i]} at ${i}, more than ${limit} from our ${expected[i]}`);
  }
}

interface Entrant {
  library: Pick<Library, "name" | "isNative">;
  runner: Runner;
  /** Until the end of the first run. */
  startMilliseconds: number;
}

/** What every library must give after its first run: the values, or for a market a mean and its standard error. */
async function resultOf(work: Work, runner: Runner): Promise<ArrayLike<number>> {
  if (work.kind === "simulate") {
    const [mean, meanSquare] = Array.from(await runner.read(), (total) => total / work.paths) as [number, number];
    return [mean, Math.sqrt((meanSquare - mean ** 2) / (work.paths - 1))];
  }
  if (work.kind !== "train" && work.kind !== "a2c") return runner.read();
  const tally = new Tally();
  while (tally.count < FURTHER_RUNS[work.kind]) {
    await runner.run();
    tally.add(await runner.read());
  }
  return work.kind === "a2c" ? [tally.mean, tally.standardError] : runner.read();
}

const PER_MILLISECOND: Record<Unit, number> = { GFLOPS: 1e6, "GB/s": 1e6, "M path-steps/s": 1e3 };

export function rateOf({ amount, unit }: Pick<Case, "amount" | "unit">, milliseconds: number): number {
  return amount / milliseconds / PER_MILLISECOND[unit];
}

function targetOf({ targets }: Case, { info }: Device): number | undefined {
  if (info.backend === "webgpu") return targets?.webgpu;
  if (info.backend !== "wasm" || info.threads > 1) return undefined;
  return (info.strict ? undefined : targets?.relaxedWasm) ?? targets?.wasm;
}

/** One measurement for each subject. */
export async function measure(
  benchCase: Case,
  subjects: readonly Subject[],
  { peers = [], effort = USUAL_EFFORT }: { peers?: readonly Library[]; effort?: Effort } = {},
): Promise<Measurement[]> {
  const { name, unit, usual } = benchCase;
  const { work, prepare } = benchCase.setUp();
  const ours = subjects.map(({ device }) => ({ name: device.info.adapter, prepare: () => prepare(device) }));
  const theirs = work ? peers.map((peer) => ({ ...peer, prepare: () => peer.prepare(work) })) : [];
  const entrants: Entrant[] = [];
  const yardsticks: Runner[] = [];
  try {
    let expected: ArrayLike<number> | undefined;
    for (const library of [...ours, ...theirs]) {
      const [runner, preparing] = await timeOnce(() => library.prepare());
      if (!runner) continue;
      const [, firstRun] = await timeOnce(() => runner.run());
      entrants.push({ library, runner, startMilliseconds: preparing + firstRun });
      if (!work) continue;
      const result = await resultOf(work, runner);
      checkAgreement(work, `On ${name}, ${library.name}`, result, (expected ??= result));
    }
    const runners = entrants.map(({ runner }) => runner);
    if (usual) for (const { device } of subjects) yardsticks.push(await usual.setUp().prepare(device));
    const times = await timeInTurns([...runners, ...yardsticks], effort);
    const usualTimes = times.splice(runners.length);
    const timings = times.map((milliseconds, i) => ({
      milliseconds,
      compileMilliseconds: Math.max(0, entrants[i]!.startMilliseconds - milliseconds),
    }));
    const rivals = entrants.map(({ library }, i) => ({ library, timing: timings[i]! })).slice(ours.length);
    const toBeat = rivals.filter(({ library }) => !library.isNative).map(({ timing }) => timing.milliseconds);

    const measurements: Measurement[] = [];
    for (const [i, { device, peaks, timeOnGpu }] of subjects.entries()) {
      const [{ backend, adapter, software, threads, strict }, { milliseconds }] = [device.info, timings[i]!];
      measurements.push({
        name,
        backend,
        adapter,
        software,
        threads,
        strict,
        ratio: toBeat.length > 0 ? Math.min(...toBeat) / milliseconds : null,
        target: targetOf(benchCase, device) ?? null,
        ...timings[i]!,
        gpuMilliseconds: (await timeOnGpu?.(() => runners[i]!.run())) ?? null,
        rate: rateOf(benchCase, milliseconds),
        unit,
        peak: peaks?.[unit] ?? null,
        growth: usual ? rateOf(usual, usualTimes[i]!) / rateOf(benchCase, milliseconds) : null,
        peers: rivals.map(({ library, timing }) => ({
          name: library.name,
          ...timing,
          ratio: timing.milliseconds / milliseconds,
        })),
      });
    }
    return measurements;
  } finally {
    for (const runner of [...entrants.map(({ runner }) => runner), ...yardsticks]) runner.dispose();
  }
}
