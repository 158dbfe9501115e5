import { test } from "uvu";
import * as assert from "uvu/assert";
import { whyNoGrid, solveGrid } from "../pricing/methods/grid/index.ts";
import { InputError } from "../pricing/base/input.ts";
import { readTrade } from "../pricing/trade/trade.ts";
import { assertNear, assertRejects, assertRelative } from "./support/assert.ts";
import { BASE_PRICE, baseTrade, cases } from "./support/cases.ts";
import { bruteForce, buyAndHold, lookUp, meanPayoff, simulate, uniforms } from "./support/grid-oracles.ts";

const termsOf = (parts) => readTrade(baseTrade(parts));
const solve = (parts, options) => solveGrid(termsOf(parts), options);
const priceOf = async (parts) => (await solve(parts)).price;
const stock = (spot, volatility, dividendYield = 0) => ({ spot, volatility, dividendYield });
const BASE = stock(100, 0.3);
const pair = (first, second, correlation = 0, contract = {}) => ({
  market: { assets: [first, second], correlation },
  contract,
});
const dated = (dates, position) => ({ steps: undefined, dates, position });

/** Two assets with every term in play. */
const unlike = (contract, correlation = -0.4) => ({
  market: { assets: [stock(100, 0.3, 0.06), stock(60, 0.45, 0.01)], correlation, rate: 0.04 },
  contract: {
    maturity: 1.5,
    limits: [
      [-1, 0.5],
      [-0.3, 1.2],
    ],
    account: 4,
    strike: 7,
    ...contract,
  },
});

/** Within `tolerance`, and within the error estimate but for the `slack` in what is expected. Both are relative. */
function assertSolved({ price, error }, expected, tolerance, slack, label) {
  assertRelative(price, expected, tolerance, label);
  assertNear(price, expected, error + slack * expected, `${label}, against the error estimate`);
  assert.ok(error <= 2 * tolerance * expected, `${label}: the error estimate ${error} is too wide to be of use`);
}

test("matches every reference price", async () => {
  const solvable = cases.filter(({ trade, optimum }) => optimum && trade.contract.steps !== "continuous");
  assert.is(solvable.length, 21);
  for (const { name, trade, optimum } of solvable) {
    const [tolerance, slack] = trade.market.assets.length === 1 ? [1e-5, 1e-6] : [2e-4, 1e-4];
    assertSolved(await solveGrid(readTrade(trade)), optimum, tolerance, slack, name);
  }
});

test("matches the known prices with no accrual", async () => {
  for (const [steps, expected] of [
    [200, 17.418],
    [400, 17.4299],
  ]) {
    const contract = { maturity: 2, steps, accrual: "none" };
    assertNear(await priceOf({ asset: { dividendYield: 0.045 }, market: { rate: 0.05 }, contract }), expected, 5e-5);
  }
});

test("a fixed position is a Black-Scholes option, at any volatility", async () => {
  const market = { rate: 0.05 };
  const call = { limits: [1, 1], account: 100, strike: 100 };
  assertSolved(await solve({ asset: { volatility: 0.2 }, market, contract: call }), 10.450584, 1e-5, 1e-7, "call");
  const puts = { limits: [-2, -2], account: 10, accrual: "none" };
  for (const volatility of [0.01, 1, 3, 5]) {
    const expectedCall = meanPayoff(-100 * Math.exp(-0.05), 100, volatility);
    assertSolved(
      await solve({ asset: { volatility }, market, contract: call }),
      expectedCall,
      1e-5,
      0,
      `call at ${volatility}`,
    );
    const expectedPuts = meanPayoff(210 * Math.exp(-0.05), -200 * Math.exp(-0.03), volatility);
    const asset = { volatility, dividendYield: 0.03 };
    assertSolved(await solve({ asset, market, contract: puts }), expectedPuts, 1e-5, 0, `puts at ${volatility}`);
  }
});

