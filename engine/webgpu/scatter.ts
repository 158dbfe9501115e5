// A scatter of floats that gives the same bits on every run. A GPU's atomic additions happen in any order, which only
// integers do not mind. So each entry's terms are scaled by the largest of them, and added as fixed-point digits.

import { mostTermsOf } from "../indexing.ts";
import { range, type Shape } from "../shape.ts";
import type { Tensor } from "../tensor.ts";

export function scatterInFixedPoint(values: Tensor, indices: Tensor, table: Shape): Tensor {
  // Adding 1.5·2²³ to a whole number below 2²² leaves that number, signed, in the low bits.
  const magic = 1.5 * 2 ** 23;
  const magicBits = 0x4b400000;
  const bias = 127;
  const scattered = (name: "add" | "maximum", words: Tensor): Tensor =>
    words.derive({ kind: "scatter", name }, [words, indices], table);
  const powerOfTwo = (biased: Tensor): Tensor => biased.shiftLeft(23).apply("fromBits");

  // A digit has `width` bits and a sign, so the sum of all the terms that one entry may get fits in 32.
  const carries = Math.ceil(Math.log2(mostTermsOf(values, table)));
  const width = Math.min(20, Math.max(1, 30 - carries));
  // The digits hold a float's 24 bits, and as many more as the terms' rounding errors can be expected to reach.
  const count = Math.ceil((24 + carries / 2) / width);
  const largest = scattered("maximum", values.abs().apply("floatBits"));
  const unitOf = (bits: Tensor): Tensor =>
    bits
      .shiftRight(23)
      .maximum(width)
      .sub(width - 1);

  const own = largest.derive({ kind: "gather" }, [largest, indices], values.shape);
  let rest = values.mul(powerOfTwo(unitOf(own).subFrom(2 * bias)));
  const sums = range(count).map(() => {
    const digit = rest.round();
    rest = rest.sub(digit).mul(2 ** width);
    return scattered("add", digit.add(magic).apply("floatBits").sub(magicBits)).apply("smallToFloat");
  });
  const total = sums.reduceRight((lower, sum) => lower.mulAdd(2 ** -width, sum));
  // An infinity or a NaN among the terms is passed on, if the adapter has kept it.
  return largest
    .shiftRight(23)
    .lessEqual(2 * bias)
    .select(total.mul(powerOfTwo(unitOf(largest))), largest.apply("fromBits"));
}
