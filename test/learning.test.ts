// A few of the accuracy targets. `npm run accuracy` has them all.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { openDevice } from "../engine/index.ts";
import { compare, price, train } from "../pricing/index.ts";
import { Tally } from "../pricing/base/statistics.ts";
import { assertAgrees, assertAllNear, assertNear, assertRejects, assertRelative } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { BASE_PRICE, baseTrade, referenceCase } from "./support/cases.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";
import { seedThatMustLearn } from "./support/untrained.ts";

const test = suite("learning");
const deviceFor = sharedDevices(test);
const priceOnWasm = async (trade, options) =>
  price(trade, { device: await deviceFor("wasm"), upperBound: false, ...options });

for (const [method, name, target] of [
  ["a2c", "one-asset-32-steps", 1e-3],
  ["a2c", "paper-symmetric", 1e-3],
  ["a2c", "no-accrual", 1.5e-3],
  ["a2c", "hard-high-rate", 5e-4],
  ["pg", "paper-asymmetric+0.9", 1e-3],
]) {
  test(`${method} comes within ${100 * target}% of the optimum on ${name}`, async () => {
    const { trade, optimum } = referenceCase(name);
    const priceWith = (options) => priceOnWasm(trade, { method, ...options });
    const seed = trade.market.assets.length === 1 ? await seedThatMustLearn(priceWith, optimum) : undefined;
    assertRelative((await priceWith({ seed, tolerance: 1.5e-4 })).price, optimum, target);
  });
}

test("a2c and pg come within 0.15% of the optimum where the call rule does not", async () => {
  const { trade, optimum } = referenceCase("rule-falls-short");
  const options = {
    methods: ["grid", "call-rule", "a2c", "pg"],
    paths: 2 ** 19,
    mostIterations: 900,
    device: await deviceFor("wasm"),
  };
  const prices = Object.fromEntries(
    (await compare(trade, options)).strategies.map(({ method, price }) => [method, price]),
  );
  for (const method of ["a2c", "pg"]) assertNear(prices[method], prices.grid, 1.5e-3 * optimum, method);
  assert.ok(prices["call-rule"] < prices.grid - 3e-3 * optimum);
});

test("auto learns on four stocks, to the default standard error, and brackets the price", async () => {
  const { trade, callRule, callRuleStandardError } = referenceCase("four-us-stocks");
  const stages = new Set();
  let policy;
  const onProgress = (progress) => (stages.add(progress.stage), (policy = progress.policy ?? policy));
  const result = await priceOnWasm(trade, { upperBound: undefined, onProgress });
  assert.equal([...stages], ["training", "bounding", "simulating"]);
  assert.ok(result.price > callRule * (1 - 1.5e-3) && result.standardError <= 3e-4 * result.price);
  assert.ok(result.bracket.high > callRule - 2 * callRuleStandardError);
  assert.ok(result.bracket.high - result.bracket.low < 2e-3 * callRule);
  assertRelative((await priceOnWasm(trade, { policy })).price, callRule, 1.5e-3, "the policy");
});

test("with daily dates and a cost, no learner ends below buy-and-hold", async () => {
  const trade = baseTrade({ contract: { steps: 126, tradingCost: 0.002 } });
  const held = await priceOnWasm(trade, { method: "constant", paths: 4096 });
  for (const options of [
    { method: "a2c", lookAhead: false, iterations: 200 },
    { method: "reinforce", iterations: 200 },
    { method: "deep-hedging", batchSize: 32 },
    { method: "pg", innerPaths: 4, epochs: 4 },
  ]) {
    const { interval } = await priceOnWasm(trade, { ...options, paths: 4096 });
    // Long and short differ by 0.02%, since the fee moves the strike.
    assert.ok(interval[1] >= 0.9995 * held.price, `${options.method}: ${interval[1]} against ${held.price}`);
  }
});

test("reinforce and deep hedging beat buy-and-hold", async () => {
  for (const method of ["reinforce", "deep-hedging"]) {
    const priceWith = (options) => priceOnWasm(baseTrade(), { method, ...options });
    const seed = await seedThatMustLearn(priceWith, 0.95 * BASE_PRICE); // starts below buy-and-hold
    const { interval } = await priceWith({ seed, iterations: 200, paths: 2 ** 16 });
    assert.ok(interval[0] > blackScholesCall(100, 100, 0.3, 1).price && interval[0] < BASE_PRICE, method);
  }
});

