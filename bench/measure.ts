// Measures one case on some of our devices and on any peers, after checking ours against `reference` and all against
// each other.

import type { BackendName, Device, Program } from "../engine/index.ts";
import { Tally } from "../pricing/host.ts";
import type { Case, Unit } from "./cases.ts";
import { type Effort, rateOf, timeInTurns, timeOnce, USUAL_EFFORT } from "./timing.ts";
import type { Library, Runner, Verdict, Work } from "./work.ts";

/** One of our devices, with what is known about it. */
export interface Subject {
  device: Device;
  /** The same device as another checkout of this project opens it, and that checkout's cases. */
  other?: { device: Device; cases: readonly Case[] } | undefined;
  /** Repeats an action, and gives the fewest milliseconds that the GPU's own clock counted for it. */
  timeOnGpu?: ((action: () => Promise<unknown>) => Promise<number>) | undefined;
}

export interface Timing {
  /** One run, to completion. */
  milliseconds: number;
  /** Tracing, compiling and uploading, with whatever the first run took beyond a later one. */
  compileMilliseconds: number;
}

interface Speed extends Timing {
  rate: number;
  /** The time for a unit of work, over that at the usual size: 1 where the cost is linear. */
  growth: number | null;
}

export interface Measurement extends Speed, Verdict {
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
  group: string | null;
  /** For the geometric mean of the group's ratios. */
  meanTarget: number | null;
  /** The most that our time should be, as a multiple of a native peer's. */
  nativeLimit: number | null;
  unit: Unit;
  /** The best rate that the device's hardware reaches on work with no purpose but speed. */
  peak: number | null;
  /** The rate over the peak. */
  share: number | null;
  growthLimit: number | null;
  /** The other checkout's side, and our rate over its. */
  against: (Speed & { ratio: number }) | null;
  gpuMilliseconds: number | null;
  /** Each kernel's time and share of the total, if they were asked for. */
  profile?: Awaited<ReturnType<Program["profile"]>> | undefined;
  peers: (Timing & { name: string; native: boolean; ratio: number })[];
}

/** An Adam step shows in the loss of the run after it, and its moments in the one after that. */
const FURTHER_RUNS: Partial<Record<Work["kind"], number>> = { train: 2, attention: 2, a2c: 100, "a2c-tuned": 100 };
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
  runner: Runner;
  /** Until the end of the first run. */
  startMilliseconds: number;
  verdict: Verdict | undefined;
}

/** This checkout's engine or another's, with its own case, and a runner of that case at the usual size. */
interface EngineEntrant extends Entrant {
  own: Case;
  yardstick: Runner | undefined;
}

/** What every library must give after its first run: the values, or for a market a mean and its standard error. */
async function resultOf(work: Work, runner: Runner): Promise<ArrayLike<number>> {
  if (work.kind === "simulate") {
    const [mean, meanSquare] = Array.from(await runner.read(), (total) => total / work.paths) as [number, number];
    return [mean, Math.sqrt((meanSquare - mean ** 2) / (work.paths - 1))];
  }
  if (work.kind === "simulate-tuned") return [(await runner.read())[0]!, work.deviation / Math.sqrt(work.paths)];
  const furtherRuns = FURTHER_RUNS[work.kind];
  if (!furtherRuns) return runner.read();
  const tally = new Tally();
  while (tally.count < furtherRuns) {
    await runner.run();
    tally.add(await runner.read());
  }
  return "paths" in work ? [tally.mean, tally.standardError] : runner.read();
}

function targetsOf({ targets }: Case, { info }: Device): Pick<Measurement, "target" | "meanTarget" | "nativeLimit"> {
  const { wasm, mean, nativeLimit } = (info.backend === "wasm" && info.threads === 1 && targets) || {};
  const target = info.backend === "webgpu" ? targets?.webgpu : wasm;
  return { target: target ?? null, meanTarget: mean ?? null, nativeLimit: nativeLimit ?? null };
}

export interface MeasureOptions {
  peers?: readonly Library[];
  effort?: Effort;
  alwaysCheck?: boolean | undefined;
  withProfile?: boolean;
}

