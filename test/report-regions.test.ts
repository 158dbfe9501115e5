// Where to exercise and where to switch, against nested quadrature that shares no code with the grid.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { openDevice } from "../engine/index.ts";
import { Job, runGrid } from "../pricing/internals.ts";
import { customCandidate } from "../pricing/methods/rules.ts";
import { readTrade } from "../pricing/trade/trade.ts";
import { DECISIONS } from "../web/data.ts";
import { strategyMap } from "../web/measure/map.ts";
import { assertAllNear } from "./support/assert.ts";
import { baseTrade } from "./support/cases.ts";
import { bruteForce } from "./support/grid-oracles.ts";

const device = await openDevice({ backend: "wasm", threads: 1 });
test.after(() => device.dispose());

const optimalMap = (trade) =>
  Job.run(trade, { device }, async (job) => strategyMap(job, [], (await runGrid(job, { strategy: true })).strategy));

/** The best decision on the date `step` by quadrature, or `undefined` if the next best is within `margin`. */
function decisionAt({ market, contract }, step, shownAccount, past, { spacing, margin }) {
  const period = contract.maturity / contract.steps;
  const growth = Math.exp(market.rate * period * step);
  const account = contract.accrual === "none" ? shownAccount : shownAccount * growth;
  const dates = Array.from({ length: contract.steps - step }, (_, i) => i * period);
  const valueOn = (tradingDates) =>
    bruteForce(
      readTrade({
        market: { ...market, assets: market.assets.map((asset) => ({ ...asset, spot: asset.spot * growth })) },
        contract: {
          ...contract,
          ...past,
          account,
          maturity: dates.length * period,
          steps: undefined,
          dates: tradingDates,
          exercise: contract.exercise && dates.length > 1 ? dates.slice(1) : undefined,
        },
      }),
      spacing,
    );
  const goingOn = valueOn(dates);
  const exerciseGain = contract.exercise ? Math.max(account - contract.strike, 0) - goingOn : -Infinity;
  if (exerciseGain > margin) return DECISIONS.exercise;
  if (exerciseGain > -margin && account > contract.strike) return undefined;
  // Without today among its dates, a trade keeps its position.
  const switchGain = past ? goingOn - valueOn(dates.slice(1)) : 0;
  if (switchGain > margin) return DECISIONS.switch;
  return switchGain < 1e-9 ? DECISIONS.keep : undefined;
}

/** Checks every third row on the last two dates, and gives the decisions that it met. */
function checkRegions(trade, map, name, pasts, quadrature) {
  const { surpluses, holders } = map[name];
  const { strike, perSurplus } = map.accountScale;
  const met = [];
  pasts.forEach((past, k) => {
    for (const step of [trade.contract.steps - 2, trade.contract.steps - 1]) {
      for (let up = step % 3; up < surpluses.length; up += 3) {
        const account = strike + perSurplus * surpluses[up];
        const expected = decisionAt(trade, step, account, past, quadrature);
        met.push(expected);
        if (expected === undefined) continue;
        assert.is(holders[k].optimum[up][step], expected, `${holders[k].past}, on date ${step}, at ${account}`);
      }
    }
  });
  const decided = met.filter((decision) => decision !== undefined);
  assert.ok(decided.length > 0.9 * met.length, `only ${decided.length} of ${met.length} states are clear`);
  return Object.keys(DECISIONS).filter((decision) => decided.includes(DECISIONS[decision]));
}

const ONE_ASSET = { spacing: 0.05, margin: 0.002 };

test("with exercise, a cost, a cap and a strike, each holder's regions are those of quadrature", async () => {
  const trade = {
    market: { assets: [{ name: "Ore", spot: 60, volatility: 0.35, dividendYield: 0.09 }], rate: 0.09 },
    contract: {
      maturity: 2,
      steps: 4,
      accrual: "none",
      exercise: "american",
      tradingCost: 0.002,
      maxSwitches: 3,
      strike: 15,
      account: 10,
    },
  };
  const map = await optimalMap(trade);
  assert.equal(
    map.switching.holders.map(({ past }) => past),
    [
      "holding +1 Ore, with 2 switches left",
      "holding -1 Ore, with 2 switches left",
      "holding +1 Ore, with 1 switch left",
      "holding -1 Ore, with 1 switch left",
      "holding nothing, with 3 switches left",
    ],
  );
  const pasts = [
    [1, 2],
    [-1, 2],
    [1, 1],
    [-1, 1],
    [0, 3],
  ].map(([units, maxSwitches]) => ({ position: [units], maxSwitches }));
  assert.equal(checkRegions(trade, map, "switching", pasts, ONE_ASSET), ["keep", "switch", "exercise"]);
  assert.equal(checkRegions(trade, map, "exercise", pasts.slice(0, 1), ONE_ASSET), ["keep", "switch", "exercise"]);
});

test("under a cap alone, on an account that earns interest", async () => {
  const contract = { maturity: 1.5, steps: 3, maxSwitches: 1, limits: [-2, 1], position: [1], strike: 30, account: 0 };
  const trade = { market: { assets: [{ spot: 80, volatility: 0.4 }], rate: 0.1 }, contract };
  const map = await optimalMap(trade);
  // Today's choice uses the one switch, but a holder who had kept it could use it later.
  const pasts = [{ position: [-2] }, { position: [1] }];
  assert.equal(map.notes, ["The holder comes to each state holding -2 Asset 1, with 0 switches left."]);
  assert.is(map.exercise, undefined);
  assert.equal(checkRegions(trade, map, "switching", pasts, ONE_ASSET), ["keep", "switch"]);
});

test("exercise on two assets", async () => {
  const assets = [
    { spot: 50, volatility: 0.3, dividendYield: 0.1 },
    { spot: 70, volatility: 0.2, dividendYield: 0.08 },
  ];
  const contract = { maturity: 1.5, steps: 3, accrual: "none", exercise: "american", strike: 5 };
  const trade = { market: { assets, correlation: 0.4, rate: 0.1 }, contract };
  const map = await optimalMap(trade);
  assert.is(map.switching, undefined);
  assert.equal(checkRegions(trade, map, "exercise", [undefined], { spacing: 0.35, margin: 0.05 }), [
    "keep",
    "exercise",
  ]);
});

test("exercise that gains nothing is not drawn, and a few dates among many are all shown", async () => {
  const { exercise } = await optimalMap(baseTrade({ contract: { steps: 100, exercise: [0.02, 0.05, 0.99] } }));
  assertAllNear(
    exercise.dates.map(([date]) => date),
    [0.02, 0.05, 0.99],
    1e-12,
  );
  // With no rate the account is a martingale, so by Jensen's inequality waiting is never worse.
  assert.equal([...new Set(exercise.holders[0].optimum.flat())], [DECISIONS.keep]);
});

test("a policy's regions are where it changes its position or exercises", async () => {
  const policy = customCandidate(({ account }) => ({
    units: account.greater(5).select(-1, 1).reshape([1, -1]),
    exercise: account.greater(40),
  }));
  const trade = baseTrade({ contract: { steps: 3, tradingCost: 0.01, exercise: [1 / 3] } });
  const { surpluses, holders } = (await Job.run(trade, { device }, (job) => strategyMap(job, [policy]))).switching;
  [1, -1, 0].forEach((held, k) => {
    const trading = (surplus) => ((surplus > 5 ? -1 : 1) === held ? DECISIONS.keep : DECISIONS.switch);
    const expected = surpluses.map((y) => [trading(y), y > 40 ? DECISIONS.exercise : trading(y), trading(y)]);
    assert.equal(holders[k].policies[0].decisions, expected);
  });
});

test.run();
