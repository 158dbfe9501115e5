// The numbers behind each figure, against formulas and independently computed prices.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { openDevice } from "../engine/index.ts";
import { normalCdf } from "../engine/normal.ts";
import { runGrid } from "../pricing/api/exact.ts";
import { RULES } from "../pricing/methods/rules.ts";
import { compare, price, train } from "../pricing/index.ts";
import { Job } from "../pricing/simulation/job.ts";
import { shortfallOf } from "../web/measure/curves.ts";
import { distributions } from "../web/measure/distributions.ts";
import { gradientNoise } from "../web/measure/gradient-noise.ts";
import { compareLosses } from "../web/measure/losses.ts";
import { strategyMap } from "../web/measure/map.ts";
import { accountPaths } from "../web/measure/paths.ts";
import { playerOf } from "../web/measure/player.ts";
import { study } from "../web/measure/study.ts";
import { priceSurfaces } from "../web/measure/surfaces.ts";
import { assertAllNear, assertNear, assertRejects, assertRelative } from "./support/assert.ts";
import { BASE_PRICE, baseTrade, referenceCase } from "./support/cases.ts";

const device = await openDevice({ backend: "wasm", threads: 1 });
test.after(() => device.dispose());
const onTrade = (trade, work) => Job.run(trade, { device }, work);

/** Black-Scholes, with no rate. */
function call(spot, strike, deviation) {
  if (strike <= 0) return spot - strike;
  const d1 = Math.log(spot / strike) / deviation + deviation / 2;
  return spot * normalCdf(d1) - strike * normalCdf(d1 - deviation);
}
/** The value of holding +1 or −1 for one period, from an account. */
const long = (spot, account, deviation) => call(spot, spot - account, deviation);
const short = (spot, account, deviation) => call(spot, spot + account, deviation) + account;
const HOLD_PRICE = long(100, 0, 0.3);

const OPTIONS = { device, methods: ["a2c", "deep-hedging", "constant"], iterations: 150, paths: 4096 };
const base = await study("base", baseTrade(), OPTIONS, { distributionPaths: 1000, surfacePaths: 512 });

test("a report's comparison is the one that compare gives", async () => {
  assert.equal(base.comparison.strategies, (await compare(baseTrade(), OPTIONS)).strategies);
});

test("a learned policy is shown going long below 0 and short above it", () => {
  const [{ times, accounts, layers }] = base.paths;
  assertAllNear(times, [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1], 1e-12);
  assert.equal(
    layers.map(({ label }) => label),
    ["-1 Asset 1", "+1 Asset 1"],
  );
  const [sells, buys] = layers.map(({ values }) => values.flat());
  assertAllNear(
    sells.map((probability, i) => probability + buys[i]),
    sells.map(() => 1),
    0.0011,
  );
  assert.equal(
    buys.map((probability) => probability > 0.5),
    accounts
      .slice(0, -1)
      .flat()
      .map((account) => account < 0),
  );
  // The first period holds one unit, so the account moves by as much as the spot.
  const variance = accounts[1].reduce((sum, account) => sum + account ** 2, 0) / accounts[1].length;
  assertRelative(variance, 100 ** 2 * Math.expm1(0.3 ** 2 / 10), 5 * Math.sqrt(2.2 / accounts[1].length));
});

test("of many assets, the paths show those that are held", async () => {
  const assets = [0.01, 0.01, 0.01, 0.01, 0.01, 0.5].map((volatility) => ({ spot: 1, volatility }));
  const trade = { market: { assets }, contract: { maturity: 1, steps: 2 } };
  const { policy } = await train(trade, { device, iterations: 60, batchSize: 128, paths: 64 });
  const { layers, assetsLeftOut } = await onTrade(trade, (job) => accountPaths(job, playerOf(job, "a2c", policy)));
  assert.equal([layers.length, assetsLeftOut], [8, 2]);
  const [sells, buys] = layers.filter(({ label }) => label.endsWith("Asset 6")).map(({ values }) => values[0][0]);
  assert.ok(sells + buys > 0.5);
});

test("deep hedging is shown before training as it is after no iterations", async () => {
  const { policy } = await train(baseTrade(), { device, method: "deep-hedging", iterations: 0, paths: 64 });
  const expected = await onTrade(baseTrade(), (job) => accountPaths(job, playerOf(job, "deep-hedging", policy)));
  assert.equal(base.hedging[0].before, expected);
  assert.not.equal(base.hedging[0].after.layers, expected.layers);
});

test("a surface agrees with the exact price away from today's state, and so does the critic near it", async () => {
  const { x, y, policies } = base.surfaces;
  const [{ simulated, standardErrors, critic }] = policies;
  for (const [up, across] of [
    [6, 3],
    [4, 9],
    [9, 6],
  ]) {
    const exact = await price(baseTrade({ asset: { spot: x.values[across] }, contract: { account: y.values[up] } }));
    assertNear(simulated[up][across], exact.price, 5 * standardErrors[up][across]);
    assert.ok(standardErrors[up][across] < 0.01 * exact.price);
  }
  assert.equal([x.values[3], y.values[6]], [100, 0]);
  // A critic that said 0 would give the price of holding.
  assertNear(critic[6][3], BASE_PRICE, (BASE_PRICE - HOLD_PRICE) / 3);
});

test("the paper's critic gives the price (V + x)/2", async () => {
  const { policy } = await train(baseTrade(), { device, preset: "paper", iterations: 0, paths: 64 });
  policy.tensors["critic.1.weight"].values.fill(0);
  policy.tensors["critic.1.bias"].values.fill(7);
  const { y, policies } = await onTrade(baseTrade(), (job) => priceSurfaces(job, [playerOf(job, "a2c", policy)], 2));
  policies[0].critic.forEach((row, up) =>
    assertAllNear(
      row,
      row.map(() => (7 + y.values[up]) / 2),
      1e-4,
    ),
  );
});

