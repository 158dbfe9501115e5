// The back end for each stage of the work. One that is named, or given, does it all. Under `auto`, long work goes to
// whichever of the processor and the GPU did a piece of it faster, and the processor takes over if the GPU fails.

import { GpuError, LimitError } from "../../engine/errors.ts";
import { openWasm } from "../../engine/wasm/backend.ts";
import type { BackendName, CompileOptions, Device, DeviceInfo } from "../../engine/index.ts";
import { trustedGpu } from "../../engine/trial.ts";
import { manage, newStats } from "../../engine/device.ts";
import type { JobOptions, StageProgress } from "./options.ts";

export type Stage = Exclude<StageProgress["stage"], "grid" | "revaluing">;
export type Backends = Partial<Record<Stage, BackendName>>;

type DeviceChoice = Pick<JobOptions, "device" | "backend" | "threads" | "strict" | "gpuDevice">;

/** A program that does a piece of some work, and how many runs of it the work would take. */
export type Piece = CompileOptions & { runs: number };

/** Told how much is `done` and `left` on the processor, now and then. It gives a GPU, once, if that would finish first. */
export type Contest = (done: number, left: number) => Promise<Device | undefined>;

/** Milliseconds: until the processor's code is optimised, and the least work that is held up to try a GPU. */
const WARM_UP = 300;
const SHORT_WORK = 2000;

/** The milliseconds that the work would take on a GPU: compiling, and then every run at the speed of the second. */
async function timeOn(gpu: Device, trace: (gpu: Device) => Piece): Promise<number> {
  const started = performance.now();
  const piece = trace(gpu);
  const program = await gpu.compile(piece);
  async function endOfRun(): Promise<number> {
    await program.run();
    await gpu.finish();
    return performance.now();
  }
  try {
    const first = await endOfRun();
    return first - started + piece.runs * ((await endOfRun()) - first);
  } finally {
    program.dispose();
  }
}

/** Most prices need only `wasm`, so the other back ends are loaded on demand. */
const otherBackends = () => import("../../engine/other-backends.ts");

export function isHardwareGpu({ info }: Device): boolean {
  return info.backend === "webgpu" && !info.software;
}

export type Devices = ReturnType<typeof devicesOf>;

export function devicesOf({ device, backend = "auto", threads, strict = false, gpuDevice }: DeviceChoice) {
  const notes: string[] = [];
  const used = new Map<Stage, DeviceInfo>();
  let opened: Promise<Device> | undefined;
  let trusted: Promise<Device | undefined> | undefined;

  async function openMain(): Promise<Device> {
    const stats = newStats();
    if (backend === "wasm" || (backend === "auto" && (strict || !gpuDevice))) {
      return manage(await openWasm({ threads, strict }, stats), stats);
    }
    const { openReference, openWebGpu } = await otherBackends();
    return manage(
      backend === "reference" ? openReference() : await openWebGpu({ gpuDevice, acceptSoftware: true }, stats),
      stats,
    );
  }

  /** The device for small work. It is opened when first needed: exact prices need none. */
  const main = async (): Promise<Device> => device ?? (opened ??= openMain());

  /** The device to go on with after `failed` gave `error`. If there is none, or the fault is not the GPU's, it throws. */
  async function replace(failed: Device, error: unknown): Promise<Device> {
    if (failed === (await main()) || !(error instanceof GpuError || error instanceof LimitError)) throw error;
    notes.push(`Work moved from the GPU to wasm. ${error.message}.`);
    if (error instanceof GpuError) {
      trusted = Promise.resolve(undefined);
      await failed.dispose();
    }
    return main();
  }

  /** The GPU, if it would take less than the processor's `milliseconds`. It is opened when first tried. */
  async function tryGpu(milliseconds: number, trace: (gpu: Device) => Piece): Promise<Device | undefined> {
    const gpu = await (trusted ??= otherBackends().then(
      async ({ openWebGpu }) => {
        const stats = newStats();
        const gpu = await trustedGpu(openWebGpu, notes, stats);
        return gpu && manage(gpu, stats);
      },
      (error: Error) => void notes.push(`The GPU is not used: ${error.message}.`),
    ));
    try {
      if (gpu && (await timeOn(gpu, trace)) < milliseconds) return gpu;
    } catch (error) {
      await replace(gpu!, error);
    }
    return undefined;
  }

  /** There is none but under `auto`. `trace` gives a piece of what is `left`. */
  function contest(trace: (gpu: Device, left: number) => Piece): Contest | undefined {
    if (backend !== "auto" || device || strict || gpuDevice) return undefined;
    let [started, then, doneThen, pace] = [0, 0, 0, Infinity];
    let isOver = false;
    return async (done, left) => {
      const now = performance.now();
      if (started) pace = Math.min(pace, (now - then) / (done - doneThen));
      [started, then, doneThen] = [started || now, now, done];
      if (isOver || now - started < WARM_UP || left * pace < SHORT_WORK) return undefined;
      isOver = true;
      // A GPU that is not ready in half of the processor's time has lost.
      return new Promise((resolve, reject) => {
        const timer = setTimeout(resolve, Math.min((left * pace) / 2, 2 ** 30));
        void tryGpu(left * pace, (gpu) => trace(gpu, left))
          .then(resolve, reject)
          .then(() => clearTimeout(timer));
      });
    };
  }

  return {
    main,
    replace,
    contest,
    /** Notes that a device has done a stage, or the latest part of it. */
    record: (stage: Stage, { info }: Device): void => void used.set(stage, info),
    /** Which back end did each stage, and what the user should know of the devices. */
    summary: (): { backends: Backends; strict: boolean; notes: string[] } => ({
      backends: Object.fromEntries([...used].map(([stage, { backend }]) => [stage, backend])),
      strict: [...used].every(([, { strict }]) => strict),
      notes: [...notes, ...[...used].flatMap(([, { notes }]) => notes)],
    }),
    /** Closes those that it opened. */
    async dispose(): Promise<void> {
      for (const opening of [trusted, opened]) await (await opening?.catch(() => undefined))?.dispose();
    },
  };
}
