// The one value that each variable has on a device. Compiled code finds a variable at a fixed address in its own
// program's memory, so that copy is brought up to date before the program runs or is read.

import type { Backend, Copy, Executable, Holding } from "./backend.ts";
import type { Values } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

/** In the program that last updated the variable, or else on the host. Each change makes a new one. */
export interface Value {
  at?: Holding | undefined;
  onHost?: () => Values | Promise<Values>;
}

/** A program's copy of a variable, and the value that it holds. */
export interface Slot {
  variable: Tensor;
  at: Holding;
  value?: Value;
}

/** It keeps a value for as long as anything can still ask for it. */
export type Store = WeakMap<Tensor, Value>;

export async function toHost({ at, onHost }: Value): Promise<Values> {
  return at ? (await at[0].read([at[1]]))[0]! : onHost!();
}

export async function refresh(backend: Backend, store: Store, slots: readonly Slot[]): Promise<void> {
  const copies: Copy[] = [];
  for (const slot of slots) {
    const value = store.get(slot.variable)!;
    if (slot.value === value) continue;
    if (value.at && backend.copy) copies.push([value.at, slot.at]);
    else slot.at[0].write(slot.at[1], await toHost(value));
    slot.value = value;
  }
  if (copies.length > 0) backend.copy!(copies);
}

/**
 * Moves those values of `slots` that are in the program to the host. Nothing waits for them yet. They travel in one
 * read, after `ports`.
 */
export async function evict(
  executable: Executable,
  store: Store,
  slots: readonly Slot[],
  ports: readonly Tensor[] = [],
  into?: readonly (Values | undefined)[],
): Promise<Values[]> {
  const own = slots.filter(({ variable, at }) => store.get(variable)?.at === at);
  const all = [...ports, ...own.map(({ at }) => at[1])];
  const reading = all.length > 0 ? executable.read(all, into) : [];
  own.forEach(({ value }, i) => {
    value!.at = undefined;
    value!.onHost = async () => (await reading)[ports.length + i]!;
  });
  return reading;
}