test("a second asset that offers nothing new changes nothing", async () => {
  for (const other of [stock(100, 0), stock(1, 0.3), stock(1e-10, 0.6)]) {
    assertSolved(await solve(pair(BASE, other)), BASE_PRICE, 1e-4, 1e-6, "second");
    assertSolved(await solve(pair(other, BASE, 0.5)), BASE_PRICE, 1e-4, 1e-6, "first");
  }
  assertSolved(await solve(pair(BASE, BASE, 1)), BASE_PRICE, 1e-4, 1e-6, "twins");
});

test("does not depend on the rate, and scales with money", async () => {
  for (const rate of [-0.012, 0, 1e-12, 0.05]) assertRelative(await priceOf({ market: { rate } }), BASE_PRICE, 1e-5);
  const scaled = (scale) =>
    priceOf(pair(stock(scale, 0.3), stock(2 * scale, 0.2), 0.3, { steps: 4, account: scale / 10 }));
  const unscaled = await scaled(1);
  for (const scale of [1e-4, 1e6]) assertRelative(await scaled(scale), unscaled * scale, 1e-10);
});

test("prices trades with little or no risk", async () => {
  for (const account of [-5, 0, 5])
    assert.is(await priceOf({ contract: { maturity: 0, account } }), Math.max(account, 0));
  assert.is(await priceOf({ asset: { volatility: 0 }, market: { rate: 0.05 }, contract: { account: 5 } }), 5);
  assertNear(await priceOf({ contract: { maturity: 0.5 / 365, steps: 1 } }), 0.44296, 5e-6);
  // With no accrual, a long position collects the spot's drift.
  for (const volatility of [0, 1e-6]) {
    const parts = { asset: { volatility }, market: { rate: 0.05 }, contract: { accrual: "none", account: -2 } };
    assertSolved(await solve(parts), 100 - 102 * Math.exp(-0.05), 1e-5, 0, "drift");
  }
});

test("matches nested quadrature", async () => {
  const hundredfold = pair(stock(1, 0.8), stock(100, 0.008), 0.3, dated([0.3, 0.6], [1, 0]));
  const wild = { asset: { volatility: 2 }, contract: { steps: 2, maturity: 3, limits: [0, 1], account: 20 } };
  for (const [label, parts, step, tolerance] of [
    ["two steps", unlike({ steps: 2, accrual: "none" }), 0.08, 1e-4],
    ["live, no accrual", unlike({ ...dated([0.4, 1], [0, 0.7]), accrual: "none" }), 0.45, 2e-4],
    ["live, spots a hundredfold apart", hundredfold, 0.45, 2e-4],
    ["correlation -1", unlike({ steps: 3 }, -1), 0.08, 1e-4],
    ["correlation 1", unlike({ steps: 3, accrual: "none" }, 1), 0.08, 1e-4],
    ["live, one asset", { contract: { ...dated([0.01, 0.5], [0.4]), limits: [-0.5, 2], strike: 3 } }, 0.02, 1e-5],
    ["long only, very volatile", wild, 0.002, 1e-5],
  ]) {
    const terms = termsOf(parts);
    assertSolved(await solveGrid(terms), bruteForce(terms, step), tolerance, tolerance / 2, label);
  }
});

test("a live trade that is flat until its first date is a trade that starts then", async () => {
  // The price is linear in the spot, whose mean does not move.
  const dates = Array.from({ length: 10 }, (_, step) => 0.5 + step / 10);
  const solution = await solve({ contract: { maturity: 1.5, ...dated(dates, [0]) } });
  assertSolved(solution, BASE_PRICE, 1e-5, 1e-6, "flat");
  assert.equal(solution.position, [0]);
});

test("holds the riskier asset against the account's sign, and the first of two tied ones", async () => {
  const positionOf = async (...parts) => (await solve(pair(...parts))).position;
  assert.equal(await positionOf(BASE, stock(100, 0.4), 0, { steps: 3, account: -5 }), [0, 1]);
  assert.equal(await positionOf(BASE, stock(100, 0.2), 0, { steps: 3, account: 5 }), [-1, 0]);
  assert.equal(await positionOf(BASE, BASE, 0, { steps: 3 }), [-1, 0]);
});

