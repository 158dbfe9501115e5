// The seller's hedge from every method, and the Greeks that a backward pass with frozen choices gets wrong.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { normalCdf, normalPdf } from "../engine/normal.ts";
import { price } from "../pricing/index.ts";
import { assertNear, assertRelative } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { baseTrade, referenceCase } from "./support/cases.ts";
import { sharedDevices } from "./support/devices.ts";
import { assertGreek } from "./support/greeks.ts";
import { hestonCall } from "./support/heston-call.ts";

const test = suite("Greeks");
const deviceFor = sharedDevices(test);
const priceOn = async (trade, options) => price(trade, { device: await deviceFor("wasm"), ...options });
const greeksOf = async (trade, options) => (await priceOn(trade, { greeks: true, ...options })).greeks;

test("over one period the hedge is a call's delta for a long holder, and a put's for a short one", async () => {
  const { delta } = blackScholesCall(100, 100, 0.3, 1);
  const strategy = ({ account }) => account.filledWith(1);
  for (const [limits, options, expected] of [
    [[0, 1], {}, delta],
    [[-1, 1], {}, delta - 1],
    [[-1, 1], { method: "call-rule", paths: 256 }, delta - 1],
    [[-1, 1], { method: "constant", paths: 256 }, delta],
    [[0, 1e6], { strategy, paths: 256 }, delta],
  ]) {
    assertGreek(await greeksOf(baseTrade({ contract: { steps: 1, limits } }), options), "hedge", expected, 1e-3, 1e-6);
  }
});

/** The slope of the price of a live trade, as each spot moves and takes the account with it. */
async function hedgeByRepricing({ market, contract }, position) {
  const priceAt = async (i, move) => {
    const assets = market.assets.with(i, { ...market.assets[i], spot: market.assets[i].spot + move });
    const account = contract.account + position[i] * move;
    return (await price({ market: { ...market, assets }, contract: { ...contract, account } })).price;
  };
  return Promise.all(position.map(async (_, i) => ((await priceAt(i, 0.1)) - (await priceAt(i, -0.1))) / 0.2));
}

test("the hedge is the slope of the price with the position kept, under every term and method", async () => {
  const asset = { spot: 100, volatility: 0.3, dividendYield: 0.04 };
  const market = { assets: [asset], rate: 0.06 };
  for (const trade of [
    { market, contract: { dates: [0, 0.3, 0.6], account: 0, accrual: "none", limits: [-1, 2] } },
    { market, contract: { dates: [0.3, 0.6], position: [0.4], account: 3, strike: 5 } },
    { market: { ...market, assets: [asset, asset], correlation: 0.3 }, contract: { dates: [0, 0.5], account: 0 } },
  ]) {
    trade.contract.maturity = 1;
    const { position, greeks } = await price(trade, { greeks: true });
    const live = { ...trade.contract, position, dates: trade.contract.dates.filter((date) => date > 0) };
    const expected = await hedgeByRepricing({ ...trade, contract: live }, position);
    assertGreek(greeks, "hedge", expected, 0, 2e-4);
    // Restating the payoff leaves the value alone, and takes the Greeks by bumps.
    const restated = trade.contract.position && {
      payoff: { value: (account) => account.sub(5).relu() },
      strategy: ({ account }) => account.less(5 * Math.exp(-0.06)).select(1, -1),
    };
    const simulated = restated
      ? await priceOn({ market, contract: { ...live, strike: 0 } }, { ...restated, greeks: true, paths: 2 ** 16 })
      : await priceOn(trade, { method: "grid", simulate: true, greeks: true, paths: 2 ** 16 });
    assert.equal(simulated.position, position);
    assertGreek(simulated.greeks, "hedge", expected, 0.005, 2e-4);
  }
});

test("under continuous trading the hedge is the slope of the formula along the holder's position", async () => {
  for (const account of [-20, 0, 10]) {
    const trade = baseTrade({ contract: { steps: "continuous", account, limits: [-2, 2] } });
    const { position, greeks } = await price(trade, { greeks: true });
    assertGreek(greeks, "hedge", await hedgeByRepricing(trade, position), 0, 1e-3);
  }
});

