// A variable annuity's withdrawal guarantee. A saver puts 100 into a fund, and the insurer promises that all 100 can be
// taken out again over ten years, even if the fund runs dry. Each year the saver may take 10, or more at a penalty of
// 10% on the excess. The insurer charges the fund 1.29% a year. That fee is fair if the contract is worth 100 to a
// saver who withdraws in the best way. Run it with `node examples/withdrawal-guarantee.js [BACKEND]`.

import { price } from "passport-options";

const trade = {
  market: { assets: [{ spot: 100, volatility: 0.2 }], rate: 0.05 },
  contract: { maturity: 10, steps: 10, limits: [0, 0] }, // the saver holds no position
};

const afterPenalty = (taken) => taken.sub(taken.sub(10).relu().mul(0.1));
const contract = {
  start: () => ({ fund: 100, guarantee: 100 }),
  choices: [0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100],
  decide({ state: { fund, guarantee }, step }, choice) {
    const taken = step.greater(0).select(choice.minimum(guarantee), 0); // withdrawals begin after a year
    return { state: { fund: fund.sub(taken).relu(), guarantee: guarantee.sub(taken) }, pays: afterPenalty(taken) };
  },
  step: ({ state, returns }) => ({ state: { fund: state.fund.mul(returns.sum(0).add(1)).mul(Math.exp(-0.0129)) } }),
};
const payoff = { value: (_account, _spots, { fund, guarantee }) => fund.maximum(afterPenalty(guarantee)) };

const { bracket, choice } = await price(trade, { contract, payoff, backend: process.argv[2] });
console.log(`${bracket.low.toFixed(2)} to ${bracket.high.toFixed(2)}`);
console.log(`Withdraw today: ${choice}`);
