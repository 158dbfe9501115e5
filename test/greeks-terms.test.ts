// Simulated Greeks and hedges under simultaneous limits, exercise, costs, caps, curves and users' contracts.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { normalCdf, normalPdf } from "../engine/normal.ts";
import { price } from "../pricing/index.ts";
import { assertNear } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { baseTrade, referenceCase } from "./support/cases.ts";
import { sharedDevices } from "./support/devices.ts";
import { assertGreek } from "./support/greeks.ts";

const test = suite("Greeks under the terms");
const deviceFor = sharedDevices(test);
const priceOn = async (trade, options) =>
  price(trade, { device: await deviceFor("wasm"), greeks: true, paths: 2 ** 14, ...options });

const curve = (...pillars) => pillars.map(([time, value]) => ({ time, value }));
const slopeOf = (valueAt) => (valueAt(1e-4) - valueAt(-1e-4)) / 2e-4;
const call = (spot, strike, variance = 0.09) => blackScholesCall(spot, strike, Math.sqrt(variance), 1).price;
const long = ({ account }) => account.filledWith(1);

test("the opening cost moves with the spot in delta, and is already paid in the hedge", async () => {
  const trade = baseTrade({
    asset: { volatility: curve([0.5, 0.4], [1.5, 0.3]) },
    contract: { steps: 3, tradingCost: 0.05, maxSwitches: 1 },
  });
  const varianceAt = (shift) => ((0.4 + shift) ** 2 * 0.5 + (0.3 + shift) ** 2 * 1.5) / 2;
  const variance = varianceAt(0);
  const expected = {
    delta: slopeOf((move) => call(100 + move, 1.05 * (100 + move), variance)),
    vega: slopeOf((shift) => call(100, 105, varianceAt(shift))),
    account: slopeOf((move) => call(100, 105 - move, variance)),
    hedge: slopeOf((move) => call(100 + move, 105, variance)),
  };
  // The one switch goes on opening, so the second strategy stays long too.
  const strategy = ({ step, account }) => step.equal(0).select(account.filledWith(1), -1);
  for (const options of [{ method: "constant" }, { strategy }]) {
    const { greeks } = await priceOn(trade, options);
    for (const [name, value] of Object.entries(expected)) assertGreek(greeks, name, value, 1e-3 * value, 1e-4 * value);
  }
});

test("where a period has no variance, vega is the slope from above", async () => {
  const volatility = curve([0.25, 0.6], [1, 0.3]);
  const { greeks } = await priceOn(baseTrade({ asset: { volatility }, contract: { steps: 4 } }), {
    method: "constant",
  });
  assertGreek(
    greeks,
    "vega",
    slopeOf((shift) => call(100, 100, (0.3 + shift) ** 2)),
    0.05,
  );
});

test("exercise today leaves the account's own slope, and nothing to hedge", async () => {
  const strategy = (view) => ({ units: long(view), exercise: view.account.greater(0) });
  const trade = baseTrade({ market: { rate: 0.1 }, contract: { account: 30, accrual: "none", exercise: "american" } });
  const { greeks, exercise } = await priceOn(trade, { strategy, paths: 256 });
  assert.is(exercise, true);
  for (const name of ["delta", "vega", "hedge"]) assertGreek(greeks, name, 0, 1e-9);
  assertGreek(greeks, "account", 1, 1e-3);
});

for (const name of ["cost-live", "everything", "simultaneous-uneven", "two-assets-american"]) {
  test(`the grid's strategy, simulated, has the grid's Greeks: ${name}`, async () => {
    const { market, contract } = referenceCase(name).trade;
    const trade = { market, contract: { ...contract, steps: market.assets.length > 1 ? 2 : 4 } };
    const exact = await price(trade, { greeks: true });
    const { greeks, position } = await priceOn(trade, { method: "grid", simulate: true, paths: 2 ** 16 });
    assert.equal(position, exact.position);
    for (const greek of ["delta", "account", "hedge"]) assertGreek(greeks, greek, exact.greeks[greek], 0.01, 3e-4);
    assertGreek(greeks, "vega", exact.greeks.vega, 0.4, 0.03);
  });
}

