// Networks and Adam in jax-js.

import { nn, numpy as np } from "@jax-js/jax";
import { ADAM } from "../work.ts";

export type Training = { network: np.Array[]; means: np.Array[]; squares: np.Array[] };

export function forward(network: np.Array[], inputs: np.Array, activation = nn.relu): np.Array {
  const [weights, biases, ...later] = network as [np.Array, np.Array, ...np.Array[]];
  const outputs = np.matmul(inputs, weights).add(biases);
  return later.length > 0 ? forward(later, activation(outputs), activation) : outputs;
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
