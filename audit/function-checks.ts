// The checks that `auditFunction` makes of a function's outputs, and of each output's gradients.

import { type Device, grad, type Tensor, variable } from "../engine/index.ts";
import { largestOf, ulpsBetween, UNDERFLOW } from "../engine/rounding.ts";
import { type Check, type Finding, judge, type Sampler, show, worstOf } from "./check.ts";
import { checkByDifferences } from "./differences.ts";
import {
  compareWithFloat64,
  describeDiscrepancy,
  type Discrepancy,
  isLogOfSum,
  lengthOf,
  orderOf,
  type Run,
  runOn,
  saturates,
  type Standard,
  variablesBehind,
} from "./float64.ts";
import { explainError, type Names } from "./growth.ts";

export interface FunctionAudit extends Standard {
  device: Device;
  sampler: Sampler;
  names: Names;
  holdStopped: boolean;
}

const OR_INPUTS = "or of what the inputs' own rounding leaves uncertain, if that is more.";
const REASONS = {
  element: `In the last place of each element, ${OR_INPUTS}`,
  largest: `In the last place of the largest element, ${OR_INPUTS}`,
  noDigits: "The output has no right digit: at these inputs it needs more than float32.",
};

/**
 * Sensitive inputs excuse some elements, but not an output that as a whole lacks even one right digit. An output that is
 * truly 0, such as a sum of deviations from the mean, has no digits to get right, and nor has a vanishing log-probability.
 */
function hasNoDigits({ result, actual, expected, reach }: Discrepancy): boolean {
  const [error, size] = [lengthOf(expected.map((value, i) => value - actual[i]!)), lengthOf(expected)];
  const least = orderOf([result]).some(isLogOfSum) ? 2 ** -18 : UNDERFLOW;
  return result.dtype === "float32" && error > 0.1 * size && size > Math.max(2 ** -24 * lengthOf(reach), least);
}

function withNoExcuse(found: Discrepancy): Discrepancy {
  const { error, index } = worstOf(found.result.size, (i) => ulpsBetween(found.actual[i]!, found.expected[i]!));
  return { ...found, ulps: error, index };
}

async function findingOf(
  audit: FunctionAudit,
  { variables }: Run,
  found: Discrepancy,
  name: string,
  reason: string,
): Promise<Finding> {
  const { result, ulps, index, actual, expected } = found;
  const finding = { name, measured: ulps, limit: audit.ulps, unit: "ULP", reason };
  if (ulps === 0) return finding;
  const plain = result.dtype === "float32" ? ulpsBetween(actual[index]!, expected[index]!) : 0;
  const detail = `At worst, ${describeDiscrepancy(found)}${plain > 0 && plain < Infinity ? ` (${show(plain, 3)} ULP apart)` : ""}.`;
  if (ulps <= audit.ulps) return { ...finding, detail };
  const largest = largestOf(expected);
  const isSlight = plain > 0 && actual.every((value, i) => ulpsBetween(value, expected[i]!, largest) <= audit.ulps);
  const advice = isSlight
    ? ' Beside the largest element the error is small: if that will do, set scale to "largest".'
    : "";
  return {
    ...finding,
    detail: `${detail} ${await explainError(audit.device, found, variables, audit.names)}${advice}`,
  };
}

export async function* checkValues(audit: FunctionAudit, outputs: Map<string, Tensor>): AsyncIterable<Check> {
  const run = await runOn(audit.device, [...outputs.values()]);
  const names = [...outputs.keys()];
  for (const [k, found] of compareWithFloat64(run, audit).entries()) {
    const finding = await (found.ulps <= audit.ulps && hasNoDigits(found)
      ? findingOf(audit, run, withNoExcuse(found), names[k]!, REASONS.noDigits)
      : findingOf(audit, run, found, names[k]!, REASONS[audit.scale]));
    yield judge("values", audit.device.info.backend, finding);
  }
}

export async function* checkGradients(
  audit: FunctionAudit,
  [outputName, output]: [string, Tensor],
  inputs: readonly Tensor[],
): AsyncIterable<Check> {
  const { device, sampler, ulps } = audit;
  const used = variablesBehind([output]);
  const sources = inputs.filter((input) => input.dtype === "float32" && input.size > 0 && used.includes(input));
  if (output.dtype !== "float32" || output.size === 0 || sources.length === 0) return;
  // A gradient may not use every variable that the output does, so those come from a run of the output.
  const { values, variables } = await runOn(device, [output]);
  // Random weights, so that errors in different elements cannot cancel. A masked element has none.
  const weights = Float64Array.from(values[0]!, (value) =>
    Math.abs(value) === Infinity ? 0 : output.size > 1 ? Math.fround(sampler.between(0.5, 1.5)) : 1,
  );
  const run = await runOn(device, grad(output.mul(variable(output.shape, weights).named("weights")).sum(), sources));
  for (const [k, found] of compareWithFloat64(run, { ulps, scale: "largest", isGiven: saturates }).entries()) {
    const name = `gradient of ${outputName} for ${audit.names(sources[k]!)}`;
    yield judge("gradients", device.info.backend, await findingOf(audit, run, found, name, REASONS.largest));
    if (!found.expected.every(Number.isFinite)) continue;
    const claim = { output, weights, input: sources[k]!, gradient: found.expected, variables };
    yield judge("differences", device.info.backend, { name, ...checkByDifferences(claim, audit) });
  }
}
