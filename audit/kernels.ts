// The ops that are not element-wise against float64, and a fused program against the same one unfused.

import { concat, evaluate, grad, iota, scan, type Shape, variable } from "../engine/index.ts";
import { magnitudesOf, ulpsBetween } from "../engine/rounding.ts";
import { positionOf, range, showShape, sizeOf } from "../engine/shape.ts";
import type { Op } from "../engine/op.ts";
import { Tensor } from "../engine/tensor.ts";
import { type Context, type Finding, isReference, relativeGap, Sampler, show, worstOf } from "./check.ts";

export interface KernelCase {
  name: string;
  /** Of the inputs, which are drawn from −8 to 8. */
  shapes: Shape[];
  build: (a: Tensor, b: Tensor) => Tensor;
  ulps: number;
  /** Against which each result is rounded, where it takes several ops. */
  magnitudes?: (x: Tensor) => Tensor;
  reason: string;
  /** Whether its gradient may be 0 everywhere. */
  mayBeFlat?: boolean;
}

const exact = (name: string, shapes: Shape[], build: KernelCase["build"]): KernelCase => {
  return { name, shapes, build, ulps: 0, reason: "Nothing is rounded." };
};

const summing = (name: string, terms: number, shapes: Shape[], build: KernelCase["build"]): KernelCase => {
  const reason = "2 + √n, in ULP of the sum of the n terms' magnitudes: roundings add like a random walk.";
  return { name, shapes, build, ulps: Math.ceil(2 + Math.sqrt(terms)), reason };
};

const matmul = (m: number, k: number, n: number): KernelCase =>
  summing(`matmul ${m}×${k}×${n}`, k, [[m, k], [k, n]], (a, b) => a.matmul(b)); // prettier-ignore

const inner = (m: number, k: number, n: number): KernelCase =>
  summing(`inner ${m}×${n} by ${k}×${n}`, n, [[m, n], [k, n]], (a, b) => new Tensor({ kind: "inner" }, [a, b], [m, k])); // prettier-ignore

const along = (name: string, shape: Shape, axis: number): string => `${name} of ${showShape(shape)}, axis ${axis}`;

const reductions = (shape: Shape, axis: number): KernelCase[] => [
  summing(along("sum", shape, axis), shape[axis]!, [shape], (x) => x.reduce("add", axis)),
  exact(along("max", shape, axis), [shape], (x) => x.reduce("maximum", axis)),
];

const cumsum = (shape: Shape, axis: number): KernelCase => ({
  ...summing(along("cumsum", shape, axis), shape[axis]!, [shape], (x) => x.cumsum(axis)),
  magnitudes: (x) => x.abs().cumsum(axis),
});

const SOFTMAX = { ulps: 128, reason: "Logits 16 apart allow each exp 43 ULP, above and below a sum and a division." };

const softmaxes = (shape: Shape, axis: number): KernelCase[] => [
  { name: along("softmax", shape, axis), shapes: [shape], build: (x) => x.softmax(axis), ...SOFTMAX },
  { name: along("logSoftmax", shape, axis), shapes: [shape], build: (x) => x.logSoftmax(axis), ...SOFTMAX },
];

/** Scattered over a table. */
function indices(shape: Shape, below: number): Tensor {
  return variable(
    shape,
    range(sizeOf(shape)).map((i) => (4 * i) % below),
    "uint32",
  );
}

/** The gradient of looking up `shape` entries or rows of a table. */
function scatter(shape: Shape, table: Shape): KernelCase {
  const values = [...shape, ...table.slice(1)];
  const picks = indices([...shape, ...table.slice(1).fill(1)], table[0]!).broadcastTo(values);
  const op = { kind: "scatter", name: "add" } as const;
  const name = `scatter of ${showShape(values)} into ${showShape(table)}`;
  return summing(name, sizeOf(shape) / table[0]!, [values], (x) => x.derive(op, [x, picks], table.toSpliced(1, 0, 1)));
}

/** A loop that only moves values about, so that its results are exact. */
function shuffle(start: Tensor, table: Tensor) {
  return scan(4, { x: start }, ({ x }, step) => ({
    state: { x: table.gather(step).maximum(x).neg() },
    outputs: { x },
  }));
}

type ComputedKind = Exclude<
  Op["kind"],
  "constant" | "variable" | "elementwise" | "index" | "shader" | "parameter" | "loop"
>;

