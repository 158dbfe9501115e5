// Gradients from the device against central differences in float64.

import { type Device, evaluate, grad, type Tensor, variable } from "../engine/index.ts";
import { type PrimitiveName, PRIMITIVES } from "../engine/primitives.ts";
import { range } from "../engine/shape.ts";
import { type Context, type Finding, type Limit, Sampler, show, worstOf } from "./check.ts";
import { environmentOf, holdingStops, variablesBehind } from "./float64.ts";
import { KERNEL_CASES, traceCase } from "./kernels.ts";
import { operandTypes } from "./primitives.ts";

export interface GradientCase {
  name: string;
  scalar: Tensor;
  sources: readonly Tensor[];
  /** Otherwise a gradient of all zeros fails: a scalar that is cut off from its sources agrees with any differences. */
  mayBeFlat?: boolean;
}

const BUMP = 1e-6;
const SLOPE_LIMIT: Limit = {
  limit: 2e-4,
  unit: "relative",
  reason: "Float32 keeps 7 digits and a difference over ±1e-6 about 8, and terms that cancel may cost 3 of them.",
};

/** Compares slopes along random directions in each source, which must be a variable. */
export async function checkGradient(device: Device, sampler: Sampler, gradientCase: GradientCase): Promise<Finding> {
  const { name, scalar, sources, mayBeFlat } = gradientCase;
  const variables = [...new Set([...sources, ...variablesBehind([scalar])])];
  const read = await evaluate(device, [...grad(scalar, sources), ...variables]);
  const gradients = read.splice(0, sources.length).map((values) => Array.from(values));
  const start = environmentOf(variables, read);
  const scalarAt = holdingStops([scalar], start);
  function valueAt(source: Tensor, shift: (index: number) => number): number {
    const shifted = start.get(source)!.map((value, i) => value + shift(i));
    return scalarAt(new Map(start).set(source, shifted))[0]![0]!;
  }
  const lengths = gradients.map((values) => Math.sqrt(values.reduce((sum, part) => sum + part * part, 0)));
  if (!mayBeFlat && lengths.every((length) => length === 0)) {
    return { name, measured: 1, ...SLOPE_LIMIT, detail: "the gradient is 0 everywhere" };
  }
  const comparisons = sources.map((source, k) => {
    // One source's gradient may cancel to nearly 0 by chance, and an error relative to that would mean nothing.
    const [gradient, length] = [gradients[k]!, Math.max(lengths[k]!, 0.1 * Math.hypot(...lengths))];
    const trials = range(3).map(() => {
      const direction = sampler.values(source.size);
      const [up, down] = [BUMP, -BUMP].map((bump) => valueAt(source, (i) => bump * direction[i]!));
      const slope = (up! - down!) / (2 * BUMP);
      const claimed = gradient.reduce((sum, part, i) => sum + part * direction[i]!, 0);
      return { slope, claimed, error: slope === claimed ? 0 : Math.abs(claimed - slope) / (length || Math.abs(slope)) };
    });
    // A wrong gradient is wrong in nearly every direction. The median forgives one bump that happens to cross a kink.
    return trials.sort((a, b) => a.error - b.error)[1]!;
  });
  const { error, index } = worstOf(sources.length, (k) => comparisons[k]!.error);
  const { slope, claimed } = comparisons[index]!;
  const detail = `input ${index}: slope ${show(claimed)}, by differences ${show(slope)}`;
  return { name, measured: error, ...SLOPE_LIMIT, ...(error > 0 && { detail }) };
}

/** Random upstream weights, so that errors in different elements cannot cancel. */
export const weigh = (result: Tensor, sampler: Sampler): Tensor => result.mul(sampler.variable(result.shape)).sum();

function primitiveCases(sampler: Sampler): GradientCase[] {
  const lanes = 61;
  return (Object.keys(PRIMITIVES) as PrimitiveName[]).flatMap((name) => {
    const types = operandTypes(name);
    if (types[0] !== "float32" || !["float32", "any"].includes(PRIMITIVES[name].gives)) return [];
    // Magnitudes stay away from the poles at 0. Signs are mixed, unless the op is undefined below 0.
    const isSigned = !Number.isNaN(PRIMITIVES[name].reference(-1.5, -1.5, -1.5));
    const [least, most] = name === "normalQuantile" ? [0.01, 0.99] : [0.25, 3];
    const sample = (): number => Math.fround(sampler.between(least, most) * (isSigned && sampler.word() % 2 ? -1 : 1));
    const inputs = types.map(() => variable([lanes], range(lanes).map(sample)));
    const [first, ...others] = inputs.map((input, i) => (types[i] === "bool" ? input.less(0) : input));
    const sources = inputs.filter((_, i) => types[i] === "float32");
    return [{ name, scalar: weigh(first!.apply(name, ...others), sampler), sources, mayBeFlat: true }];
  });
}

export async function* auditGradients({ device, seed }: Context): AsyncIterable<Finding> {
  const sampler = new Sampler(seed);
  const kernels = KERNEL_CASES.map((kernelCase) => {
    const { inputs, node } = traceCase(kernelCase, sampler);
    return { name: kernelCase.name, scalar: weigh(node, sampler), sources: inputs, mayBeFlat: kernelCase.mayBeFlat };
  });
  for (const gradientCase of [...primitiveCases(sampler), ...kernels]) {
    yield checkGradient(device, sampler, { ...gradientCase, name: `gradient of ${gradientCase.name}` });
  }
}