test("with the paper's preset, pg learns to trade against the account's sign", async () => {
  const { trade } = referenceCase("one-asset-10-steps");
  const device = await deviceFor("wasm");
  const { policy } = await train(trade, { method: "pg", preset: "paper", innerPaths: 512, paths: 64, device });
  for (const account of [-0.2, -0.05, 0.05, 0.2]) {
    const { position } = await price(
      { ...trade, contract: { ...trade.contract, account } },
      { policy, paths: 64, device },
    );
    assert.equal(position, [-Math.sign(account)], `account ${account}`);
  }
});

if (FAST_BACKENDS.includes("webgpu")) {
  test("a2c learns on webgpu", async () => {
    const { trade, optimum } = referenceCase("paper-symmetric");
    const options = {
      method: "a2c",
      device: await deviceFor("webgpu"),
      paths: 2 ** 14,
      batchSize: 128,
      lookAhead: false,
      upperBound: false,
    };
    assert.ok((await price(trade, { ...options, iterations: 0 })).price < 0.98 * optimum);
    assertAgrees(await price(trade, { ...options, iterations: 60 }), optimum, 3e-3 * optimum);
  });

  test("looking ahead gives the same weights on webgpu as on wasm", async () => {
    const weightsOn = async (backend) => {
      const options = { device: await deviceFor(backend), iterations: 2, hidden: [4], batchSize: 16 };
      const { policy } = await train(baseTrade({ contract: { steps: 3 } }), { ...options, paths: 64 });
      return Object.values(policy.tensors).flatMap(({ values }) => [...values]);
    };
    assertAllNear(await weightsOn("webgpu"), await weightsOn("wasm"), 1e-3);
  });
}

test("training gives the same bits on one thread and on two, watched or not", async () => {
  const options = { iterations: 40, batchSize: 512, paths: 2 ** 15 };
  const { trade } = referenceCase("paper-symmetric");
  const device = await openDevice({ backend: "wasm", threads: 2 });
  let handOvers = 0;
  const onProgress = ({ stage }) => stage === "training" && (handOvers = device.stats.submits);
  const one = await train(trade, { ...options, backend: "wasm", threads: 1 });
  const two = await train(trade, { ...options, device, onProgress }).finally(() => device.dispose());
  assert.ok(handOvers >= options.iterations, `the second thread was given work ${handOvers} times`);
  assert.equal([one.policy, one.price], [two.policy, two.price]);
});

test("a learned price scales with the trade", async () => {
  const priceAt = async (factor) => {
    const trade = baseTrade({ asset: { spot: 100 * factor }, contract: { account: 5 * factor, limits: [0, 1] } });
    return (await priceOnWasm(trade, { method: "a2c", iterations: 50, paths: 2 ** 14 })).price / factor;
  };
  for (const factor of [1e-4, 1e6]) assertRelative(await priceAt(factor), await priceAt(1), 1e-5);
});

test("a tiny run gains nothing from being priced with its own seed", async () => {
  const prices = new Tally();
  for (let seed = 0; seed < 20; seed++) {
    const options = { method: "deep-hedging", iterations: 100, batchSize: 16, trainingPaths: 16, paths: 16, seed };
    prices.add([(await priceOnWasm(baseTrade(), { ...options, varianceReduction: false })).price]);
  }
  assert.ok(prices.mean <= BASE_PRICE + 4 * prices.standardError, `${prices.mean}`);
});

test("a batch of one path trains to finite weights", async () => {
  const { policy } = await train(baseTrade(), {
    batchSize: 1,
    iterations: 50,
    paths: 64,
    device: await deviceFor("wasm"),
  });
  assert.ok(Object.values(policy.tensors).every(({ values }) => values.every(Number.isFinite)));
});

test("timers run while a price is computed, so one can abort it", async () => {
  for (const options of [
    { method: "a2c", iterations: 1e7 },
    { method: "call-rule", paths: 4e9 },
  ]) {
    await assertRejects(() => priceOnWasm(baseTrade(), { ...options, signal: AbortSignal.timeout(300) }), /timeout/);
  }
});

test.run();
