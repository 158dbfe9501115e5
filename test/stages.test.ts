// Each whole stage of pricing gives what `reference` gives on the same draws. The ops are checked one by one elsewhere;
// this finds the faults of the compiler that only a large graph shows, and that a statistical tolerance would hide.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { enableRelaxedSimd, optimiseLater } from "../cli/v8-flags.ts";
import { openDevice } from "../engine/index.ts";
import { mapValues } from "../engine/named.ts";
import { price } from "../pricing/index.ts";
import { agentOf, changesFor, Job, measureScales, presetOf } from "../pricing/internals.ts";
import { train } from "../rl/index.ts";
import { hasWebGpu } from "./support/adapter.ts";
import { assertNear } from "./support/assert.ts";

enableRelaxedSimd();
optimiseLater();
const test = suite("stages against reference");

/**
 * Of the largest number of each kind. A value takes float32's 6e-8 through some hundreds of operations. Greeks and
 * gradients come from differences of about 1% between values, so they lose two more digits.
 */
const ROUNDING = { price: 1e-5, bound: 1e-5, derivatives: 1e-3 };

const curve = (early, late) => [
  { time: 0.4, value: early },
  { time: 1, value: late },
];
const [one, other] = [
  { spot: 100, volatility: 0.3 },
  { spot: 120, volatility: 0.2, dividendYield: 0.03 },
];
const heston = { meanReversion: 2, longRunVolatility: 0.2, volOfVol: 0.3, correlation: -0.5 };

function caseOf(assets, contract = {}, { rate = 0.04, ...custom } = {}) {
  const market = { assets, rate, ...(assets.length > 1 && { correlation: 0.4 }) };
  return { trade: { market, contract: { maturity: 1, ...(!contract.dates && { steps: 3 }), ...contract } }, custom };
}

const payoff = { value: (account, spots) => account.relu().add(spots.max(0).sub(110).relu()) };
const market = {
  martingale: true,
  start: (volatilities) => ({ variance: volatilities.square() }),
  step({ state: { variance }, duration, random, shocks }) {
    const [shock, deviation] = [shocks(random), variance.mul(duration).sqrt()];
    const growth = deviation.mul(shock).sub(deviation.square().div(2)).exp();
    return { growth, state: { variance: variance.mul(shock.square().mulAdd(0.1, 0.9)) } };
  },
};
const contract = {
  start: ({ account }) => ({ peak: account }),
  fee: (_, units) => units.abs().sum(0).mul(0.1),
  step: ({ account, state: { peak } }) => ({
    state: { peak: peak.maximum(account) },
    ends: peak.sub(account).greater(12),
  }),
};

const CASES = {
  "one asset": caseOf([one], { steps: 5 }),
  "two assets": caseOf([one, other], { account: 4 }),
  "a cost and a cap": caseOf([one], { tradingCost: 0.002, maxSwitches: 1, steps: 2 }),
  "exercise and no accrual": caseOf([other], { exercise: "american", accrual: "none", account: 9, strike: 4 }),
  "simultaneous limits and curves": caseOf(
    [{ ...one, volatility: curve(0.35, 0.3) }, other],
    { holding: "simultaneous" },
    { rate: curve(0.02, 0.04) },
  ),
  "a live trade under Heston": caseOf([{ ...one, heston }], { dates: [0.2, 0.6], position: [0.5], limits: [-0.5, 1] }),
  "a user's payoff and market": caseOf([one], {}, { payoff, market }),
  "a user's contract": caseOf([one], {}, { contract }),
};

/** The learner's state after `iterations`. The layers' tensors of one kind, such as "adam.mean.actor", go together. */
async function stateAfter(device, learner, iterations) {
  // Adam's first step is the gradient's sign, which rounding can flip. From these moments it is smooth in the gradient.
  const warmed = (tensor, name) => (name.startsWith("adam.square") ? tensor.filledWith(1e-4) : tensor);
  const initial = (random) => mapValues(learner.initial(random), warmed);
  const { tensors } = await train(device, { ...learner, initial, iterations });
  const kinds = {};
  for (const [name, { values }] of Object.entries(tensors)) (kinds[name.split(/\.\d/)[0]] ??= []).push(...values);
  return kinds;
}

const iterationOf =
  (method, changes, iterations = 1) =>
  ({ trade, custom }, device) =>
    Job.run(trade, { ...custom, device }, async (job) => {
      const tuned = changesFor(method, job.model, false, { iterations: 10, ...changes });
      const settings = presetOf("tuned", method, job.model, { ...tuned, hidden: [8], batchSize: 16, ...changes });
      return stateAfter(
        device,
        agentOf(job, { method, settings, tensors: await measureScales(job) }).learner,
        iterations,
      );
    });

const STAGES = {
  async "a policy's price and Greeks"({ trade, custom }, device) {
    const options = {
      method: "a2c",
      iterations: 0,
      hidden: [4],
      paths: 64,
      greeks: true,
      lookAhead: false,
      upperBound: false,
    };
    const { price: value, greeks } = await price(trade, { ...custom, ...options, device });
    const { delta, vega, account, hedge } = greeks;
    return { price: [value], delta, vega, account: [account], hedge };
  },
  "a2c that samples": iterationOf("a2c", { lookAhead: false }),
  "a2c that looks ahead": iterationOf("a2c", { lookAhead: true, batchSize: 4 }),
  reinforce: iterationOf("reinforce", {}),
  // It labels and fits the last date, and then the one before.
  pg: iterationOf("pg", { points: 16, innerPaths: 2, epochs: 1 }, 4),
  "deep hedging": iterationOf("deep-hedging", {}),
  async "the bound"({ trade, custom }, device) {
    const options = {
      method: "constant",
      paths: 64,
      upperBound: true,
      boundIterations: 0,
      boundPaths: 2,
      boundNodes: 2,
    };
    const result = await price(trade, { ...custom, ...options, device });
    return { price: [result.price], bound: [result.upperBound.price] };
  },
};

const DEVICES = {
  "wasm with relaxed SIMD": { backend: "wasm", threads: 1 },
  "strict wasm": { strict: true, threads: 1 },
  ...(hasWebGpu() && { webgpu: { backend: "webgpu" } }),
};
/** A software adapter is slow to compile shaders. */
const ON_WEBGPU = [
  "one asset: a2c that looks ahead",
  "one asset: pg",
  "one asset: the bound",
  "a cost and a cap: a policy's price and Greeks",
];

let reference;
const devices = {};
test.before(async () => {
  reference = await openDevice({ backend: "reference" });
  for (const [name, options] of Object.entries(DEVICES)) devices[name] = await openDevice(options);
});
test.after(() => Promise.all([reference, ...Object.values(devices)].map((device) => device.dispose())));

test("relaxed SIMD is on", () => assert.not(devices["wasm with relaxed SIMD"].info.strict));

for (const [caseName, given] of Object.entries(CASES)) {
  for (const [stageName, stage] of Object.entries(STAGES)) {
    const name = `${caseName}: ${stageName}`;
    test(name, async () => {
      const expected = await stage(given, reference);
      for (const [backend, device] of Object.entries(devices)) {
        if (backend === "webgpu" && !ON_WEBGPU.includes(name)) continue;
        const actual = await stage(given, device);
        for (const [kind, values] of Object.entries(expected)) {
          const limit = (ROUNDING[kind] ?? ROUNDING.derivatives) * Math.max(...values.map(Math.abs));
          values.forEach((value, i) => assertNear(actual[kind][i], value, limit, `${kind}[${i}] on ${backend}`));
        }
      }
    });
  }
}

test.run();
