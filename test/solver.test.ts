// The default solver on contracts with choices and payments, against dynamic programming.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { price } from "../pricing/index.ts";
import { assertAgrees, assertRejects, assertRelative } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { baseTrade } from "./support/cases.ts";
import { oracles } from "./support/contract-oracles.ts";
import { put, storage, swing, withdrawals } from "./support/contracts.ts";
import { sharedDevices } from "./support/devices.ts";

const test = suite("solver");
const deviceFor = sharedDevices(test);
const priceOn = async (trade, options) => price(trade, { device: await deviceFor("wasm"), ...options });
const IDLE = baseTrade({ market: { rate: 0.05 }, contract: { steps: 4, limits: [0, 0] } });

function assertBrackets({ bracket: { low, high } }, truth, width, label = "") {
  const found = `${label} ${low} to ${high}, for ${truth}`;
  assert.ok(low <= truth && truth <= high && high - low <= width * Math.abs(truth), found);
}

for (const [kind, terms] of Object.entries({
  withdrawals: { years: 5, amount: 20, penalty: 0.1, fee: 0.02, volatility: 0.25, rate: 0.04 },
  swing: { steps: 8, rights: 3, strike: 21, reversion: 3, volatility: 0.5 },
  storage: { steps: 8, capacity: 2, charge: 0.1, reversion: 4, volatility: 0.6 },
})) {
  const build = { withdrawals, swing, storage }[kind];
  test(`${kind}: the price is near the optimum, and the bracket holds it`, async () => {
    const [{ trade, options }, truth] = [build(terms), oracles[kind](terms).price];
    const result = await priceOn(trade, { ...options, iterations: 600, tolerance: 1e-3 });
    assertAgrees(result, truth, 2e-3 * truth);
    assertBrackets(result, truth, 0.02);
  });
}

test("a payoff that is a million times as large, or as small, changes only the scale", async () => {
  const terms = { steps: 6, strike: 105, volatility: 0.2, rate: 0.06, notional: 1 };
  const truth = oracles.put(terms).price;
  for (const scale of [1e-6, 1e6]) {
    const { trade, options } = put(terms, scale);
    const result = await priceOn(trade, { ...options, iterations: 300, tolerance: 5e-4 });
    assertAgrees(result, scale * truth, 5e-4 * scale * truth);
    assertBrackets(result, scale * truth, 0.01);
  }
});

test("with daily dates and a cost, a2c opens a position and comes near the grid", async () => {
  const trade = baseTrade({ contract: { steps: 126, tradingCost: 0.002 } });
  const result = await priceOn(trade, { method: "a2c", iterations: 600, paths: 2 ** 14 });
  assertAgrees(result, 12.64793, 0.002 * 12.64793);
  assertBrackets(result, 12.64793, 0.03);
});

test("a weak policy gets a wide bracket, which still holds the price", async () => {
  const terms = { steps: 8, capacity: 2, charge: 0.1, reversion: 4, volatility: 0.6 };
  const [{ trade, options }, truth] = [storage(terms), oracles.storage(terms).price];
  const result = await priceOn(trade, { ...options, iterations: 0, paths: 4096, boundPaths: 256 });
  assert.ok(result.price < 0.8 * truth, `an untrained policy earns ${result.price} of ${truth}`);
  assertBrackets(result, truth, Infinity);
});

test("a payoff that is not convex is priced with positions between the limits", async () => {
  // Holding nothing keeps the whole 10. Either limit loses some of it on a third of the paths or more.
  const payoff = { value: (account) => account.clamp(0, 10) };
  const result = await priceOn(baseTrade({ contract: { steps: 2, account: 10 } }), { payoff, iterations: 100 });
  assertRelative(result.price, 10, 1e-3);
  assert.equal(result.position, [0]);
});

test("payments are discounted from their dates, may be negative, and see each period's returns", async () => {
  const contract = {
    start: () => ({ fund: 100 }),
    decide: () => ({ pays: -30 }),
    step({ state, returns, timeLeft }) {
      const fund = state.fund.mul(returns.sum(0).add(1));
      return { state: { fund }, pays: timeLeft.less(1e-6).select(fund.sub(100).relu(), 0) };
    },
  };
  const fees = [0, 0.25, 0.5, 0.75].reduce((sum, time) => sum + 30 * Math.exp(-0.05 * time), 0);
  const truth = blackScholesCall(100, 100, 0.3, 1, 0.05).price - fees;
  const result = await priceOn(IDLE, { contract, iterations: 200, paths: 2 ** 14 });
  assertAgrees(result, truth);
  assertBrackets(result, truth, 0.01);

  // Today is not one of a live trade's dates.
  const live = { ...IDLE, contract: { maturity: 1, dates: [0.25, 0.5, 0.75], position: [0], limits: [0, 0] } };
  assertAgrees(await priceOn(live, { contract, method: "constant" }), truth + 30);
});

test("choices may depend on the state, and the result names today's", async () => {
  // The best is to take all that is left at once, before it is discounted.
  const contract = {
    start: () => ({ left: 8 }),
    choices: ({ state }) => [0, state.left.div(2), state.left],
    decide: ({ state }, taken) => ({ state: { left: state.left.sub(taken) }, pays: taken }),
  };
  const best = await priceOn(IDLE, { contract, iterations: 300, paths: 64 });
  assertRelative(best.price, 8, 1e-3);
  assert.is(best.choice, 8);

  const strategy = ({ spots, contract: { left } }) => ({ units: spots.filledWith(0), choice: left.div(2) });
  const halves = [0, 1, 2, 3].reduce((sum, step) => sum + (4 / 2 ** step) * Math.exp((-0.05 * step) / 4), 0);
  assertRelative((await priceOn(IDLE, { contract, strategy, paths: 64 })).price, halves, 1e-5);
});

test("a contract that is written wrongly is refused, with the member at fault", async () => {
  const decide = () => ({});
  for (const [options, message] of [
    [{ contract: { start: () => ({}), choices: [0, 1] } }, /contract.choices needs contract.decide/],
    [{ contract: { choices: [], decide } }, /contract.choices must be a list of 1 to 64/],
    [{ contract: { choices: [0, "1"], decide } }, /contract.choices\[1\] must give a float32 tensor, not "1"/],
    [{ contract: { decide: () => ({ pay: 1 }) } }, /has no field "pay"; did you mean "pays"/],
    [{ contract: { decide: () => ({ state: { left: 1 } }) } }, /left is not in the state that contract.start gave/],
    [{ contract: { choices: [0, 1], decide }, strategy: ({ spots }) => spots.mul(0) }, /must give { units, choice }/],
    [{ contract: { choices: [0, 1], decide }, method: "deep-hedging" }, /does not cover a contract with choices/],
  ]) {
    await assertRejects(
      () => priceOn(IDLE, Object.assign({ iterations: options.strategy ? undefined : 0 }, options)),
      message,
    );
  }
});

test.run();
