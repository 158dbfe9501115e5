// The default solver on users' contracts and on random trades, against dynamic programming.

import { referenceContracts } from "../../../test/support/contracts.ts";
import { mixedTrade } from "../../../test/support/mixed-trades.ts";
import { check, duration, furthest, median, percent, table, timedPrice } from "../table.js";

/** How far the price may be from the optimum, and how wide the bracket may be. */
const LIMITS = { costs: [0.002, 0.03], drawdown: [0.005, 0.04], others: [0.001, 0.005] };
/** The seeds below this were used for tuning. */
const FIRST_SEED = 1001;
const TRADES = 40;

async function solved({ trade, options }, truth, error = 0) {
  const { price, bracket, seconds } = await timedPrice(trade, { ...options, method: "a2c" });
  const holds = bracket.low <= truth + error && truth - error <= bracket.high;
  return { error: price / truth - 1, width: (bracket.high - bracket.low) / truth, holds, seconds };
}

/** The first seeds whose trades are worth at least 0.1% of their notional, of which this solves those that are `wanted`. */
async function mixedRuns(wanted) {
  const runs = [];
  for (let [seed, count] = [FIRST_SEED, 0]; count < TRADES; seed++) {
    const entry = mixedTrade(seed);
    const {
      price,
      interval,
      error = interval[1] - price,
    } = entry.truth?.() ?? (await timedPrice(entry.trade, { method: "grid" }));
    if (price < 1e-3 * entry.notional) continue;
    count++;
    if (!wanted(entry)) continue;
    const run = await solved(entry, price, error);
    check(run.width <= 0.04, `the bracket is ${percent(run.width)} wide on mixedTrade(${seed}): ${entry.name}`);
    runs.push(run);
  }
  return runs;
}

export const tables = {
  contracts: table({
    about: "The default solver on contracts with choices, payments or daily costs",
    seconds: 140,
    columns: ["Contract", "Error of the price", "Bracket's width", "Holds the optimum", "Time"],
    cases: referenceContracts,
    async row(entry) {
      const { error, width, holds, seconds } = await solved(entry, entry.optimum);
      const [furthestOff, widest] = LIMITS[entry.name.split("-")[0]] ?? LIMITS.others;
      check(Math.abs(error) <= furthestOff, `the price is ${percent(error)} off on ${entry.name}`);
      check(width <= widest, `the bracket is ${percent(width)} wide on ${entry.name}`);
      return [percent(error), percent(width, 2), holds ? "Yes" : "No", duration(seconds)];
    },
  }),

  mixed: table({
    about: "The default solver's bracket on random trades and contracts",
    seconds: 900,
    columns: [
      "Trades",
      "Bracket holds the price",
      "Worst error",
      "Median width",
      "Widest",
      "Over 4% wide",
      "Median time",
    ],
    cases: [
      { name: "Built-in terms", wanted: ({ truth }) => !truth },
      { name: "Users' contracts", wanted: ({ truth }) => truth },
    ],
    async row({ name, wanted }) {
      const runs = await mixedRuns(wanted);
      const [errors, widths, times] = ["error", "width", "seconds"].map((field) => runs.map((run) => run[field]));
      const held = runs.filter(({ holds }) => holds).length;
      // Sound brackets miss more than three of twenty about once in sixty.
      check(runs.length - held <= 3, `only ${held} of ${runs.length} brackets hold the price: ${name}`);
      return [
        `${held} of ${runs.length}`,
        percent(furthest(errors), 2),
        percent(median(widths), 2),
        percent(Math.max(...widths), 2),
        widths.filter((width) => width > 0.04).length,
        duration(median(times)),
      ];
    },
  }),
};
