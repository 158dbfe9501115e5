// The trades of the table `bounds`, each with its options and the width that its bracket should have.

import { referenceCase, termCases } from "../../test/support/cases.ts";
import { basketTrade, maxCall } from "../../test/support/term-trades.ts";
import { farStrike } from "./trades.js";

const assetsOf = (count, assetAt) => Array.from({ length: count }, (_, i) => assetAt(i));

/** Assets of equal risk, with volatilities from `least` up in steps of `spacing`. */
function equalRisks(count, least, spacing, steps, terms = {}) {
  const assets = assetsOf(count, (i) => ({ spot: 20 / (least + spacing * i), volatility: least + spacing * i }));
  return { market: { assets, correlation: 0.4 }, contract: { maturity: 1, steps, ...terms } };
}

const heston = { meanReversion: 2, longRunVolatility: 0.25, volOfVol: 0.5, correlation: -0.7 };

function known(name, target, options) {
  const { trade, optimum } = referenceCase(name);
  return { name, trade, optimum, target, ...options };
}

export const boundTrades = [
  known("five-assets", 0.0015, { method: "a2c" }),
  known("ten-assets", 0.003, { method: "a2c" }),
  known("rule-falls-short", 0.005),
  ...termCases
    .filter(({ name, trade }) => trade.market.assets.length === 2 && name !== "hard-far-out")
    .map(({ name }) => known(name, 0.005)),
  ...[5, 10].map((count) => {
    const { trade, payoff } = maxCall(count);
    return { name: `max-call-${count}`, trade, payoff, target: 0.005 };
  }),
  { name: "twenty-assets", trade: equalRisks(20, 0.15, 0.02, 12), target: 0.01, method: "call-rule" },
  { name: "four-assets-daily", trade: equalRisks(4, 0.2, 0.04, 252), target: 0.005, method: "call-rule" },
  { name: "fifty-assets", trade: equalRisks(50, 0.15, 0.006, 12), target: 0.01 },
  { name: "eight-assets-daily", trade: equalRisks(8, 0.15, 0.0375, 252), target: 0.01 },
  { name: "ten-assets-with-cost", trade: equalRisks(10, 0.15, 0.03, 12, { tradingCost: 0.002 }), target: 0.01 },
  { name: "ten-assets-at-once", trade: basketTrade(10), target: 0.01 },
  {
    name: "three-heston",
    trade: {
      market: { assets: assetsOf(3, (i) => ({ spot: 100, volatility: 0.22 + 0.03 * i, heston })), correlation: 0.3 },
      contract: { maturity: 1, steps: 12 },
    },
    target: 0.01,
    method: "a2c",
  },
  farStrike,
];
