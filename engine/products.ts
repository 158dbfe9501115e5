// Products of matrices that come in batches.

import { broadcastShapes, range, rowsOf, showShape } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

/** Exchanges an axis, counted from the end, with the one after it. By default that transposes each matrix. */
export function swapAxes(x: Tensor, first = -2): Tensor {
  const axes = range(x.shape.length);
  return x.transpose(axes.toSpliced(first, 2, axes.at(first + 1)!, axes.at(first)!));
}

/** Whether a product with this left side has a batch. */
export function isBatched({ shape }: Tensor): boolean {
  return shape.length > 2;
}

/** The `matmul` op in either of its forms, on shapes that are known to agree. */
export function product(a: Tensor, b: Tensor): Tensor {
  return a.derive({ kind: "matmul" }, [a, b], [...a.shape.slice(0, -1), ...b.shape.slice(a.shape.length - 1)]);
}

export function batchMatmul(a: Tensor, b: Tensor): Tensor {
  const [depth, columns] = b.shape.slice(-2) as [number, number];
  if (a.shape.length < 2 || b.shape.length < 2 || a.shape.at(-1) !== depth) {
    throw new RangeError(
      `batchMatmul takes [..., M, K] and [..., K, N], not ${showShape(a.shape)} and ${showShape(b.shape)}`,
    );
  }
  // One right side for the whole batch, such as a layer's weights, makes one tall product.
  if (b.shape.length === 2)
    return a
      .reshape([rowsOf(a.shape), depth])
      .matmul(b)
      .reshape(a.shape.with(-1, columns));
  const batch = broadcastShapes([a, b].map(({ shape }) => shape.slice(0, -2)));
  const inBatch = (x: Tensor): Tensor => x.broadcastTo([...batch, ...x.shape.slice(-2)]);
  return product(inBatch(a), inBatch(b));
}
