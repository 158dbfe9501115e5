// What a user's traced function may give back.

import { Tensor } from "../engine/tensor.ts";
import { describe, InputError } from "../pricing/host.ts";

/** A tensor, or lists and records of them, such as the result of `scan`. */
export type Outputs = Tensor | readonly Outputs[] | { readonly [name: string]: Outputs };

/** Each tensor under a name such as `output`, `output 1` or `output state.x`. `source` names the function. */
export function outputsOf(given: Outputs, source: string): Map<string, Tensor> {
  function entriesOf(part: unknown, path: string[]): [string, Tensor][] {
    const name = `output ${path.join(".")}`.trim();
    if (part instanceof Tensor) return [[name, part]];
    if (Array.isArray(part) || (part && Object.getPrototypeOf(part) === Object.prototype)) {
      return Object.entries(part).flatMap(([key, inner]) => entriesOf(inner, [...path, key]));
    }
    const found = part instanceof Promise ? "a promise" : describe(part);
    throw new InputError(`must give tensors, but its ${name} is ${found}`, source);
  }
  const outputs = new Map(entriesOf(given, []));
  if (outputs.size === 0) throw new InputError("must give at least one tensor", source);
  return outputs;
}
