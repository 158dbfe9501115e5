// The grid under exercise, costs, caps, curves, simultaneous limits and continuous trading.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { closedForm } from "../pricing/methods/closed-form.ts";
import { solveGrid, whyNoGrid } from "../pricing/methods/grid/index.ts";
import { readTrade } from "../pricing/trade/trade.ts";
import { assertNear, assertRelative } from "./support/assert.ts";
import { BASE_PRICE, baseTrade, referenceCase, termCases } from "./support/cases.ts";
import { bruteForce, simulate, uniforms } from "./support/grid-oracles.ts";

const solve = (trade, options) => solveGrid(readTrade(trade), options);
const withTerms = ({ market, contract }, terms) => ({ market, contract: { ...contract, ...terms } });
const curve = (...pillars) => pillars.map(([time, value]) => ({ time, value }));

/** Trades of `periods` uneven periods, on one asset or two, with each term that the grid takes there half of the time. */
function* randomTrades(seed, count, assets, periods) {
  const uniform = uniforms(seed);
  const draw = (min, max) => min + (max - min) * uniform();
  const pick = (...values) => values[Math.floor(uniform() * values.length)];
  while (count > 0) {
    const maturity = draw(0.3, 2);
    const numberOrCurve = (min, max) =>
      pick(draw(min, max), curve([0.3 * maturity, draw(min, max)], [maturity, draw(min, max)]));
    const asset = () => ({
      spot: draw(50, 150),
      volatility: numberOrCurve(0.22, 0.4),
      dividendYield: numberOrCurve(0, 0.1),
    });
    const holding = pick("one-at-a-time", "simultaneous");
    const mayExcludeZero = assets === 1 || holding === "simultaneous";
    const pair = () => pick([-1, 1], [0, 1], [-draw(0, 2), draw(0, 2)], [mayExcludeZero ? draw(0, 1) : -1, 1.5]);
    const limits = Array.from({ length: assets }, pair);
    const dates = Array.from({ length: periods }, (_, k) => (k && (k + draw(-0.4, 0.4)) / periods) * maturity).slice(
      pick(0, 0, 1),
    );
    const position = limits.map((range, i) => (i === 0 || mayExcludeZero ? pick(...range, draw(...range)) : 0));
    const trade = {
      market: {
        assets: Array.from({ length: assets }, asset),
        correlation: draw(-0.7, 0.7),
        rate: numberOrCurve(-0.03, 0.12),
      },
      contract: {
        maturity,
        dates,
        position: dates[0] > 0 ? position : pick(position, undefined),
        limits,
        holding,
        account: draw(-10, 20),
        strike: pick(0, draw(-5, 10)),
        accrual: pick("self-financing", "none", "none"),
        exercise: pick("european", "european", "american", dates.slice(-1)),
        tradingCost: assets === 1 ? pick(0, 0, draw(0, 0.01), draw(0, 0.2)) : 0,
        maxSwitches: assets === 1 ? pick(undefined, undefined, 1, 2) : undefined,
      },
    };
    if (trade.contract.position && assets === 1 && uniform() < 0.15) trade.contract.maxSwitches = 0;
    if (whyNoGrid(readTrade(trade))) continue; // rate × strike is negative
    count--;
    yield trade;
  }
}

test("matches the reference prices", async () => {
  // `npm run accuracy` has all those on two assets.
  const chosen = termCases.filter(
    ({ name, trade }) => trade.market.assets.length === 1 || /uneven|two-assets/.test(name),
  );
  assert.is(chosen.length, 18);
  for (const { name, trade, optimum } of chosen) {
    const tolerance = trade.market.assets.length === 2 ? 2e-4 : trade.contract.steps === "continuous" ? 1e-4 : 2e-5;
    const { price, isExact } = await solve(trade);
    assertRelative(price, optimum, tolerance, name);
    assert.ok(isExact, name);
  }
});

test("random trades match nested quadrature", async () => {
  for (const [trades, step, tolerance] of [
    [randomTrades(11, 16, 1, 3), 0.08, 1e-4],
    [randomTrades(12, 3, 2, 2), 0.15, 2e-4],
  ]) {
    for (const trade of trades) {
      const expected = bruteForce(readTrade(trade), step);
      assertNear((await solve(trade)).price, expected, tolerance * Math.max(expected, 1), JSON.stringify(trade));
    }
  }
});

