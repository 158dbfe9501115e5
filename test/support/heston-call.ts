// A European call under Heston, by Lewis's integral of the characteristic function. It shares nothing with the scheme.

const add = ([a, b], [c, d]) => [a + c, b + d];
const sub = ([a, b], [c, d]) => [a - c, b - d];
const mul = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];
const scale = ([a, b], k) => [a * k, b * k];
const div = (x, [c, d]) => scale(mul(x, [c, -d]), 1 / (c * c + d * d));
const exp = ([a, b]) => scale([Math.cos(b), Math.sin(b)], Math.exp(a));
const log = ([a, b]) => [Math.log(Math.hypot(a, b)), Math.atan2(b, a)];
const ONE = [1, 0];

/** E[exp((½ + iu)·ln(S/F))], in the form whose logarithm stays on one branch. */
function transform(u, variance, { meanReversion, longRunVolatility, volOfVol, correlation }, maturity) {
  const beta = [meanReversion - (correlation * volOfVol) / 2, -correlation * volOfVol * u];
  const d = exp(scale(log(add(mul(beta, beta), [volOfVol ** 2 * (u * u + 0.25), 0])), 0.5));
  const [gap, decay] = [sub(beta, d), exp(scale(d, -maturity))];
  const g = div(gap, add(beta, d));
  const rest = sub(ONE, mul(g, decay));
  const level = sub(scale(gap, maturity), scale(log(div(rest, sub(ONE, g))), 2));
  const slope = mul(gap, div(sub(ONE, decay), rest));
  return exp(scale(add(scale(level, meanReversion * longRunVolatility ** 2), scale(slope, variance)), volOfVol ** -2));
}

export function hestonCall({ spot, volatility, heston }, strike, rate, maturity) {
  const discounted = strike * Math.exp(-rate * maturity);
  const width = 0.02;
  let integral = 0;
  for (let u = width / 2; u < 2000; u += width) {
    const [value] = mul(exp([0, u * Math.log(spot / discounted)]), transform(u, volatility ** 2, heston, maturity));
    integral += (width * value) / (u * u + 0.25);
  }
  return spot - (Math.sqrt(spot * discounted) * integral) / Math.PI;
}
