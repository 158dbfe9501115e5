// The upper bound and the bracket.

import { Job } from "../../../pricing/simulation/job.ts";
import { boundIn } from "../../../test/support/bounds.ts";
import { cases, referenceCase, termCases } from "../../../test/support/cases.ts";
import { boundTrades } from "../bound-trades.js";
import { check, duration, mapInTurn, named, ONE_THREAD, percent, table, timedPrice } from "../table.js";

const SEEDS = Array.from({ length: 40 }, (_, i) => i + 1);
const NODES = [4, 8, 16, 32];
const QUICK = { boundIterations: 100, boundPaths: 64, boundNodes: 8 };

/** Nothing like the value: it swings with the surplus, by a fifth of how far that can move. */
const badValue = ({ surplus }) => surplus.sinPi().mul(0.2);

const withKnownPrices = (name, all) => ({
  name,
  trades: all.filter(({ trade, optimum }) => optimum && trade.contract.steps !== "continuous"),
});

export const tables = {
  bounds: table({
    about: "The bracket's width at the default settings",
    seconds: 230,
    columns: ["Trade", "Price by", "Bound above the price", "Bracket's width", "Time"],
    cases: boundTrades,
    async row({ name, trade, optimum, target = Infinity, ...options }) {
      const {
        price,
        method,
        upperBound: bound,
        bracket,
        seconds,
      } = await timedPrice(trade, { ...options, upperBound: true });
      const width = (bracket.high - bracket.low) / price;
      check(!optimum || bound.price >= optimum - 3 * bound.standardError, `the bound is below the optimum on ${name}`);
      check(width <= target, `the bracket is ${percent(width)} wide on ${name}`);
      const above = `${percent(bound.price / price - 1, 2)} ± ${percent(bound.standardError / price, 2)}`;
      return [`\`${method}\``, above, percent(width, 2), duration(seconds)];
    },
  }),

  "known-prices": table({
    about: "Quick brackets on every reference trade with a known price",
    seconds: 190,
    columns: ["Reference trades", "Bracket holds the price", "Bound holds", "Bound holds with a bad value function"],
    cases: [withKnownPrices("basic terms", cases), withKnownPrices("further terms", termCases)],
    async row({ trades }) {
      const outcomes = await mapInTurn(trades, async ({ name, trade, optimum }) => {
        const strategy = trade.market.assets.length > 2 ? {} : { method: "grid", simulate: true };
        const result = await timedPrice(trade, { ...strategy, ...QUICK, paths: 16_384, upperBound: true });
        const bad = await Job.run(trade, { ...ONE_THREAD, ...QUICK }, (job) => boundIn(job, badValue));
        const holds = [result.upperBound, bad].map(({ price, standardError }) => price >= optimum - 3 * standardError);
        check(holds.every(Boolean), `a bound is below the optimum on ${name}`);
        return [result.bracket.low <= optimum && optimum <= result.bracket.high, ...holds];
      });
      return [0, 1, 2].map((column) => `${outcomes.filter((row) => row[column]).length} of ${trades.length}`);
    },
  }),

  // Each strategy is optimal or all but, which leaves the low end no slack. Short fits make 40 seeds affordable.
  bracket: table({
    about: "How often the bracket holds a known price",
    seconds: 90,
    columns: ["Trade", "Holds the optimum", "Lies below it", "Lies above it", "Mean width"],
    cases: ["one-asset-spot-100", "paper-asymmetric+0.5"].map(referenceCase),
    async row({ name, trade, optimum }) {
      const options = { method: "call-rule", upperBound: true, boundIterations: 200, boundPaths: 32 };
      const brackets = await mapInTurn(SEEDS, async (seed) => (await timedPrice(trade, { ...options, seed })).bracket);
      const count = (test) => brackets.filter(test).length;
      const [below, above] = [count(({ high }) => high < optimum), count(({ low }) => low > optimum)];
      const held = count(({ low, high }) => low <= optimum && optimum <= high);
      check(held >= 35, `the bracket holds the optimum of ${name} only ${held} times`);
      check(count(({ low, high }) => low > high) === 0, `a bracket of ${name} is inverted`);
      const width = brackets.reduce((sum, { low, high }) => sum + high - low, 0) / SEEDS.length;
      return [`${held} of ${SEEDS.length}`, below, above, percent(width / optimum, 2)];
    },
  }),

  refinement: table({
    about: "The bound above the optimum, as it keeps more states",
    seconds: 30,
    columns: ["Trade", ...NODES.map((count) => `${count} nodes`)],
    cases: named(/^rule-falls-short$/),
    row: ({ trade, optimum }) =>
      mapInTurn(NODES, async (boundNodes) => {
        const { upperBound } = await timedPrice(trade, {
          upperBound: true,
          boundNodes,
          boundPaths: 256,
          boundIterations: 900,
        });
        return percent(upperBound.price / optimum - 1);
      }),
  }),
};