test("following the strategy table earns the price", async () => {
  for (const parts of [
    unlike({ steps: 6 }),
    unlike({ ...dated([0.1, 0.3, 0.8, 1.2], [-1, 0]), accrual: "none" }),
    { market: { rate: 0.08 }, contract: { steps: 6, limits: [-0.5, 2], accrual: "none", strike: 10 } },
  ]) {
    const { price, strategy } = await solve(parts, { strategy: true });
    const { mean, standardError } = simulate(termsOf(parts), strategy, 40_000);
    assertNear(mean, price, 4 * standardError);
    assert.ok(standardError < 3e-3 * price);
  }
});

test("the table of one asset goes against the account's sign, and survives a risk that float32 cannot hold", async () => {
  const { strategy } = await solve({}, { strategy: true });
  for (let period = 0; period < 9; period++) {
    assert.equal(
      [-20, -0.1, 0.1, 20].map((surplus) => lookUp(strategy, period, surplus, [100])),
      [1, 1, 0, 0],
    );
  }
  const faint = await solve({ asset: { volatility: 1e-200 } }, { strategy: true });
  assert.ok(faint.strategy.scales.every((scale) => scale > 0));
});

test("Greeks agree with bumps of nested quadrature", async () => {
  const terms = termsOf(unlike({ steps: 2, accrual: "none" }));
  const { greeks } = await solveGrid(terms, { greeks: true });
  const slope = (bump, h) => (bruteForce(bump(h), 0.07) - bruteForce(bump(-h), 0.07)) / (2 * h);
  for (const [i, asset] of terms.assets.entries()) {
    const bumpOf = (field) => (h) => ({
      ...terms,
      assets: terms.assets.with(i, { ...asset, [field]: asset[field] + h }),
    });
    assertNear(greeks.delta[i], slope(bumpOf("spot"), 0.5), 3e-3 * Math.max(...greeks.delta), "delta");
    assertNear(greeks.vega[i], slope(bumpOf("volatility"), 0.002), 3e-3 * Math.max(...greeks.vega), "vega");
  }
  assertRelative(
    greeks.account,
    slope((h) => ({ ...terms, account: terms.account + h }), 0.1),
    3e-3,
    "account",
  );
});

test("Greeks add up to the price, and are central differences at kinks", async () => {
  const greeksOf = async (parts) => {
    const terms = termsOf(parts);
    const { price, greeks } = await solveGrid(terms, { greeks: true });
    const sum = terms.assets.reduce(
      (total, { spot }, i) => total + spot * greeks.delta[i],
      terms.account * greeks.account,
    );
    assertRelative(sum, price, 1e-4);
    return greeks;
  };
  await greeksOf(unlike({ steps: 3, strike: 0, accrual: "none" }));
  await greeksOf({ contract: { account: -15, limits: [0, 1] } });

  const lone = await greeksOf({});
  assertNear(lone.account, 0.5, 1e-6);
  const priceAt = (volatility) => priceOf({ asset: { volatility } });
  assertRelative(lone.vega[0], ((await priceAt(0.305)) - (await priceAt(0.295))) / 0.01, 1e-4);

  const tied = await greeksOf(pair(BASE, BASE, 0, { steps: 3 }));
  assertNear(tied.account, 0.5, 1e-6);
  assertRelative(tied.delta[0], tied.delta[1], 1e-6);
  assertRelative(tied.vega[0], tied.vega[1], 1e-6);
});

test("vega at volatility 0 is the slope from above", async () => {
  const vegaOf = async (parts) => (await solve(parts, { greeks: true })).greeks.vega;
  for (const volatility of [0, 1e-12]) {
    assertRelative((await vegaOf({ asset: { volatility } }))[0], 100 / Math.sqrt(2 * Math.PI), 1e-4);
  }
  assertNear((await vegaOf(pair(BASE, stock(100, 0), 0, { steps: 3 })))[1], 0, 1e-4);
});

