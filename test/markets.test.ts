// Heston, and what users bring themselves.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { concat, evaluate, iota, Random, stack } from "../engine/index.ts";
import { price, savePolicy, train } from "../pricing/index.ts";
import { Model } from "../pricing/simulation/model.ts";
import { simulate } from "../pricing/simulation/paths.ts";
import { constantStrategy } from "../pricing/methods/rules.ts";
import { Tally } from "../pricing/base/statistics.ts";
import { readTrade } from "../pricing/trade/trade.ts";
import { assertAgrees, assertNear, assertRejects, assertRelative } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { BASE_PRICE, baseTrade } from "./support/cases.ts";
import { BACKENDS, FAST_BACKENDS, sharedDevices } from "./support/devices.ts";
import { hestonCall } from "./support/heston-call.ts";
import { seedThatMustLearn } from "./support/untrained.ts";

const test = suite("markets");
const deviceFor = sharedDevices(test);
const priceOnWasm = async (trade, options) => price(trade, { device: await deviceFor("wasm"), ...options });
const WILD = { meanReversion: 0.5, longRunVolatility: 0.2, volOfVol: 1, correlation: -0.7 };
const CALL = { limits: [1, 1], account: 100, strike: 100 };
const againstTheAccount = ({ account }) => account.less(0).select(1, -1);

async function endOf(trade, backend, paths) {
  const model = new Model(readTrade(trade));
  const { end } = simulate(model, constantStrategy, paths, Random.fromSeed(1));
  return evaluate(await deviceFor(backend), [end.spots, end["market.variance"]]);
}

test("the Heston oracle gives the call of Fang and Oosterlee (2008)", () => {
  const heston = {
    meanReversion: 1.5768,
    longRunVolatility: Math.sqrt(0.0398),
    volOfVol: 0.5751,
    correlation: -0.5711,
  };
  assertNear(hestonCall({ spot: 100, volatility: Math.sqrt(0.0175), heston }, 100, 0, 1), 5.785155, 1e-6);
});

test("Heston gives the characteristic function's call within 0.2%, with one step and a vol of vol of 1", async () => {
  const trade = baseTrade({
    asset: { volatility: 0.2, heston: WILD },
    market: { rate: 0.02 },
    contract: { ...CALL, steps: 1 },
  });
  const result = await priceOnWasm(trade, { method: "constant", tolerance: 4e-4 });
  assertRelative(result.price, hestonCall(trade.market.assets[0], 100, 0.02, 1), 2e-3);
});

test("a Heston spot with infinite variance is priced right, long or short, and with a warning", async () => {
  const asset = { spot: 100, volatility: 0.3, heston: { ...WILD, volOfVol: 2, correlation: 0.9 } };
  for (const units of [-1, 1]) {
    const trade = baseTrade({ asset, contract: { maturity: 3, steps: 1, limits: [units, units] } });
    const result = await priceOnWasm(trade, { method: "constant", paths: 2 ** 15 });
    assertAgrees(result, hestonCall(asset, 100, 0, 3)); // at the money, the put is worth the call
    assert.ok(result.standardError < 0.01 * result.price);
    assert.match(result.notes.join(), /huge spots/);
  }
});

test("Heston's vega is the characteristic function's", async () => {
  const asset = { spot: 100, volatility: 0.2, heston: { ...WILD, volOfVol: 0.5, meanReversion: 2 } };
  const callAt = (volatility) => hestonCall({ ...asset, volatility }, 100, 0, 1);
  const { greeks } = await priceOnWasm(baseTrade({ asset, contract: { ...CALL, steps: 2 } }), {
    method: "constant",
    greeks: true,
    paths: 2 ** 17,
  });
  assertNear(greeks.vega[0], (callAt(0.201) - callAt(0.199)) / 0.002, 4 * greeks.standardErrors.vega[0]);
  assert.ok(greeks.standardErrors.vega[0] < 0.02 * greeks.vega[0]);
});

for (const backend of FAST_BACKENDS) {
  test(`Heston keeps spots positive martingales and variances non-negative on ${backend}`, async () => {
    for (const correlation of [-1, 0.5]) {
      const trade = baseTrade({ asset: { volatility: 0.2, heston: { ...WILD, correlation } } });
      const [spots, variances] = await endOf(trade, backend, 2 ** 15);
      assert.ok(spots.every((spot) => spot > 0 && spot < Infinity) && variances.every((variance) => variance >= 0));
      const tally = new Tally();
      tally.add(spots);
      assertNear(tally.mean, 1, 4 * tally.standardError);
    }
  });
}

test("a variance shock is its correlation times its own asset's, and nothing else", async () => {
  const asset = { spot: 1, volatility: 0.2, heston: { ...WILD, volOfVol: 0.1, correlation: -0.6 } };
  const paths = 2 ** 15;
  const trade = { market: { assets: [asset, asset], correlation: 0.5 }, contract: { maturity: 0.01, steps: 1 } };
  const [s0, s1, v0, v1] = (await endOf(trade, "wasm", paths)).flatMap((rows) => [
    rows.slice(0, paths),
    rows.slice(paths),
  ]);
  const mean = (values) => values.reduce((sum, value) => sum + value, 0) / paths;
  const covariance = (a, b) => mean(Array.from(a, (value, i) => value * b[i])) - mean(a) * mean(b);
  const correlation = (a, b) => covariance(a, b) / Math.sqrt(covariance(a, a) * covariance(b, b));
  for (const [a, b, expected] of [
    [s0, s1, 0.5],
    [s0, v0, -0.6],
    [s0, v1, -0.3],
    [v0, v1, 0.18],
  ]) {
    assertNear(correlation(a, b), expected, 4 / Math.sqrt(paths));
  }
});

