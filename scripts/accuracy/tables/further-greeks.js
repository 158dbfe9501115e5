// The Greeks of `greeks: "all"` on two assets, against the grid's prices of trades that are moved by hand.

import { price } from "../../../pricing/index.ts";
import { check, furthest, mapInTurn, percent, table, timedPrice } from "../table.js";

const DAY = 1 / 365;
const pairOf = (...figures) => figures.map(([spot, volatility]) => ({ spot, volatility }));
const TRADES = [
  { name: "Assets of like risk", assets: pairOf([64, 0.35], [105, 0.22]), contract: { account: 5, strike: 3 } },
  {
    name: "Uneven limits, no accrual",
    assets: pairOf([40, 0.3], [52, 0.25]),
    contract: { account: -2, limits: [-0.5, 1], accrual: "none" },
  },
  {
    name: "Simultaneous limits",
    assets: pairOf([120, 0.2], [75, 0.4]),
    contract: { account: 12, strike: 4, holding: "simultaneous" },
  },
];

/** Four quarters. Once `position` is given, today's trade is made. `moves` are in money. */
function tradeOf({ assets, contract }, { position, moves = [0, 0], gain = 0, time = 0, rise = 0, closer = 0 } = {}) {
  const dates = position ? { dates: [0.25, 0.5, 0.75].map((date) => date - time), position } : { steps: 4 };
  const moved = assets.map((asset, i) => ({ ...asset, spot: asset.spot + moves[i] }));
  return {
    market: { assets: moved, correlation: 0.35 + closer, rate: 0.04 + rise },
    contract: { ...contract, ...dates, maturity: 1 - time, account: contract.account + gain },
  };
}

const dot = (a, b) => a[0] * b[0] + a[1] * b[1];

/** By the path of each in a result's `greeks`. With smaller moves of the spots, the grid's own error shows in gamma. */
async function bumpsOf({ assets }, position, valueAt) {
  const slope = async (name, size) =>
    ((await valueAt({ [name]: size })) - (await valueAt({ [name]: -size }))) / (2 * size);
  const bumps = {
    theta: await slope("time", DAY),
    rho: await slope("rise", 0.002),
    "correlation.0.1": await slope("closer", 0.03),
  };
  const sizes = assets.map(({ spot }) => 0.03 * spot);
  for (const [name, held] of Object.entries({ hedgeGamma: position, gamma: [0, 0] })) {
    const after = (...signs) => {
      const moves = signs.map((sign, i) => sign * sizes[i]);
      return valueAt({ moves, gain: dot(held, moves) });
    };
    const bend = async (a, b) => (await after(a, b)) + (await after(-a, -b)) - 2 * (await after(0, 0));
    bumps[`${name}.0.0`] = (await bend(1, 0)) / sizes[0] ** 2;
    bumps[`${name}.1.1`] = (await bend(0, 1)) / sizes[1] ** 2;
    bumps[`${name}.0.1`] = ((await bend(1, 1)) - (await bend(1, -1))) / (4 * sizes[0] * sizes[1]);
  }
  return bumps;
}

/** What the Greeks leave unexplained of a day's change in the grid's price, as a share of it, for each 1% move. */
function unexplained({ assets }, { position, greeks: { hedge, hedgeGamma, theta } }, valueAt) {
  const signs = [-1, 1].flatMap((first) => [-1, 1].map((second) => [first, second]));
  return mapInTurn(signs, async (pair) => {
    const moves = pair.map((sign, i) => 0.01 * sign * assets[i].spot);
    const change = (await valueAt({ moves, gain: dot(position, moves), time: DAY })) - (await valueAt({}));
    const curvature = dot(
      hedgeGamma.map((row) => dot(row, moves)),
      moves,
    );
    return (dot(hedge, moves) + curvature / 2 + theta * DAY) / change - 1;
  });
}

export const tables = {
  "further-greeks": table({
    about: "Gamma, theta, rho and correlation risk from a2c, against bumps of the grid's price",
    seconds: 70,
    columns: [
      "Trade",
      "`theta`",
      "`rho`",
      "`correlation`",
      "`hedgeGamma`",
      "`gamma`",
      "Of a day's change, unexplained",
    ],
    cases: TRADES,
    async row(entry) {
      const result = await timedPrice(tradeOf(entry), { method: "a2c", greeks: "all" });
      const { position, greeks } = result;
      const known = new Map();
      async function valueAt(shock) {
        const trade = tradeOf(entry, { position, ...shock });
        const key = JSON.stringify(trade);
        if (!known.has(key)) known.set(key, (await price(trade, { method: "grid" })).price);
        return known.get(key);
      }
      const gaps = Object.entries(await bumpsOf(entry, position, valueAt)).map(([path, bump]) => {
        const pick = (from) => path.split(".").reduce((part, key) => part[key], from);
        const [gap, error] = [pick(greeks) - bump, pick(greeks.standardErrors)];
        check(
          Math.abs(gap) <= Math.max(0.05 * Math.abs(bump), 4 * error),
          `${entry.name}: ${path} is ${gap} from ${bump}`,
        );
        return { greek: path.split(".")[0], gap, bump, error };
      });
      // Of a matrix, the entry with the largest gap, as a share of the largest entry.
      const cells = ["theta", "rho", "correlation", "hedgeGamma", "gamma"].map((name) => {
        const entries = gaps.filter(({ greek }) => greek === name);
        const size = Math.abs(furthest(entries.map(({ bump }) => bump)));
        const { gap, error } = entries.reduce((a, b) => (Math.abs(a.gap) >= Math.abs(b.gap) ? a : b));
        return `${percent(gap / size, 1)} ± ${percent(error / size, 1)}`;
      });
      const left = furthest(await unexplained(entry, result, valueAt));
      check(Math.abs(left) < 0.05, `${entry.name}: ${percent(left)} of a day's change is unexplained`);
      return [...cells, percent(left, 2)];
    },
  }),
};
