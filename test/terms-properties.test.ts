// Laws that a simulated price obeys whatever the trade, on seeded trades that the grid does not cover.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { Sampler } from "../audit/check.ts";
import { price } from "../pricing/index.ts";
import { assertRelative } from "./support/assert.ts";
import { sharedDevices } from "./support/devices.ts";

const test = suite("laws of the terms");
const deviceFor = sharedDevices(test);
const priceOn = async (trade, options) => price(trade, { device: await deviceFor("wasm"), paths: 2 ** 13, ...options });

const STEPS = 4;

/** Three assets, an account with no accrual, and uneven limits. */
function tradeFrom(seed) {
  const sampler = new Sampler(seed);
  const between = (low, high) => low + ((high - low) * sampler.word()) / 2 ** 32;
  const assets = [0, 1, 2].map(() => ({
    spot: between(60, 140),
    volatility: between(0.15, 0.45),
    dividendYield: between(0.04, 0.12),
  }));
  const limits = assets.map(() => [between(-1, -0.3), between(0.5, 1.5)]);
  return {
    market: { assets, correlation: between(-0.4, 0.7), rate: between(0.06, 0.12) },
    contract: { maturity: between(1, 3), steps: STEPS, accrual: "none", account: between(-10, 30), limits },
  };
}

const withTerms = ({ market, contract }, terms) => ({ market, contract: { ...contract, ...terms } });

test("a flat curve is its number, and so is any curve that agrees with it on every date", async () => {
  for (const seed of [1, 2, 3, 4]) {
    const terms = { holding: seed % 2 ? "simultaneous" : "one-at-a-time", tradingCost: 0.01 };
    const { market, contract } = withTerms(tradeFrom(seed), terms);
    const priceWith = async (curveOf) => {
      const assets = market.assets.map(({ spot, volatility, dividendYield }) => ({
        spot,
        volatility: curveOf(volatility),
        dividendYield: curveOf(dividendYield),
      }));
      const trade = { market: { ...market, assets, rate: curveOf(market.rate) }, contract };
      return (await priceOn(trade, { method: "random", seed })).price;
    };
    const expected = await priceWith((value) => value);
    assert.is(await priceWith((value) => [0.3, 5].map((time) => ({ time, value }))), expected);
    // It bends only within the first period, so the simulator must integrate it.
    const period = contract.maturity / STEPS;
    const bent = (value) => [
      { time: period / 2, value: 1.3 * value },
      { time: period, value },
    ];
    assertRelative(await priceWith(bent), expected, 1e-5);
  }
});

test("a cap of `steps` switches is no cap, and neither is one that a strategy never passes", async () => {
  const strategy = ({ account, step }) => step.equal(0).select(0, account.less(0).select(0.5, -0.3));
  for (const seed of [1, 2, 3, 4]) {
    const trade = withTerms(tradeFrom(seed), { holding: "simultaneous" });
    const priceWith = async (maxSwitches, options) => (await priceOn(withTerms(trade, { maxSwitches }), options)).price;
    assert.is(await priceWith(STEPS, { method: "random" }), await priceWith(undefined, { method: "random" }));
    const free = await priceWith(undefined, { strategy });
    assertRelative(await priceWith(STEPS - 1, { strategy }), free, 1e-5);
    assert.ok(Math.abs((await priceWith(1, { strategy })) - free) > 1e-4 * free, "a lower cap does bind");
  }
});

/** Each term, and the sign of what it does to the price. */
const TERMS = [
  [{ tradingCost: 0.01 }, -1],
  [{ maxSwitches: 1 }, -1],
  [{ exercise: "american" }, 1],
  [{ holding: "simultaneous" }, 1],
];

test("a cost or a cap never raises a learned price, and exercise and simultaneous limits never lower it", async () => {
  const options = { method: "a2c", iterations: 80, paths: 2 ** 15 };
  for (const seed of [1, 2]) {
    const plain = await priceOn(tradeFrom(seed), options);
    for (const [terms, sign] of TERMS) {
      const result = await priceOn(withTerms(tradeFrom(seed), terms), options);
      const noise = 3 * Math.hypot(plain.standardError, result.standardError);
      const label = `seed ${seed}, ${JSON.stringify(terms)}: ${result.price} against ${plain.price} ± ${noise}`;
      assert.ok(sign * (result.price - plain.price) > -noise && noise < 0.02 * plain.price, label);
    }
  }
});

test.run();
