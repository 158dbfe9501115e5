// A gradient against finite differences, all in float64, so that this tests the formula and not the device.
//
// Many elements are bumped at once, and a range that disagrees is halved until one element is left. Where the slopes on
// the two sides differ there is a kink or a jump, no derivative exists, and the gradient is a matter of convention.

import { expressionOf } from "../engine/checking.ts";
import type { Tensor } from "../engine/index.ts";
import type { Environment } from "../engine/reference.ts";
import { type Finding, type Limit, type Sampler, show } from "./check.ts";
import { costOf, elementOf, holdingStops, inFloat64, lengthOf, orderOf } from "./float64.ts";
import type { Names } from "./growth.ts";

/** The gradient of Σ weights·output with respect to `input`. */
export interface Claim {
  output: Tensor;
  weights: Float64Array;
  input: Tensor;
  gradient: Float64Array;
  variables: Environment;
}

const LIMIT: Limit = {
  limit: 1e-5,
  unit: "relative",
  reason: "Where the function is smooth, a difference in float64 keeps about 8 digits, and an op's rule about 7.",
};
/** Relative to the element. */
const BUMP = 2 ** -22;
/** Bumps of many elements cross a few kinks. Up to this share of the slope is put down to that, if the two sides show it. */
const CROSSING = 0.01;
/** A function is smooth if its slopes differ this many times less than their size, and than their gap to the gradient. */
const SMOOTHNESS = 100;
/** The probes for one input: as many as `cost` pays for, within these bounds. */
const PROBES = { fewest: 4, most: 512, cost: 2 ** 25 };

type Range = readonly [start: number, end: number];
type Evaluate = (variables: Environment) => Float64Array[];

interface Probe {
  range: Range;
  /** The bumped point. */
  point: Environment;
  /** For one element, the derivative by differences. */
  slope: number;
  error: number;
  isWrong: boolean;
}

function proberOf({ output, weights, input, gradient, variables }: Claim, evaluate: Evaluate, sampler: Sampler) {
  const [x, y] = [variables.get(input)!, evaluate(variables)[0]!];
  const typical = lengthOf(x) / Math.sqrt(x.length) || 1;
  const bumpAt = (i: number): number =>
    BUMP * (x[i] === 0 ? typical : Math.max(Math.abs(x[i]!), Math.min(typical, 1) / 256));
  // Float64's own rounding, which grows along a sum. A small result may be what is left of terms near 1.
  const longest = orderOf([output]).reduce((most, { size }) => Math.max(most, size), 1);
  const noise = 2 ** -48 * (4 + Math.sqrt(longest)) * Math.max(lengthOf(y), 1);

  return (range: Range): Probe => {
    const step = new Float64Array(x.length);
    for (let i = range[0]; i < range[1]; i++) {
      step[i] = bumpAt(i) * sampler.between(0.5, 1.5) * (sampler.word() % 2 ? -1 : 1);
    }
    const pointAt = (steps: number): Environment =>
      new Map(variables).set(
        input,
        x.map((value, i) => value + steps * step[i]!),
      );
    const changeAt = (steps: number): number =>
      evaluate(pointAt(steps))[0]!.reduce((sum, to, i) => (to === y[i] ? sum : sum + weights[i]! * (to - y[i]!)), 0);
    const [farLeft, left, right, farRight] = [changeAt(-2), changeAt(-1), changeAt(1), changeAt(2)];
    const central = (right - left) / 2;
    // The first is the gap between second-order slopes on each side. The second shows a jump that is the same on both.
    const bend = Math.abs(2 * (left + right) - (farLeft + farRight) / 2) + Math.abs(central - (farRight - farLeft) / 4);

    const terms = step.map((part, i) => part * gradient[i]!);
    const gap = Math.abs(terms.reduce((sum, term) => sum + term) - central);
    const size = Math.max(lengthOf(terms), Math.abs(central));
    const unexplained = gap - noise - Math.min(4 * bend, CROSSING * size);
    const error = unexplained <= 0 ? 0 : unexplained / size;
    const isWrong = error > LIMIT.limit && SMOOTHNESS * bend < Math.min(gap, Math.abs(central) + SMOOTHNESS * noise);
    return { range, point: pointAt(1), slope: central / step[range[0]]!, error, isWrong };
  };
}

