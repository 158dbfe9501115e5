// A swing option on gas. Twice a month for a year, the holder may buy one unit for 20, but only six times in all. The
// spot is pulled back towards 20, so a high price does not last, yet a right that is used now is lost for a higher
// price later. What are the six rights worth? Run it with `node examples/swing-option.js [BACKEND]`.

import { price } from "passport-options";

const trade = {
  market: { assets: [{ spot: 20, volatility: 0.7 }] },
  contract: { maturity: 1, steps: 24, limits: [0, 0] }, // there is no trading account
};

// ln(spot/20) is an Ornstein-Uhlenbeck process. The spot has a drift, so the market does not promise `martingale`.
const reversion = 5;
const market = {
  step({ spots, volatilities, duration, random, shocks }) {
    const kept = duration.mul(-reversion).exp();
    const variance = kept.square().subFrom(1);
    const noise = shocks(random).mul(volatilities.mul(variance.div(2 * reversion).sqrt()));
    return { growth: spots.div(20).log().mulAdd(kept.sub(1), noise).exp() };
  },
};

const contract = {
  start: () => ({ left: 6 }),
  choices: [0, 1],
  decide({ state, spots }, choice) {
    const used = choice.minimum(state.left);
    return { state: { left: state.left.sub(used) }, pays: used.mul(spots.sum(0).sub(20)) };
  },
};

const { bracket, choice } = await price(trade, { market, contract, backend: process.argv[2] });
console.log(`${bracket.low.toFixed(2)} to ${bracket.high.toFixed(2)}`);
console.log(`Rights to use today: ${choice}`);
