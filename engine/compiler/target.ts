// What the compiler needs to know about a back end.

import type { Primitive } from "../primitives.ts";
import { powerOfTwoAbove } from "../shape.ts";

export interface Target {
  /** The back end's column of the table of primitives. */
  codeOf: (primitive: Primitive) => unknown;
  /** Instructions in one fused kernel. */
  kernelCost: number;
  /** A tensor of this many rows or fewer is fused row by row, with tensors of any other height. */
  unrolledRows: number;
  /** Whether to compute a cheap tensor wherever it is read, rather than store it. */
  recomputes: boolean;
  /** The bounds of `spanOf`. */
  span: { min: number; max: number };
  /** The most 32-bit words in one bank of memory, and the most banks. */
  bank: { words: number; count: number };
  /** How many lanes go through a segment's kernels together. With `sums`, blocks and spans must nest. */
  blockOf(segment: { lanes: number; span: number; scratchRows: number; sums: boolean }): number;
}

/** The lanes in each partial sum. It depends on the shape alone, so sums do not depend on the number of threads. */
export function spanOf({ span }: Target, lanes: number): number {
  return Math.min(Math.max(powerOfTwoAbove(lanes / 32), span.min), span.max);
}
