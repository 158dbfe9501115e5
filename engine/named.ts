// Records of named tensors, such as a loop's state or a network's parameters.

import type { Program, Update } from "./device.ts";
import { checkSuccessor, type Tensors } from "./loop.ts";
import type { Shape, Values } from "./shape.ts";
import { Tensor } from "./tensor.ts";
import { variable } from "./variable.ts";

/** A tensor's values on the host. */
export interface StoredTensor {
  shape: Shape;
  values: Values;
}

export type StoredTensors = Record<string, StoredTensor>;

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

/** A variable that starts as the value of `source`. A device computes that when it first needs the variable. */
export function variableFrom(source: Tensor): Tensor {
  return new Tensor({ kind: "variable", initial: undefined, source }, [], source.shape, source.dtype);
}

/** The `updates` that take each variable of `state` to the tensor of the same name in `next`. */
export function updatesOf(state: Tensors, next: Tensors): Update[] {
  return Object.entries(state).flatMap(([name, held]): Update[] => {
    if (next[name] === held) return [];
    if (held.op?.kind !== "variable") throw new TypeError(`Only a variable can be updated, and "${name}" is not one`);
    return [[held, checkSuccessor(`"${name}"`, held, next[name])]];
  });
}

/** Each tensor's name and shape, with its entry in `values`. */
export function withValues(tensors: Tensors, values: readonly Values[]): StoredTensors {
  let i = 0;
  return mapValues(tensors, ({ shape }) => ({ shape, values: values[i++]! }));
}

/** Reads named variables or outputs, from a program or from what `device.share` gave, with one wait. */
export async function readTensors(holder: Pick<Program, "readAll">, tensors: Tensors): Promise<StoredTensors> {
  return withValues(tensors, await holder.readAll(Object.values(tensors)));
}

/** New variables that start with these values: uint32 for a `Uint32Array`, and otherwise float32. */
export function variablesOf(tensors: StoredTensors): Tensors {
  return mapValues(tensors, ({ shape, values }, name) => {
    try {
      return variable(shape, values, values instanceof Uint32Array ? "uint32" : "float32");
    } catch (error) {
      throw new RangeError(`"${name}": ${(error as Error).message}`);
    }
  });
}
