// What `auto` and the learners give where a policy has little to learn from.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { compare, price } from "../pricing/index.ts";
import { assertAgrees, assertRelative } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { baseTrade } from "./support/cases.ts";
import { sharedDevices } from "./support/devices.ts";
import { hestonCall } from "./support/heston-call.ts";

const test = suite("auto");
const deviceFor = sharedDevices(test);
const priceOn = async (trade, options) =>
  price(trade, { device: await deviceFor("wasm"), upperBound: false, ...options });
const FAR_OUT = {
  market: { assets: Array(5).fill({ spot: 100, volatility: 0.25 }), correlation: 0.2 },
  contract: { limits: [0, 1], strike: 60, maturity: 0.25, steps: 13 },
};

test("far out of the money, auto is at least one asset held", async () => {
  const held = blackScholesCall(100, 160, 0.25, 0.25).price;
  assertRelative(held, 0.00032, 0.02);
  const result = await priceOn(FAR_OUT, { iterations: 5, hidden: [2], paths: 2 ** 14 });
  assert.ok(result.price >= held * (1 - 1e-4) && result.interval[0] >= 0, `${result.method} gives ${result.price}`);
});

test("with no formula for a holding and an untrained policy, auto finds the best holding by simulation", async () => {
  const payoff = { value: (account) => account.sub(8).relu() };
  // A holding of the second asset is a put struck at 92 or a call at 108. The skew decides which is dearer.
  for (const [correlation, units] of [
    [-0.7, -1],
    [0.7, 1],
  ]) {
    const heston = { meanReversion: 2, longRunVolatility: 0.2, volOfVol: 0.4, correlation };
    const assets = [
      { spot: 100, volatility: 0.05 },
      { spot: 100, volatility: 0.2, heston },
    ];
    const trade = { market: { assets }, contract: { maturity: 0.25, steps: 1 } };
    const result = await priceOn(trade, { payoff, iterations: 0, hidden: [2], paths: 2 ** 14 });
    assertAgrees(result, hestonCall(assets[1], 100 + 8 * units, 0, 0.25) + Math.min(8 * units, 0));
    assert.equal(result.position, [0, units]);
  }
});

test("auto is never below the exact price of one asset alone", async () => {
  const contract = { maturity: 1, steps: 12, tradingCost: 0.002 };
  const assets = [
    { spot: 100, volatility: 0.02 },
    { spot: 100, volatility: 0.3 },
  ];
  const alone = await price({ market: { assets: assets.slice(1) }, contract }, { greeks: true });
  const result = await priceOn({ market: { assets }, contract }, { iterations: 0, paths: 2 ** 14 });
  assert.equal([result.method, result.price, result.position], ["one-asset", alone.price, [0, ...alone.position]]);
  const trained = await priceOn({ market: { assets }, contract }, { greeks: true });
  assert.ok(trained.price >= alone.price);
  assertRelative(trained.greeks.vega[1], alone.greeks.vega[0], 0.02);
});

test("an interval for the standard payoff does not start below 0", async () => {
  const options = { methods: ["random"], paths: 4096, device: await deviceFor("wasm") };
  const trade = { ...FAR_OUT, contract: { ...FAR_OUT.contract, strike: 30 } };
  const [compared] = (await compare(trade, { ...options, varianceReduction: false })).strategies;
  const alone = await priceOn(trade, { method: "random", paths: 4096, varianceReduction: false });
  for (const { price, standardError, interval } of [compared, alone]) {
    assert.ok(price > 0 && price < 1.9 * standardError, "the case must be this noisy");
    assert.is(interval[0], 0);
  }
});

test("a payoff that is not convex, and lists no positions, gets nine", async () => {
  const capped = (account) => account.clamp(0, 10);
  for (const [payoff, isNoted] of [
    [{ value: capped }, true],
    [{ value: (account) => account.greater(10).toFloat() }, true],
    [{ value: (account) => account.div(300).tanh() }, true],
    [{ value: capped, positions: [-1, 0, 1] }, false],
    [{ value: (account) => account.mulAdd(1000, 7) }, false],
    [{ value: (account, spots) => account.sub(spots.gather(0).div(10)).relu() }, false],
  ]) {
    const { notes } = await priceOn(baseTrade({ contract: { steps: 2 } }), { method: "random", payoff, paths: 64 });
    assert.is(/not convex.*9 positions/.test(notes.join()), isNoted, String(payoff.value));
  }
});

test.run();
