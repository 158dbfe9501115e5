import { suite } from "uvu";
import * as assert from "uvu/assert";
import { openDevice } from "../engine/index.ts";
import { boundOf, bracketOf } from "../pricing/methods/bound/bracket.ts";
import { price } from "../pricing/index.ts";
import { Job } from "../pricing/simulation/job.ts";
import { assertAllNear, assertNear, assertRejects, assertRelative } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { boundIn } from "./support/bounds.ts";
import { BASE_PRICE, baseTrade, referenceCase } from "./support/cases.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";
import { randomTwoAssetTrade } from "./support/random-trades.ts";

const test = suite("bound and Greeks");
const deviceFor = sharedDevices(test);
const priceOn = async (backend, trade, options) => price(trade, { device: await deviceFor(backend), ...options });
const QUICK_BOUND = { upperBound: true, boundIterations: 500, boundPaths: 64 };
/** The base trade with four steps, by an independent dynamic programme. */
const FOUR_STEPS = 12.66288;

function assertBrackets({ price, standardError }, optimum, width, label) {
  assert.ok(price >= optimum - 3 * standardError, `${label}: ${price} ± ${standardError} is below ${optimum}`);
  assert.ok(price <= optimum * (1 + width), `${label}: ${price} is too far above ${optimum}`);
}

test("the bound is just above the optimum, under every contract term", async () => {
  for (const name of ["paper-symmetric", "uneven-dates", "uneven-limits", "no-accrual", "dividends"]) {
    const { trade, optimum } = referenceCase(name);
    const result = await priceOn("wasm", trade, { method: "constant", paths: 64, ...QUICK_BOUND });
    assertBrackets(result.upperBound, optimum, 0.005, name);
  }
  const live = baseTrade({
    market: { rate: 0.03 },
    contract: { steps: undefined, dates: [0.4, 0.7], position: [0.5], strike: 4 },
  });
  const result = await priceOn("wasm", live, QUICK_BOUND);
  assertBrackets(result.upperBound, result.price, 0.005, "a live trade");
});

if (FAST_BACKENDS.includes("webgpu")) {
  test("the bound and the Greeks run on webgpu", async () => {
    const options = {
      method: "call-rule",
      paths: 4096,
      greeks: true,
      upperBound: true,
      boundIterations: 30,
      boundPaths: 32,
    };
    const { upperBound, greeks } = await priceOn("webgpu", baseTrade(), options);
    assertBrackets(upperBound, BASE_PRICE, 0.05, "webgpu");
    assertRelative(greeks.delta[0], BASE_PRICE / 100, 0.01);
  });
}

test("a bad value function loosens the bound, and never breaks it", async () => {
  const { trade, optimum } = referenceCase("paper-asymmetric+0.5");
  const options = { device: await deviceFor("wasm"), boundPaths: 128 };
  const shapes = [
    ({ surplus }) => surplus.mul(0),
    ({ surplus }) => surplus.abs().mul(-0.3),
    ({ surplus }) => surplus.relu().neg(),
    ({ surplus, spots }) => surplus.sinPi().mul(spots.gather(1)),
  ];
  for (const shape of shapes) {
    const { price: mean, standardError } = await Job.run(trade, options, (job) => boundIn(job, shape));
    assert.ok(mean > 1.01 * optimum + 3 * standardError, `${mean} ± ${standardError}`);
  }
});

test("on two assets keeping more states moves the bound, by less than the bracket allows", async () => {
  const { trade } = referenceCase("paper-symmetric");
  const options = { device: await deviceFor("wasm"), boundPaths: 32, boundIterations: 200 };
  const boundOn = (boundNodes) => Job.run(trade, { ...options, boundNodes }, boundIn);
  const finest = await boundOn(96);
  for (const nodes of [4, 24]) {
    const bound = await boundOn(nodes);
    assert.ok(nodes > 4 || finest.price !== bound.price);
    assertNear(finest.price, bound.price, bound.gap.searchError, `${nodes} nodes`);
    const certain = { price: bound.value.price, standardError: 0, interval: [bound.value.price, bound.value.price] };
    const { high } = bracketOf(certain, boundOf(certain, { ...bound.gap, margin: 0 }));
    assert.ok(finest.price <= high && high < 1.001 * finest.price, `${nodes} nodes allow ${high} for ${finest.price}`);
  }
});

test("the bracket holds a known price for at least 35 of 40 seeds", async () => {
  const trade = baseTrade({ contract: { steps: 4 } });
  const options = {
    method: "call-rule",
    paths: 512,
    upperBound: true,
    boundIterations: 30,
    boundPaths: 32,
    boundNodes: 8,
  };
  let held = 0;
  for (let seed = 1; seed <= 40; seed++) {
    const { price, bracket } = await priceOn("wasm", trade, { ...options, seed });
    assert.ok(bracket.low <= price && price <= bracket.high && bracket.high - bracket.low < 0.03 * price);
    if (bracket.low <= FOUR_STEPS && FOUR_STEPS <= bracket.high) held++;
  }
  assert.ok(held >= 35, `${held} of 40`);
});