test("a cost or a cap never raises the price; exercise and simultaneous limits never lower it", async () => {
  async function assertOrdered(trade, ...ladder) {
    let below;
    for (const terms of ladder) {
      const above = await solve(withTerms(trade, terms));
      if (below) assert.ok(below.price <= above.price + above.error + below.error, JSON.stringify([trade, terms]));
      below = above;
    }
  }
  for (const given of randomTrades(13, 4, 1, 4)) {
    const trade = withTerms(given, { strike: 0 });
    await assertOrdered(trade, { tradingCost: 0.05 }, { tradingCost: 0.001 }, { tradingCost: 0 });
    await assertOrdered(trade, { maxSwitches: 1 }, { maxSwitches: 3 }, { maxSwitches: undefined });
    await assertOrdered(
      trade,
      ...["european", [trade.contract.dates[1]], "american"].map((exercise) => ({ exercise })),
    );
  }
  for (const given of randomTrades(14, 2, 2, 2)) {
    const trade = withTerms(given, { limits: [-0.5, 1], position: [1, 0] });
    await assertOrdered(trade, { holding: "one-at-a-time" }, { holding: "simultaneous" });
  }
});

test("a flat curve equals its number, and a cap of every date equals no cap", async () => {
  const flat = (value) => curve([0.2, value], [0.7, value]);
  const trade = (wrap, maxSwitches) =>
    baseTrade({
      asset: { volatility: wrap(0.25), dividendYield: wrap(0.03) },
      market: { rate: wrap(0.05) },
      contract: { accrual: "none", strike: 3, maxSwitches },
    });
  assert.equal(await solve(trade(flat, 10)), await solve(trade(Number)));
  // These go through the larger graph of states, and can lose next to nothing by it.
  assertRelative((await solve(baseTrade({ contract: { tradingCost: 1e-9 } }))).price, BASE_PRICE, 2e-6);
  assertRelative((await solve(baseTrade({ contract: { maxSwitches: 9, position: [-1] } }))).price, BASE_PRICE, 2e-6);
});

test("assets that move as one are one asset", async () => {
  const market = { assets: [30, 70].map((spot) => ({ spot, volatility: 0.3 })), correlation: 1 };
  assertRelative((await solve(baseTrade({ market, contract: { holding: "simultaneous" } }))).price, BASE_PRICE, 1e-4);
  const hedged = {
    holding: "simultaneous",
    steps: 3,
    account: 0.001,
    limits: [
      [7, 7],
      [-3, -3],
    ],
  };
  assertNear((await solve(baseTrade({ market, contract: hedged }))).price, 0.001, 1e-6);
});

test("with no risk, the holder weighs the drift against the cost and the interest", async () => {
  const riskless = (contract, dividendYield = 0) =>
    solve(
      baseTrade({
        asset: { volatility: 0, dividendYield },
        market: { rate: 0.05 },
        contract: { accrual: "none", ...contract },
      }),
    );
  assertRelative((await riskless({ tradingCost: 0.01 })).price, 100 - 101 * Math.exp(-0.05), 1e-13);
  const idle = await riskless({ tradingCost: 0.1, account: 7 });
  assertRelative(idle.price, 7 * Math.exp(-0.05), 1e-13);
  assert.equal(idle.position, [0]);
  // The spot rises for half a year, and then stands still, so the holder takes the gain then.
  const early = await riskless({ exercise: "american" }, curve([0.5, 0], [1, 0.025]));
  assertRelative(early.price, 100 - 100 * Math.exp(-0.025), 1e-13);
});

test("exercises today where that is best, and says so only where it is allowed", async () => {
  for (const name of ["american", "continuous-american+0"]) {
    const { trade } = referenceCase(name);
    const { price, exercise, position, greeks } = await solve(withTerms(trade, { account: 400 }), { greeks: true });
    assert.equal([exercise, position, greeks.hedge], [true, [0], [0]], name);
    assertRelative(price, 400, 1e-14);
    assertNear(greeks.account, 1, 1e-9);
    assert.is((await solve(trade)).exercise, false);
  }
  assert.not("exercise" in (await solve(referenceCase("bermudan").trade)));
  // A self-financing holder leaves only to escape the cost of opening.
  const forced = { limits: [1, 2], account: 200, exercise: "american" };
  assert.is((await solve(baseTrade({ contract: forced }))).exercise, false);
  assert.is((await solve(baseTrade({ contract: { ...forced, tradingCost: 0.01 } }))).exercise, true);
});

