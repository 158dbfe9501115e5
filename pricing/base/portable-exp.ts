// `Math.exp` may round differently in each runtime, but +, −, × and ÷ may not. A strict result adds discounted amounts
// in float64, so it takes its discount factors from here.

/** ln 2 in two parts. The first has 32 bits, so its product with a small whole number is exact. */
const LN2 = { high: 2977044471 / 4294967296, low: 1.9082149292705877e-10 };
/** The next term of the series is below 2⁻⁶⁰, for |r| ≤ ½·ln 2. */
const TERMS = 14;

/** eˣ, for |x| below 700, with the same bits everywhere: 2ᵏ·eʳ, where x = k·ln 2 + r. */
export function portableExp(x: number): number {
  const k = Math.round(x / Math.LN2);
  const r = x - k * LN2.high - k * LN2.low;
  let result = 1;
  for (let n = TERMS; n > 0; n--) result = 1 + (r * result) / n;
  for (let i = Math.abs(k); i > 0; i--) result *= k > 0 ? 2 : 0.5;
  return result;
}
