// Small helpers for named tensors and for the batch axis.

import { type Random, type Tensor, type Tensors, variable } from "../engine/index.ts";

export function mapValues<From, To>(
  record: Record<string, From>,
  transform: (value: From, name: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [name, transform(value, name)]));
}

/** The entries whose names are `prefix.something`. */
export function under<Value>(prefix: string, record: Record<string, Value>): Record<string, Value> {
  return Object.fromEntries(Object.entries(record).filter(([name]) => name.startsWith(`${prefix}.`)));
}

/** Between two states of one shape, for each episode. */
export function selectState(condition: Tensor, whenTrue: Tensors, whenFalse: Tensors): Tensors {
  return mapValues(whenTrue, (tensor, name) => condition.select(tensor, whenFalse[name]!));
}

/** A number that is an input of the program, so that changing it compiles nothing. */
export function scalar(value: number): Tensor {
  return variable([], [value]);
}

/** [..., batch] → [..., copies·batch] */
export function tile(tensor: Tensor, copies: number): Tensor {
  const [rows, batch] = [tensor.shape.slice(0, -1), tensor.shape.at(-1)!];
  return tensor
    .reshape([...rows, 1, batch])
    .broadcastTo([...rows, copies, batch])
    .reshape([...rows, copies * batch]);
}

/** uint32 [batch]: each of 0 to `choices` − 1 with equal probability. */
export function uniformIndex(random: Random, batch: number, choices: number): Tensor {
  return random
    .uniform([batch])
    .mul(choices)
    .toUint()
    .minimum(choices - 1);
}

/** The remainder of a uint32 tensor. */
export function modulo(tensor: Tensor, divisor: number): Tensor {
  return tensor.sub(tensor.div(divisor).mul(divisor));
}
