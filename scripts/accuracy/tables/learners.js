// The learners' prices against optima, published prices and simple rules.

import { compare, train } from "../../../pricing/index.ts";
import { referenceCase } from "../../../test/support/cases.ts";
import { basketTrade, maxCall, randomTermsTrade } from "../../../test/support/term-trades.ts";
import {
  check,
  duration,
  furthest,
  mapInTurn,
  median,
  named,
  ONE_THREAD,
  percent,
  table,
  timed,
  timedPrice,
} from "../table.js";

/** Prices a group of trades, each with a seed of its own. Where no optimum is known, the reference is the call rule. */
async function learnedCells(entries, method, limit) {
  const runs = await mapInTurn(entries, async ({ name, trade, optimum, callRule }, i) => {
    const { price, seconds } = await timedPrice(trade, { method, seed: i + 1, tolerance: 1.5e-4 });
    const error = price / (optimum ?? callRule) - 1;
    check(error >= -limit, `${method} is ${percent(error)} off on ${name}`);
    return { error, seconds };
  });
  return [percent(furthest(runs.map(({ error }) => error))), duration(median(runs.map(({ seconds }) => seconds)))];
}

const group = (name, pattern, limit) => ({ name, entries: named(pattern), limit });

export const tables = {
  learners: table({
    about: "a2c and pg on the paper's contract",
    seconds: 90,
    columns: ["Trades", "Count", "`a2c`: worst error", "Median time", "`pg`: worst error", "Median time"],
    cases: [
      group("One asset, 32 steps", /^one-asset-32-steps$/, 1e-3),
      group("Two assets, the paper's markets", /^paper-/, 1e-3),
      group("Two assets, where the call rule falls short", /^rule-falls-short/, 1.5e-3),
    ],
    row: async ({ entries, limit }) => [
      entries.length,
      ...(await learnedCells(entries, "a2c", limit)),
      ...(await learnedCells(entries, "pg", limit)),
    ],
  }),

  terms: table({
    about: "a2c on other contracts, and on more assets",
    seconds: 120,
    columns: ["Trades", "Count", "Worst error", "Median time"],
    cases: [
      group(
        "Uneven dates or limits, a strike, dividends, no accrual",
        /^(uneven-.*|long-only|strike|dividends|no-accrual)$/,
        1.5e-3,
      ),
      group("One asset, with 1 step or 252", /^one-asset-(1|252)-/, 2e-3),
      group("Early exercise", /^(american|bermudan|two-assets-american)$/, 1e-3),
      group("A trading cost, or a cap on switches", /^(cost|switches)/, 1e-3),
      group("Curves, alone or with all of those", /^(curves|everything)$/, 1e-3),
      group("Simultaneous limits", /^(simultaneous|five-as-one)/, 1e-3),
      group("Four, five and ten assets, against the call rule", /^(four-us-stocks|five-assets|ten-assets)$/, 1.5e-3),
    ],
    row: async ({ entries, limit }) => [entries.length, ...(await learnedCells(entries, "a2c", limit))],
  }),

  "random-terms": table({
    about: "a2c against the grid, on random mixes of terms",
    seconds: 130,
    columns: ["Trades", "Count", "Median error", "Worst error"],
    cases: ["One asset", "Two assets"].map((name, parity) => ({
      name,
      seeds: Array.from({ length: 15 }, (_, i) => 2 * i + parity),
    })),
    async row({ seeds }) {
      const errors = await mapInTurn(seeds, async (seed) => {
        const priceBy = async (method) => (await timedPrice(randomTermsTrade(seed), { method })).price;
        const error = (await priceBy("a2c")) / (await priceBy("grid")) - 1;
        check(error > -3e-3, `a2c is ${percent(error)} off on randomTermsTrade(${seed})`);
        return error;
      });
      return [seeds.length, percent(median(errors)), percent(furthest(errors))];
    },
  }),

  "max-call": table({
    about: "a2c against published prices of the Bermudan max-call",
    seconds: 70,
    columns: ["Assets", "Published", "`a2c`", "Time"],
    cases: [2, 5, 20].map((count) => ({ name: String(count), ...maxCall(count) })),
    async row({ name, trade, payoff, published: [low, high] }) {
      const { price, standardError, seconds } = await timedPrice(trade, { method: "a2c", payoff });
      check(price >= 0.998 * low && price <= 1.002 * high, `the max-call on ${name} assets is ${price}`);
      return [
        `${low.toFixed(3)} to ${high.toFixed(3)}`,
        `${price.toFixed(3)} ± ${standardError.toFixed(3)}`,
        duration(seconds),
      ];
    },
  }),

  baskets: table({
    about: "a2c on many stocks that are held at once",
    seconds: 60,
    columns: ["Assets", "`a2c`", "All long or all short", "Training time"],
    cases: [5, 10, 50].map((count) => ({ name: String(count), trade: basketTrade(count), isBase: count === 5 })),
    row: basketRow(),
  }),

  paper: table({
    about: "The paper's settings, and the other two learners, on one of the paper's markets",
    seconds: 150,
    columns: ["Method", "Preset", "Error", "Time"],
    cases: [
      ...["a2c", "pg", "deep-hedging"].map((name) => ({ name, preset: "paper" })),
      ...["deep-hedging", "reinforce"].map((name) => ({ name, preset: "tuned" })),
      { name: "constant" },
    ],
    async row({ name: method, preset }) {
      const { trade, optimum } = referenceCase("paper-asymmetric+0.5");
      const { price, seconds } = await timedPrice(trade, { method, ...(preset && { preset }) });
      return [preset ?? "", percent(price / optimum - 1, 2), duration(seconds)];
    },
  }),
};

/** Each row's training time is held against that of five assets. */
function basketRow() {
  const strategy = ({ account }) => account.less(0).select(1, -1);
  let baseSeconds = Infinity;
  return async ({ name, trade, isBase }) => {
    const [{ policy }, seconds] = await timed(() => train(trade, { ...ONE_THREAD, paths: 64 }));
    if (isBase) baseSeconds = seconds;
    const { strategies } = await compare(trade, { ...ONE_THREAD, methods: [], policy, strategy, paths: 2 ** 15 });
    const [learned, rule] = ["policy", "custom"].map((method) => strategies.find((row) => row.method === method).price);
    check(learned > rule, `a2c does not beat the rule on ${name} assets`);
    check(
      seconds <= 15 * baseSeconds,
      `training on ${name} assets takes ${seconds / baseSeconds} times as long as on 5`,
    );
    return [learned.toFixed(1), rule.toFixed(1), duration(seconds)];
  };
}
