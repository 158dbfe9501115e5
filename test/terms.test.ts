// Simultaneous limits, exercise, costs, caps, curves and users' contracts, in the simulator.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { price } from "../pricing/index.ts";
import { assertAgrees, assertNear, assertRejects, assertRelative } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { baseTrade, referenceCase } from "./support/cases.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";

const test = suite("terms");
const deviceFor = sharedDevices(test);
const priceOn = async (trade, options, backend = "wasm") =>
  price(trade, { device: await deviceFor(backend), paths: 2 ** 15, ...options });

const curve = (...pillars) => pillars.map(([time, value]) => ({ time, value }));
const contrarian = ({ account }) => account.less(0).select(1, -1);
const HESTON = { meanReversion: 2, longRunVolatility: 0.25, volOfVol: 0.5, correlation: -0.5 };

test("a holding that is kept is a call, with curves integrated and the opening cost paid once", async () => {
  const trade = baseTrade({
    asset: { volatility: curve([0.25, 0.5], [2, 0.3]) },
    market: { rate: curve([0.5, 0.08], [1, 0.05]) },
    contract: { account: 100, strike: 90, tradingCost: 0.02 },
  });
  const variance = 0.0625 + ((0.18 - 0.0625) * 0.75) / 1.75;
  const call = blackScholesCall(100, 90 * Math.exp(-0.05) + 2, Math.sqrt(variance), 1).price;
  for (const varianceReduction of [true, false]) {
    assertAgrees(await priceOn(trade, { method: "constant", varianceReduction }), call);
  }
});

test("a Black-Scholes asset follows its curve among Heston assets", async () => {
  const assets = [
    { spot: 100, volatility: curve([0.1, 0.6], [1, 0.3]) },
    { spot: 100, volatility: 0.2, heston: HESTON },
  ];
  const result = await priceOn(baseTrade({ market: { assets } }), { method: "constant" });
  assertAgrees(result, blackScholesCall(100, 100, 0.3, 1).price);
});

test("exercise pays the account less the strike at once, and only on its dates", async () => {
  const strategy = ({ account }) => ({ units: account.filledWith(1), exercise: account.equal(account) });
  const tradeWith = (terms) => baseTrade({ market: { rate: 0.1 }, contract: { account: 100, strike: 95, ...terms } });
  const call = blackScholesCall(100, 95, 0.3, 0.4, 0.1).price;
  for (const accrual of ["self-financing", "none"]) {
    const later = await priceOn(tradeWith({ accrual, exercise: [0.4, 0.7] }), { strategy });
    assertAgrees(later, call, 0, accrual);
    assert.not("exercise" in later);
    const now = await priceOn(tradeWith({ accrual, exercise: "american", tradingCost: 0.01 }), { strategy });
    assertRelative(now.price, 5, 1e-5);
    assert.equal([now.exercise, now.position], [true, [0]]);
  }
  assert.is((await priceOn(tradeWith({ exercise: "american" }), { method: "constant" })).exercise, false);
});

test("once the switches are used, the position stays", async () => {
  const priceWith = (contract, strategy = contrarian) => priceOn(baseTrade({ contract }), { strategy });
  const call = blackScholesCall(100, 100, 0.3, 1).price;
  assertAgrees(await priceWith({ maxSwitches: 1 }), call, 1e-4);
  const frozen = await priceWith({ maxSwitches: 0, position: [0.3] });
  assertAgrees(frozen, 0.3 * call, 1e-4);
  assert.equal(frozen.position, [0.3]);
  // Giving back the position is no switch, so the one that is allowed is left for half time.
  const waits = ({ step, position }) => step.less(5).select(position, 1);
  const late = await priceWith({ maxSwitches: 1, position: [0.3] }, waits);
  assertRelative(late.price, (await priceWith({}, ({ step }) => step.less(5).select(0.3, 1))).price, 1e-5);
});

test("five assets that move as one are priced as one", async () => {
  const { trade, optimum } = referenceCase("five-as-one");
  const result = await priceOn(trade, { strategy: contrarian });
  assertAgrees(result, optimum);
  assert.ok(result.standardError < 1e-3 * optimum);
  assert.equal(result.position, Array(5).fill(-1));
});

test("the grid's strategy, simulated, earns the known optimum", async () => {
  for (const name of ["everything", "cost-live", "switches-2", "simultaneous-uneven"]) {
    const { trade, optimum } = referenceCase(name);
    assertAgrees(await priceOn(trade, { method: "grid", simulate: true, paths: 2 ** 17 }), optimum, 0, name);
  }
});

const EVERYTHING = {
  market: {
    assets: [
      { spot: 100, volatility: curve([0.3, 0.5], [2, 0.3]), dividendYield: curve([0.5, 0.1], [2, 0.03]) },
      { spot: 60, volatility: 0.6 },
      { spot: 150, volatility: curve([1, 0.1], [2, 0.25]) },
    ],
    correlation: -0.4,
    rate: curve([0.5, 0.02], [2, 0.08]),
  },
  contract: { maturity: 2, steps: 5, accrual: "none", exercise: "american", tradingCost: 0.01, maxSwitches: 3 },
};

