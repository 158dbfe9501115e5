// a2c's price, deltas and vegas at its default settings, against the grid's, far from the paper's markets.

import { notionalOf, randomTwoAssetTrade } from "../../../test/support/random-trades.ts";
import { check, duration, furthest, mapInTurn, median, named, percent, table, timedPrice } from "../table.js";
import { lowVolatility } from "../trades.js";

const LIMITS = { price: 5e-4, delta: 0.02, vega: 0.02 };
const COLUMNS = [
  "Error of the price",
  "Of the deltas",
  "Of the vegas",
  "Greeks within two errors",
  "Time, with Greeks",
];

/** The worst error among the assets, as a share of the largest exact value. */
const errorOfLargest = (values, exact) =>
  Math.abs(furthest(values.map((value, i) => value - exact[i])) / furthest(exact));

/** `exact` is the grid's result, with Greeks. */
async function errorsOf({ name, trade, exact }) {
  let policy;
  const onProgress = (progress) => void (policy = progress.policy ?? policy);
  const { greeks, seconds } = await timedPrice(trade, { method: "a2c", greeks: true, onProgress });
  // At the default tolerance, sampling error alone would pass the limit on one trade in twenty.
  const { price } = await timedPrice(trade, { policy, tolerance: 1.25e-4, paths: 2 ** 22, upperBound: false });
  const errors = {
    price: price / exact.price - 1,
    delta: errorOfLargest(greeks.delta, exact.greeks.delta),
    vega: errorOfLargest(greeks.vega, exact.greeks.vega),
  };
  for (const [kind, error] of Object.entries(errors)) {
    check(Math.abs(error) <= LIMITS[kind], `a2c's ${kind} is ${percent(error)} off on ${name}`);
  }
  const isCovered = ["delta", "vega"].flatMap((kind) =>
    greeks[kind].map((value, i) => Math.abs(value - exact.greeks[kind][i]) <= 2 * greeks.standardErrors[kind][i]),
  );
  return { ...errors, covered: isCovered.filter(Boolean).length, count: isCovered.length, seconds };
}

const cellsOf = ({ price, delta, vega, covered, count, seconds }) => [
  percent(price),
  percent(delta, 1),
  percent(vega, 1),
  count ? `${covered} of ${count}` : "",
  duration(seconds),
];
const solve = (trade) => timedPrice(trade, { method: "grid", greeks: true });

async function measureRandomTrades(count) {
  const entries = [];
  for (let seed = 0; entries.length < count; seed++) {
    const trade = randomTwoAssetTrade(seed);
    const exact = await solve(trade);
    if (exact.price >= 1e-3 * notionalOf(trade)) entries.push({ name: `randomTwoAssetTrade(${seed})`, trade, exact });
  }
  return mapInTurn(entries, errorsOf);
}

/** Both rows of the table summarise the same runs. */
let randomRuns;

export const tables = {
  hard: table({
    about: "a2c's price and Greeks in hard markets",
    seconds: 90,
    columns: ["Trade", ...COLUMNS],
    cases: [...named(/^hard-/), lowVolatility],
    row: async (entry) => cellsOf(await errorsOf({ ...entry, exact: await solve(entry.trade) })),
  }),

  random: table({
    about: "a2c's price and Greeks on 30 random two-asset trades",
    seconds: 400,
    columns: ["Of 30 trades", ...COLUMNS],
    cases: [
      { name: "Median", summarise: median },
      { name: "Worst", summarise: furthest },
    ],
    async row({ summarise }) {
      const runs = (randomRuns ??= await measureRandomTrades(30));
      const summaries = Object.keys(runs[0]).map((kind) => [kind, summarise(runs.map((run) => run[kind]))]);
      const total = (kind) => (summarise === median ? runs.reduce((sum, run) => sum + run[kind], 0) : 0);
      return cellsOf({ ...Object.fromEntries(summaries), covered: total("covered"), count: total("count") });
    },
  }),
};
