// Reading a table between its nodes, in tensor ops.

import type { Tensor } from "../../engine/index.ts";

export function asinh(x: Tensor): Tensor {
  const size = x.abs().minimum(1e18);
  return size.add(size.square().add(1).sqrt()).log().mul(x.sign());
}

/** The lower node of the cell around `position`, and the weight of the upper one, on nodes 0 to `nodes` − 1. */
export function cellOf(position: Tensor, nodes: number): { node: Tensor; weight: Tensor } {
  const inside = position.clamp(0, nodes - 1);
  const node = inside.toUint().minimum(Math.max(nodes - 2, 0));
  return { node, weight: inside.sub(node.toFloat()) };
}

export function blend(from: Tensor, to: Tensor, weight: Tensor): Tensor {
  return to.sub(from).mulAdd(weight, from);
}
