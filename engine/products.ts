// Matrix products.

import { showShape } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

export function batchMatmul(a: Tensor, b: Tensor): Tensor {
  if (a.shape.length < 2 || b.shape.length < 2 || a.shape.at(-1) !== b.shape.at(-2)) {
    throw new RangeError(
      `batchMatmul takes [..., M, K] and [..., K, N], not ${showShape(a.shape)} and ${showShape(b.shape)}`,
    );
  }
  return a
    .reshape([...a.shape, 1])
    .mul(b.reshape(b.shape.toSpliced(-2, 0, 1)))
    .sum(-2);
}
