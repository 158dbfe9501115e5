// The standard normal distribution in float64, which `Math` lacks.

export const ROOT_TWO_PI = Math.sqrt(2 * Math.PI);

export function normalPdf(x: number): number {
  return Math.exp((-x * x) / 2) / ROOT_TWO_PI;
}

/** (Φ(x) − ½)/φ(x) = x + x³/3 + x⁵/(3·5) + …, for x from 0 to about 2. */
function centralRatio(x: number): number {
  let sum = 0;
  for (let term = x, n = 3; term > 1e-18 * x; term *= (x * x) / n, n += 2) sum += term;
  return sum;
}

/** Φ(−x)/φ(x): the upper tail with its Gaussian factor taken out, so that it never underflows. */
export function millsRatio(x: number): number {
  if (x < 0) return 1 / normalPdf(x) - millsRatio(-x);
  if (x < 2) return 0.5 / normalPdf(x) - centralRatio(x);
  // Laplace's continued fraction, 1/(x + 1/(x + 2/(x + …))), which converges faster as x grows.
  let denominator = x;
  for (let n = Math.ceil(12 + 400 / (x * x)); n > 0; n--) denominator = x + n / denominator;
  return 1 / denominator;
}

export function normalCdf(x: number): number {
  const tail = normalPdf(x) * millsRatio(Math.abs(x));
  return x < 0 ? tail : 1 - tail;
}

export function erf(x: number): number {
  const z = Math.abs(x) * Math.SQRT2;
  return Math.sign(x) * (z < 2 ? 2 * normalPdf(z) * centralRatio(z) : 1 - 2 * normalCdf(-z));
}

/** By Newton's method: on Φ − ½ near the centre, and on the logarithm of a tail. */
export function normalQuantile(p: number): number {
  const tail = Math.min(p, 1 - p);
  let x = tail > 0.1 ? 0 : Math.sqrt(-2 * Math.log(tail));
  for (let i = 0; i < 7 && x < Infinity; i++) {
    if (tail > 0.1) x += (0.5 - tail) / normalPdf(x) - centralRatio(x);
    else x += millsRatio(x) * (Math.log(millsRatio(x) / ROOT_TWO_PI) - (x * x) / 2 - Math.log(tail));
  }
  return p < 0.5 ? -x : x;
}
