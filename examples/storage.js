// A year's lease of a gas store, which starts empty and holds eight units. Twice a month the holder may buy one unit at
// the spot, or sell one, and what is left at the end is sold. The spot is pulled back towards 20, so the store earns by
// filling when gas is cheap and emptying when it is dear. What is the lease worth? Run it with
// `node examples/storage.js [BACKEND]`.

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
  start: () => ({ stock: 0 }),
  choices: [0, 1, -1],
  decide({ state, spots }, choice) {
    const stock = state.stock.add(choice).clamp(0, 8);
    return { state: { stock }, pays: state.stock.sub(stock).mul(spots.sum(0)) };
  },
};
const payoff = { value: (_account, spots, { stock }) => stock.mul(spots.sum(0)) };

const { bracket, choice } = await price(trade, { market, contract, payoff, backend: process.argv[2] });
console.log(`${bracket.low.toFixed(2)} to ${bracket.high.toFixed(2)}`);
console.log(`Units to buy today: ${choice}`);
