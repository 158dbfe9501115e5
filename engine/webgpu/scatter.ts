// A scatter of floats that gives the same bits on every run. A GPU's atomic additions happen in any order, which only
// integers do not mind. So each entry's terms are scaled by the largest of them, and added as fixed-point digits.

import { mostTermsOf } from "../indexing.ts";
import { range, type Shape } from "../shape.ts";
import { iota, type Tensor } from "../tensor.ts";

function scattered(name: "add" | "maximum", words: Tensor, indices: Tensor, table: Shape): Tensor {
  return words.derive({ kind: "scatter", name }, [words, indices], table);
}

function scatterInFixedPoint(values: Tensor, indices: Tensor, table: Shape): Tensor {
  // Adding 1.5·2²³ to a whole number below 2²² leaves that number, signed, in the low bits.
  const magic = 1.5 * 2 ** 23;
  const magicBits = 0x4b400000;
  const bias = 127;
  const powerOfTwo = (biased: Tensor): Tensor => biased.shiftLeft(23).apply("fromBits");

  // A digit has `width` bits and a sign, so the sum of all the terms that one entry may get fits in 32.
  const carries = Math.ceil(Math.log2(mostTermsOf(values, table)));
  const width = Math.min(20, Math.max(1, 30 - carries));
  // The digits hold a float's 24 bits, and as many more as the terms' rounding errors can be expected to reach.
  const count = Math.ceil((24 + carries / 2) / width);
  const largest = scattered("maximum", values.abs().apply("floatBits"), indices, table);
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
    return scattered("add", digit.add(magic).apply("floatBits").sub(magicBits), indices, table);
  });
  const total = sums
    .map((sum) => sum.apply("smallToFloat"))
    .reduceRight((lower, sum) => lower.mulAdd(2 ** -width, sum));
  // An infinity or a NaN among the terms is passed on, if the adapter has kept it.
  return largest
    .shiftRight(23)
    .lessEqual(2 * bias)
    .select(total.mul(powerOfTwo(unitOf(largest))), largest.apply("fromBits"));
}

/**
 * That takes several passes over the table. So where the look-ups are fewer than its entries, each entry that gets any is
 * given the slot of its last look-up, in a shorter table. The others have slot 0, which stays empty.
 */
export function scatter(values: Tensor, indices: Tensor, table: Shape): Tensor {
  const lookUps = indices.op.kind === "broadcast" ? indices.inputs[0]! : indices;
  const [length, count] = [table[0]!, lookUps.size];
  if (2 * count > length) return scatterInFixedPoint(values, indices, table);
  const slots = scattered("maximum", iota(count).add(1), lookUps.reshape([count]), [length, 1]).reshape([length]);
  // The minima show that the look-ups need no check, which it is too late to add.
  const inSlots = slots.take(lookUps.minimum(length - 1)).broadcastTo(values.shape);
  return scatterInFixedPoint(values, inSlots, table.with(0, count + 1)).take(slots.minimum(count));
}
