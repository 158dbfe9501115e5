// A policy from a trade's first day, on its later days.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { stack } from "../engine/index.ts";
import { price, scenarios, train } from "../pricing/index.ts";
import { assertAgrees, assertNear, assertRejects, assertRelative } from "./support/assert.ts";
import { sharedDevices } from "./support/devices.ts";

const test = suite("policy-life");
const deviceFor = sharedDevices(test);
const brief = async (options) => ({ iterations: 100, paths: 4096, device: await deviceFor("wasm"), ...options });

test("a policy prices its contract on later dates, and brackets it", async () => {
  const contract = { maturity: "2027-09-10", schedule: { start: "2027-03-09", every: "week" }, limits: [-0.8, 1] };
  const on = (date, spot, live) => ({
    market: {
      date,
      assets: [
        { spot, volatility: 0.3 },
        { spot: 70, volatility: 0.4 },
      ],
      correlation: 0.2,
    },
    contract: { ...contract, ...live },
  });
  const { policy } = await train(on("2027-03-09", 100), await brief({ iterations: 1000, paths: 64 }));
  const options = { policy, device: await deviceFor("wasm") };
  for (const later of [
    on("2027-04-09", 94, { account: -3, position: [1, 0] }),
    on("2027-09-06", 85, { account: 1, position: [0, 1] }),
  ]) {
    const [exact, result] = [(await price(later)).price, await price(later, options)];
    assertAgrees(result, exact, 1e-3 * exact, later.market.date);
    assert.equal(result.notes, []);
  }
  const far = on("2027-03-16", 200, { account: 40 });
  const [{ bracket }, exact] = [await price(far, options), await price(far)];
  assert.ok(bracket.low <= exact.price && exact.price <= bracket.high, JSON.stringify([bracket, exact.price]));
  await assertRejects(() => price(on("2027-03-02", 100, { position: [0, 0] }), options), /different contract.maturity/);
  await assertRejects(() => price(on("2027-03-16", 100, { maturity: "2027-09-09" }), options), /or other dates$/);
  const inSteps = on("2027-03-16", 100, { schedule: undefined, steps: 27 });
  await assertRejects(() => price(inSteps, options), /give dates or a schedule/);
});

test("six months on, with an account far beyond those of training, a policy exercises", async () => {
  const on = (months, account) => ({
    market: { assets: [{ spot: 100, volatility: 0.3 }], rate: 0.05 },
    contract: { maturity: months / 12, steps: months, account, accrual: "none", exercise: "american" },
  });
  const { policy } = await train(on(12, 0), await brief({ iterations: 300, paths: 64 }));
  const result = await price(on(6, 150), await brief({ policy, iterations: undefined, greeks: true }));
  assertRelative(result.price, 150, 1e-6);
  assert.equal([result.exercise, result.greeks.hedge], [true, [0]]);
});

test("a policy outlasts its curve's last bend and its last trading date", async () => {
  const volatility = [
    { time: "2027-04-01", value: 0.4 },
    { time: "2027-07-01", value: 0.3 },
  ];
  const contract = { maturity: "2027-07-01", schedule: { start: "2027-03-01", every: "month" }, tradingCost: 0.002 };
  const on = (date, position) => ({
    market: { date, assets: [{ spot: 100, volatility }] },
    contract: { ...contract, position },
  });
  const { policy } = await train(on("2027-03-01"), await brief({ paths: 64 }));
  for (const later of [on("2027-04-15", [1]), on("2027-06-15", [-1])]) {
    const exact = (await price(later)).price;
    assertAgrees(await price(later, { policy, device: await deviceFor("wasm") }), exact, 3e-3 * exact);
  }
});

const MONTHLY = { maturity: "2027-07-01", schedule: { start: "2027-01-01", every: "month" }, limits: [-0.5, 1] };
const oneAssetOn = (date, spot, contract) => ({
  market: { date, rate: 0.08, assets: [{ spot, volatility: 0.3, dividendYield: 0.02 }] },
  contract: { ...MONTHLY, ...contract },
});

