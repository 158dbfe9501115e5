// Our side of the kernel cases. Like everything in `bench` outside `peers` and `node`, it runs in a browser too.

import {
  type Device,
  grad,
  stack,
  type Tensor,
  type Tensors,
  type Update,
  updatesOf,
  variable,
} from "../engine/index.ts";
import { range } from "../engine/shape.ts";
import { adam, initAdam, mlp } from "../rl/index.ts";
import { compileRunner } from "./runner.ts";
import { type Dense, type KernelWork, type Matrix, type Network, type Runner, transposed } from "./work.ts";

const variableOf = ({ shape, values }: Dense): Tensor => variable(shape, values);

/** The engine keeps a batch along the last axis, so its weights and inputs are the peers' transposed. */
export function parametersOf(name: string, network: Network): Tensors {
  const entries = network.map((matrix, i) => {
    const layer = `${name}.${i >> 1}`;
    return i % 2 === 0
      ? [`${layer}.weight`, variableOf(transposed(matrix))]
      : [`${layer}.bias`, variable([matrix.values.length], matrix.values)];
  });
  return Object.fromEntries(entries) as Tensors;
}

export function runnerOf(device: Device, result: Tensor, updates: Update[] = [], input?: Tensor): Promise<Runner> {
  return compileRunner(device, { outputs: [result], updates }, input);
}

/** The result, and any variables to replace after each run. */
type Traced = [result: Tensor, updates?: Update[]];

/** One Adam step on the mean squared error. */
function trainingStep(parameters: Tensors, outputs: Tensor, targets: Dense, learningRate: number): Traced {
  const loss = outputs.sub(variableOf(targets)).square().mean();
  const state = initAdam(parameters);
  return [loss, updatesOf(state, adam(state, loss, learningRate))];
}

/** [batch, tokens, width] → the same */
function selfAttention(inputs: Tensor, [query, key, value, output]: Tensor[], heads: number): Tensor {
  const [batch, tokens, width] = inputs.shape as [number, number, number];
  const project = (x: Tensor, weights: Tensor): Tensor => x.reshape([batch * tokens, width]).matmul(weights);
  const headsOf = (weights: Tensor, axes: number[]): Tensor =>
    project(inputs, weights)
      .reshape([batch, tokens, heads, width / heads])
      .transpose(axes);
  const scores = headsOf(query!, [0, 2, 1, 3]).batchMatmul(headsOf(key!, [0, 2, 3, 1]));
  const mixed = scores
    .mul(Math.sqrt(heads / width))
    .softmax(3)
    .batchMatmul(headsOf(value!, [0, 2, 1, 3]));
  return project(mixed.transpose([0, 2, 1, 3]), output!).reshape(inputs.shape);
}

/** As a product with the image's shifted copies, which is known as im2col. */
function convolve(image: Tensor, filters: Tensor): Tensor {
  const [outputs, , rows, columns] = filters.shape as [number, number, number, number];
  const [height, width] = [image.shape[1]! - rows + 1, image.shape[2]! - columns + 1];
  const shifted = range(rows).flatMap((i) =>
    range(columns).map((j) => image.slice(i, i + height, 1).slice(j, j + width, 2)),
  );
  const weights = filters.transpose([0, 2, 3, 1]).reshape([outputs, -1]);
  return weights.matmul(stack(shifted).reshape([-1, height * width]));
}

/** `inputOf` makes the variable for what changes from run to run, as opposed to weights. */
function traceKernel(work: KernelWork, inputOf: typeof variableOf): Traced {
  switch (work.kind) {
    case "matmul": {
      const [left, right] = [inputOf(work.left), variableOf(work.right)];
      return [left.shape.length > 2 ? left.batchMatmul(right) : left.matmul(right)];
    }
    case "transpose":
      return [inputOf(work.input).transpose(work.axes)];
    case "argmax":
      return [inputOf(work.input).argmax(work.axis)];
    case "softmax":
      return [inputOf(work.logits).softmax(1)];
    case "convolution":
      return [convolve(inputOf(work.image), variableOf(work.filters))];
    case "embedding": {
      const table = variableOf(work.table);
      const rows = table.take(variable(work.indices.shape, work.indices.values, "uint32"));
      return [grad(rows.mul(variableOf(work.upstream)).sum(), [table])[0]!];
    }
    case "forward":
    case "train": {
      const parameters = parametersOf("model", work.network);
      const outputs = mlp("model", parameters, inputOf(transposed(work.inputs)));
      if (work.kind === "forward") return [outputs];
      return trainingStep(parameters, outputs, transposed(work.targets), work.learningRate);
    }
    case "attention": {
      const projections = work.network.map(variableOf);
      const outputs = selfAttention(variableOf(work.inputs), projections, work.heads);
      return trainingStep(Object.fromEntries(projections.entries()), outputs, work.targets, work.learningRate);
    }
  }
}

export async function prepareKernel(device: Device, work: KernelWork): Promise<Runner> {
  let input: Tensor | undefined;
  const [result, updates] = traceKernel(work, (dense) => (input = variableOf(dense)));
  const runner = await runnerOf(device, result, updates, input);
  if (work.kind !== "forward") return runner;
  const shape = result.shape as Matrix["shape"];
  return { ...runner, read: async () => transposed({ shape, values: Float32Array.from(await runner.read()) }).values };
}
