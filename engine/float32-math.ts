// Transcendental functions in float32, written once in simpler primitives and inlined into the kernels of both
// fast back ends. WebAssembly has no such instructions, and WGSL promises too little for its own log, sin and tanh.
// Each polynomial is a minimax fit in relative error, lowest degree first; the comment gives its interval and error.

import * as BITS from "./float32-bits.ts";
import { ROOT_TWO_PI } from "./normal.ts";
import { range } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

/** ln 2 in two parts. The first has so few bits that its product with any exponent is exact. */
const LN2_HIGH = 0.693359375;
const LN2_LOW = Math.LN2 - LN2_HIGH;

const bitsOf = (x: Tensor): Tensor => x.apply("floatBits");
const fromBits = (bits: Tensor): Tensor => bits.apply("fromBits");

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
  return twiceExpR.mul(fromBits(bitsOf(shifted).shiftLeft(23)));
}

/** n and f in x = 2ⁿ·(1 + f), with 1 + f from √½ to √2. */
function decompose(x: Tensor): [n: Tensor, f: Tensor] {
  // A denormal is its bits times 2⁻¹⁴⁹. Going by the bits also works on a GPU that flushes denormals in arithmetic.
  const raw = bitsOf(x);
  const isDenormal = x.less(2 ** -126);
  const bits = isDenormal.select(bitsOf(raw.apply("smallToFloat")), raw).add(BITS.one - BITS.rootHalf);
  const n = bits
    .shiftRight(23)
    .apply("smallToFloat")
    .sub(isDenormal.select(127 + 149, 127));
  return [n, fromBits(bits.and(BITS.mantissa).add(BITS.rootHalf)).sub(1)];
}

function log1pNearZero(f: Tensor): Tensor {
  // (ln(1 + f) − f)/f², 1 + f from √½ to √2: 3e-8
  const series = [-0.4999999, 0.33333948, -0.25001782, 0.19962151, -0.16570109, 0.14916925, -0.1430936, 0.087394305];
  return f.mul(f).mulAdd(polynomial(f, series), f);
}

function logOfParts(x: Tensor, n: Tensor, f: Tensor): Tensor {
  const raw = bitsOf(x);
  const finite = n.mulAdd(LN2_HIGH, n.mulAdd(LN2_LOW, log1pNearZero(f)));
  // −∞ at zero, ∞ at ∞, and otherwise NaN. These are picked as integers, since WGSL may assume that no float is one.
  const special = raw.shiftLeft(1).equal(0).select(BITS.minusInfinity, raw.minimum(BITS.notANumber));
  return raw
    .sub(1)
    .lessEqual(BITS.infinity - 2)
    .select(finite, fromBits(special));
}

export function log(x: Tensor): Tensor {
  return logOfParts(x, ...decompose(x));
}

export function log1p(x: Tensor): Tensor {
  const [n, f] = decompose(x.add(1));
  // Where n is 0, f is x after the sum has rounded it.
  return logOfParts(x.add(1), n, n.equal(0).select(x, f));
}

export function expm1(x: Tensor): Tensor {
  const taylor = [1, 2, 6, 24, 120, 720, 5040, 40320].map((factorial) => 1 / factorial);
  return x
    .abs()
    .less(0.5)
    .select(x.mul(polynomial(x, taylor)), x.exp().sub(1));
}

export function sigmoid(x: Tensor): Tensor {
  const small = x.abs().neg().exp();
  return x.less(0).select(small, 1).div(small.add(1));
}

export function softplus(x: Tensor): Tensor {
  return x.abs().neg().exp().log1p().add(x.relu());
}

export function pow(x: Tensor, exponent: Tensor): Tensor {
  const isWhole = (value: Tensor): Tensor => value.round().equal(value);
  // A finite negative base stays negative, and so gives NaN, unless the exponent is whole. x⁰ and 1ʸ are always 1.
  const dropsSign = isWhole(exponent).or(bitsOf(x).equal(BITS.minusInfinity));
  const base = exponent.equal(0).select(1, dropsSign.select(x.abs(), x));
  const y = base.equal(1).select(0, exponent);
  // The power is 2ᵏ·eʳ. The rounding of y·ln(base) would cost up to 100 ULP, so r is built from the parts of the
  // base: with y cut to 12 bits, y·n − k is exact.
  const rough = y.mul(base.log());
  const k = rough.mul(Math.LOG2E).round().clamp(-126, 127);
  const [n, f] = decompose(base);
  const high = fromBits(bitsOf(y).and(0xfffff000));
  const r = y
    .sub(high)
    .mulAdd(n, high.mulAdd(n, k.neg()))
    .mulAdd(Math.LN2, y.mul(log1pNearZero(f)));
  const scale = fromBits(bitsOf(k.add(2 ** 23 + 127)).shiftLeft(23));
  const size = rough.abs().less(100).select(r, rough).exp().mul(scale);
  const isOdd = isWhole(exponent).and(isWhole(exponent.mul(0.5)).not());
  return isOdd.and(bitsOf(x).greaterEqual(BITS.sign)).select(size.neg(), size);
}

export function tanh(x: Tensor): Tensor {
  // tanh(x)/x, |x| ≤ 8.5: 1e-8. Beyond that the ratio is held, so that the product passes 1 and is clamped.
  // The denominator is scaled to end in 1, which saves a multiplication.
  const square = x.square().minimum(8.5 ** 2);
  const numerator = polynomial(square, [1223728.2, 164173.52, 4328.4058, 26.064365, 0.017539296]);
  const denominator = polynomial(square, [1223728.2, 572082.88, 31859.076, 410.40775, 1]);
  return x.mul(numerator.div(denominator)).clamp(-1, 1);
}