test("a user's contract starts afresh under a bump, but has started and taken its fee in the hedge", async () => {
  const contract = {
    start: ({ account }) => ({ opening: account }),
    positions: ({ account, spots }) => [account.div(spots)],
    fee: ({ account }) => account.mul(0.05),
  };
  const payoff = { value: (account, _spots, { opening }) => account.sub(opening).relu() };
  const trade = baseTrade({ contract: { steps: 1, account: 200, limits: [0, 2] } });
  const { greeks, position } = await priceOn(trade, { method: "random", contract, payoff, paths: 2 ** 16 });
  // Two units less a fee of 10: two calls struck at 105, in proportion to the account.
  assert.equal(position, [2]);
  assertGreek(greeks, "delta", 0, 1e-3, 1e-5);
  assertGreek(greeks, "account", call(100, 105) / 100, 1e-3);
  assertGreek(greeks, "hedge", 2 * blackScholesCall(100, 105, 0.3, 1).delta, 0.01);
});

test("the Greeks see the jump where a user's contract ends", async () => {
  const contract = { step: ({ account }) => ({ ends: account.less(-5) }) };
  // Long for two half years: a call on the paths whose spot is above `barrier` after the first. By the midpoint rule.
  const valueAt = (account) => {
    const [deviation, barrier, step] = [0.3 * Math.SQRT1_2, 95 - account, 0.001];
    const first = Math.log(barrier / 100) / deviation + deviation / 2;
    const shocks = Array.from({ length: 8000 }, (_, i) => first + (i + 0.5) * step);
    const spotAt = (z) => 100 * Math.exp(deviation * (z - deviation / 2));
    return shocks.reduce((sum, z) => sum + step * normalPdf(z) * call(spotAt(z), 100 - account, 0.045), 0);
  };
  const { greeks } = await priceOn(baseTrade({ contract: { steps: 2 } }), {
    method: "constant",
    contract,
    paths: 2 ** 17,
  });
  // Frozen endings would miss 0.12 of it.
  assertGreek(greeks, "account", slopeOf(valueAt), 0.005);
});

test("a basket's hedge is the slope in each of its assets", async () => {
  // Long one asset and short another of the same price: Margrabe's option to exchange them.
  const assets = [0.3, 0.2].map((volatility) => ({ spot: 100, volatility }));
  const limits = [1, -1].map((units) => [units, units]);
  const trade = baseTrade({ market: { assets, correlation: 0.25 }, contract: { holding: "simultaneous", limits } });
  const { greeks } = await priceOn(trade, { method: "constant", paths: 2 ** 16 });
  const deviation = Math.sqrt(0.09 + 0.04 - 2 * 0.25 * 0.06);
  assertGreek(greeks, "hedge", [normalCdf(deviation / 2), -normalCdf(-deviation / 2)], 0.005);
  const byDeviation = (100 * normalPdf(deviation / 2)) / deviation;
  assertGreek(
    greeks,
    "vega",
    [0.3 - 0.25 * 0.2, 0.2 - 0.25 * 0.3].map((slope) => slope * byDeviation),
    0.3,
  );
});

test("where carry outweighs volatility, a learned policy's vegas are those of the option", async () => {
  const market = { assets: [0.005, 0.004].map((volatility) => ({ spot: 100, volatility })), rate: 0.05 };
  const trade = { market, contract: { maturity: 1, steps: 12, accrual: "none", strike: 4 } };
  const { greeks } = await priceOn(trade, { method: "a2c", paths: undefined });
  // By dynamic programming, outside this project.
  [2.681, 1.523].forEach((vega, i) => assertNear(greeks.vega[i], vega, 0.02 * 2.681));
});

test.run();