/** One measurement for each subject. Its `peak` and `share` are left for the caller to fill in. */
export async function measure(
  benchCase: Case,
  subjects: readonly Subject[],
  { peers = [], effort = USUAL_EFFORT, alwaysCheck = false, withProfile = false }: MeasureOptions = {},
): Promise<Measurement[]> {
  const { name, group = null, unit, growthLimit = null } = benchCase;
  const { work: given, prepare } = benchCase.setUp();
  const isCompared = peers.length + subjects.length > 1 || subjects.some(({ other }) => other);
  const work = typeof given !== "function" ? given : isCompared ? await given() : undefined;
  const runners: Runner[] = [];
  let expected: ArrayLike<number> | undefined;

  async function enter(who: string, start: () => Promise<Runner | undefined>): Promise<Entrant | undefined> {
    const [runner, preparing] = await timeOnce(start);
    if (!runner) return undefined;
    runners.push(runner);
    const [, firstRun] = await timeOnce(() => runner.run());
    const verdict = await runner.verify?.(alwaysCheck).catch((cause: Error) => {
      throw new Error(`${name} was not timed, because it failed its check on ${who}: ${cause.message}`, { cause });
    });
    if (work) {
      const result = await resultOf(work, runner);
      checkAgreement(work, `On ${name}, ${who}`, result, (expected ??= result));
    }
    return { runner, startMilliseconds: preparing + firstRun, verdict };
  }

  async function enterEngine(who: string, own: Case, device: Device, start: typeof prepare): Promise<EngineEntrant> {
    const entrant = (await enter(who, () => start(device)))!;
    const yardstick = await own.usual?.setUp().prepare(device);
    if (yardstick) runners.push(yardstick);
    return { ...entrant, own, yardstick };
  }

  try {
    const engines = [];
    for (const { device, other, timeOnGpu } of subjects) {
      const ours = await enterEngine(device.info.adapter, benchCase, device, prepare);
      const twin = other?.cases.find((candidate) => candidate.name === name);
      const theirs = twin && (await enterEngine("the other checkout", twin, other!.device, twin.setUp().prepare));
      engines.push({ device, timeOnGpu, ours, theirs });
    }
    const rivals = [];
    for (const peer of peers) {
      const entrant = work && (await enter(peer.name, () => peer.prepare(work)));
      if (entrant) rivals.push({ peer, entrant });
    }

    // No peer can start work without waiting for it, so beside one we wait after every run too.
    if (rivals.length > 0) for (const runner of runners) runner.enqueue = undefined;
    const times = await timeInTurns(runners, effort);
    const timeOf = (runner: Runner): number => times[runners.indexOf(runner)]!;
    const timingOf = ({ runner, startMilliseconds }: Entrant): Timing => ({
      milliseconds: timeOf(runner),
      compileMilliseconds: Math.max(0, startMilliseconds - timeOf(runner)),
    });
    function speedOf(entrant: EngineEntrant): Speed {
      const { own, runner, yardstick } = entrant;
      const rate = rateOf(own, timeOf(runner));
      return { ...timingOf(entrant), rate, growth: yardstick ? rateOf(own.usual!, timeOf(yardstick)) / rate : null };
    }
    const toBeat = rivals.filter(({ peer }) => !peer.isNative).map(({ entrant }) => timeOf(entrant.runner));

    const measurements: Measurement[] = [];
    for (const { device, timeOnGpu, ours, theirs } of engines) {
      const { backend, adapter, software, threads, strict } = device.info;
      const [speed, otherSpeed] = [speedOf(ours), theirs && speedOf(theirs)];
      measurements.push({
        name,
        backend,
        adapter,
        software,
        threads,
        strict,
        ratio: toBeat.length > 0 ? Math.min(...toBeat) / speed.milliseconds : null,
        group,
        ...targetsOf(benchCase, device),
        ...speed,
        gpuMilliseconds: (await timeOnGpu?.(() => ours.runner.run())) ?? null,
        profile: withProfile ? await ours.runner.profile?.() : undefined,
        unit,
        peak: null,
        share: null,
        checked: ours.verdict?.checked ?? false,
        notes: [...device.info.notes, ...(ours.verdict?.notes ?? [])],
        growthLimit,
        against: otherSpeed ? { ...otherSpeed, ratio: speed.rate / otherSpeed.rate } : null,
        peers: rivals.map(({ peer, entrant }) => ({
          name: peer.name,
          native: peer.isNative ?? false,
          ...timingOf(entrant),
          ratio: timeOf(entrant.runner) / speed.milliseconds,
        })),
      });
    }
    return measurements;
  } finally {
    for (const runner of runners) runner.dispose();
  }
}
