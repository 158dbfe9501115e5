// A market and a contract may each keep tensors of their own. In a path's state they are named `owner.name`.

import { type Tensors, under } from "../../engine/internals.ts";

export type Owner = "market" | "contract";

export function ownedBy(owner: Owner, own: Tensors): Tensors {
  return Object.fromEntries(Object.entries(own).map(([name, tensor]) => [`${owner}.${name}`, tensor]));
}

export function ownStateOf(owner: Owner, state: Tensors): Tensors {
  const entries = Object.entries(under(owner, state));
  return Object.fromEntries(entries.map(([name, tensor]) => [name.slice(owner.length + 1), tensor]));
}