test("a bound just below the price gives a bracket in order, and one far below it is an error", () => {
  const quote = (price) => ({ price, standardError: 0.001, interval: [price - 0.002, price + 0.002] });
  const { low, high } = bracketOf(quote(10), quote(9.995));
  assertAllNear([low, high], [9.993, 10], 1e-9);
  assert.throws(() => bracketOf(quote(10), quote(9.98)), /9.98, far below the price/);
});

test("the errors of a strategy's value and of its gap add in squares, and the search's allowance on top", () => {
  const value = { price: 10, standardError: 0.03, interval: [10 - 0.03 * 1.96, 10 + 0.03 * 1.96] };
  const bound = boundOf(value, { mean: 1, standardError: 0.04, margin: 0.04 * 1.96, searchError: 0.5 });
  assertAllNear([bound.price, bound.standardError, ...bound.interval], [11, 0.05, 11 - 0.098, 11.5 + 0.098], 1e-5);
});

test("assets with little or no volatility, however large, spoil neither the call rule nor the bound", async () => {
  const withSecond = (asset) => ({ market: { assets: [{ spot: 100, volatility: 0.3 }, asset] } });
  for (const [{ contract, ...parts }, optimum, tolerance] of [
    [{ asset: { volatility: 0 }, contract: { account: 5 } }, 5, 1e-12],
    [{ asset: { volatility: 1e-4 } }, 0.0039895, 1e-3],
    [withSecond({ spot: 1e8, volatility: 0 }), FOUR_STEPS, 3e-3],
    [withSecond({ spot: 1e12, volatility: 0 }), FOUR_STEPS, 3e-3],
    [withSecond({ spot: 1e8, volatility: 1e-9 }), FOUR_STEPS, 3e-3],
  ]) {
    const trade = baseTrade({ ...parts, contract: { steps: 4, ...contract } });
    const options = { method: "call-rule", paths: 2 ** 14, ...QUICK_BOUND, boundIterations: 200 };
    const { price, standardError, upperBound, bracket } = await priceOn("wasm", trade, options);
    assertRelative(price, optimum, tolerance, "price");
    assertRelative(upperBound.price, optimum, tolerance, "bound");
    assert.ok(bracket.low <= optimum && optimum <= bracket.high && standardError < 0.01 * optimum);
  }
});

test("a failed bound or failed Greeks leave the price, with the cause; an abort still rejects", async () => {
  const device = await openDevice({ backend: "wasm", threads: 1 });
  const options = { device, method: "call-rule", paths: 256, greeks: true, ...QUICK_BOUND };
  const controller = new AbortController();
  const abort = ({ stage }) => stage === "fitting" && controller.abort(new Error("Enough"));
  await assertRejects(() => price(baseTrade(), { ...options, signal: controller.signal, onProgress: abort }), /Enough/);

  // The device has memory for as many programs as the price alone takes.
  const compile = device.compile.bind(device);
  let room = 0;
  device.compile = (program) => (room++, compile(program));
  const alone = await price(baseTrade(), { device, method: "call-rule", paths: 256 });
  device.compile = (program) => (room-- > 0 ? compile(program) : Promise.reject(new Error("Out of memory")));
  const { notes, ...result } = await price(baseTrade(), options);
  await device.dispose();
  assert.equal([result.price, result.greeks, result.upperBound, result.bracket], [alone.price, ...Array(3)]);
  assert.equal([result.failed, alone.failed], [["greeks", "upperBound"], undefined]);
  assert.equal(
    notes.filter((note) => note.includes("failed")),
    ["The upper bound failed. Out of memory.", "The Greeks failed. Out of memory."],
  );
});

test("the rounding floor follows what is held, not the limits", async () => {
  const call = blackScholesCall(100, 100, 0.3, 1).price;
  for (const most of [1e6, 1e12]) {
    const trade = baseTrade({ contract: { limits: [0, most] } });
    const result = await priceOn("wasm", trade, { strategy: ({ account }) => account.filledWith(1), paths: 1024 });
    assertNear(result.price, call, 4 * result.standardError);
    assert.ok(result.standardError < 1e-5 * call, `± ${result.standardError}`);
  }
});

