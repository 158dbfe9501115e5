// How far a float32 result is from the float64 one, on a scale that is fair to the op.

import { topologicalOrder } from "./graph.ts";
import { type Environment, evaluateOp, interpret } from "./reference.ts";
import { range, type Values } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

/** Above the 360 that the audit allows the least accurate op, and below the 839 or more of a relative error of 1e-4. */
export const MOST_ULPS = 512;
/** Relative: 16 to 32 ULP, which is well above the rounding of most ops. */
export const NUDGE = 2 ** -19;
/** A nudge turns a tie half the time, so this many miss it once in 65,536. */
export const MOST_NUDGES = 16;

/** Below this a result may be flushed to zero. */
export const UNDERFLOW = 2 ** -125;

/** The error in units of the last place of a float32 of size `magnitude`. Infinite for NaN. */
export function ulpsBetween(actual: number, expected: number, magnitude = expected): number {
  if (actual === expected || Math.max(Math.abs(actual), Math.abs(expected)) < UNDERFLOW) return 0;
  const exponent = Math.floor(Math.log2(Math.max(Math.abs(magnitude), UNDERFLOW)));
  const ulps = Math.abs(actual - expected) / 2 ** (exponent - 23);
  return Number.isNaN(ulps) ? Infinity : ulps;
}

/** Of the finite values. */
export function largestOf(values: ArrayLike<number>): number {
  return Array.from(values).reduce((most, x) => (Number.isFinite(x) ? Math.max(most, Math.abs(x)) : most), 0);
}

/** The size against which each result is rounded. Terms may cancel, so for a sum it is the sum of their magnitudes. */
export function magnitudesOf(node: Tensor, operands: readonly Float64Array[], results: Float64Array): Float64Array {
  const { op } = node;
  if (op.kind === "softmax" && op.log) return results.map((result) => Math.max(1, -result));
  // The order of a user's sums is not known.
  if (op.kind === "shader") return results.slice().fill(largestOf(results));
  const name = "name" in op ? op.name : op.kind;
  // An angle from 1 up is reduced to within 2⁻²⁸, which near a zero of the function is many of the result's last places.
  if (name === "sin" || name === "cos")
    return results.map((result, i) => Math.max(Math.abs(result), Math.abs(operands[0]![i]!) < 1 ? 0 : 2 ** -5));
  if (!["add", "sub", "mulAdd", "matmul", "inner"].includes(name)) return results;
  const terms = operands.map((values, i) => values.map((value) => (name === "sub" && i ? -1 : 1) * Math.abs(value)));
  // Any term may be flushed to zero, so a sum has no last place finer than that.
  return evaluateOp(node, terms).map((magnitude) => Math.max(magnitude, UNDERFLOW * 2 ** 23));
}

/** The largest error, in the last place of the largest finite value that was expected. Integers have no small error. */
function gapBetween({ dtype }: Tensor, actual: Values, expected: Values): number {
  const values = Array.from(expected);
  if (dtype !== "float32") return values.every((value, i) => value === actual[i]) ? 0 : Infinity;
  const largest = largestOf(values);
  return values.reduce((gap, value, i) => Math.max(gap, ulpsBetween(actual[i]!, value, largest)), 0);
}

/**
 * The number of the first of `results` whose `actual` values are further from `expected` than rounding can explain, or
 * −1. To see what rounding can do, the graph is run with every inexact op rounded badly at random.
 */
export function findBeyondRounding(
  results: readonly Tensor[],
  variables: Environment,
  actual: readonly Values[],
  expected: readonly Values[],
): number {
  const gapOf = (values: Values, k: number): number => gapBetween(results[k]!, values, expected[k]!);
  let suspects = range(results.length).filter((k) => gapOf(actual[k]!, k) > MOST_ULPS);
  let draw = 0;
  for (let trial = 0; trial < 2 * MOST_NUDGES && suspects.length > 0; trial++) {
    const values = new Map(variables);
    interpret(topologicalOrder(results), values, (node, value, _, operands) => {
      if (node.dtype !== "float32") return value;
      draw++;
      return magnitudesOf(node, operands, value).map((size, i) => {
        const x = value[i]!;
        // Terms that cancel can leave so few bits that the sum looks exact, so their magnitude must be exact too.
        if (Math.fround(x) === x && Math.fround(size) === size) return x;
        // Equal elements round alike, and their errors do not average out. So in half the trials all move together.
        return Math.fround(x + size * NUDGE * Math.sin(draw * (draw + (trial % 2) * i * i)));
      });
    });
    suspects = suspects.filter((k) => gapOf(actual[k]!, k) > 4 * gapOf(values.get(results[k]!)!, k));
  }
  return suspects[0] ?? -1;
}
