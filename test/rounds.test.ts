// Training that stops when the bracket is narrow, and goes on when it is not.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { loadPolicy, price, savePolicy, train } from "../pricing/index.ts";
import { assertAllNear, assertRejects, assertRelative } from "./support/assert.ts";
import { BASE_PRICE, baseTrade, referenceCase } from "./support/cases.ts";
import { sharedDevices } from "./support/devices.ts";

const test = suite("rounds");
const deviceFor = sharedDevices(test);
const trainOnWasm = async (trade, options) => train(trade, { device: await deviceFor("wasm"), ...options });

/**
 * The account's drift is ten times its volatility. The grid gives 1.0813, and buy-and-hold 1.0750. Today's two assets
 * tie, with deltas of (0.0273, 0.0212) and (0.0233, 0.0252), whose mean is the central difference.
 */
const lowVolatility = {
  market: { assets: [0.005, 0.004].map((volatility) => ({ spot: 100, volatility })), rate: 0.05 },
  contract: { maturity: 1, steps: 12, accrual: "none", strike: 4 },
};

test("an easy trade stops after one round, and a given number of iterations is kept to", async () => {
  const { policy, price: value } = await trainOnWasm(baseTrade());
  assert.is(policy.iterations, policy.settings.iterations);
  assertRelative(value, BASE_PRICE, 1e-3);
  assert.is((await trainOnWasm(baseTrade(), { iterations: 3, paths: 64 })).policy.iterations, 3);
});

test("a run that starts too short goes on until it is near the optimum, but not past its limit", async () => {
  const { trade, optimum } = referenceCase("rule-falls-short");
  const fractions = [];
  const onProgress = ({ stage, fraction }) => stage === "training" && fractions.push(fraction);
  const { policy, price: value } = await trainOnWasm(trade, { iterations: 16, mostIterations: 40_000, onProgress });
  assert.ok(policy.iterations > 32 && policy.iterations < 40_000, `${policy.iterations} iterations`);
  assertRelative(value, optimum, 1.5e-3);
  assert.ok(fractions.every((fraction, i) => i === 0 || fraction >= fractions[i - 1]));
  assert.is(fractions.at(-1), 1);
  assert.is((await trainOnWasm(trade, { iterations: 2, mostIterations: 3, paths: 64 })).policy.iterations, 3);
});

test("where drift outweighs volatility, the default run finds the optimum, and its deltas allow for a tie today", async () => {
  const result = await price(lowVolatility, { method: "a2c", greeks: true, device: await deviceFor("wasm") });
  assertRelative(result.price, 1.0813, 5e-4);
  assertAllNear(result.greeks.delta, [0.0253, 0.0232], 0.02 * 0.0253);
});

test("a run that is stopped within a round, or between two, resumes to the bytes of an unbroken one", async () => {
  const options = { iterations: 8, mostIterations: 64, paths: 64 };
  const unbroken = savePolicy((await trainOnWasm(baseTrade(), options)).policy);
  for (const stopAt of [8, 11]) {
    const controller = new AbortController();
    let saved;
    const stopping = {
      signal: controller.signal,
      onProgress: ({ policy }) => policy?.iteration === stopAt && controller.abort(),
      onCheckpoint: (policy) => void (saved = savePolicy(policy)),
    };
    await assertRejects(() => trainOnWasm(baseTrade(), { ...options, ...stopping }), /abort/);
    assert.is(loadPolicy(saved).iteration, stopAt);
    const { notes } = await price(baseTrade(), { policy: saved, paths: 64, device: await deviceFor("wasm") });
    assert.match(notes.join(), `stopped at iteration ${stopAt}`);
    assert.equal(savePolicy((await trainOnWasm(baseTrade(), { ...options, resume: saved })).policy), unbroken);
  }
});

test.run();
