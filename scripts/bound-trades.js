// The trades of the table `bounds` that have no reference price, or only a published one.

const assetsOf = (count, assetAt) => Array.from({ length: count }, (_, i) => assetAt(i));

/** Assets of equal risk, with volatilities from `least` up in steps of `spacing`. */
function equalRisks(count, least, spacing, steps) {
  const assets = assetsOf(count, (i) => ({ spot: 20 / (least + spacing * i), volatility: least + spacing * i }));
  return { market: { assets, correlation: 0.4 }, contract: { maturity: 1, steps } };
}

const heston = { meanReversion: 2, longRunVolatility: 0.25, volOfVol: 0.5, correlation: -0.7 };

export const boundTrades = [
  { name: "twenty-assets", trade: equalRisks(20, 0.15, 0.02, 12), target: 0.01 },
  { name: "four-assets-daily", trade: equalRisks(4, 0.2, 0.04, 252), target: 0.005 },
  {
    name: "three-heston",
    trade: {
      market: { assets: assetsOf(3, (i) => ({ spot: 100, volatility: 0.22 + 0.03 * i, heston })), correlation: 0.3 },
      contract: { maturity: 1, steps: 12 },
    },
    target: 0.01,
  },
  {
    name: "far-strike",
    trade: {
      market: { assets: [{ spot: 100, volatility: 0.2 }, { spot: 30, volatility: 0.8 }], correlation: 0.3 },
      contract: { maturity: 1, steps: 12, limits: [[-1, 0.2], [-1, 0]], strike: 50 },
    },
  },
];
