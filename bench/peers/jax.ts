// jax-js on wasm or WebGPU, with each piece of work under one `jit`.

import { blockUntilReady, defaultDevice, getWebGPUDevice, init, jit, nn, numpy as np, tree, valueAndGrad } from "@jax-js/jax";
import { ADAM, type Library, type Matrix, type Runner, type Work } from "../work.ts";

type Backend = "wasm" | "webgpu";
type Training = { network: np.Array[]; means: np.Array[]; squares: np.Array[] };

function forward(network: np.Array[], inputs: np.Array): np.Array {
  const [weights, biases, ...later] = network as [np.Array, np.Array, ...np.Array[]];
  const outputs = np.matmul(inputs, weights).add(biases);
  return later.length > 0 ? forward(later, nn.relu(outputs)) : outputs;
}

function startTraining(network: np.Array[]): Training {
  const zeros = () => network.map(({ shape }) => np.zeros(shape));
  return { network, means: zeros(), squares: zeros() };
}

/** `rate` includes Adam's correction for the moments' start at zero. */
function adam({ network, ...moments }: Training, gradients: np.Array[], rate: np.Array): Training {
  const blend = (old: np.Array, latest: np.Array, kept: number) => old.mul(kept).add(latest.mul(1 - kept));
  const means = gradients.map((gradient, i) => blend(moments.means[i]!, gradient.ref, ADAM.beta1));
  const squares = gradients.map((gradient, i) => blend(moments.squares[i]!, np.square(gradient), ADAM.beta2));
  const change = (i: number) => means[i]!.ref.mul(rate.ref).div(np.sqrt(squares[i]!.ref).add(ADAM.epsilon));
  return { network: network.map((parameter, i) => parameter.sub(change(i))), means, squares };
}

const correction = (step: number): number => Math.sqrt(1 - ADAM.beta2 ** step) / (1 - ADAM.beta1 ** step);

function prepare(work: Work, backend: Backend): Runner {
  const held: { dispose(): void }[] = [];
  const hold = <Held extends { dispose(): void }>(value: Held): Held => (held.push(value), value);
  const array = ({ shape, values }: Matrix) => np.array(values, { shape });
  const input = (matrix: Matrix) => hold(array(matrix));
  let training: Training | undefined;

  function trace(): () => np.Array {
    switch (work.kind) {
      case "matmul": {
        const [left, right, product] = [input(work.left), input(work.right), hold(jit(np.matmul))];
        return () => product(left.ref, right.ref);
      }
      case "softmax": {
        const [logits, softmax] = [input(work.logits), hold(jit((x: np.Array) => nn.softmax(x)))];
        return () => softmax(logits.ref);
      }
      case "forward": {
        const [network, inputs, apply] = [work.network.map(input), input(work.inputs), hold(jit(forward))];
        return () => apply(tree.ref(network), inputs.ref);
      }
      case "train": {
        const [inputs, targets] = [input(work.inputs), input(work.targets)];
        const lossOf = (network: np.Array[], x: np.Array, y: np.Array) => np.square(forward(network, x).sub(y)).mean();
        const step = hold(
          jit((state: Training, x: np.Array, y: np.Array, rate: np.Array) => {
            const [loss, gradients] = valueAndGrad(lossOf)(tree.ref(state.network), x, y);
            return { loss, next: adam(state, gradients, rate) };
          }),
        );
        let steps = 0;
        training = startTraining(work.network.map(array));
        return () => {
          const { loss, next } = step(training!, inputs.ref, targets.ref, work.learningRate * correction(++steps));
          training = next;
          return loss;
        };
      }
    }
  }

  defaultDevice(backend);
  const compute = trace();
  let result: np.Array | undefined;
  return {
    async run() {
      defaultDevice(backend);
      result?.dispose();
      result = compute();
      await blockUntilReady([result, training ?? []]);
      if (backend === "webgpu") await getWebGPUDevice().queue.onSubmittedWorkDone();
    },
    read: () => result!.ref.data(),
    dispose() {
      tree.dispose(training ?? []);
      for (const value of [result, ...held]) value?.dispose();
    },
  };
}

/** On WebGPU it takes its adapter from `navigator.gpu`. */
export async function openJax(backend: Backend): Promise<Library> {
  if (!(await init(backend)).includes(backend)) throw new Error(`jax-js could not start its ${backend} back end`);
  return { name: "jax-js", prepare: async (work) => prepare(work, backend) };
}