/** x less the nearest even number: from −1 to 1. */
export function withinTurn(x: Tensor): Tensor {
  return x.mul(0.5).round().mulAdd(-2, x);
}

export function sinPi(x: Tensor): Tensor {
  const turn = withinTurn(x);
  const r = turn.apply("atMost", turn.subFrom(1)).apply("atLeast", turn.subFrom(-1));
  const series = [3.1415927, -5.1677203, 2.550259, -0.599367, 0.07969464]; // sin(πr)/r, |r| ≤ ½: 3e-8
  return r.mul(polynomial(r.mul(r), series));
}

/** The binary digits of 1/2π, after 32 zeros. */
const TURNS_PER_RADIAN = [0, 0x28be60db, 0x9391054a, 0x7f09d5f4, 0x7d4d3770, 0x36d8a566, 0x4f10e410];

/**
 * The fractional part of |x|/2π in units of 2⁻³², to within 3 units, for any |x| ≥ 1. This is Payne and Hanek's
 * reduction. It is all in integers, since a WGSL compiler may reorder the float sums of Cody and Waite's.
 */
function phaseOf(x: Tensor): Tensor {
  // |x| = m·2^(shift − 32). The first `shift` digits give whole turns, so only the next 64 matter.
  const shift = bitsOf(x.abs()).shiftRight(23).sub(118);
  const lacks = (bit: number): Tensor => shift.and(bit).equal(0);
  let m = bitsOf(x)
    .and(BITS.mantissa)
    .add(2 ** 23);
  let words = range(3).map((i) =>
    range(4).reduce(
      (word, j) => shift.less(32 * (j + 1)).select(word, TURNS_PER_RADIAN[i + j + 1]!),
      shift.filledWith(TURNS_PER_RADIAN[i]!),
    ),
  );
  // WebAssembly shifts all lanes alike, so the rest of the shift is taken bit by bit. m has room for the last 7 places.
  for (const bit of [16, 8]) {
    const carries = words.map((word) => word.shiftRight(32 - bit));
    words = words.map((word, i) => lacks(bit).select(word, word.shiftLeft(bit).add(carries[i + 1] ?? 0)));
  }
  for (const bit of [4, 2, 1]) m = lacks(bit).select(m, m.shiftLeft(bit));
  // m·(first + second/2³²), with the second product taken in halves.
  const [first, second] = words as [Tensor, Tensor];
  const cross = (a: Tensor, b: Tensor): Tensor => a.shiftRight(16).mul(b.and(0xffff)).shiftRight(16);
  const upper = m.shiftRight(16).mul(second.shiftRight(16));
  return m.mul(first).add(upper).add(cross(m, second)).add(cross(second, m)).add(1);
}

/** sin(x + quarters·π/2) */
export function sine(x: Tensor, quarters: 0 | 1): Tensor {
  const unsigned = phaseOf(x);
  const phase = x
    .less(0)
    .select(unsigned.subFrom(0), unsigned)
    .add(quarters * 2 ** 30);
  // Doubling drops the half turns, each of which changes the sign. What is left is read as a signed number.
  const unit = phase
    .add(2 ** 30)
    .less(2 ** 31)
    .select(2 ** -32, -(2 ** -32));
  const reduced = phase.shiftLeft(1).apply("smallToFloat").mul(unit);
  const isLarge = bitsOf(x.abs())
    .sub(BITS.one)
    .less(BITS.infinity - BITS.one);
  const value = isLarge.select(reduced, x.mulAdd(1 / Math.PI, quarters / 2)).sinPi();
  // The polynomial's last bit could take the result past 1, or miss cos 0 = 1.
  const isTiny = x.abs().less(2 ** -12);
  return isTiny.select(quarters || x, value.clamp(-1, 1));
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

export function erf(x: Tensor): Tensor {
  const taylor = [1, -3, 10, -42, 216, -1320].map((divisor) => 2 / divisor / Math.sqrt(Math.PI));
  const large = x.abs().mul(-Math.SQRT2).normalCdf().mulAdd(-2, 1).mul(x.sign());
  return x
    .abs()
    .less(0.5)
    .select(x.mul(polynomial(x.square(), taylor)), large);
}

export function normalQuantile(p: Tensor): Tensor {
  // The quantile over 2p − 1 is smooth in w, and in the tails nearly linear in √w.
  const w = p.mul(4).mul(p.subFrom(1)).log().neg();
  // w ≤ 2.5²: 2e-8
  const centre = polynomial(w, [1.2533141, 0.47129306, 0.0893915, 0.010680566, 0.0007111129]).div(
    polynomial(w, [1, 0.11423857, 0.028381651, 0.002243662, 4.9420963e-5]),
  );
  // Down to the smallest float32: 2e-8. Beyond that the denominator is held, so that 0 and 1 give infinities.
  const t = w.sqrt().sub(2.5);
  const tail = polynomial(t, [3.3035257, 4.973888, 5.3458714, 4.199385, 1.4509718, 0.13692264]).div(
    polynomial(t.minimum(8), [1, 1.0851285, 1.1468327, 0.7861931, 0.09679132]),
  );
  return w.less(6.25).select(centre, tail).mul(p.mulAdd(2, -1));
}
