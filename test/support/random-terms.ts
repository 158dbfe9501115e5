// Seeded random trades with curves, exercise, costs, caps and simultaneous limits, all of which the grid can price.

/** Mulberry32: uniform numbers from a 32-bit state. */
function uniformsFrom(seed) {
  return () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let bits = Math.imul(seed ^ (seed >>> 15), seed | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** Even seeds have one asset, and odd ones two. */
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