/** The type makes a case compulsory for each kind of op. Sizes are odd, and reach each of the compiler's routes. */
// prettier-ignore
const CASES: Record<ComputedKind, KernelCase[]> = {
  matmul: [
    matmul(3, 5, 7), matmul(17, 11, 21), matmul(9, 260, 67), matmul(3, 300, 9), matmul(7, 67, 1),
    summing("batchMatmul of 3 of 19×17×9", 17, [[3, 19, 17], [3, 17, 9]], (a, b) => a.batchMatmul(b)),
  ],
  inner: [inner(5, 9, 1001)],
  reduce: [
    ...reductions([7, 19], 1), ...reductions([2, 1001], 1), ...reductions([67, 5], 0), cumsum([5, 9], 0), cumsum([2, 301], 1),
    { name: along("logSumExp", [3, 301], 1), shapes: [[3, 301]], build: (x) => x.logSumExp(1), ...SOFTMAX },
  ],
  softmax: [
    ...softmaxes([33, 5], 1), ...softmaxes([3, 301], 1), ...softmaxes([6, 65], 0),
    {
      name: "softmax of logits up to ±8e9", shapes: [[3, 9]], build: (x) => x.mul(2 ** 30).softmax(1),
      ...SOFTMAX, mayBeFlat: true,
    },
  ],
  gather: [
    exact("gather by lane", [[5, 19]], (x) => x.gather(indices([19], 5))),
    exact("gather from a table", [[23]], (x) => x.gather(indices([3, 9], 23))),
  ],
  scatter: [scatter([21], [23, 9]), scatter([1101], [37])],
  iota: [exact("iota", [[67]], (x) => x.maximum(iota(67).toFloat().mul(0.125)))],
  broadcast: [exact("broadcast", [[3, 1]], (x) => x.broadcastTo([2, 3, 5]))],
  reshape: [exact("reshape", [[6, 5]], (x) => x.reshape([10, 3]))],
  transpose: [exact("transpose", [[3, 4, 5]], (x) => x.transpose([2, 0, 1]))],
  slice: [exact("slice", [[3, 11]], (x) => x.slice(3, 10, 1))],
  concat: [exact("concat", [[2, 5], [2, 3]], (a, b) => concat([a, b], 1))],
  final: [exact("scan, final state", [[9], [4, 9]], (a, b) => shuffle(a, b).state.x)],
  stacked: [exact("scan, outputs", [[9], [4, 9]], (a, b) => shuffle(a, b).outputs.x)],
};

export const KERNEL_CASES = Object.values(CASES).flat();

export function traceCase({ shapes, build }: KernelCase, sampler: Sampler): { inputs: Tensor[]; node: Tensor } {
  const inputs = shapes.map((shape) => sampler.variable(shape, -8, 8));
  return { inputs, node: build(inputs[0]!, inputs[1]!) };
}

async function* againstFloat64({ device, reference, seed }: Context): AsyncIterable<Finding> {
  const sampler = new Sampler(seed);
  for (const kernelCase of KERNEL_CASES) {
    const { name, ulps, reason } = kernelCase;
    const { inputs, node } = traceCase(kernelCase, sampler);
    const [actual] = await evaluate(device, [node]);
    const operandNodes = node.op.kind === "scatter" ? node.inputs : inputs;
    const [expected, ...operands] = (await evaluate(reference, [node, ...operandNodes])) as Float64Array[];
    const magnitudes = kernelCase.magnitudes
      ? (await evaluate(reference, [kernelCase.magnitudes(inputs[0]!)]))[0]!
      : magnitudesOf(node, operands, expected!);
    const { error, index } = worstOf(node.size, (i) => ulpsBetween(actual![i]!, expected![i]!, magnitudes[i]));
    const position = positionOf(index, node.shape);
    const detail = `element ${showShape(position)} is ${show(actual![index]!)}, not ${show(expected![index]!)}`;
    yield { name, measured: error, limit: ulps, unit: "ULP", reason, ...(error > 0 && { detail }) };
  }
}

/** A network that steers a batch through a loop, with its gradients: every kind of fusion in one program. */
async function fusedAgainstUnfused({ device, seed }: Context): Promise<Finding> {
  const sampler = new Sampler(seed);
  const [hidden, last] = [sampler.variable([33, 2]), sampler.variable([2, 33], -0.3, 0.3)];
  const { state } = scan(4, { x: sampler.variable([2, 67]) }, ({ x }, step) => {
    const weights = last.matmul(hidden.matmul(x).add(0.1).tanh()).softmax(0);
    return { state: { x: weights.mulAdd(step.toFloat().add(1).sqrt(), x.mul(0.5)) } };
  });
  const loss = state.x
    .mul(sampler.variable([2, 67]))
    .square()
    .mean();
  const outputs = [state.x, ...grad(loss, [hidden, last])];
  const run = async (fuse: boolean) => {
    const program = await device.compile({ outputs, fuse });
    await program.run();
    return program.readAll(outputs).finally(() => program.dispose());
  };
  const [fused, unfused] = [await run(true), await run(false)];
  return {
    name: "fused against unfused",
    measured: worstOf(outputs.length, (i) => relativeGap(fused[i]!, unfused[i]!)).error,
    limit: 2e-5,
    unit: "relative",
    reason: "Fusion may join a product and a sum into one rounding, on a chain of some 200 operations.",
  };
}

export async function* auditKernels(context: Context): AsyncIterable<Finding> {
  if (isReference(context.device)) return;
  yield* againstFloat64(context);
  yield fusedAgainstUnfused(context);
}
