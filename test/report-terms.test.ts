// What is printed, audited and drawn for trades with simultaneous limits, exercise, costs, caps and curves.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { auditTrade } from "../audit/index.ts";
import { describePrice } from "../cli/quote.ts";
import { openDevice } from "../engine/index.ts";
import { normalCdf } from "../engine/normal.ts";
import { price } from "../pricing/index.ts";
import { Job, runGrid } from "../pricing/internals.ts";
import { customCandidate, RULES } from "../pricing/methods/rules.ts";
import { shortfallOf } from "../web/measure/curves.ts";
import { distributions } from "../web/measure/distributions.ts";
import { strategyMap } from "../web/measure/map.ts";
import { accountPaths } from "../web/measure/paths.ts";
import { describeTerms } from "../web/terms.ts";
import { assertNear } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { baseTrade, referenceCase } from "./support/cases.ts";

const device = await openDevice({ backend: "wasm", threads: 1 });
test.after(() => device.dispose());
const onTrade = (trade, work) => Job.run(trade, { device }, work);
const tableOf = async (job) => (await runGrid(job, { strategy: true })).strategy;

test("a quote names the terms in force, exercise today, and every asset that is held", async () => {
  assert.is(
    describeTerms(referenceCase("everything").trade),
    "early exercise on every trading date; a trading cost of 0.3%; 3 switches left; a curve for volatility",
  );
  assert.is(describeTerms(referenceCase("cost-live").trade), "a trading cost of 1%; starting from +0.4 Asset 1");
  assert.is(describeTerms(baseTrade({ contract: { maxSwitches: 10, holding: "simultaneous", exercise: [1] } })), "");

  const quote = async (trade, options) => describePrice(await price(trade, options), trade);
  const rich = baseTrade({ market: { rate: 0.1 }, contract: { accrual: "none", account: 900, exercise: [0, 0.5] } });
  assert.match(await quote(rich), /900\.0000 \(exact\)[^]*on 2 dates\nExercise +today\nPosition +none/);
  const basket = await quote(referenceCase("simultaneous-uneven").trade, { device, method: "constant", paths: 64 });
  assert.match(basket, /simultaneous limits\nPosition +\+1 Asset 1, \+2 Asset 2\n/);
});

test("the hedge of a dear asset keeps its figures beside that of a cheap one", async () => {
  const assets = [4000, 0.1].map((spot) => ({ spot, volatility: 0.3 }));
  const limits = [1, 40_000].map((units) => [units, units]);
  const contract = { maturity: 1, steps: 1, holding: "simultaneous", limits };
  const trade = { market: { assets, correlation: 1 }, contract };
  // Each is about 0.56 of its units, and has five figures.
  assert.match(describePrice(await price(trade, { greeks: true }), trade), /1 +0\.559\d\d .*\nAsset 2 +22,3\d\d /);
});

const BERMUDAN = baseTrade({ market: { rate: 0.1 }, contract: { steps: 4, accrual: "none", exercise: [0.5] } });
const TAKES_GAINS = customCandidate(({ account }) => ({ units: account.filledWith(1), exercise: account.greater(0) }));

test("a payoff that is exercised is discounted from that date, and its path ends there", async () => {
  const paths = 2 ** 16;
  const { account, payoff } = await onTrade(BERMUDAN, (job) => distributions(job, [TAKES_GAINS], paths));
  const share = normalCdf(((0.1 - 0.045) * 0.5) / (0.3 * Math.SQRT1_2));
  assertNear(account.strategies[0].exercised, share, 2 / Math.sqrt(paths));
  // A call for half a year, and then one for the rest on the paths that are behind, by the midpoint rule.
  let expected = blackScholesCall(100, 100, 0.3, 0.5, 0.1).price;
  const below = (spot) => normalCdf((Math.log(spot / 100) - 0.0275) / (0.3 * Math.SQRT1_2));
  for (let spot = 20.25; spot < 100; spot += 0.5) {
    const later = blackScholesCall(spot, 100, 0.3, 0.5, 0.1).price;
    expected += (below(spot + 0.25) - below(spot - 0.25)) * Math.exp(-0.05) * later;
  }
  const [{ mean, interval }] = payoff.strategies;
  assertNear(mean, expected, 2 * (interval[1] - mean));

  const { accounts, layers, shows } = await onTrade(BERMUDAN, (job) => accountPaths(job, TAKES_GAINS));
  const hasEnded = accounts[2].map((value) => value > 0);
  assert.equal([shows, accounts[3].map((value) => value === null)], ["units", hasEnded]);
  assert.equal(
    layers[0].values[2],
    hasEnded.map((ended) => (ended ? null : 1)),
  );
});