test("a strategy that is not optimal has the Greeks of its own value", async () => {
  const greeks = await greeksOf(baseTrade({ contract: { steps: 12, account: 2 } }), {
    payoff: { value: (account) => account.relu().mul(0.8) },
    strategy: ({ account }) => account.less(-10).select(0, 1),
    paths: 2 ** 16,
  });
  // By bumping an independent simulation. Frozen choices give 0.276 and 27.7.
  assertGreek(greeks, "account", 0.51, 0.005);
  assertGreek(greeks, "vega", 17.9, 0.4);
});

test("today's holding stays under a bump, however the strategy would change it", async () => {
  // Over one period, q units on an account x are worth q calls struck at 100 − x/q.
  const valueAt = (x, q) => q * blackScholesCall(100, 100 - x / q, 0.3, 1).price;
  const trade = baseTrade({ contract: { steps: 1, account: 2 } });
  for (const [strategy, units] of [
    [({ account }) => account.mulAdd(0.05, 0.5), 0.6],
    [({ account }) => account.less(2.1).select(1, 0.2), 1],
  ]) {
    const slope = (valueAt(2.001, units) - valueAt(1.999, units)) / 0.002;
    assertGreek(await greeksOf(trade, { strategy, paths: 256 }), "account", slope, 1e-3);
  }
});

test("where the call rule falls short, its Greeks are the slopes of its own price", async () => {
  const { market } = referenceCase("rule-falls-short").trade;
  const [contract, options] = [
    { maturity: 3, steps: 12 },
    { method: "call-rule", paths: 2 ** 16 },
  ];
  const greeks = await greeksOf({ market, contract }, options);
  // The grid's vega of the calmer asset is 1.623, from which the rule's value is 0.4% away. Frozen choices give 1.25.
  const priceAt = async (volatility) => {
    const assets = market.assets.with(1, { spot: 6, volatility });
    return (await priceOn({ market: { assets }, contract }, { ...options, paths: 2 ** 18, seed: 2 })).price;
  };
  const slope = ((await priceAt(0.105)) - (await priceAt(0.095))) / 0.01;
  assertRelative(greeks.vega[1], slope, 0.1);
});

test("the Greeks see a jump in the payoff", async () => {
  const payoff = { value: (account) => account.greater(10).toFloat() };
  const { price, greeks } = await priceOn(baseTrade({ contract: { steps: 1 } }), {
    method: "constant",
    payoff,
    greeks: true,
    paths: 2 ** 19,
  });
  // A digital call struck at 110.
  const d2 = Math.log(100 / 110) / 0.3 - 0.15;
  assertNear(price, normalCdf(d2), 0.002);
  assertGreek(greeks, "account", normalPdf(d2) / (110 * 0.3), 2e-4);
  assertGreek(greeks, "vega", (-normalPdf(d2) * (d2 + 0.3)) / 0.3, 0.01);
  assertGreek(greeks, "hedge", normalPdf(d2) / (100 * 0.3), 3e-4);
});

test("Heston's vega and hedge are the characteristic function's, at a vol of vol of 1", async () => {
  const heston = { meanReversion: 0.5, longRunVolatility: 0.2, volOfVol: 1, correlation: -0.7 };
  const callAt = (spot, volatility) => hestonCall({ spot, volatility, heston }, 100, 0, 1);
  const trade = baseTrade({ asset: { volatility: 0.2, heston }, contract: { steps: 1, limits: [1, 1] } });
  const greeks = await greeksOf(trade, { method: "constant", paths: 50_000 });
  assertGreek(greeks, "vega", (callAt(100, 0.201) - callAt(100, 0.199)) / 0.002, 0.7);
  assertGreek(greeks, "hedge", (callAt(100.1, 0.2) - callAt(99.9, 0.2)) / 0.2, 0.005);
});

test.run();
