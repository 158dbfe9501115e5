// Small helpers for a batch, which is a tensor's last axis.

import type { Random } from "./random.ts";
import type { Shape } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

/** [..., batch] → [..., copies·batch] */
export function tile(tensor: Tensor, copies: number): Tensor {
  const rows = tensor.shape.slice(0, -1);
  const batch = tensor.shape.at(-1)!;
  return tensor
    .reshape([...rows, 1, batch])
    .broadcastTo([...rows, copies, batch])
    .reshape([...rows, copies * batch]);
}

/** uint32 [batch], or of a shape: each of 0 to `choices` − 1 with equal probability. */
export function uniformIndex(random: Random, batch: number | Shape, choices: number): Tensor {
  return random
    .uniform([batch].flat())
    .mul(choices)
    .toUint()
    .minimum(choices - 1);
}

/** The remainder of a uint32 tensor. */
export function modulo(tensor: Tensor, divisor: number): Tensor {
  return tensor.sub(tensor.div(divisor).mul(divisor));
}
