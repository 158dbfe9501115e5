// Users' kernels, measured as the built-in cases are.

import { variablesBehind } from "../audit/float64.ts";
import { type Outputs, outputsOf } from "../audit/outputs.ts";
import type { Device } from "../engine/index.ts";
import { InputError, mismatch, readFields, readOptions, RUN_CHECKS, type RunOptions } from "../pricing/host.ts";
import type { Case } from "./cases.ts";
import type { Measurement } from "./measure.ts";
import { compileRunner } from "./runner.ts";
import { measureAll } from "./session.ts";
import { rateOf, ROUNDS } from "./timing.ts";
import { FLOAT_BYTES, type Runner } from "./work.ts";

export interface Kernel {
  name: string;
  /** In a sweep: what sets it apart from the other kernels of its name. */
  size?: number;
  /** Gives the outputs: a tensor, or a list or record of them. Its inputs should be variables. */
  trace(): Outputs;
  /** The floating-point operations in one run. With them the rate is in GFLOPS, and otherwise in GB/s. */
  flops?: number;
  /** The bytes read and written in one run. The default counts each variable and output once, and gives no share of the peak. */
  bytes?: number;
  /** Check the whole result against `reference`, however long that takes. */
  alwaysCheck?: boolean;
}

export interface BenchmarkOptions extends Pick<
  RunOptions,
  "backend" | "threads" | "strict" | "gpuDevice" | "device" | "signal"
> {
  /** The turns that each kernel takes. */
  rounds?: number;
}

export type KernelMeasurement = Measurement & { bandwidth: number; profile: NonNullable<Measurement["profile"]> };

/** Turns are short, so that a change in the machine's speed reaches every kernel alike. */
const EFFORT = { rounds: 12, milliseconds: 20 };

const UNCHECKED =
  "The result was NOT CHECKED, because reference would take too long. Try a smaller size, or set alwaysCheck and wait.";

function checkKernel(kernel: Kernel): void {
  const known = ["name", "size", "trace", "flops", "bytes", "alwaysCheck"] as const;
  const { name, size, trace, flops, bytes, alwaysCheck = false } = readFields(kernel, "kernel", known);
  if (typeof name !== "string") throw mismatch("name", "a string", name);
  if (typeof trace !== "function") throw mismatch("trace", "a function that gives the output tensors", trace);
  if (typeof alwaysCheck !== "boolean") throw mismatch("alwaysCheck", "true or false", alwaysCheck);
  for (const [field, amount = 1] of Object.entries({ size, flops, bytes })) {
    if (!(typeof amount === "number" && amount > 0 && amount < Infinity))
      throw mismatch(field, "a number above 0", amount);
  }
}

function caseOf(kernel: Kernel): Case & { bytes: number; tracing: number } {
  checkKernel(kernel);
  const started = performance.now();
  const outputs = [...outputsOf(kernel.trace(), "trace").values()];
  const sizes = [...variablesBehind(outputs), ...outputs].map(({ size }) => size);
  const {
    name,
    size,
    flops,
    bytes = FLOAT_BYTES * sizes.reduce((sum, size) => sum + size),
    alwaysCheck = false,
  } = kernel;
  async function prepare(device: Device): Promise<Runner> {
    const runner = await compileRunner(device, { outputs });
    return { ...runner, verify: () => runner.verify!(alwaysCheck) };
  }
  const amount = flops ? ({ amount: flops, unit: "GFLOPS" } as const) : ({ amount: bytes, unit: "GB/s" } as const);
  const tracing = performance.now() - started;
  return {
    name,
    size,
    setUp: () => ({ prepare }),
    ...amount,
    isAmountGuessed: !flops && !kernel.bytes,
    bytes,
    tracing,
  };
}

/** Checks each kernel's result against `reference`, and then times them in turns. It rejects if a result is wrong. */
export function benchmark(kernel: Kernel, options?: BenchmarkOptions): Promise<KernelMeasurement>;
export function benchmark(kernels: readonly Kernel[], options?: BenchmarkOptions): Promise<KernelMeasurement[]>;
export async function benchmark(given: Kernel | readonly Kernel[], options: BenchmarkOptions = {}) {
  const cases = [given].flat().map(caseOf);
  if (cases.length === 0) throw new InputError("There is no kernel to time");
  const { backend, threads, strict, gpuDevice, device, signal: abortable } = RUN_CHECKS;
  const checks = { backend, threads, strict, gpuDevice, device, signal: abortable, rounds: ROUNDS };
  const { rounds = EFFORT.rounds, signal, ...deviceOptions } = readOptions(options, checks);
  const effort = { ...EFFORT, rounds, ...(signal && { signal }) };
  const rows = (await measureAll([cases], [deviceOptions], { effort, withProfile: true })).map((row, i) => ({
    ...row,
    compileMilliseconds: row.compileMilliseconds + cases[i]!.tracing,
    bandwidth: rateOf({ amount: cases[i]!.bytes, unit: "GB/s" }, row.milliseconds),
    profile: row.profile!,
    notes: row.checked ? row.notes : [UNCHECKED, ...row.notes],
  }));
  return Array.isArray(given) ? rows : rows[0]!;
}
