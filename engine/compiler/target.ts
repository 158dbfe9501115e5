// What the compiler needs to know about a back end.

import type { Primitive } from "../primitives.ts";
import { powerOfTwoAbove, type Shape } from "../shape.ts";
import type { Tensor } from "../tensor.ts";

/** How much becomes straight code. */
export interface Unrolling {
  /** A tensor of this many rows or fewer is fused row by row, with tensors of any other height. */
  rows: number;
  /** The most loads that this may add to a job. */
  loads: number;
  /** A product whose left side is within these bounds is fused, as element-wise arithmetic. */
  product: { entries: number; depth: number };
}

export function isFusedProduct({ shape }: Tensor, { product }: Unrolling): boolean {
  const [height, depth] = shape.slice(-2) as [number, number];
  return height * depth <= product.entries && depth <= product.depth;
}

export interface Target {
  /** The back end's column of the table of primitives. */
  codeOf: (primitive: Primitive) => unknown;
  /** Instructions in one fused kernel. */
  kernelCost: number;
  unrolling: (inLoop: boolean) => Unrolling;
  /**
   * Whether each lane is an invocation with registers to spare, and memory and launches are dear. Kernels are then
   * bundled, cheap tensors are computed wherever they are read, and addresses are inputs, so that code can be reused.
   */
  isGpu: boolean;
  /** The most of a product's depth to take in one pass. `size` is that of the result. */
  depthOfPart(product: { height: number; depth: number; size: number }): number;
  /** Rewrites a scatter into the form that the back end has a kernel for. */
  scatter(values: Tensor, indices: Tensor, table: Shape): Tensor;
  /** The words from one row of a buffer to the next. */
  strideOf(lanes: number): number;
  /** The bounds of `spanOf`. */
  span: { min: number; max: number };
  /** The most 32-bit words in one bank of memory, and the most banks. */
  bank: { words: number; count: number };
  /** How many lanes go through a segment's kernels together. With `sums`, blocks and spans must nest. `depth` is that of its deepest product. */
  blockOf(segment: { lanes: number; span: number; scratchRows: number; depth: number; sums: boolean }): number;
}

/** The lanes in each partial sum. It depends on the shape alone, so sums do not depend on the number of threads. */
export function spanOf({ span }: Target, lanes: number): number {
  return Math.min(Math.max(powerOfTwoAbove(lanes / 32), span.min), span.max);
}
