// Trades that several tables use, beyond the reference ones.

/** The drift is ten times the volatility, so buying and holding is nearly optimal. */
export const lowVolatility = {
  name: "low-volatility",
  trade: {
    market: { assets: [0.005, 0.004].map((volatility) => ({ spot: 100, volatility })), rate: 0.05 },
    contract: { maturity: 1, steps: 12, accrual: "none", strike: 4 },
  },
};

/** Worth 0.1% of its notional. */
export const farStrike = {
  name: "far-strike",
  trade: {
    market: {
      assets: [
        { spot: 100, volatility: 0.2 },
        { spot: 30, volatility: 0.8 },
      ],
      correlation: 0.3,
    },
    contract: { maturity: 1, steps: 12, limits: [0.2, 0].map((high) => [-1, high]), strike: 50 },
  },
};
