// The standard normal distribution in float64, which `Math` lacks.

export const ROOT_TWO_PI = Math.sqrt(2 * Math.PI);

export function normalPdf(x: number): number {
  return Math.exp((-x * x) / 2) / ROOT_TWO_PI;
}

/** Φ(−x)/φ(x): the upper tail with its Gaussian factor taken out, so that it never underflows. */
export function millsRatio(x: number): number {
  if (x < 0) return 1 / normalPdf(x) - millsRatio(-x);
  if (x < 2) {
    // (Φ(x) − ½)/φ(x) = x + x³/3 + x⁵/(3·5) + …
    let sum = 0;
    for (let term = x, n = 3; term > 1e-18; term *= (x * x) / n, n += 2) sum += term;
    return 0.5 / normalPdf(x) - sum;
  }
  // Laplace's continued fraction, 1/(x + 1/(x + 2/(x + …))), which converges faster as x grows.
  let denominator = x;
  for (let n = Math.ceil(12 + 400 / (x * x)); n > 0; n--) denominator = x + n / denominator;
  return 1 / denominator;
}

export function normalCdf(x: number): number {
  const tail = normalPdf(x) * millsRatio(Math.abs(x));
  return x < 0 ? tail : 1 - tail;
}
