// A policy from a trade's first day, on later days: how near it comes to the grid, and what it saves.

import { writeFileSync } from "node:fs";
import { price, savePolicy, train } from "../../../pricing/index.ts";
import { build, inScratchFolder, priceInProcess } from "../command.js";
import { check, furthest, mapInTurn, ONE_THREAD, percent, table, timedPrice } from "../table.js";

const [START, MONTH_LATER, LAST_WEEK, MATURITY] = ["2028-01-31", "2028-03-01", "2028-05-24", "2028-05-31"];
const every = (interval) => ({ schedule: { start: START, every: interval } });
const curve = (...pillars) => pillars.map(([time, value]) => ({ time, value }));
const GOLD = { spot: 2350, volatility: 0.16 };
const MINER = { spot: 41, volatility: 0.38, dividendYield: 0.02 };
const INDEX = { spot: 5100, volatility: curve(["2028-02-18", 0.27], ["2028-04-21", 0.21], ["2028-12-15", 0.2]) };

const TRADES = [
  {
    name: "Two assets of like risk, weekly",
    assets: [GOLD, MINER],
    contract: {
      ...every("week"),
      limits: [
        [-1, 1],
        [-25, 25],
      ],
    },
  },
  {
    name: "Long only, with no accrual and a strike",
    assets: [GOLD, MINER],
    contract: {
      ...every("week"),
      limits: [
        [0, 1],
        [0, 25],
      ],
      accrual: "none",
      strike: 40,
    },
  },
  {
    name: "Simultaneous limits, and a curve",
    assets: [INDEX, GOLD],
    contract: {
      ...every("week"),
      limits: [
        [-0.5, 1],
        [-2, 2],
      ],
      holding: "simultaneous",
    },
  },
  {
    name: "Daily, with a trading cost",
    assets: [MINER],
    contract: { ...every("day"), limits: [-60, 100], tradingCost: 0.001 },
  },
  {
    name: "A cap of six switches",
    assets: [INDEX],
    contract: { ...every("week"), maxSwitches: 6 },
    switchesLeft: { [MONTH_LATER]: 4, [LAST_WEEK]: 2 },
  },
  {
    name: "Exercise on three early dates",
    assets: [MINER],
    contract: {
      ...every("week"),
      limits: [-100, 100],
      accrual: "none",
      exercise: ["2028-02-14", "2028-03-13", "2028-04-10"],
    },
  },
];

/** In standard deviations since the first day: of each spot, and of the account. */
const MOVES = [
  { spots: [1, 0.4], account: 0.5 },
  { spots: [-1.2, 0.3], account: -0.3 },
];
/** The same, with a factor on the volatilities and a new correlation. */
const NEW_MARKETS = [
  { ...MOVES[0], volatility: 0.9, correlation: 0.5 },
  { ...MOVES[1], volatility: 1.15, correlation: 0.3 },
];

function tradeOn({ assets, contract, switchesLeft }, date, move) {
  const market = { date, assets, correlation: move?.correlation ?? 0.4, rate: 0.045 };
  if (!move) return { market, contract: { maturity: MATURITY, ...contract } };
  const years = (Date.parse(date) - Date.parse(START)) / Date.parse("1971-01-01");
  const deviationOf = ({ volatility }) => (volatility.at?.(-1).value ?? volatility) * Math.sqrt(years);
  const factor = move.volatility ?? 1;
  const moved = assets.map((asset, i) => ({
    ...asset,
    spot: asset.spot * Math.exp(move.spots[i] * deviationOf(asset)),
    volatility:
      asset.volatility.map?.(({ time, value }) => ({ time, value: factor * value })) ?? factor * asset.volatility,
  }));
  const units = [contract.limits ?? [-1, 1]].flat(2)[1];
  const account = move.account * units * assets[0].spot * deviationOf(assets[0]);
  const position = assets.map((_, i) => (i === 0 ? units : 0));
  const live = { account, position, maxSwitches: switchesLeft?.[date] };
  return { market: { ...market, assets: moved }, contract: { maturity: MATURITY, ...contract, ...live } };
}

async function largestGap(entry, policy, date, moves) {
  const gaps = await mapInTurn(moves, async (move) => {
    const trade = tradeOn(entry, date, move);
    return (
      (await timedPrice(trade, { policy, upperBound: false })).price / (await price(trade, { method: "grid" })).price -
      1
    );
  });
  return furthest(gaps);
}

/** The processor time of training again over that of using the policy: in a call, and in a whole command. */
async function savingsOf(trade, policy) {
  const [stored, trained] = await mapInTurn([{ policy, upperBound: false }, { method: "a2c" }], (options) =>
    timedPrice(trade, options),
  );
  const command = (...flags) => priceInProcess(trade, flags).seconds;
  const withFile = inScratchFolder((path) => {
    writeFileSync(path("policy.safetensors"), savePolicy(policy));
    return command("--policy", path("policy.safetensors"), "--no-upper-bound");
  });
  return [trained.seconds / stored.seconds, command("--method", "a2c") / withFile];
}

export const tables = {
  "later-days": table({
    about: "A policy from the first day, a month later and in the last week",
    seconds: 80,
    columns: [
      "Trade",
      "A month later",
      "In the last week",
      "A month later, with new volatilities",
      "Faster than training, in a call",
      "In a command",
    ],
    cases: TRADES,
    async row(entry) {
      build();
      const { policy } = await train(tradeOn(entry, START), { ...ONE_THREAD, paths: 64 });
      const gaps = await mapInTurn([MONTH_LATER, LAST_WEEK], (date) => largestGap(entry, policy, date, MOVES));
      const inNewMarket = await largestGap(entry, policy, MONTH_LATER, NEW_MARKETS);
      const savings = await savingsOf(tradeOn(entry, MONTH_LATER, MOVES[0]), policy);
      check(Math.abs(furthest(gaps)) < 1e-3, `${entry.name} is ${percent(furthest(gaps))} from the grid`);
      check(savings[0] >= 5, `${entry.name} is only ${savings[0]} times as fast as training`);
      return [...[...gaps, inNewMarket].map((gap) => percent(gap)), ...savings.map((ratio) => `${ratio.toFixed(1)}×`)];
    },
  }),
};