test("Greeks and the hedge agree with bumps of nested quadrature", async () => {
  const tradeAt = ({ spot = 0, volatility = 0, account = 0 }, terms) => ({
    market: {
      assets: [{ spot: 100 + spot, volatility: curve([0.4, 0.2 + volatility], [1, 0.3 + volatility]) }],
      rate: 0.1,
    },
    contract: {
      maturity: 1,
      steps: 2,
      accrual: "none",
      account: account - 8,
      exercise: "american",
      tradingCost: 0.02,
      position: [-0.5],
      ...terms,
    },
  });
  const slope = (bump, terms) =>
    (bruteForce(readTrade(tradeAt(bump(1), terms)), 0.002) - bruteForce(readTrade(tradeAt(bump(-1), terms)), 0.002)) /
    2;
  const { position, greeks } = await solve(tradeAt({}), { greeks: true });
  assert.equal(position, [1]);
  assertNear(greeks.delta[0], slope((h) => ({ spot: 0.1 * h })) / 0.1, 2e-4);
  assertRelative(greeks.vega[0], slope((h) => ({ volatility: 1e-3 * h })) / 1e-3, 5e-4);
  assertNear(greeks.account, slope((h) => ({ account: 0.1 * h })) / 0.1, 2e-4);
  // Once it is bought, for 3, the position is that of a live trade.
  const live = { steps: undefined, dates: [0.5], position };
  assertNear(greeks.hedge[0], slope((h) => ({ spot: 0.1 * h, account: 0.1 * h - 3 }), live) / 0.1, 2e-4);
});

test("continuous trading has the closed form's price, position and Greeks", async () => {
  for (const [volatility, account] of [
    [curve([0.5, 0.3], [0.52, 0.4], [1, 0.33]), -15],
    [1.2, 0],
  ]) {
    const terms = readTrade(baseTrade({ asset: { volatility }, contract: { steps: "continuous", account } }));
    const [solved, formula] = [await solveGrid(terms, { greeks: true }), closedForm(terms)];
    assertNear(solved.price, formula.price, solved.error);
    assert.equal(solved.position, formula.position);
    for (const [name, value] of Object.entries(formula.greeks))
      assertRelative(+solved.greeks[name], +value, 5e-4, name);
  }
});

test("continuous trading is the limit of trading on dates", async () => {
  const trade = withTerms(referenceCase("curves").trade, { limits: [-0.4, 1.3], account: 25, exercise: [0.5, 1] });
  const [coarse, fine, limit] = await Promise.all(
    [120, 480, "continuous"].map((steps) => solve(withTerms(trade, { steps }))),
  );
  assertRelative(limit.price, (4 * fine.price - coarse.price) / 3, 3e-5);
});

test("following the strategy table earns the price", async () => {
  for (const trade of [
    withTerms(referenceCase("everything").trade, { tradingCost: 0.03, position: [0.3], account: 30 }),
    withTerms(referenceCase("two-assets-american").trade, { steps: 3, account: 40, holding: "simultaneous" }),
  ]) {
    const { price, strategy } = await solve(trade, { strategy: true });
    const { mean, standardError } = simulate(readTrade(trade), strategy, 20_000);
    assertNear(mean, price, 4 * standardError);
    assert.ok(standardError < 3e-3 * price);
  }
});

test("says so when it misses its tolerance", async () => {
  // With next to no volatility the payoff's kink travels with the drift, and is smeared on its way.
  const contract = { steps: "continuous", accrual: "none", account: 100 - 100 * Math.exp(0.05) };
  const { price, error, isExact } = await solve(
    baseTrade({ asset: { volatility: 1e-6 }, market: { rate: 0.05 }, contract }),
  );
  assert.is(isExact, false);
  assertNear(price, 0, 3 * error);
  // These grids agree, but the price is far below the scale of their errors.
  assert.is((await solve(baseTrade({ contract: { account: -450 } }))).isExact, false);
});

test("follows a kink that drifts ten times as far as the risk reaches", async () => {
  const assets = [0.005, 0.004].map((volatility) => ({ spot: 100, volatility }));
  const trade = baseTrade({ market: { assets, rate: 0.05 }, contract: { steps: 12, accrual: "none", strike: 4 } });
  const { price, isExact } = await solve(trade);
  // From grids with no nodes along the kink's path, at a quarter of the spacing.
  assertRelative(price, 1.08133, 2e-5);
  assert.ok(isExact);
});

test("a position outside its limits is held until the first date, and must then be changed", async () => {
  const contract = {
    steps: undefined,
    dates: [0.3, 0.6],
    position: [2.1],
    limits: [1, 2],
    account: 150,
    tradingCost: 0.2,
  };
  for (const terms of [{}, { exercise: "american" }, { maxSwitches: 1 }]) {
    const trade = baseTrade({ contract: { ...contract, ...terms } });
    assertRelative((await solve(trade)).price, bruteForce(readTrade(trade), 0.05), 2e-5, JSON.stringify(terms));
  }
});

test.run();
