// Our side of the kernel cases. Like everything in `bench` outside `peers` and `node`, it runs in a browser too.

import { type Device, type Tensor, type Tensors, type Update, variable } from "../engine/index.ts";
import { mapValues } from "../engine/named.ts";
import { adam, initAdam, mlp } from "../rl/index.ts";
import { type KernelWork, type Matrix, type Network, type Runner, transposed } from "./work.ts";

const variableOf = ({ shape, values }: Matrix): Tensor => variable(shape, values);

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

export async function runnerOf(device: Device, result: Tensor, updates: Update[] = []): Promise<Runner> {
  const program = await device.compile({ outputs: [result], updates });
  return {
    async run() {
      await program.run();
      await device.finish();
    },
    read: () => program.read(result),
    dispose: () => program.dispose(),
  };
}

/** Named parameters, with variables for Adam's state. */
export function withMoments(parameters: Tensors): Tensors {
  return mapValues(initAdam(parameters), ({ shape }, name) => parameters[name] ?? variable(shape));
}

export const updatesOf = (state: Tensors, next: Tensors): Update[] =>
  Object.entries(state).map(([name, held]) => [held, next[name]!]);

export async function prepareKernel(device: Device, work: KernelWork): Promise<Runner> {
  if (work.kind === "matmul") return runnerOf(device, variableOf(work.left).matmul(variableOf(work.right)));
  if (work.kind === "softmax") return runnerOf(device, variableOf(work.logits).softmax(1));
  const parameters = parametersOf("model", work.network);
  const outputs = mlp("model", parameters, variableOf(transposed(work.inputs)));
  if (work.kind === "train") {
    const loss = outputs
      .sub(variableOf(transposed(work.targets)))
      .square()
      .mean();
    const state = withMoments(parameters);
    return runnerOf(device, loss, updatesOf(state, adam(state, loss, work.learningRate)));
  }
  const runner = await runnerOf(device, outputs);
  const shape = outputs.shape as Matrix["shape"];
  return { ...runner, read: async () => transposed({ shape, values: Float32Array.from(await runner.read()) }).values };
}
