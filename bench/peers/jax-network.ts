// Networks and Adam in jax-js.

import { nn, numpy as np } from "@jax-js/jax";
import { ADAM } from "../work.ts";

export type Training = { network: np.Array[]; means: np.Array[]; squares: np.Array[] };

export function forward(network: np.Array[], inputs: np.Array, activation = nn.relu): np.Array {
  const [weights, biases, ...later] = network as [np.Array, np.Array, ...np.Array[]];
  const outputs = np.matmul(inputs, weights).add(biases);
  return later.length > 0 ? forward(later, activation(outputs), activation) : outputs;
}

/** In plain products, because `nn.dotProductAttention` needs iterator methods that Node 20 lacks. */
export function selfAttention(heads: number) {
  return ([query, key, value, output]: np.Array[], inputs: np.Array): np.Array => {
    const [batch, tokens, width] = inputs.shape as [number, number, number];
    const rows = inputs.reshape([-1, width]);
    const headsOf = (x: np.Array, weights: np.Array, axes: number[]) =>
      np.matmul(x, weights).reshape([batch, tokens, heads, -1]).transpose(axes);
    const scores = np.matmul(headsOf(rows.ref, query!, [0, 2, 1, 3]), headsOf(rows.ref, key!, [0, 2, 3, 1]));
    const mixed = np.matmul(nn.softmax(scores.mul(Math.sqrt(heads / width))), headsOf(rows, value!, [0, 2, 1, 3]));
    return np.matmul(mixed.transpose([0, 2, 1, 3]).reshape([-1, width]), output!).reshape([batch, tokens, width]);
  };
}

export function startTraining(network: np.Array[]): Training {
  const zeros = () => network.map(({ shape }) => np.zeros(shape));
  return { network, means: zeros(), squares: zeros() };
}

/** `rate` includes Adam's correction for the moments' start at zero. */
export function adam({ network, ...moments }: Training, gradients: np.Array[], rate: np.Array): Training {
  const blend = (old: np.Array, latest: np.Array, kept: number) => old.mul(kept).add(latest.mul(1 - kept));
  const means = gradients.map((gradient, i) => blend(moments.means[i]!, gradient.ref, ADAM.beta1));
  const squares = gradients.map((gradient, i) => blend(moments.squares[i]!, np.square(gradient), ADAM.beta2));
  const change = (i: number) => means[i]!.ref.mul(rate.ref).div(np.sqrt(squares[i]!.ref).add(ADAM.epsilon));
  return { network: network.map((parameter, i) => parameter.sub(change(i))), means, squares };
}

export const correction = (step: number): number => Math.sqrt(1 - ADAM.beta2 ** step) / (1 - ADAM.beta1 ** step);