for (const name of ["everything", "cost-live", "simultaneous-uneven"]) {
  test(`a strategy's shortfall is the exact price less its value: ${name}`, async () => {
    const { market, contract } = referenceCase(name).trade;
    const trade = { market, contract: { ...contract, steps: 4 } };
    const strategy = ({ account }) => ({ units: account.filledWith(1), exercise: account.greater(10) });
    const options = contract.exercise ? { strategy } : { method: "constant" };
    const [exact, held] = [await price(trade), await price(trade, { ...options, device, paths: 2 ** 16 })];
    const { mean, standardError } = await onTrade(trade, async (job) => {
      const { choose } = contract.exercise ? customCandidate(strategy) : RULES.constant();
      return shortfallOf(job, choose, await tableOf(job), 2 ** 14);
    });
    assertNear(mean, exact.price - held.price, 4 * Math.hypot(standardError, held.standardError));
    assert.ok(standardError < 0.03 * mean);
  });
}

test("the map shows what the grid does today for a holder who comes to that state", async () => {
  const terms = { steps: 4, accrual: "none", exercise: "american", tradingCost: 0.002, maxSwitches: 3 };
  const market = { assets: [{ spot: 100, volatility: 0.3, dividendYield: 0.08 }], rate: 0.08 };
  const trade = baseTrade({ market, contract: { ...terms, position: [0.9] } });
  const { y, actions, optimum, notes } = await onTrade(trade, async (job) => strategyMap(job, [], await tableOf(job)));
  assert.equal(notes, ["The holder comes to each state holding +1 Asset 1, with 2 switches left."]);
  const shown = new Set();
  for (let up = 0; up < y.values.length; up += 7) {
    const account = y.values[up] * Math.exp(0.08);
    const { exercise, position } = await price({
      market,
      contract: { ...trade.contract, account, position: [1], maxSwitches: 2 },
    });
    const name = actions[optimum[up][0]];
    assert.is(name, exercise ? "exercise" : `${position[0] > 0 ? "+" : ""}${position[0]} Asset 1`);
    shown.add(name);
  }
  assert.ok(shown.size >= 3, [...shown].join());
});

test("the map of a basket names both positions", async () => {
  const { market, contract } = referenceCase("simultaneous-0.5").trade;
  const { actions, optimum } = await onTrade({ market, contract: { ...contract, steps: 2 } }, async (job) =>
    strategyMap(job, [], await tableOf(job)),
  );
  // Assets that move against each other are held on opposite sides.
  const taken = new Set(optimum.slice(24, 40).flatMap((row) => row.map((action) => actions[action])));
  assert.ok(taken.size === 2 && taken.has("+1 Asset 1, -1 Asset 2") && taken.has("-1 Asset 1, +1 Asset 2"));
});

test("the audit covers every term, a user's contract that ends, and the continuous grid", async () => {
  const { trade, optimum } = referenceCase("everything");
  const all = await auditTrade(trade, { device, paths: 2 ** 14 });
  assertNear(all.budget.price + all.budget.distance.amount, optimum, 2e-5 * optimum);
  const contract = { step: ({ account }) => ({ ends: account.less(-5) }) };
  const own = await auditTrade(baseTrade(), { device, method: "constant", contract, paths: 512, boundIterations: 50 });
  assert.ok(own.passed && own.budget.distance.amount > 0);
  const continuous = referenceCase("continuous-american+20");
  const pde = await auditTrade(continuous.trade);
  assertNear(pde.budget.price, continuous.optimum, 1e-4 * continuous.optimum);
  assert.equal(
    [all, own, pde].map(({ passed, checks }) => [passed, checks.length]),
    [
      [true, 2],
      [true, 2],
      [true, 1],
    ],
  );
});

test.run();
