import { test } from "uvu";
import * as assert from "uvu/assert";
import { closedForm, whyNoClosedForm } from "../pricing/methods/closed-form.ts";
import { solveGrid } from "../pricing/methods/grid/index.ts";
import { InputError } from "../pricing/base/input.ts";
import { readTrade } from "../pricing/trade/trade.ts";
import { assertNear, assertRejects, assertRelative } from "./support/assert.ts";
import { baseTrade, cases, referenceCase } from "./support/cases.ts";

const termsOf = ({ contract, ...rest } = {}) =>
  readTrade(baseTrade({ ...rest, contract: { steps: "continuous", ...contract } }));
const solve = (parts) => closedForm(termsOf(parts));

test("matches the reference prices", () => {
  const continuous = cases.filter(({ trade }) => trade.contract.steps === "continuous");
  assert.is(continuous.length, 3);
  for (const { name, trade, optimum } of continuous)
    assertRelative(closedForm(readTrade(trade)).price, optimum, 1e-6, name);
});

test("is the grid's limit as the steps shrink, with a strike, a rate and wider limits", async () => {
  const market = { rate: 0.05 };
  const contract = { maturity: 2, account: 5, strike: 20, limits: [-2, 2] };
  const onGrid = async (steps) => (await solveGrid(termsOf({ market, contract: { ...contract, steps } }))).price;
  // Extrapolate twice: the gap has terms in 1/steps and 1/steps^1.5.
  const [coarse, middle, fine] = [await onGrid(100), await onGrid(200), await onGrid(400)];
  const [first, second] = [2 * middle - coarse, 2 * fine - middle];
  assertRelative(second + (second - first) / (2 ** 1.5 - 1), solve({ market, contract }).price, 1e-5);
});

test("does not depend on the rate, and scales with money", () => {
  const { optimum } = referenceCase("continuous-account+10");
  for (const rate of [-0.012, 1e-12, 0.05]) {
    assertRelative(solve({ market: { rate }, contract: { account: 10 } }).price, optimum, 1e-6);
  }
  for (const scale of [1e-4, 1e6]) {
    assertRelative(
      solve({ asset: { spot: 100 * scale }, contract: { account: 10 * scale } }).price,
      optimum * scale,
      1e-6,
    );
  }
});

test("pays the account's positive part when nothing can move, or the account dwarfs what can", () => {
  const still = [
    { contract: { maturity: 0 } },
    { contract: { limits: [0, 0] } },
    { asset: { volatility: 0 }, market: { rate: 0.05 } },
    { asset: { spot: 1e-15 }, contract: { limits: [-1e-300, 1e-300] } },
  ];
  for (const parts of still) {
    for (const account of [-5, 0, 5]) {
      const { price, greeks } = solve({ ...parts, contract: { ...parts.contract, account } });
      assertNear(price, Math.max(account, 0), 1e-300);
      assertNear(greeks.account, (1 + Math.sign(account)) / 2, 1e-15);
      assert.ok([...greeks.delta, ...greeks.vega].every(Number.isFinite));
    }
  }
});

test("is long below the strike and short from it", () => {
  const positionAt = (account) => solve({ contract: { account, strike: 3, limits: [-2, 2] } }).position;
  assert.equal([2, 3, 4].map(positionAt), [[2], [-2], [-2]]);
});

test("Greeks agree with central bumps and add up to the price", () => {
  for (const account of [-20, 0, 10]) {
    const at = (spot, volatility, shift) =>
      solve({ asset: { spot, volatility }, contract: { maturity: 2, limits: [-2, 2], account: account + shift } });
    const slope = (bumped) => (bumped(1e-5).price - bumped(-1e-5).price) / 2e-5;
    const { price, greeks } = at(100, 0.3, 0);
    assertRelative(
      greeks.delta[0],
      slope((h) => at(100 + h, 0.3, 0)),
      1e-7,
      "delta",
    );
    assertRelative(
      greeks.vega[0],
      slope((h) => at(100, 0.3 + h, 0)),
      1e-7,
      "vega",
    );
    assertRelative(
      greeks.account,
      slope((h) => at(100, 0.3, h)),
      1e-7,
      "account",
    );
    assertRelative(100 * greeks.delta[0] + account * greeks.account, price, 1e-13);
  }
});

test("takes a volatility curve as its total variance, and never exercises early", () => {
  const at = (shift) => {
    const volatility = [0.1, 0.4].map((value, k) => ({ time: 0.5 + k, value: value + shift }));
    return solve({ asset: { volatility }, contract: { account: 5, exercise: "american" } });
  };
  const flat = solve({ asset: { volatility: Math.sqrt((0.005 + 0.24) / 2) }, contract: { account: 5 } });
  assertRelative(at(0).price, flat.price, 1e-14);
  assertRelative(at(0).greeks.vega[0], (at(1e-5).price - at(-1e-5).price) / 2e-5, 1e-7);
  assert.equal([at(0).exercise, flat.exercise], [false, undefined]);
});

test("refuses every term that it would ignore", async () => {
  const asset = { spot: 100, volatility: 0.3 };
  const heston = { meanReversion: 1, longRunVolatility: 0.3, volOfVol: 0.5, correlation: 0 };
  assert.is(whyNoClosedForm(termsOf()), undefined);
  for (const [parts, reason] of [
    [{ contract: { steps: 10 } }, /"continuous"/],
    [{ market: { assets: [asset, asset] } }, /2 assets/],
    [{ asset: { heston } }, /Heston/],
    [{ asset: { dividendYield: 0.01 } }, /dividend yield/],
    [{ contract: { accrual: "none" } }, /self-financing/],
    [{ contract: { limits: [0, 1] } }, /limits \[0, 1\]/],
    [{ contract: { tradingCost: 0.001 } }, /trading cost/],
    [{ contract: { maxSwitches: 1000 } }, /cap on switches/],
    [{ market: { rate: -0.01 }, contract: { exercise: "american", strike: 5 } }, /rate × strike is negative/],
  ]) {
    assert.match(whyNoClosedForm(termsOf(parts)), reason);
    assert.instance(await assertRejects(() => solve(parts), reason), InputError);
  }
});

test.run();
