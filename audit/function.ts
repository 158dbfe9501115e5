// The audit of a user's function: its values and gradients on a device, against float64 and against finite differences.

import { type Device, evaluate, openDevice, variable } from "../engine/index.ts";
import { yieldToEventLoop } from "../engine/platform.ts";
import { MOST_ULPS } from "../engine/rounding.ts";
import { Tensor } from "../engine/tensor.ts";
import { mismatch, readOptions, RUN_CHECKS, type RunOptions } from "../pricing/host.ts";
import { type Check, Sampler } from "./check.ts";
import { shaderNote, variablesBehind } from "./float64.ts";
import { checkGradients, checkValues } from "./function-checks.ts";
import { type Outputs, outputsOf } from "./outputs.ts";
import { type AuditReport, reportOf } from "./report.ts";

export interface FunctionAuditOptions extends Pick<
  RunOptions,
  "backend" | "threads" | "strict" | "gpuDevice" | "device" | "seed" | "signal"
> {
  /** The largest error that passes. The default is 512, which is a relative error of about 5e-5. */
  ulps?: number;
  /** Whether a value's error is counted in its own last place, which is the default, or in that of its output's largest. */
  scale?: "element" | "largest";
  /** False checks the values alone. */
  gradients?: boolean;
  /** Set it if every `stopGradient` is meant. Finite differences then hold what it stops at its starting value. */
  holdStopped?: boolean;
}

const DEFAULTS = { seed: 1, ulps: MOST_ULPS, scale: "element", gradients: true, holdStopped: false } as const;

function readFunctionOptions(given: FunctionAuditOptions) {
  const { backend, threads, strict, gpuDevice, device, seed, signal } = RUN_CHECKS;
  const own = {
    ulps: { min: 0, max: 2 ** 23 },
    scale: { choices: ["element", "largest"] },
    gradients: strict,
    holdStopped: strict,
  };
  return { ...DEFAULTS, ...readOptions(given, { backend, threads, strict, gpuDevice, device, seed, signal, ...own }) };
}

/** An input that is computed, such as a random draw, becomes a variable with its value. */
async function asVariable(device: Device, input: unknown, position: number): Promise<Tensor> {
  if (!(input instanceof Tensor)) throw mismatch(`inputs[${position}]`, "a tensor, such as tensor([1, 2])", input);
  if (input.op.kind === "variable" || input.dtype === "bool") return input;
  const copy = variable(input.shape, (await evaluate(device, [input]))[0], input.dtype);
  return input.label === undefined ? copy : copy.named(input.label);
}

/** Runs `fn(...inputs)` on a back end and in float64. A failed check is in the report, and is not an error. */
export async function auditFunction<const Inputs extends readonly Tensor[]>(
  fn: (...inputs: { [K in keyof Inputs]: Tensor }) => Outputs,
  inputs: Inputs,
  given: FunctionAuditOptions = {},
): Promise<AuditReport> {
  const started = performance.now();
  if (typeof fn !== "function") throw mismatch("fn", "a function of tensors", fn);
  if (!Array.isArray(inputs)) throw mismatch("inputs", "a list of tensors", inputs);
  const options = readFunctionOptions(given);
  const { backend, threads, strict, gpuDevice, seed, signal } = options;
  signal?.throwIfAborted();

  const device = options.device ?? (await openDevice({ backend, threads, strict, gpuDevice }));
  try {
    const variables = await Promise.all(inputs.map((input, i) => asVariable(device, input, i)));
    const outputs = outputsOf(fn(...(variables as { [K in keyof Inputs]: Tensor })), "fn");
    const labels = new Map(variables.map((x, i) => [x, x.label ?? `input ${i}`]));
    const audit = { ...options, device, sampler: new Sampler(seed), names: (x: Tensor) => labels.get(x) ?? x.label };
    const ofGradients = [...outputs].map((output) => checkGradients(audit, output, [...labels.keys()]));
    const checks: Check[] = [];
    for (const section of [checkValues(audit, outputs), ...(options.gradients ? ofGradients : [])]) {
      for await (const check of section) {
        checks.push(check);
        await yieldToEventLoop();
        signal?.throwIfAborted();
      }
    }
    const used = variablesBehind([...outputs.values()]);
    const idle = variables.filter((x) => x.dtype !== "bool" && !used.includes(x));
    const notes = [
      ...shaderNote(device, [...outputs.values()]),
      ...idle.map((x) => `No output depends on ${labels.get(x)}.`),
    ];
    const seconds = Math.round(performance.now() - started) / 1000;
    return reportOf({ seed, seconds, devices: [device.info], notes, checks });
  } finally {
    if (!options.device) await device.dispose();
  }
}
