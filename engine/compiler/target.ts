// What the compiler needs to know about a back end.

import type { Primitive } from "../primitives.ts";
import type { Shape } from "../shape.ts";
import type { Tensor } from "../tensor.ts";

/** How much becomes straight code. */
export interface Unrolling {
  /** A tensor of this many rows or fewer is fused row by row, with tensors of any other height. */
  rows: number;
  /** The most loads that this may add to a job. */
  loads: number;
  /** A product whose left side is within these bounds is fused, as element-wise arithmetic. So is one with few `results`. */
  product: { entries: number; depth: number; results?: number };
}

export function isFusedProduct({ shape }: Tensor, { product }: Unrolling, size = Infinity): boolean {
  const [height, depth] = shape.slice(-2) as [number, number];
  return (height * depth <= product.entries || size <= product.results!) && depth <= product.depth;
}

export interface Target {
  /** The back end's column of the table of primitives. */
  codeOf: (primitive: Primitive) => unknown;
  runsWgsl?: true;
  /** Instructions in one fused kernel. */
  kernelCost: number;
  /** The instructions that a loop may run for a span of lanes without a break. The host takes a longer one's steps. */
  longestLoop: number;
  unrolling: (inLoop: boolean) => Unrolling;
  /** Those of `nodes` that are computed wherever they are read, and never stored. */
  recomputed?(nodes: readonly Tensor[]): Set<Tensor>;
  /** Whether the kernel for `node` takes a turn for each slice. With `follows`, it reads the slices of one that does. */
  isSliced?(node: Tensor, follows: boolean): boolean;
  /** A stack of more parts than this is copied by kernels of one form, each with at most this many. */
  mostCopies: number;
  /** The lanes that an inner product takes in each turn of its loop. */
  lanesInATurn: number;
  /** A product's two sides, copied if its kernel reads them better so. */
  sidesOf(a: Tensor, b: Tensor, layouts: Record<"copied" | "contiguous", (x: Tensor) => Tensor>): [Tensor, Tensor];
  /** The most of a product's depth to take in one pass. `size` is that of the result. */
  depthOfPart(product: { height: number; depth: number; size: number }): number;
  /** Rewrites a scatter into the form that the back end has a kernel for. */
  scatter(values: Tensor, indices: Tensor, table: Shape): Tensor;
  /** The words from one row of a buffer to the next. */
  strideOf(lanes: number): number;
  /** The lanes in each partial sum. It depends on the shape alone, so sums do not depend on the number of threads. */
  spanOf(lanes: number): number;
  /** The most 32-bit words in one bank of memory, the most banks, and the words at whose multiples buffers start. */
  bank: { words: number; count: number; alignment: number };
  /** How many lanes go through a segment's kernels together. With `sums`, blocks and spans must nest. `products` are its products' left shapes. */
  blockOf(segment: { lanes: number; span: number; scratchRows: number; products: Shape[]; sums: boolean }): number;
}