const AT_ZERO = ["relu", "abs", "millsRatio"];
const AT_TIE = ["maximum", "minimum", "atLeast", "atMost", "less", "lessEqual", "equal"];

/** For each op that has a kink, how many of its elements are exactly on it. */
function countKinks(output: Tensor, point: Environment): Map<Tensor, number> {
  const counts = new Map<Tensor, number>();
  inFloat64([output], point, (values) => (node, value) => {
    if (node.op.kind !== "elementwise" || ![...AT_ZERO, ...AT_TIE].includes(node.op.name)) return value;
    const [a, b] = node.inputs.map((input) => values.get(input)!);
    counts.set(node, (counts.get(node) ?? 0) + a!.filter((x, i) => x === (b?.[i] ?? 0)).length);
    return value;
  });
  return counts;
}

function describeWrong({ output, weights, input, gradient, variables }: Claim, { range, point, slope }: Probe): string {
  const [first, last] = [elementOf(input, range[0]), elementOf(input, range[1] - 1)];
  if (first !== last) return `From ${first} to ${last}, the gradient is not the slope.`;
  // Where one element of the output moves, its weight would only obscure the figures.
  const [before, after] = [variables, point].map((at) => inFloat64([output], at)[0]!);
  const moved = weights.filter((_, i) => before![i] !== after![i]);
  const [weight, of] = moved.length === 1 ? [moved[0]!, ""] : [1, " of a randomly weighted sum of the output"];
  return `At ${first} the gradient${of} is ${show(gradient[range[0]]! / weight, 4)}, but the slope is ${show(slope / weight, 4)}.`;
}

function causeOf(claim: Claim, { range, point }: Probe, sampler: Sampler, names: Names): string {
  const { output, variables } = claim;
  if (proberOf(claim, holdingStops([output], variables), sampler)(range).error <= LIMIT.limit) {
    return "A stopGradient hides part of the slope. If that is meant, set holdStopped.";
  }
  const bumped = countKinks(output, point);
  const kinks = [...countKinks(output, variables)].filter(([node, count]) => count > bumped.get(node)!);
  if (kinks.length === 0) return "The gradient rules of its ops do not add up to its slope.";
  const ops = [...new Set(kinks.map(([node]) => expressionOf(node, 1, names)))].slice(0, 4).join(" and ");
  return `The function is smooth here, but it is built from ${ops} exactly at a kink, where an op's gradient is only a convention.`;
}

/** With `holdStopped`, what passes through `stopGradient` keeps its value under a bump. */
export function checkByDifferences(
  claim: Claim,
  { sampler, holdStopped, names }: { sampler: Sampler; holdStopped: boolean; names: Names },
): Omit<Finding, "name"> {
  const { output, input, variables } = claim;
  const evaluate: Evaluate = holdStopped ? holdingStops([output], variables) : (point) => inFloat64([output], point);
  const probe = proberOf(claim, evaluate, sampler);
  const budget = Math.min(Math.max(PROBES.cost / costOf(orderOf([output])), PROBES.fewest), PROBES.most);

  let pending: Range[] = [[0, input.size]];
  let wrong: Probe | undefined;
  let [measured, agreed] = [0, 0];
  for (let probes = 0; pending.length > 0 && probes < budget; probes++) {
    const found = probe(pending.pop()!);
    const [start, end] = found.range;
    if (found.error <= LIMIT.limit) {
      [measured, agreed] = [Math.max(measured, found.error), agreed + end - start];
      continue;
    }
    // Kinks may balance by chance in one direction, but hardly in two.
    if (found.isWrong && probe(found.range).isWrong) [wrong, pending] = [found, []];
    const middle = (start + end) >>> 1;
    if (middle > start) pending.push([middle, end], [start, middle]);
  }

  if (!wrong) {
    const detail = `${input.size - agreed} of ${input.size} elements were left out: differences do not settle there, as at a kink or a jump.`;
    return { measured, ...LIMIT, ...(agreed < input.size && { detail }) };
  }
  const detail = `${describeWrong(claim, wrong)} ${causeOf(claim, wrong, sampler, names)}`;
  return { measured: wrong.error, ...LIMIT, detail };
}
