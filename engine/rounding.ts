// How far a float32 result is from the float64 one, on a scale that is fair to the op.

import { evaluateOp } from "./reference.ts";
import type { Tensor } from "./tensor.ts";

/** Below this a result may be flushed to zero. */
export const UNDERFLOW = 2 ** -125;

/** The error in units of the last place of a float32 of size `magnitude`. Infinite for NaN. */
export function ulpsBetween(actual: number, expected: number, magnitude = expected): number {
  if (actual === expected || Math.max(Math.abs(actual), Math.abs(expected)) < UNDERFLOW) return 0;
  const exponent = Math.floor(Math.log2(Math.max(Math.abs(magnitude), UNDERFLOW)));
  const ulps = Math.abs(actual - expected) / 2 ** (exponent - 23);
  return Number.isNaN(ulps) ? Infinity : ulps;
}

/** The size against which each result is rounded. Terms may cancel, so for a sum it is the sum of their magnitudes. */
export function magnitudesOf(node: Tensor, operands: readonly Float64Array[], results: Float64Array): Float64Array {
  const { op } = node;
  if (op.kind === "softmax" && op.log) return results.map((result) => Math.max(1, -result));
  const name = "name" in op ? op.name : op.kind;
  // An angle from 1 up is reduced to within 2⁻²⁸, which near a zero of the function is many of the result's last places.
  if (name === "sin" || name === "cos")
    return results.map((result, i) => Math.max(Math.abs(result), Math.abs(operands[0]![i]!) < 1 ? 0 : 2 ** -5));
  if (!["add", "sub", "mulAdd", "cumsum", "matmul", "inner"].includes(name)) return results;
  const terms = operands.map((values, i) => values.map((value) => (name === "sub" && i ? -1 : 1) * Math.abs(value)));
  // Any term may be flushed to zero, so a sum has no last place finer than that.
  return evaluateOp(node, terms).map((magnitude) => Math.max(magnitude, UNDERFLOW * 2 ** 23));
}
