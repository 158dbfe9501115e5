// Records of named tensors, such as a loop's state or a network's parameters.

import type { Tensors } from "./loop.ts";
import type { Tensor } from "./tensor.ts";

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
