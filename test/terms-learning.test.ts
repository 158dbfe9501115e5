// The learners on contracts with terms. `npm run accuracy` has the long tables.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { variable } from "../engine/index.ts";
import { compare, price, savePolicy, train } from "../pricing/index.ts";
import { assertAgrees, assertRejects, assertRelative } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { baseTrade, referenceCase } from "./support/cases.ts";
import { sharedDevices } from "./support/devices.ts";
import { basketTrade, maxCall } from "./support/term-trades.ts";

const test = suite("learning the terms");
const deviceFor = sharedDevices(test);
const on = async (options) => ({ device: await deviceFor("wasm"), paths: 2 ** 16, ...options });

test("a short run of A2C comes near the known optima", async () => {
  for (const name of ["switches-2", "simultaneous-uneven"]) {
    const { trade, optimum } = referenceCase(name);
    assertAgrees(await price(trade, await on({ method: "a2c", iterations: 300 })), optimum, 2e-3 * optimum, name);
  }
});

test("it learns when to exercise the call on the larger of two assets", async () => {
  const { trade, payoff } = maxCall(2);
  // A binomial tree gives 13.902. Never exercising early is worth 11.2.
  const result = await price(trade, await on({ method: "a2c", payoff, iterations: 300 }));
  assertAgrees(result, 13.902, 0.05);
  assert.is(result.exercise, false);
});

test("ten stocks held at once earn more than all long or all short", async () => {
  const strategy = ({ account }) => account.less(0).select(1, -1);
  const options = await on({ methods: ["a2c"], strategy, iterations: 10, paths: 4096 });
  const [best, rule] = (await compare(basketTrade(10), options)).strategies;
  assert.ok(best.method === "a2c" && rule.difference.interval[1] < 0);
});

test("stocks that move apart earn more than the best fixed split into long and short", async () => {
  const assets = [
    { spot: 100, volatility: 0.2 },
    { spot: 60, volatility: 0.35 },
    { spot: 40, volatility: 0.5 },
    { spot: 80, volatility: 0.25 },
  ];
  const trade = { market: { assets, correlation: -0.1 }, contract: { maturity: 1, steps: 6, holding: "simultaneous" } };
  // The three even splits have nearly one variance. This one has the most skew, and is worth 0.4% more than the others.
  const strategy = ({ account }) => variable([4, 1], [1, -1, -1, 1]).mul(account.less(0).select(-1, 1));
  const options = await on({ methods: ["a2c"], strategy, iterations: 10, paths: 2 ** 15 });
  const [best, rule] = (await compare(trade, options)).strategies;
  assert.ok(best.method === "a2c" && rule.difference.interval[1] < 0);
});

test("no learner escapes a contract's clauses", async () => {
  // Whatever is chosen, the cap keeps the position, and the trade ends after one period.
  const { market } = referenceCase("simultaneous+0.4").trade;
  const terms = { holding: "simultaneous", exercise: [0.5], tradingCost: 0.01, maxSwitches: 0, position: [1, 0] };
  const trade = { market, contract: { maturity: 1, steps: 2, ...terms } };
  const contract = { step: ({ time }) => ({ ends: time.greater(0) }) };
  for (const settings of [
    { method: "a2c", iterations: 2, preset: "paper" },
    { method: "pg", points: 8, innerPaths: 2, epochs: 1, features: "raw" },
    { method: "deep-hedging", iterations: 2, features: "raw" },
  ]) {
    const result = await price(trade, await on({ contract, hidden: [2], batchSize: 16, paths: 2 ** 14, ...settings }));
    assertAgrees(result, blackScholesCall(100, 100, 0.25, 0.5).price, 0, settings.method);
  }
});

test("every learner comes within 1% of the optimum with four terms at once", async () => {
  const { trade, optimum } = referenceCase("everything");
  for (const options of [
    { method: "a2c", iterations: 300 },
    { method: "pg", points: 256 },
    { method: "reinforce", iterations: 300 },
    { method: "deep-hedging", iterations: 300 },
  ]) {
    assertAgrees(await price(trade, await on(options)), optimum, 0.01 * optimum, options.method);
  }
});

test("where exercise can only tie with going on, no policy advises it", async () => {
  const market = { assets: Array(3).fill({ spot: 100, volatility: 0.2 }), rate: 0.03 };
  const trade = { market, contract: { maturity: 1, steps: 4, account: 200, tradingCost: 0.001, exercise: "american" } };
  for (const method of ["a2c", "reinforce"]) {
    for (const seed of [1, 2, 3]) {
      const result = await price(trade, await on({ method, seed, iterations: 20, paths: 64, upperBound: false }));
      assert.is(result.exercise, false);
    }
  }
});

test("auto is never below exercising today", async () => {
  const market = { assets: Array(3).fill({ spot: 1, volatility: 0.2 }), rate: 0.1 };
  const trade = { market, contract: { maturity: 1, steps: 2, account: 50, accrual: "none", exercise: "american" } };
  const result = await price(trade, await on({ iterations: 1, hidden: [2], paths: 64 }));
  assertAgrees(result, 50, 1e-4);
  assert.is(result.exercise, true);
});

test("a policy refuses terms that it was not trained for, and notes other amounts", async () => {
  const brief = await on({ paths: 64 });
  const policyFor = async (contract) =>
    savePolicy((await train(baseTrade({ contract }), { ...brief, iterations: 1, hidden: [2] })).policy);
  const [plain, costly] = [await policyFor({}), await policyFor({ tradingCost: 0.01 })];
  const rate = [
    { time: 0.5, value: 0.1 },
    { time: 1, value: 0.06 },
  ];
  for (const [policy, parts, options, message] of [
    [plain, { contract: { tradingCost: 0.01 } }, {}, /contract.tradingCost/],
    [plain, { contract: { maxSwitches: 2 } }, {}, /contract.maxSwitches/],
    [plain, { contract: { exercise: "american" } }, {}, /contract.exercise/],
    [plain, {}, { contract: { step: () => ({}) } }, /without the custom option "contract"/],
  ]) {
    await assertRejects(() => price(baseTrade(parts), Object.assign({ policy }, brief, options)), message);
  }
  const notesOf = async (policy, parts) => (await price(baseTrade(parts), { ...brief, policy })).notes.join();
  assert.match(await notesOf(costly, { contract: { tradingCost: 0.02 } }), /different trading costs/);
  assert.match(await notesOf(plain, { market: { rate } }), /different curves/);
  assert.match(await notesOf(costly, { contract: { tradingCost: 0.01 }, market: { rate } }), /different curves/);
});

test("a policy that was trained with curves, or without, prices the other trade near its optimum", async () => {
  const volatility = [
    { time: 0.5, value: 0.35 },
    { time: 1, value: 0.3 },
  ];
  const trades = [baseTrade(), baseTrade({ asset: { volatility } })];
  for (const [trained, priced] of [trades, trades.toReversed()]) {
    const { policy } = await train(trained, await on({ paths: 64 }));
    const [learned, exact] = [await price(priced, await on({ policy })), await price(priced)];
    assertRelative(learned.price, exact.price, 1e-3);
  }
});

test.run();