test("pauses with rising progress, and stops when a pause throws", async () => {
  // A clock that is always past the next pause shows every chance to take one, whatever the machine's speed.
  let clock = 0;
  performance.now = () => (clock += 1000);
  const fractions = [];
  try {
    await solve(unlike({ steps: 4 }), { strategy: true, pause: async (fraction) => void fractions.push(fraction) });
  } finally {
    delete performance.now;
  }
  assert.ok(fractions.length > 500, `only ${fractions.length} pauses`);
  assert.ok(fractions.every((fraction, i) => fraction >= (fractions[i - 1] ?? 0) - 1e-12 && fraction <= 1));
  assertNear(fractions.at(-1), 1, 0.01);
  await assertRejects(() => solve({}, { pause: () => Promise.reject(new Error("stopped")) }), /stopped/);
});

test("refuses what it cannot price, with the reason", async () => {
  const heston = { meanReversion: 1, longRunVolatility: 0.3, volOfVol: 0.5, correlation: 0 };
  for (const [parts, reason] of [
    [pair(BASE, BASE, 0, { steps: "continuous" }), /2 assets together with continuous/],
    [pair(BASE, BASE, 0, { tradingCost: 0.01 }), /a trading cost together with 2 assets/],
    [{ contract: { steps: "continuous", maxSwitches: 3 } }, /a cap on switches together with continuous/],
    [{ market: { rate: 0.05 }, contract: { strike: -5, exercise: "american" } }, /rate × strike is negative/],
    [{ market: { assets: [BASE, BASE, BASE] } }, /not 3/],
    [{ asset: { heston } }, /Heston/],
    [{ asset: { volatility: 5 }, contract: { maturity: 9 } }, /at most 10, not 15/],
    [pair(BASE, BASE, 0, { steps: 10_000 }), /too long over 10000 dates/],
  ]) {
    assert.match(whyNoGrid(termsOf(parts)), reason);
    assert.instance(await assertRejects(() => solve(parts), reason), InputError);
  }
});

/** Mostly ordinary terms, each replaced now and then by one at the edge of what is allowed. */
function randomTrade(uniform, count) {
  const pick = (...values) => values[Math.floor(uniform() * values.length)];
  const draw = (min, max, ...extremes) => (uniform() < 0.15 ? pick(...extremes) : min + (max - min) * uniform());
  const assets = Array.from({ length: count }, () =>
    stock(draw(30, 300, 1e-15, 0.1, 1e15), draw(0.05, 0.5, 0, 1e-200, 1e-9, 2), pick(0, 0, draw(0, 0.08, -1, 1))),
  );
  const limits = assets.map(() =>
    pick([-1, 1], [0, 1], [-draw(0, 2, 0, 1e15), draw(0, 2, 0, 1e-9)], [count - 1 ? 0 : 0.5, 2]),
  );
  const maturity = draw(0.1, 2, 0, 1e-300, 1e-9, 10);
  const live = maturity > 0 && uniform() < 0.3;
  const dates = [draw(0.1, 0.4, 1e-9), draw(0.5, 0.9, 1 - 1e-9)].map((share) => share * maturity);
  return {
    market: { assets, correlation: draw(-1, 1, -1, 1, 0.999999), rate: draw(-0.01, 0.08, -1, 1) },
    contract: {
      maturity,
      ...(live ? { dates, position: limits.map(([, max], i) => (i ? 0 : max)) } : { steps: pick(1, 2, 3, 5) }),
      limits,
      account: draw(-30, 30, 0, 1e15, -1e15),
      strike: pick(0, draw(-10, 30, 1e15)),
      accrual: pick("self-financing", "none"),
    },
  };
}

test("random trades have finite prices, none below buy-and-hold", async () => {
  const uniform = uniforms(12345);
  for (let k = 0; k < 200; k++) {
    const trade = randomTrade(uniform, k % 20 ? 1 : 2);
    const terms = readTrade(trade);
    const { price, error, position } = await solveGrid(terms);
    const label = `${price} ± ${error} for ${JSON.stringify(trade)}`;
    assert.ok([price, error, ...position].every(Number.isFinite), label);
    assert.ok(price + error >= buyAndHold(terms) * (1 - 1e-12), label);
  }
});

test.run();