for (const { name, terms, changes } of [
  { name: "its exercise dates", terms: { accrual: "none", exercise: ["2027-02-01", "2027-03-01"] }, changes: [{}] },
  {
    name: "its cap on switches, as they are used or can no longer be",
    terms: { maxSwitches: 3 },
    changes: [0, 1, 3].map((maxSwitches) => ({ maxSwitches })),
  },
]) {
  test(`a policy outlasts ${name}`, async () => {
    const { policy } = await train(oneAssetOn("2027-01-01", 100, terms), await brief({ iterations: 400 }));
    for (const change of changes) {
      const later = oneAssetOn("2027-03-19", 94, { ...terms, account: 2, position: [1], ...change });
      const [exact, result] = [
        (await price(later)).price,
        await price(later, { policy, device: await deviceFor("wasm") }),
      ];
      assertAgrees(result, exact, 2e-3 * exact, JSON.stringify(change));
      assert.equal(result.notes, []);
    }
  });
}

// With one path of the market, the trade on a later day is known. Any policy must then do on that day what it would have
// done had the simulation run from the first, however little it has learned.
const RISE = 1.04;
const rising = { step: ({ spots }) => ({ growth: spots.filledWith(RISE) }) };
const shifted = { value: (account) => account.add(30).relu() };
for (const [name, options] of Object.entries({
  "a network for each date": { method: "deep-hedging" },
  "features in money": { method: "deep-hedging", features: "raw" },
  "a user's features": {
    method: "deep-hedging",
    features: ({ time, spots, account }) => stack([time, spots.gather(0).mul(0.01), account.mul(0.1)]),
  },
})) {
  test(`with ${name}, a later day goes on from where the first would have led`, async () => {
    const on = (step, spot, account) => ({
      market: { rate: 0.08, assets: [{ spot, volatility: 0.3 }] },
      contract: { maturity: (4 - step) / 4, steps: 4 - step, account, limits: [-0.5, 1] },
    });
    const custom = { market: rising, payoff: shifted, paths: 64, device: await deviceFor("wasm") };
    const first = await train(on(0, 100, 3), { ...custom, ...options, iterations: 1, seed: 2 });
    const growth = Math.exp(0.08 / 4);
    const account = growth * (3 + first.position[0] * 100 * (RISE - 1));
    const features = typeof options.features === "function" ? options.features : undefined;
    const second = await price(on(1, 100 * RISE * growth, account), { ...custom, features, policy: first.policy });
    assert.ok(Math.abs(first.position[0] - second.position[0]) > 1e-3, "the policy must depend on what it sees");
    assertRelative(second.price, growth * first.price, 1e-5);
  });
}

test("a trade that is all but worthless in its last week takes few paths", async () => {
  const weekly = { schedule: { start: "2027-01-01", every: "week" } };
  const { policy } = await train(oneAssetOn("2027-01-01", 100, weekly), await brief({ paths: 64 }));
  const later = oneAssetOn("2027-06-24", 100, { ...weekly, account: -25, position: [1] });
  const result = await price(later, { policy, device: await deviceFor("wasm") });
  assertNear(result.price, (await price(later)).price, 1e-5);
  assert.ok(result.paths < 1e6, `${result.paths} paths`);
});

test("scenarios on a later day take the policy too", async () => {
  const terms = { exercise: ["2027-02-01"], maxSwitches: 3 };
  const { policy } = await train(oneAssetOn("2027-01-01", 100, terms), await brief({ iterations: 400 }));
  const later = oneAssetOn("2027-03-19", 94, { ...terms, account: 2, position: [1] });
  const shocks = { spots: [0.03], volatilities: [0.02], days: [20] };
  const [exact] = (await scenarios(later, shocks)).scenarios;
  const [found] = (await scenarios(later, { ...shocks, policy, paths: 16_384, device: await deviceFor("wasm") }))
    .scenarios;
  assertAgrees(found, exact.price, 2e-3 * exact.price);
});

test.run();