test("with two assets and one date, the call rule's surface is the dearer call", async () => {
  const assets = [
    { spot: 2, volatility: 0.1 },
    { spot: 1, volatility: 0.3 },
  ];
  const trade = { market: { assets }, contract: { maturity: 1, steps: 1 } };
  const { x, y, policies } = await onTrade(trade, (job) => priceSurfaces(job, [RULES["call-rule"](job.model)], 16));
  const expected = y.values.flatMap((second) =>
    x.values.map((first) => Math.max(long(first, 0, 0.1), long(second, 0, 0.3))),
  );
  assertAllNear(policies[0].simulated.flat(), expected, 2e-5);
});

test("buy and hold has a lognormal account", async () => {
  const paths = 50_000;
  const { account, payoff } = await onTrade(baseTrade(), (job) => distributions(job, [RULES.constant()], paths));
  const below = (level) => normalCdf(Math.log(1 + level / 100) / 0.3 + 0.15);
  const assertShare = (share, expected) => assertNear(share, expected, 5 * Math.sqrt(expected / paths));
  for (const { start, width, strategies } of [account, payoff]) {
    const edge = (bin) => below(start + bin * width);
    strategies[0].shares.forEach((share, bin) => assertShare(share, edge(bin + 1) - edge(bin)));
  }
  const [{ mean, interval, zero }] = payoff.strategies;
  assertShare(zero, below(0));
  assertNear(mean, HOLD_PRICE, 2.5 * (interval[1] - mean));
  const [low, high] = account.strategies[0].interval;
  assertRelative((high - low) / 2, 1.96 * 100 * Math.sqrt(Math.expm1(0.09) / paths), 0.03);
});

test("the map gives the optimal sign, and what the wrong one costs", async () => {
  const { x, y, actions, optimum, stakes, policies } = await onTrade(baseTrade(), async (job) =>
    strategyMap(job, [RULES.constant()], (await runGrid(job, { strategy: true })).strategy),
  );
  const deviation = 0.3 * Math.sqrt(0.1);
  y.values.forEach((account, up) => {
    const gain = short(100, account, deviation) - long(100, account, deviation);
    assertNear(policies[0].costs[up][9], Math.max(gain, 0), 0.002, `the last date's cost at ${account}`);
    assertNear(stakes[up][9], Math.abs(gain), 0.002, `what the choice matters at ${account}`);
    if (Math.abs(gain) < 1e-4) return;
    assert.equal(
      optimum[up].map((action) => actions[action]),
      x.values.map(() => `${account < 0 ? "+" : "-"}1 Asset 1`),
    );
  });
});

test("a strategy's shortfall is the exact price less its value", async () => {
  const { trade, optimum, callRule } = referenceCase("rule-falls-short");
  const shortfall = (ofTrade, method) =>
    onTrade(ofTrade, async (job) => {
      const { strategy } = await runGrid(job, { strategy: true });
      return shortfallOf(job, RULES[method](job.model).choose, strategy, 16_384);
    });
  const held = await shortfall(baseTrade(), "constant");
  assertNear(held.mean, BASE_PRICE - HOLD_PRICE, 5 * held.standardError);
  assert.ok(held.standardError < 0.02 * held.mean);
  // The reference value of the rule is itself good to only 1e-3.
  const rule = await shortfall(trade, "call-rule");
  assertNear(rule.mean, optimum - callRule, 5 * rule.standardError + 1e-3 * callRule);
});

test("a curve runs to the end of training, where it agrees with the comparison", () => {
  assert.equal(
    base.curves.map(({ method }) => method),
    ["a2c", "deep-hedging"],
  );
  for (const { method, points } of base.curves) {
    const { fraction, price: value, standardError } = points.at(-1);
    const compared = base.comparison.strategies.find((strategy) => strategy.method === method);
    assert.equal([points[0].fraction, fraction], [1 / 150, 1]);
    assertNear(value, compared.price, 5 * Math.hypot(standardError, compared.standardError));
  }
  assert.ok(base.curves[0].points.at(-1).shortfall.mean < 1e-3 * BASE_PRICE);
});

test("the losses are 1 − p and −ln p", async () => {
  const { probabilities, totalVariation, kullbackLeibler } = await compareLosses(device);
  assert.is(probabilities.length, 99);
  assertAllNear(
    totalVariation,
    probabilities.map((p) => 1 - p),
    1e-4,
  );
  assertAllNear(
    kullbackLeibler,
    probabilities.map((p) => -Math.log(p)),
    1e-4,
  );
});

test("the gradient's variance is that of |account| times a sum of coin tosses", async () => {
  // At even odds each step adds ±1/2 to the score, and the account's mean square is e^(σ²) − 1.
  for (const steps of [8, 64]) {
    const trade = baseTrade({ asset: { spot: 1, volatility: 0.2 }, contract: { steps } });
    const { variance, standardError } = await onTrade(trade, (job) => gradientNoise(job, 4096));
    assertNear(variance, (steps / 4) * Math.expm1(0.04), 5 * standardError);
    assert.ok(standardError < 0.1 * variance);
  }
});

test("a study can be aborted while it draws", async () => {
  const controller = new AbortController();
  const onProgress = ({ method }) => method.includes("surface") && controller.abort(new Error("stopped"));
  const options = { device, methods: ["a2c"], iterations: 1, paths: 64, signal: controller.signal, onProgress };
  await assertRejects(() => study("", baseTrade(), options), /stopped/);
});

test.run();
