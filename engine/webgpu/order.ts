// The order of a shader's statements. A driver keeps roughly to it, so it decides how many values are in registers at once.

import type { Scalar } from "../compiler/scalar.ts";
import { getOrCreate, topologicalOrder } from "../graph.ts";
import { MOST_EARLY_READERS } from "./tuning.ts";

/** The sum so far comes before its next term's factors, which would otherwise wait in registers for all of it. */
const inputsOf = (x: Scalar) => (x.kind === "apply" && x.name === "mulAdd" ? x.inputs.toReversed() : x.inputs);

/**
 * What `roots` need that is not yet `declared`. Depth first, a wide layer would stay in registers until its last output
 * had read it. So the readers of a value that has few are moved up to it, if they lack nothing but loads and constants.
 */
export function statementOrder(roots: readonly Scalar[], declared: ReadonlySet<Scalar>): Scalar[] {
  const depthFirst = topologicalOrder(roots, (x) => (declared.has(x) ? [] : inputsOf(x))).filter(
    (x) => !declared.has(x),
  );
  const readers = new Map<Scalar, Scalar[]>();
  for (const scalar of depthFirst)
    for (const input of scalar.inputs) getOrCreate(readers, input, () => []).push(scalar);

  const [waiting, order] = [new Set(depthFirst), [] as Scalar[]];
  const isAtHand = (x: Scalar): boolean => !waiting.has(x) || (x.kind !== "apply" && x.inputs.every(isAtHand));
  function place(scalar: Scalar): void {
    if (!waiting.delete(scalar)) return;
    scalar.inputs.forEach(place);
    order.push(scalar);
  }
  for (const scalar of depthFirst) {
    place(scalar);
    const own = readers.get(scalar) ?? [];
    if (scalar.kind !== "apply" || own.length > MOST_EARLY_READERS) continue;
    for (const reader of own) if (reader.inputs.every(isAtHand)) place(reader);
  }
  return order;
}
