// A Bermudan call on the largest of five assets: a trade that holds nothing, so that the only choice is when to
// exercise. Run it with `node examples/max-call.js [BACKEND]`.

import { price } from "passport-options";

const asset = { spot: 100, volatility: 0.2, dividendYield: 0.1 };
const trade = {
  market: { assets: Array(5).fill(asset), rate: 0.05 },
  contract: { maturity: 3, steps: 9, limits: [0, 0], exercise: "american" },
};
const payoff = { value: (_account, spots) => spots.max(0).sub(100).relu() };

const result = await price(trade, { payoff, method: "a2c", tolerance: 1e-3, backend: process.argv[2] });
console.log(`${result.price.toFixed(3)} ± ${result.standardError.toFixed(3)}`);
