// A device's results against the same graph in float64.
//
// No float32 program can be more exact than its inputs allow: a sum whose terms cancel has few right digits, and a near
// tie may go either way. So a result that is far out is tried again in float64 with the inputs nudged, and is excused
// if that moves it as far. What remains is the fault of the formula or of the device.

import { hasInfinity } from "../engine/checking.ts";
import { topologicalOrder } from "../engine/graph.ts";
import { type Device, evaluate, type Tensor, type Values } from "../engine/index.ts";
import { type Environment, interpret, type Review } from "../engine/reference.ts";
import { largestOf, magnitudesOf, MOST_NUDGES, NUDGE, ulpsBetween } from "../engine/rounding.ts";
import { positionOf, showShape } from "../engine/shape.ts";
import { Sampler, show, worstOf } from "./check.ts";

/** What a device gave for some tensors, and the values that their variables had there. */
export interface Run {
  results: readonly Tensor[];
  values: readonly Values[];
  variables: Environment;
  /** Variables that stand for sums. A small element of one is as uncertain as a typical element. */
  sums?: readonly Tensor[];
}

export interface Standard {
  ulps: number;
  /** Whether an error is counted in the last place of its own element, or of the tensor's largest. */
  scale: "element" | "largest";
  /** Ops whose results count as inputs, and are nudged too. */
  isGiven?: (node: Tensor) => boolean;
}

/** The worst element of one result. */
export interface Discrepancy {
  result: Tensor;
  ulps: number;
  index: number;
  actual: Values;
  expected: Float64Array;
  /** How far the nudges moved each element. */
  reach: Float64Array;
}

/** An element is uncertain by this part of its reach. So 512 such units allow an error of up to twice the reach. */
const UNCERTAINTY = 2 ** -8;
const FEWEST_NUDGES = 4;

/** As `costOf` counts, for an op of any size. */
const OP_COST = 50;

export const orderOf = (results: readonly Tensor[]): Tensor[] => topologicalOrder(results, (node) => node.inputs);

export const variablesBehind = (results: readonly Tensor[]): Tensor[] =>
  orderOf(results).filter(({ op }) => op.kind === "variable");

/** A user's shader runs only on `webgpu`. Elsewhere, this says that it was passed over. */
export function shaderNote({ info }: Device, results: readonly Tensor[]): string[] {
  const holdsShader = ({ op }: Tensor): boolean =>
    op.kind === "shader" || (op.kind === "loop" && op.loop.body.some(holdsShader));
  const isPassedOver = info.backend !== "webgpu" && orderOf(results).some(holdsShader);
  return isPassedOver
    ? [`The shader was NOT RUN: ${info.backend} computes its reference. Choose the back end webgpu.`]
    : [];
}

export const environmentOf = (variables: readonly Tensor[], values: readonly Values[]): Environment =>
  new Map(variables.map((variable, i) => [variable, Float64Array.from(values[i]!)]));

export async function runOn(device: Device, results: readonly Tensor[]): Promise<Run> {
  const variables = variablesBehind(results);
  const read = await evaluate(device, [...results, ...variables]);
  return { results, values: read.splice(0, results.length), variables: environmentOf(variables, read) };
}

export const isProduct = ({ op }: Tensor): boolean => op.kind === "matmul" || op.kind === "inner";

/** Roughly the time that `reference` takes, in elements of an element-wise op. A product's term costs a quarter of one. */
export function costOf(order: readonly Tensor[]): number {
  return order.reduce((cost, node) => {
    const { op, inputs, shape, size } = node;
    if (op.kind === "loop") return cost + op.loop.steps * costOf(op.loop.body);
    const depth = op.kind === "inner" ? inputs[0]!.size / shape[0]! : isProduct(node) ? inputs[0]!.shape.at(-1)! : 0;
    return cost + OP_COST + size * (1 + depth / 4);
  }, 0);
}

/** `reviewWith` can look up the operands of the op that it reviews. */
export function inFloat64(
  results: readonly Tensor[],
  variables: Environment,
  reviewWith?: (values: Environment) => Review,
): Float64Array[] {
  const values = new Map(variables);
  interpret(orderOf(results), values, reviewWith?.(values));
  return results.map((result) => values.get(result)!);
}

/** The function whose slope `grad` gives: what passes through `stopGradient` keeps the value that it has at `start`. */
export function holdingStops(results: readonly Tensor[], start: Environment): (point: Environment) => Float64Array[] {
  const isStopped = ({ op }: Tensor): boolean => op.kind === "elementwise" && op.name === "stopGradient";
  const stopped: Float64Array[] = [];
  inFloat64(results, start, () => (node, value) => (isStopped(node) && stopped.push(value), value));
  return (point) => {
    const replay = stopped.values();
    return inFloat64(results, point, () => (node, value) => (isStopped(node) ? replay.next().value! : value));
  };
}

/** Euclidean. It and `largestOf` pass over what is not finite. */
export const lengthOf = (values: Float64Array): number =>
  Math.sqrt(values.reduce((sum, value) => (Number.isFinite(value) ? sum + value * value : sum), 0));

/** Random draws are made from integers, and are inputs as much as variables are. */
const isFromIntegers = ({ op, inputs }: Tensor): boolean => op.kind === "elementwise" && inputs[0]!.dtype === "uint32";