for (const backend of FAST_BACKENDS) {
  test(`variance reduction adds no bias with every term at once, on ${backend}`, async () => {
    const together = { ...EVERYTHING, contract: { ...EVERYTHING.contract, holding: "simultaneous" } };
    const strategy = (view) => ({ units: contrarian(view), exercise: view.account.greater(30) });
    const runs = [[together, { strategy }]];
    if (backend === "wasm") runs.push([together, { method: "random" }], [EVERYTHING, { method: "random" }]);
    for (const [trade, options] of runs) {
      const reduced = await priceOn(trade, { ...options, paths: 2 ** 16 }, backend);
      const plain = await priceOn(trade, { ...options, paths: 2 ** 20, varianceReduction: false, seed: 2 });
      assertNear(reduced.price, plain.price, 4 * Math.hypot(reduced.standardError, plain.standardError));
      assert.ok(reduced.standardError < 4 * plain.standardError, "it reduces the variance");
    }
  });
}

test("a user's contract can restate the built-in cost and cap", async () => {
  const market = { rate: 0.06 };
  const terms = { accrual: "none", strike: 3 };
  const builtIn = baseTrade({ market, contract: { ...terms, tradingCost: 0.01, maxSwitches: 2 } });
  const contract = {
    start: ({ account, position }) => ({ used: account.filledWith(0), last: position }),
    positions: ({ state, position }) => [-1, 1].map((limit) => state.used.less(2).select(limit, position)),
    fee: ({ position, spots }, units) => units.sub(position).abs().mul(spots).sum(0).mul(0.01),
    step: ({ state, position }) => ({
      state: { used: state.used.add(position.sub(state.last).abs().sum(0).greater(0.1).toFloat()), last: position },
    }),
  };
  const strategy = (view) => view.contract.used.less(2).select(contrarian(view), view.position);
  const own = await priceOn(baseTrade({ market, contract: terms }), { contract, strategy });
  assertRelative(own.price, (await priceOn(builtIn, { strategy: contrarian })).price, 1e-5);
});

test("a user's contract that ends pays its payoff then, from its own state", async () => {
  const contract = {
    start: ({ account }) => ({ periods: account.filledWith(0) }),
    step: ({ state, time }) => ({ state: { periods: state.periods.add(1) }, ends: time.greater(0.35) }),
  };
  const payoff = { value: (_account, spots, { periods }) => spots.sum(0).sub(periods.mul(25)).relu() };
  const result = await priceOn(baseTrade({ market: { rate: 0.1 } }), { method: "constant", contract, payoff });
  assertAgrees(result, blackScholesCall(100, 100, 0.3, 0.4, 0.1).price);
});

test("a method that cannot handle a term refuses it, with the reason", async () => {
  const contract = { step: () => ({}) };
  for (const [trade, options, reason] of [
    [referenceCase("cost").trade, {}, /trading cost/],
    [referenceCase("switches-2").trade, {}, /cap on switches/],
    [baseTrade({ contract: { exercise: "american" } }), {}, /early exercise/],
    [referenceCase("simultaneous+0.4").trade, {}, /simultaneous/],
    [baseTrade(), { contract }, /custom contract/],
  ]) {
    await assertRejects(() => priceOn(trade, { ...options, method: "call-rule" }), reason);
  }
  await assertRejects(() => price(baseTrade({ contract: { steps: "continuous" } }), { contract }), /custom contract/);
});

test("a user's contract, or a strategy on it, that breaks the rules is refused", async () => {
  const positions = () => [0, 0.5];
  for (const [options, message] of [
    [{ contract: {} }, /contract must be an object with/],
    [{ contract: { step: () => ({}), position: positions } }, /did you mean "positions"/],
    [{ contract: { start: () => ({ peak: "0" }) } }, /contract.start\(…\).peak must give a float32 tensor/],
    [{ contract: { step: ({ account }) => ({ end: account.less(0) }) } }, /did you mean "ends"/],
    [{ contract: { step: ({ account }) => ({ ends: account }) } }, /ends must give a bool tensor/],
    [{ contract: { step: ({ account }) => ({ state: { peak: account } }) } }, /state.peak is not in the state/],
    [{ contract: { positions: () => [] } }, /contract.positions\(…\) must be a list of 1 to/],
    [{ contract: { positions }, strategy: contrarian }, /must hold one of contract.positions/],
    [{ contract: { positions }, method: "constant" }, /lists its own positions/],
  ]) {
    const method = options.strategy ? {} : { method: "random" };
    await assertRejects(() => priceOn(baseTrade(), Object.assign({ paths: 64 }, method, options)), message);
  }
});

test.run();
