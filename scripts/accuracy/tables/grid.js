// The grid against independent prices.

import { randomTwoAssetTrade } from "../../../test/support/random-trades.ts";
import { check, duration, mapInTurn, named, table, timedPrice } from "../table.js";
import { farStrike, lowVolatility } from "../trades.js";

const ONE_ASSET = /^(one-asset-(?!.*continuous).*|uneven-.*|long-only|strike|dividends|no-accrual)$/;
const randomTrades = Array.from({ length: 30 }, (_, seed) => ({ trade: randomTwoAssetTrade(seed) }));

export const tables = {
  grid: table({
    about: "The grid against independent prices",
    seconds: 50,
    columns: ["Trades", "Count", "Worst error", "Largest error that it reports", "Longest time"],
    cases: [
      { name: "One asset", entries: named(ONE_ASSET), limit: 1e-5 },
      {
        name: "One asset, further terms",
        entries: named(/^(american|bermudan|cost|switches|curves|everything)/),
        limit: 2e-5,
      },
      { name: "One asset, continuous trading", entries: named(/^continuous-/), limit: 1e-4 },
      { name: "Two assets, the paper's markets", entries: named(/^paper-/), limit: 2e-4 },
      {
        name: "Two assets, other markets and terms",
        entries: named(/^(rule-falls|simultaneous|two-assets-american|hard-(?!far))/),
        limit: 2e-4,
      },
      // That reference is itself 3e-4 too low: see docs/accuracy.md.
      { name: "hard-far-out", entries: named(/^hard-far-out$/), limit: 5e-4 },
      { name: "Two assets, random", entries: randomTrades },
      ...[lowVolatility, farStrike].map((entry) => ({ name: entry.name, entries: [entry] })),
    ],
    async row({ name, entries, limit }) {
      const results = await mapInTurn(entries, ({ trade }) => timedPrice(trade, { method: "grid" }));
      const largest = (measure) => Math.max(...results.map(measure));
      const error = largest(({ price }, i) => Math.abs(price / entries[i].optimum - 1));
      if (limit) check(error <= limit, `the grid is ${error} off on "${name}"`);
      return [
        entries.length,
        limit ? error.toExponential(0) : "no reference",
        largest(({ price, interval }) => interval[1] / price - 1).toExponential(0),
        duration(largest(({ seconds }) => seconds)),
      ];
    },
  }),
};
