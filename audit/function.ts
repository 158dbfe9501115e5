// The audit of a user's function: its values and gradients on a device, against float64 and against finite differences.

import { MOST_ULPS } from "../engine/checking.ts";
import { type Device, evaluate, grad, openDevice, variable } from "../engine/index.ts";
import { yieldToEventLoop } from "../engine/platform.ts";
import { ulpsBetween } from "../engine/rounding.ts";
import { Tensor } from "../engine/tensor.ts";
import { mismatch, readOptions, RUN_CHECKS, type RunOptions } from "../pricing/host.ts";
import { type Check, type Finding, judge, Sampler, show, worstOf } from "./check.ts";
import { checkByDifferences } from "./differences.ts";
import {
  compareWithFloat64,
  describeDiscrepancy,
  type Discrepancy,
  environmentOf,
  lengthOf,
  type Run,
  type Standard,
  variablesOf,
} from "./float64.ts";
import { explainError, type Names } from "./growth.ts";
import { type Outputs, outputsOf } from "./outputs.ts";
import { type AuditReport, reportOf } from "./report.ts";

export interface FunctionAuditOptions extends Pick<
  RunOptions,
  "backend" | "threads" | "strict" | "gpuDevice" | "device" | "seed" | "signal"
> {
  /** The largest error that passes. The default is 512, which is a relative error of about 5e-5. */
  ulps?: number;
  /** False checks the values alone. */
  gradients?: boolean;
  /** Set it if every `stopGradient` is meant. Finite differences then hold what it stops at its starting value. */
  holdStopped?: boolean;
}

function readFunctionOptions(given: FunctionAuditOptions): FunctionAuditOptions {
  const { backend, threads, strict, gpuDevice, device, seed, signal } = RUN_CHECKS;
  const own = { ulps: { min: 0, max: 2 ** 23 }, gradients: strict, holdStopped: strict };
  return readOptions(given, { backend, threads, strict, gpuDevice, device, seed, signal, ...own });
}

const REASONS = {
  element: "In the last place of each element, or of what the inputs' own rounding leaves uncertain if that is more.",
  largest:
    "In the last place of the largest element, or of what the inputs' own rounding leaves uncertain if that is more.",
};

/** Their gradient rules subtract their results from 1, which is the engine's choice and not the user's. */
const saturates = ({ op }: Tensor): boolean =>
  op.kind === "softmax" || (op.kind === "elementwise" && ["tanh", "sigmoid", "expm1"].includes(op.name));

/**
 * Sensitive inputs excuse some elements, but not an output that as a whole lacks even one right digit. An output that is
 * truly 0, such as a sum of deviations from the mean, has no digits to get right.
 */
function hasNoDigits({ actual, expected, reach }: Discrepancy): boolean {
  const [error, size] = [lengthOf(expected.map((value, i) => value - actual[i]!)), lengthOf(expected)];
  return error > 0.1 * size && size > 2 ** -24 * lengthOf(reach) && lengthOf(reach) > 0;
}

async function runOn(device: Device, results: readonly Tensor[]): Promise<Run> {
  const variables = variablesOf(results);
  const read = await evaluate(device, [...results, ...variables]);
  return { results, values: read.splice(0, results.length), variables: environmentOf(variables, read) };
}

interface Audit {
  device: Device;
  names: Names;
  ulps: number;
}

async function findingOf(
  { device, names, ulps }: Audit,
  { results, variables }: Run,
  k: number,
  found: Discrepancy,
  scale: Standard["scale"],
): Promise<Omit<Finding, "name">> {
  const result = results[k]!;
  const limit = { measured: found.ulps, limit: ulps, unit: "ULP", reason: REASONS[scale] };
  if (found.ulps === 0) return limit;
  const plain = ulpsBetween(found.actual[found.index]!, found.expected[found.index]!);
  const distance = result.dtype === "float32" && plain < Infinity && plain > 0 ? ` (${show(plain, 3)} ULP apart)` : "";
  const worst = `At worst, ${describeDiscrepancy(result, found)}${distance}.`;
  const why = found.ulps > ulps ? ` ${await explainError(device, result, variables, found, names)}` : "";
  return { ...limit, detail: worst + why };
}

async function* checkValues(audit: Audit, outputs: Map<string, Tensor>): AsyncIterable<Finding> {
  const run = await runOn(audit.device, [...outputs.values()]);
  const discrepancies = compareWithFloat64(run, { ulps: audit.ulps, scale: "element" });
  for (const [k, [name, { size, dtype }]] of [...outputs].entries()) {
    const found = discrepancies[k]!;
    if (found.ulps > audit.ulps || dtype !== "float32" || !hasNoDigits(found)) {
      yield { name, ...(await findingOf(audit, run, k, found, "element")) };
      continue;
    }
    const { error, index } = worstOf(size, (i) => ulpsBetween(found.actual[i]!, found.expected[i]!));
    const finding = await findingOf(audit, run, k, { ...found, ulps: error, index }, "element");
    yield { name, ...finding, reason: "The output has no right digit: at these inputs it needs more than float32." };
  }
}

