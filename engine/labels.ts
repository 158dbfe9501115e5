// The names that users give to tensors. A name also covers the ops that lead up to its tensor, back to the last name.

import type { Tensor } from "./tensor.ts";

/** The name that covers each of `nodes`, which are in topological order. An op with several readers follows the first. */
export function labelsOf(nodes: readonly Tensor[], labels = new Map<Tensor, string | undefined>()) {
  for (const node of nodes.toReversed()) {
    const label = node.label ?? labels.get(node);
    for (const covered of [node, ...node.inputs]) labels.set(covered, label);
    if (node.op.kind !== "loop") continue;
    for (const inside of node.op.loop.body) labels.set(inside, label);
    labelsOf(node.op.loop.body, labels);
  }
  return labels;
}
