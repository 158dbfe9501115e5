// Seeded trades on two assets, held one at a time, over wide ranges. The grid can price each, so it can judge a learner.

import { uniformsFrom } from "./term-trades.ts";

/** The most money that the holder can put in one asset today. */
export const notionalOf = ({ market, contract }) =>
  Math.max(...market.assets.map(({ spot }, i) => spot * Math.max(...contract.limits[i].map(Math.abs))));

/** A few are so far out of the money that a relative error means little: skip those worth under 0.1% of `notionalOf`. */
export function randomTwoAssetTrade(seed) {
  const uniform = uniformsFrom(104_729 * seed + 2);
  const rounded = (value) => Number(value.toPrecision(2));
  const between = (low, high) => rounded(low + (high - low) * uniform());
  const logBetween = (low, high) => rounded(low * (high / low) ** uniform());
  const oneOf = (...choices) => choices[Math.floor(uniform() * choices.length)];

  const maturity = oneOf(0.25, 0.5, 1, 2, 3, 5);
  // An asset's risk is its spot times its volatility. The two are within a factor of 3, or one would never be held.
  const risk = logBetween(0.5, 500);
  const assets = [1, logBetween(1 / 3, 3)].map((share) => {
    const volatility = logBetween(0.05, 0.8);
    return { spot: rounded((share * risk) / volatility), volatility, dividendYield: oneOf(0, between(0, 0.1)) };
  });
  const limits = assets.map(() => oneOf([-1, 1], [-1, 1], [0, 1], [-1, 0], [-0.3, 1], [-1, 0.2], [-0.5, 2]));
  // About the standard deviation of the account at maturity.
  const reach = risk * Math.sqrt(maturity);
  return {
    market: { assets, correlation: between(-0.95, 0.95), rate: oneOf(0, between(-0.01, 0.05), between(0.05, 0.15)) },
    contract: {
      maturity,
      steps: oneOf(2, 4, 8, 12, 16, 26),
      limits,
      account: oneOf(0, between(-1.5 * reach, reach), between(-1.5 * reach, reach)),
      strike: oneOf(0, between(-0.5 * reach, 1.5 * reach)),
      accrual: oneOf("self-financing", "none"),
    },
  };
}
