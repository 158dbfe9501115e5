// A user's kernel, measured as the built-in cases are.

import { variablesBehind } from "../audit/float64.ts";
import { type Outputs, outputsOf } from "../audit/outputs.ts";
import type { DeviceOptions } from "../engine/index.ts";

import { mismatch, readFields } from "../pricing/host.ts";
import type { Case } from "./cases.ts";
import type { Measurement } from "./measure.ts";
import { compileRunner } from "./runner.ts";
import { measureAll } from "./session.ts";
import { rateOf, timeOnce } from "./timing.ts";
import { FLOAT_BYTES } from "./work.ts";

export interface Kernel {
  name: string;
  /** Gives the outputs: a tensor, or a list or record of them. Its inputs should be variables. */
  trace(): Outputs;
  /** The floating-point operations in one run. With them the rate is in GFLOPS, and otherwise in GB/s. */
  flops?: number;
  /** The bytes read and written in one run. The default counts each variable and output once. */
  bytes?: number;
  /** Check the whole result against `reference`, however long that takes. */
  alwaysCheck?: boolean;
}

const UNCHECKED =
  "The result was NOT CHECKED, because reference would take too long. Try a smaller size, or set alwaysCheck and wait.";

function checkKernel(kernel: Kernel): void {
  const known = ["name", "trace", "flops", "bytes", "alwaysCheck"] as const;
  const { name, trace, flops, bytes, alwaysCheck = false } = readFields(kernel, "kernel", known);
  if (typeof name !== "string") throw mismatch("name", "a string", name);
  if (typeof trace !== "function") throw mismatch("trace", "a function that gives the output tensors", trace);
  if (typeof alwaysCheck !== "boolean") throw mismatch("alwaysCheck", "true or false", alwaysCheck);
  for (const [field, amount = 1] of Object.entries({ flops, bytes })) {
    if (!(typeof amount === "number" && amount > 0 && amount < Infinity))
      throw mismatch(field, "a number above 0", amount);
  }
}

/** Checks a kernel's result against `reference`, and then times it. It rejects if the result is wrong. */
export async function benchmark(
  kernel: Kernel,
  deviceOptions: DeviceOptions = {},
): Promise<Measurement & { bandwidth: number; profile: NonNullable<Measurement["profile"]> }> {
  checkKernel(kernel);
  readFields(deviceOptions, "deviceOptions", ["backend", "threads", "strict", "gpuDevice"]);
  const [traced, tracing] = await timeOnce(async () => kernel.trace());
  const outputs = [...outputsOf(traced, "trace").values()];
  const sizes = [...variablesBehind(outputs), ...outputs].map(({ size }) => size);
  const { name, flops, bytes = FLOAT_BYTES * sizes.reduce((sum, size) => sum + size), alwaysCheck } = kernel;
  const benchCase: Case = {
    name,
    setUp: () => ({ prepare: (device) => compileRunner(device, { outputs }) }),
    ...(flops ? { amount: flops, unit: "GFLOPS" } : { amount: bytes, unit: "GB/s" }),
  };
  const row = (await measureAll([benchCase], [deviceOptions], { alwaysCheck, withProfile: true }))[0]!;
  return {
    ...row,
    compileMilliseconds: row.compileMilliseconds + tracing,
    bandwidth: rateOf({ amount: bytes, unit: "GB/s" }, row.milliseconds),
    profile: row.profile!,
    notes: row.checked ? row.notes : [UNCHECKED, ...row.notes],
  };
}