test("Heston with no vol of vol is Black-Scholes, and a policy learns it", async () => {
  const trade = baseTrade({ asset: { heston: { ...WILD, longRunVolatility: 0.3, volOfVol: 0 } } });
  const priceWith = (options) => priceOnWasm(trade, { method: "a2c", ...options });
  const seed = await seedThatMustLearn(priceWith, BASE_PRICE);
  assertAgrees(await priceWith({ seed, iterations: 150, tolerance: 6e-4 }), BASE_PRICE);
});

test("a policy sees the variance: it beats one that picks by the spot alone", async () => {
  const asset = { spot: 100, volatility: 0.2, heston: { ...WILD, volOfVol: 0.6, correlation: 0 } };
  const trade = baseTrade({ market: { assets: [asset, asset] }, contract: { steps: 8 } });
  const bySpot = (view) => iota(2).reshape([2, 1]).equal(view.spots.argmax(0)).select(againstTheAccount(view), 0);
  const [learned, blind] = [
    await priceOnWasm(trade, { method: "a2c", iterations: 200, paths: 2 ** 16 }),
    await priceOnWasm(trade, { strategy: bySpot, paths: 2 ** 16 }),
  ];
  assert.ok(learned.price > 1.05 * blind.price, `${learned.price} against ${blind.price}`);
});

const lognormalMarket = {
  step({ volatilities, duration, random, shocks }) {
    const deviation = volatilities.mul(duration.sqrt());
    return { growth: deviation.mul(shocks(random)).sub(deviation.square().div(2)).exp() };
  },
};

for (const backend of BACKENDS) {
  test(`a custom market, payoff and strategy that restate the base trade give its price on ${backend}`, async () => {
    const options = {
      market: { ...lognormalMarket, martingale: true },
      payoff: { value: (account) => account.relu() },
      strategy: againstTheAccount,
      paths: backend === "reference" ? 2048 : 2 ** 15,
      device: await deviceFor(backend),
    };
    const result = await price(baseTrade({ market: { rate: 0.05 } }), options);
    assertAgrees(result, BASE_PRICE);
    assert.equal([result.method, result.position], ["custom", [-1]]);
  });
}

test("a payoff sees the account and the spots in money at maturity", async () => {
  const trade = baseTrade({ market: { rate: 0.05 }, contract: { limits: [1, 1], account: 100 } });
  const callAt = (strike) => blackScholesCall(100, strike, 0.3, 1, 0.05).price;
  const payoff = { value: (account, spots) => account.sub(90).relu().sub(spots.gather(0).sub(120).relu()) };
  assertAgrees(await priceOnWasm(trade, { method: "constant", payoff, paths: 2 ** 17 }), callAt(90) - callAt(120));
});

test("a market that promises no martingale is simulated with its drift", async () => {
  const market = { step: (input) => ({ growth: lognormalMarket.step(input).growth.mul(1.01) }) };
  const result = await priceOnWasm(baseTrade({ contract: CALL }), { method: "constant", market, paths: 2 ** 17 });
  assertAgrees(result, blackScholesCall(100 * 1.01 ** 10, 100, 0.3, 1).price);
});

test("a policy learns from custom features and the terminal payoff alone, and needs them again", async () => {
  const features = ({ account, timeLeft, spots }) => concat([stack([account.div(10), timeLeft]), spots.div(100)]);
  const options = { features, market: lognormalMarket, paths: 2 ** 18, device: await deviceFor("wasm") };
  const result = await train(baseTrade(), { ...options, iterations: 400 });
  assertAgrees(result, BASE_PRICE, 0.01 * BASE_PRICE);
  const policy = savePolicy(result.policy);
  assert.is((await price(baseTrade(), { ...options, policy })).price, result.price);
  await assertRejects(
    () => price(baseTrade(), { ...options, policy, features: undefined }),
    /with the custom option "features"/,
  );
});

test("custom parts that break their contract are refused", async () => {
  const twoAssets = baseTrade({ market: { assets: Array(2).fill({ spot: 1, volatility: 0.2 }) } });
  const payoff = { value: (account) => account };
  for (const [trade, options, message] of [
    [baseTrade(), { strategy: ({ account }) => account.div(10).add(0.5) }, /within contract.limits/],
    [twoAssets, { strategy: ({ spots }) => spots.mul(0).add(0.1) }, /one asset at a time/],
    [baseTrade(), { strategy: () => 1 }, /strategy must give a float32 tensor/],
    [twoAssets, { method: "constant", payoff: { value: (_, spots) => spots } }, /payoff.value must give shape/],
    [baseTrade(), { method: "constant", payoff: { value: (account) => account.log() } }, /not finite/],
    [baseTrade(), { method: "a2c", payoff: { ...payoff, positions: [0, 2] } }, /payoff.positions\[1\]/],
    [baseTrade({ contract: { strike: 1 } }), { payoff }, /put the strike in the payoff/],
    [baseTrade(), { payoff: { ...payoff, position: [0] } }, /did you mean "positions"/],
    [baseTrade(), { market: { ...lognormalMarket, martingale: "false" } }, /market.martingale must be a boolean/],
    [baseTrade(), { method: "constant", market: { step() {} } }, /growth must give a float32 tensor/],
    [baseTrade(), { method: "grid", payoff }, /custom payoff/],
    [baseTrade(), { method: "call-rule", market: lognormalMarket }, /custom market/],
    [baseTrade({ asset: { heston: WILD } }), { method: "call-rule" }, /Heston/],
  ]) {
    await assertRejects(() => priceOnWasm(trade, Object.assign({ paths: 256 }, options)), message);
  }
});

test.run();
