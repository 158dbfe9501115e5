// A funded trader's account. Each day the trader is long or short 100 in money, or flat. The trader keeps the gain at
// the end of the month, and the firm bears any loss. But the account is closed, and pays nothing, once a day ends 8 or
// more below its best close. What does that cost the firm? Run it with `node examples/drawdown-limit.js [BACKEND]`.

import { price } from "passport-options";

const trade = { market: { assets: [{ spot: 100, volatility: 0.4 }] }, contract: { maturity: 1 / 12, steps: 20 } };

const isClosed = (account, peak) => peak.sub(account).greaterEqual(8);
const contract = {
  start: ({ account }) => ({ peak: account }),
  positions: ({ spots }) => [-100, 0, 100].map((money) => spots.reciprocal().mul(money)),
  step: ({ account, state }) => ({ state: { peak: state.peak.maximum(account) }, ends: isClosed(account, state.peak) }),
};
const payoff = { value: (account, _spots, { peak }) => isClosed(account, peak).select(0, account.relu()) };

const result = await price(trade, { contract, payoff, tolerance: 2e-3, backend: process.argv[2] });
console.log(`${result.price.toFixed(3)} ± ${result.standardError.toFixed(3)}`);
