// Trades with curves, exercise, costs, caps and simultaneous limits, beyond the reference ones.

/** Mulberry32: uniform numbers from a 32-bit state. */
export function uniformsFrom(seed) {
  return () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let bits = Math.imul(seed ^ (seed >>> 15), seed | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** One that the grid can price. Even seeds have one asset, and odd ones two. */
export function randomTermsTrade(seed) {
  const uniform = uniformsFrom(7919 * seed + 1);
  const between = (low, high) => Number((low + (high - low) * uniform()).toPrecision(2));
  const oneOf = (...choices) => choices[Math.floor(uniform() * choices.length)];
  const [maturity, steps] = [oneOf(0.5, 1, 2, 3), oneOf(4, 6, 8, 12, 16)];
  const curveOr = (low, high) => {
    if (uniform() < 0.6) return between(low, high);
    const [early, late] = [between(low, high), between(low, high)];
    // A quarter of the time at 1.8 times the volatility leaves the total variance rising.
    const pillars = [Math.min(early, 1.8 * late), late];
    return pillars.map((value, i) => ({ time: i === 0 ? maturity / 4 : maturity, value }));
  };
  const assets = Array.from({ length: 1 + (seed % 2) }, () => ({
    spot: between(50, 150),
    volatility: curveOr(0.15, 0.5),
    dividendYield: between(0, 0.06),
  }));
  const accrual = oneOf("self-financing", "none");
  const changes = oneOf(
    { tradingCost: between(0.001, 0.01) },
    { maxSwitches: oneOf(2, 3) },
    { tradingCost: 0.002, maxSwitches: 3 },
  );
  return {
    market: { assets, correlation: between(-0.8, 0.8), rate: curveOr(0, 0.08) },
    contract: {
      maturity,
      steps,
      accrual,
      account: between(-15, 15),
      limits: assets.map(() => oneOf([-1, 1], [-1, 1], [-1, 1], [-0.7, 1], [-1, 0.5], [0, 1])),
      exercise: accrual === "none" ? oneOf("european", "american", [maturity / 2]) : "european",
      ...(assets.length === 1 ? changes : { holding: oneOf("one-at-a-time", "simultaneous", "simultaneous") }),
    },
  };
}

/** Stocks of similar risk, all held at once. Their correlations come from three factors, and have both signs. */
export function basketTrade(count) {
  const uniform = uniformsFrom(count);
  const loadings = Array.from({ length: count }, () => [0, 1, 2].map(() => uniform() - 0.5));
  const assets = loadings.map(() => ({ spot: 80 + 40 * uniform(), volatility: 0.2 + 0.2 * uniform() }));
  const shared = (first, second) => first.reduce((sum, loading, k) => sum + loading * second[k], 0);
  const correlation = loadings.map((row, i) => loadings.map((other, j) => (i === j ? 1 : shared(row, other))));
  return { market: { assets, correlation }, contract: { maturity: 1, steps: 12, holding: "simultaneous" } };
}

/** The Bermudan call on the largest of some assets, as in Becker, Cheridito and Jentzen (2019), with their 95% intervals. */
export function maxCall(count) {
  const assets = Array(count).fill({ spot: 100, volatility: 0.2, dividendYield: 0.1 });
  return {
    trade: {
      market: { assets, rate: 0.05 },
      contract: { maturity: 3, steps: 9, limits: [0, 0], exercise: "american" },
    },
    payoff: { value: (_, spots) => spots.max(0).sub(100).relu() },
    published: { 2: [13.88, 13.91], 5: [26.138, 26.174], 20: [51.549, 51.803] }[count],
  };
}