/** Their gradient rules cancel against 1 as they saturate, which is the engine's choice and not the user's. */
export const saturates = ({ op }: Tensor): boolean =>
  op.kind === "softmax" || (op.kind === "elementwise" && op.name === "tanh");

/** As in `logSoftmax` and `logSumExp`. The sum is rounded, so near 0 the error is absolute. */
export function isLogOfSum({ op, inputs: [operand] }: Tensor): boolean {
  if (op.kind !== "elementwise") return op.kind === "softmax" && op.log;
  while (operand!.op.kind === "reshape") operand = operand!.inputs[0];
  return op.name === "log" && operand!.op.kind === "reduce" && operand!.op.name === "add";
}

/** Gives the results after a new nudge at each call. A sum is nudged too, by as much as its terms have cancelled. */
function nudger({ results, variables, sums = [] }: Run, isGiven: Standard["isGiven"]): () => Float64Array[] {
  const sampler = new Sampler(1);
  const nudge = (values: Float64Array, sizes = values): Float64Array =>
    values.map((value, i) => value + (Number.isFinite(sizes[i]) ? sizes[i]! * sampler.between(-NUDGE, NUDGE) : 0));
  /** For each op in the order of the first trial, as they hardly change. */
  const cancelled: (Float64Array | undefined)[] = [];
  function cancelledIn(node: Tensor, value: Float64Array, values: Environment): Float64Array | undefined {
    if (isLogOfSum(node)) return value.map((log) => Math.max(1 - Math.abs(log), 0));
    if (node.op.kind === "elementwise") return undefined;
    const operands = node.inputs.map((input) => values.get(input)!);
    const magnitudes = magnitudesOf(node, operands, value);
    return magnitudes === value ? undefined : magnitudes.map((magnitude, i) => magnitude - Math.abs(value[i]!));
  }
  return () => {
    const nudged = new Map([...variables].map(([x, values]) => [x, x.dtype === "float32" ? nudge(values) : values]));
    for (const sum of sums) {
      const values = nudged.get(sum)!;
      nudged.set(sum, nudge(values, values.slice().fill(lengthOf(values) / Math.sqrt(sum.size))));
    }
    let visits = 0;
    return inFloat64(results, nudged, (values) => (node, value) => {
      if (node.dtype !== "float32") return value;
      const moved = isFromIntegers(node) || isGiven?.(node) ? nudge(value) : value;
      if (visits === cancelled.length) cancelled.push(cancelledIn(node, value, values));
      const sizes = cancelled[visits++];
      return sizes ? nudge(moved, sizes) : moved;
    });
  };
}

/** One for each result. What is not finite is infinitely far out, unless it is an infinity that an input spells out. */
export function compareWithFloat64(run: Run, { ulps: limit, scale, isGiven }: Standard): Discrepancy[] {
  const { results, values, variables } = run;
  const hasMask =
    hasInfinity([...variables.values()]) ||
    orderOf(results).some(({ op }) => op.kind === "constant" && !Number.isFinite(op.value));
  const found = inFloat64(results, variables).map((expected, k): Discrepancy => {
    return {
      result: results[k]!,
      ulps: Infinity,
      index: 0,
      actual: values[k]!,
      expected,
      reach: new Float64Array(expected.length),
    };
  });

  function update(discrepancy: Discrepancy): void {
    const { result, actual, expected, reach } = discrepancy;
    const least = scale === "largest" ? largestOf(expected) : 0;
    const { error, index } = worstOf(expected.length, (i) => {
      if (!Number.isFinite(actual[i])) return hasMask && actual[i] === expected[i] ? 0 : Infinity;
      if (result.dtype !== "float32") return actual[i] === expected[i] || reach[i]! > 0 ? 0 : Infinity;
      const magnitude = Math.max(Math.abs(expected[i]!), least, 2 ** 23 * UNCERTAINTY * reach[i]!);
      return ulpsBetween(actual[i]!, expected[i]!, magnitude);
    });
    Object.assign(discrepancy, { ulps: error, index });
  }
  const mayBeExcused = ({ ulps, actual, index }: Discrepancy): boolean =>
    ulps > limit && Number.isFinite(actual[index]);

  found.forEach(update);
  const tryNudge = nudger(run, isGiven);
  for (let trial = 0; trial < MOST_NUDGES && found.some(mayBeExcused);) {
    do {
      for (const [k, moved] of tryNudge().entries()) {
        const { expected, reach } = found[k]!;
        for (let i = 0; i < moved.length; i++) {
          const distance = Math.abs(moved[i]! - expected[i]!);
          if (distance > reach[i]! && distance < Infinity) reach[i] = distance;
        }
      }
    } while (++trial < FEWEST_NUDGES);
    found.forEach(update);
  }
  return found;
}

/** Such as `element [1, 0]`. */
export const elementOf = ({ shape }: Tensor, index: number): string =>
  shape.length > 0 ? `element ${showShape(positionOf(index, shape))}` : "the value";

export function describeDiscrepancy({ result, index, actual, expected }: Discrepancy): string {
  return `${elementOf(result, index)} is ${show(actual[index]!)}, and float64 gives ${show(expected[index]!)}`;
}