test("where there is no bound, the result says why and gives no number", async () => {
  const heston = { meanReversion: 0.5, longRunVolatility: 0.3, volOfVol: 2, correlation: 0.8 };
  const many = (count, contract) =>
    baseTrade({ market: { assets: Array(count).fill({ spot: 1, volatility: 0.2 }), correlation: 0 }, contract });
  const constant = { method: "constant" };
  for (const [trade, options, reason] of [
    [baseTrade({ asset: { heston } }), constant, /No upper bound.*variance may be infinite/],
    [many(13, { holding: "simultaneous" }), constant, /No upper bound.*8192 choices/],
    [baseTrade({ asset: { volatility: 4.5 }, contract: { maturity: 4, steps: 2 } }), {}, /No upper bound.*limit is 8/],
    [baseTrade({ contract: { steps: "continuous" } }), {}, /No upper bound.*continuous/],
  ]) {
    const result = await priceOn("wasm", trade, Object.assign({ paths: 64, upperBound: true }, options));
    assert.not("upperBound" in result);
    assert.equal(result.failed, ["upperBound"]);
    assert.match(result.notes.join(), reason);
  }
});

/** Central differences of the grid's price. */
async function bumpedGreeks({ market, contract }) {
  const slope = async (tradeAt, size) =>
    ((await price(tradeAt(size))).price - (await price(tradeAt(-size))).price) / (2 * size);
  const byAsset = async (field) => {
    const bumped = (i) => (size) => {
      const assets = market.assets.with(i, { ...market.assets[i], [field]: market.assets[i][field] + size });
      return { market: { ...market, assets }, contract };
    };
    return [
      await slope(bumped(0), 2e-3 * market.assets[0][field]),
      await slope(bumped(1), 2e-3 * market.assets[1][field]),
    ];
  };
  const account = await slope(
    (size) => ({ market, contract: { ...contract, account: (contract.account ?? 0) + size } }),
    1e-3,
  );
  return { delta: await byAsset("spot"), vega: await byAsset("volatility"), account };
}

test("simulated Greeks match central bumps of the grid, at tied assets and account 0 too", async () => {
  const assets = [
    { spot: 2, volatility: 0.2, dividendYield: 0.03 },
    { spot: 1.5, volatility: 0.25 },
  ];
  const trades = [
    { ...referenceCase("paper-symmetric").trade, contract: { maturity: 1, steps: 4 } },
    {
      market: { assets, correlation: 0.4, rate: 0.05 },
      contract: { maturity: 1, steps: 4, account: 0.1, strike: 0.05, accrual: "none" },
    },
  ];
  for (const trade of trades) {
    const expected = await bumpedGreeks(trade);
    const options = { greeks: true, paths: 2 ** 18 };
    const { greeks } = await priceOn("wasm", trade, { ...options, method: "grid", simulate: true });
    const learned = await priceOn("wasm", trade, { ...options, paths: 2 ** 16, method: "a2c", iterations: 300 });
    assertRelative(greeks.account, expected.account, 0.01, "account");
    for (const kind of ["delta", "vega"]) {
      expected[kind].forEach((value, i) => {
        assertNear(greeks[kind][i], value, Math.max(0.01 * value, 4 * greeks.standardErrors[kind][i]), `${kind} ${i}`);
        assertNear(learned.greeks[kind][i], value, 0.03 * Math.max(...expected[kind]), `learned ${kind} ${i}`);
      });
    }
    assert.not.match(learned.notes.join(), /leave out the policy's error/);
  }
});

test("a learned policy's Greeks survive a close call between assets today", async () => {
  const { trade } = referenceCase("rule-falls-short-correlated"); // the two differ by 0.05% of the price
  const exact = (await price(trade, { greeks: true })).greeks;
  const { greeks } = await priceOn("wasm", trade, {
    method: "a2c",
    greeks: true,
    paths: 2 ** 17,
    iterations: 900,
    upperBound: false,
  });
  for (const kind of ["delta", "vega"]) {
    exact[kind].forEach((value, i) => assertNear(greeks[kind][i], value, 0.03 * Math.max(...exact[kind]), kind));
  }
});

test("far out of the money, the Greeks' errors stay small", async () => {
  const trade = randomTwoAssetTrade(19); // worth 0.3% of its notional
  const exact = (await price(trade, { greeks: true })).greeks;
  const { greeks } = await priceOn("wasm", trade, { method: "a2c", greeks: true, iterations: 1500, upperBound: false });
  for (const kind of ["delta", "vega"]) {
    const largest = Math.max(...exact[kind]);
    exact[kind].forEach((value, i) => assertNear(greeks[kind][i], value, 0.02 * largest, kind));
    assert.ok(Math.max(...greeks.standardErrors[kind]) < 0.008 * largest, kind);
  }
});

test("the Greeks of one unit held on an account of one spot add up to a call's", async () => {
  const trade = baseTrade({ market: { rate: 0.05 }, contract: { limits: [1, 1], account: 100, strike: 110 } });
  const call = blackScholesCall(100, 110, 0.3, 1, 0.05);
  for (const method of ["grid", "constant"]) {
    const { greeks } = await priceOn("wasm", trade, { method, greeks: true });
    assertRelative(greeks.delta[0] + greeks.account, call.delta, 1e-3, method);
    assertRelative(greeks.vega[0], call.vega, 1e-3, method);
  }
});

test.run();
