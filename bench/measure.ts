// Measures cases on some of our devices and on any peers, after checking ours against `reference` and all against
// each other.

import type { BackendName, Device, Program } from "../engine/index.ts";
import { checkAgreement, resultOf } from "./agreement.ts";
import type { Case, Unit } from "./cases.ts";
import { type Effort, rateOf, timeInTurns, timeOnce, type Times, USUAL_EFFORT } from "./timing.ts";
import type { Library, Runner, Verdict } from "./work.ts";

/** One of our devices, with what is known about it. */
export interface Subject {
  device: Device;
  /** The same device as another checkout of this project opens it, and that checkout's cases. */
  other?: { device: Device; cases: readonly Case[] } | undefined;
  /** Repeats an action, and gives the fewest milliseconds that the GPU's own clock counted for it. */
  timeOnGpu?: ((action: () => Promise<unknown>) => Promise<number>) | undefined;
}

export interface Timing extends Times {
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
  /** Of a kernel in a sweep. */
  size?: number | undefined;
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
  /** Beside a peer that copies its input and its result: our milliseconds with the same copies, which its `ratio` uses. */
  withCopies: number | undefined;
  peers: (Timing & { name: string; native: boolean; ratio: number })[];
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

function targetsOf({ targets }: Case, { info }: Device): Pick<Measurement, "target" | "meanTarget" | "nativeLimit"> {
  const { wasm, mean, nativeLimit } = (info.backend === "wasm" && info.threads === 1 && targets) || {};
  const target = info.backend === "webgpu" ? targets?.webgpu : wasm;
  return { target: target ?? null, meanTarget: mean ?? null, nativeLimit: nativeLimit ?? null };
}

export interface MeasureOptions {
  peers?: readonly Library[];
  effort?: Effort;
  withProfile?: boolean;
}

/** Checks every side of a case, and adds its runners to `runners`. Once those are timed, the result gives its rows. */
async function enterCase(benchCase: Case, subjects: readonly Subject[], options: MeasureOptions, runners: Runner[]) {
  const { peers = [], withProfile = false } = options;
  const { name, size, group = null, unit, growthLimit = null } = benchCase;
  const { work: given, prepare } = benchCase.setUp();
  const isCompared = peers.length + subjects.length > 1 || subjects.some(({ other }) => other);
  const work = typeof given !== "function" ? given : isCompared ? await given() : undefined;
  let expected: ArrayLike<number> | undefined;

  async function enter(who: string, start: () => Promise<Runner | undefined>): Promise<Entrant | undefined> {
    const [runner, preparing] = await timeOnce(start);
    if (!runner) return undefined;
    runners.push(runner);
    const [, firstRun] = await timeOnce(() => runner.run());
    const verdict = await runner.verify?.(false).catch((cause: Error) => {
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

  const engines: (Subject & { ours: EngineEntrant; theirs: EngineEntrant | undefined })[] = [];
  for (const subject of subjects) {
    const { device, other } = subject;
    const ours = await enterEngine(device.info.adapter, benchCase, device, prepare);
    const twin = other?.cases.find((candidate) => candidate.name === name);
    engines.push({
      ...subject,
      ours,
      theirs: twin && (await enterEngine("the other checkout", twin, other!.device, twin.setUp().prepare)),
    });
  }
  const rivals: { peer: Library; entrant: Entrant }[] = [];
  for (const peer of peers) {
    const entrant = work && (await enter(peer.name, () => peer.prepare(work)));
    if (entrant) rivals.push({ peer, entrant });
  }
  // No peer can start work without waiting for it, so beside one we wait after every run too.
  if (rivals.length > 0) for (const runner of runners) runner.enqueue = undefined;
  const hasCopies = rivals.some(({ peer }) => peer.copies);
  if (hasCopies) runners.push(...engines.map(({ ours }) => ours.runner.withCopies!));

  return async (timesOf: (runner: Runner) => Times): Promise<Measurement[]> => {
    const timeOf = (runner: Runner): number => timesOf(runner).milliseconds;
    const timingOf = ({ runner, startMilliseconds }: Entrant): Timing => ({
      ...timesOf(runner),
      compileMilliseconds: Math.max(0, startMilliseconds - timeOf(runner)),
    });
    function speedOf(entrant: EngineEntrant): Speed {
      const { own, runner, yardstick } = entrant;
      const rate = rateOf(own, timeOf(runner));
      return { ...timingOf(entrant), rate, growth: yardstick ? rateOf(own.usual!, timeOf(yardstick)) / rate : null };
    }

    const measurements: Measurement[] = [];
    for (const { device, timeOnGpu, ours, theirs } of engines) {
      const { backend, adapter, software, threads, strict } = device.info;
      const [speed, otherSpeed] = [speedOf(ours), theirs && speedOf(theirs)];
      const compared = rivals.map(({ peer, entrant }) => ({
        name: peer.name,
        native: peer.isNative ?? false,
        ...timingOf(entrant),
        ratio: timeOf(entrant.runner) / timeOf(peer.copies ? ours.runner.withCopies! : ours.runner),
      }));
      const ratios = compared.filter(({ native }) => !native).map(({ ratio }) => ratio);
      measurements.push({
        name,
        size,
        backend,
        adapter,
        software,
        threads,
        strict,
        ratio: ratios.length > 0 ? Math.min(...ratios) : null,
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
        withCopies: hasCopies ? timeOf(ours.runner.withCopies!) : undefined,
        peers: compared,
      });
    }
    return measurements;
  };
}

/** One measurement for each case on each subject, all timed in turns. The caller fills in `peak` and `share`. */
export async function measure(
  cases: Case | readonly Case[],
  subjects: readonly Subject[],
  options: MeasureOptions = {},
): Promise<Measurement[]> {
  const runners: Runner[] = [];
  try {
    const entered = [];
    for (const benchCase of [cases].flat()) {
      options.effort?.signal?.throwIfAborted();
      entered.push(await enterCase(benchCase, subjects, options, runners));
    }
    const times = await timeInTurns(runners, options.effort ?? USUAL_EFFORT);
    const rows = [];
    for (const rowsOf of entered) rows.push(...(await rowsOf((runner) => times[runners.indexOf(runner)]!)));
    return rows;
  } finally {
    for (const runner of runners) runner.dispose();
  }
}
