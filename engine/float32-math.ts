// Transcendental functions in float32, written once in simpler primitives and inlined into the kernels of both
// fast back ends. WebAssembly has no such instructions, and WGSL promises too little for its own log, sin and tanh.
// Each polynomial is a minimax fit in relative error, lowest degree first; the comment gives its interval and error.

import { ROOT_TWO_PI } from "./normal.ts";
import type { Tensor } from "./tensor.ts";

/** ln 2 in two parts. The first has so few bits that its product with any exponent is exact. */
const LN2_HIGH = 0.693359375;
const LN2_LOW = Math.LN2 - LN2_HIGH;
const BITS = {
  one: 0x3f800000,
  rootHalf: 0x3f3504f3,
  mantissa: 0x7fffff,
  infinity: 0x7f800000,
  minusInfinity: 0xff800000,
  notANumber: 0x7fc00000,
};

function polynomial(x: Tensor, coefficients: readonly number[]): Tensor {
  const highest = x.filledWith(coefficients.at(-1)!);
  return coefficients.slice(0, -1).reduceRight((sum, coefficient) => sum.mulAdd(x, coefficient), highest);
}

export function exp(unbounded: Tensor): Tensor {
  const x = unbounded.clamp(-87.5, 89);
  // Adding 1.5·2²³ rounds x/ln 2 to an integer n, and the 126 leaves the exponent field of 2ⁿ⁻¹ in the low bits.
  const magic = 1.5 * 2 ** 23 + 126;
  const shifted = x.mulAdd(Math.LOG2E, magic);
  const n = shifted.sub(magic);
  const r = n.mulAdd(-LN2_LOW, n.mulAdd(-LN2_HIGH, x));
  const series = [1, 0.9999997, 0.49999148, 0.1666765, 0.041898157, 0.008289484]; // eʳ, |r| ≤ ln 2 / 2: 9e-8
  const twiceExpR = polynomial(
    r,
    series.map((coefficient) => 2 * coefficient),
  );
  return twiceExpR.mul(shifted.apply("floatBits").shiftLeft(23).apply("fromBits"));
}

export function log(x: Tensor): Tensor {
  // A denormal is its bits times 2⁻¹⁴⁹. Going by the bits also works on a GPU that flushes denormals in arithmetic.
  const raw = x.apply("floatBits");
  const isDenormal = x.less(2 ** -126);
  // x = 2ⁿ·(1 + f), with 1 + f from √½ to √2.
  const bits = isDenormal.select(raw.apply("smallToFloat").apply("floatBits"), raw).add(BITS.one - BITS.rootHalf);
  const n = bits
    .shiftRight(23)
    .apply("smallToFloat")
    .sub(isDenormal.select(127 + 149, 127));
  const f = bits.and(BITS.mantissa).add(BITS.rootHalf).apply("fromBits").sub(1);
  // (ln(1 + f) − f)/f²: 3e-8
  const series = [-0.4999999, 0.33333948, -0.25001782, 0.19962151, -0.16570109, 0.14916925, -0.1430936, 0.087394305];
  const finite = n.mulAdd(LN2_HIGH, n.mulAdd(LN2_LOW, f.mul(f).mulAdd(polynomial(f, series), f)));
  // −∞ at zero, ∞ at ∞, and otherwise NaN. These are picked as integers, since WGSL may assume that no float is one.
  const special = raw.shiftLeft(1).equal(0).select(BITS.minusInfinity, raw.minimum(BITS.notANumber));
  return raw
    .sub(1)
    .lessEqual(BITS.infinity - 2)
    .select(finite, special.apply("fromBits"));
}

export function tanh(x: Tensor): Tensor {
  // tanh(x)/x, |x| ≤ 8.5: 1e-8. Beyond that the ratio is held, so that the product passes 1 and is clamped.
  // The denominator is scaled to end in 1, which saves a multiplication.
  const square = x.square().minimum(8.5 ** 2);
  const numerator = polynomial(square, [1223728.2, 164173.52, 4328.4058, 26.064365, 0.017539296]);
  const denominator = polynomial(square, [1223728.2, 572082.88, 31859.076, 410.40775, 1]);
  return x.mul(numerator.div(denominator)).clamp(-1, 1);
}

export function sinPi(x: Tensor): Tensor {
  const turn = x.mul(0.5).round().mulAdd(-2, x); // from −1 to 1
  const r = turn.minimum(turn.subFrom(1)).maximum(turn.subFrom(-1));
  const series = [3.1415927, -5.1677203, 2.550259, -0.599367, 0.07969464]; // sin(πr)/r, |r| ≤ ½: 3e-8
  return r.mul(polynomial(r.mul(r), series));
}

export function millsRatio(x: Tensor): Tensor {
  const t = x.abs().add(4).reciprocal();
  // (|x| + 4)·ratio, in (|x| − 4)/(|x| + 4), for all x: 4e-8
  const series = [
    1.893219, -1.5237706, 0.9704113, -0.46755192, 0.15138145, -0.01882976, -0.008700991, 0.003914001, 0.00031740146,
    -0.0003899476,
  ];
  return t.mul(polynomial(t.mulAdd(-8, 1), series));
}

export function normalPdf(x: Tensor): Tensor {
  return x
    .mul(x)
    .mul(-0.5)
    .exp()
    .mul(1 / ROOT_TWO_PI);
}

export function normalCdf(x: Tensor): Tensor {
  const tail = normalPdf(x).mul(x.millsRatio());
  return x.less(0).select(tail, tail.subFrom(1));
}