async function* checkGradients(
  audit: Audit,
  [outputName, output]: [string, Tensor],
  inputs: readonly Tensor[],
  options: { sampler: Sampler; holdStopped: boolean },
): AsyncIterable<[section: string, Finding]> {
  const used = variablesOf([output]);
  const sources = inputs.filter((input) => input.dtype === "float32" && input.size > 0 && used.includes(input));
  if (output.dtype !== "float32" || output.size === 0 || sources.length === 0) return;
  // Random weights, so that errors in different elements cannot cancel.
  const weights = output.size > 1 ? options.sampler.values(output.size, 0.5, 1.5) : [1];
  const run = await runOn(
    audit.device,
    grad(output.mul(variable(output.shape, weights).named("weights")).sum(), sources),
  );
  const discrepancies = compareWithFloat64(run, { ulps: audit.ulps, scale: "largest", isGiven: saturates });
  // A gradient may not use every variable that the output does.
  const variables = environmentOf(used, await evaluate(audit.device, used));
  for (const [k, input] of sources.entries()) {
    const [name, found] = [`gradient of ${outputName} for ${audit.names(input)}`, discrepancies[k]!];
    yield ["gradients", { name, ...(await findingOf(audit, run, k, found, "largest")) }];
    if (!found.expected.every(Number.isFinite)) continue;
    const claim = { output, weights: Float64Array.from(weights), input, gradient: found.expected, variables };
    yield ["differences", { name, ...checkByDifferences(claim, { ...options, names: audit.names }) }];
  }
}

/** An input that is computed, such as a random draw, becomes a variable with its value. */
async function asVariable(device: Device, input: Tensor): Promise<Tensor> {
  if (input.op.kind === "variable" || input.dtype === "bool") return input;
  return variable(input.shape, (await evaluate(device, [input]))[0], input.dtype);
}

/** Runs `fn(...inputs)` on a back end and in float64. A failed check is in the report, and is not an error. */
export async function auditFunction<const Inputs extends readonly Tensor[]>(
  fn: (...inputs: { [K in keyof Inputs]: Tensor }) => Outputs,
  inputs: Inputs,
  options: FunctionAuditOptions = {},
): Promise<AuditReport> {
  const started = performance.now();
  if (typeof fn !== "function") throw mismatch("fn", "a function of tensors", fn);
  if (!Array.isArray(inputs)) throw mismatch("inputs", "a list of tensors", inputs);
  const stray = inputs.findIndex((input) => !(input instanceof Tensor));
  if (stray >= 0) throw mismatch(`inputs[${stray}]`, "a tensor, such as tensor([1, 2])", inputs[stray]);
  const {
    seed = 1,
    ulps = MOST_ULPS,
    gradients = true,
    holdStopped = false,
    signal,
    ...rest
  } = readFunctionOptions(options);
  signal?.throwIfAborted();

  const device = rest.device ?? (await openDevice(rest));
  try {
    const variables = await Promise.all(inputs.map((input: Tensor) => asVariable(device, input)));
    const outputs = outputsOf(fn(...(variables as { [K in keyof Inputs]: Tensor })), "fn");
    const labels = new Map(variables.map((x, i) => [x, inputs[i]!.label ?? `input ${i}`]));
    const audit = { device, ulps, names: (node: Tensor) => labels.get(node) ?? node.label };
    const checks: Check[] = [];
    async function record(section: string, finding: Finding): Promise<void> {
      checks.push(judge(section, device.info.backend, finding));
      await yieldToEventLoop();
      signal?.throwIfAborted();
    }
    for await (const finding of checkValues(audit, outputs)) await record("values", finding);
    const sampler = new Sampler(seed);
    for (const output of gradients ? outputs : []) {
      for await (const found of checkGradients(audit, output, [...labels.keys()], { sampler, holdStopped }))
        await record(...found);
    }
    const used = variablesOf([...outputs.values()]);
    const notes = [...labels]
      .filter(([x]) => x.dtype !== "bool" && !used.includes(x))
      .map(([, name]) => `No output depends on ${name}.`);
    const seconds = Math.round(performance.now() - started) / 1000;
    return reportOf({ seed, seconds, devices: [device.info], notes, checks });
  } finally {
    if (!rest.device) await device.dispose();
  }
}
