// The further Greeks and scenarios, against formulas and against prices of trades that are moved by hand.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { price, scenarios } from "../pricing/index.ts";
import { assertNear, assertRejects, assertRelative } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { sharedDevices } from "./support/devices.ts";
import { assertGreek } from "./support/greeks.ts";

const deviceFor = sharedDevices(test);
const DAY = 1 / 365;

async function slope(valueAt, size) {
  return ((await valueAt(size)) - (await valueAt(-size))) / (2 * size);
}
const priceOf = async (trade, options) => (await price(trade, options)).price;

test("one unit held throughout has a call's gamma, theta and rho, exact or simulated", async () => {
  const trade = {
    market: { assets: [{ spot: 100, volatility: 0.3 }], rate: 0.04 },
    contract: { maturity: 0.5, steps: 3, limits: [1, 1], account: 100, strike: 105, accrual: "none" },
  };
  const gamma = await slope((move) => blackScholesCall(100 + move, 105, 0.3, 0.5, 0.04).delta, 0.01);
  const theta = await slope((time) => blackScholesCall(100, 105, 0.3, 0.5 - time, 0.04).price, 1e-4);
  const rho = await slope((rise) => blackScholesCall(100, 105, 0.3, 0.5, 0.04 + rise).price, 1e-4);
  const simulated = { method: "constant", paths: 8192, device: await deviceFor("wasm") };
  const payoff = { value: (account) => account.sub(105).relu() };
  const withoutStrike = { ...trade, contract: { ...trade.contract, strike: 0 } };
  for (const [given, options, noise] of [
    [trade, {}, 0.002],
    [trade, simulated, 0.01],
    [withoutStrike, { ...simulated, payoff }, 0.04],
  ]) {
    const { greeks } = await price(given, { ...options, greeks: "all" });
    assertGreek(greeks, "hedgeGamma", gamma, noise * gamma);
    assertGreek(greeks, "theta", theta, noise * -theta);
    assertGreek(greeks, "rho", rho, noise * rho);
    assert.equal([greeks.correlation, greeks.vegaByPillar], [[[0]], [greeks.vega]]);
  }
});

test("the closed form's theta and hedge gamma solve its differential equation", async () => {
  const trade = {
    market: { assets: [{ spot: 100, volatility: 0.3 }] },
    contract: { maturity: 1, steps: "continuous", account: 7 },
  };
  const { greeks, method } = await price(trade, { greeks: "all" });
  assert.is(method, "closed-form");
  assertRelative(greeks.theta, -0.5 * 30 ** 2 * greeks.hedgeGamma[0][0], 1e-5);
  assert.not("gamma" in (await price(trade, { greeks: true })).greeks);
});

/** A curve of two pillars once `time` has passed. Each stretch keeps its own variance. */
function rolled([first, second], time) {
  const [near, far] = [first, second].map((pillar) => pillar.value ** 2 * pillar.time);
  if (time >= first.time) return Math.sqrt((far - near) / (second.time - first.time));
  const left = second.time - time;
  return [
    { time: first.time - time, value: first.value },
    { time: left, value: Math.sqrt((far - first.value ** 2 * time) / left) },
  ];
}

/** Two assets, `time` later. The holder's best choice today is short the second. */
function pair({ moves = [0, 0], rise = 0, correlation = 0, early = 0, time, account = 8 } = {}) {
  const left = (date) => date - (time ?? 0);
  const curve = [0.38 + early, 0.32].map((value, k) => ({ time: [0.5, 1][k], value }));
  const assets = [0.3, rolled(curve, time ?? 0)].map((volatility, i) => ({
    spot: [100, 90][i] + moves[i],
    volatility,
  }));
  const dates = time === undefined ? { steps: 4 } : { dates: [0.25, 0.5, 0.75].map(left), position: [0, -1] };
  return {
    market: { assets, correlation: 0.4 + correlation, rate: 0.03 + rise },
    contract: { maturity: left(1), ...dates, account, strike: 5 },
  };
}

test("on two assets, the grid's and a learned policy's Greeks are bumps of the grid's price", async () => {
  const at = (changes) => priceOf(pair(changes));
  // With smaller moves of the spots, the grid's own noise is over 1% of gamma.
  const cross = (first) => slope((second) => at({ moves: [first, second] }), 3);
  const today = await at();
  const bend = async (shifted) => ((await at(shifted(3))) + (await at(shifted(-3))) - 2 * today) / 9;
  const bumps = {
    "gamma.0.0": await bend((move) => ({ moves: [move, 0] })),
    "gamma.0.1": await slope(cross, 3),
    "hedgeGamma.1.1": await bend((move) => ({ moves: [0, move], account: 8 - move })),
    theta: await slope((time) => at({ time }), DAY),
    rho: await slope((rise) => at({ rise }), 0.001),
    "correlation.1.0": await slope((correlation) => at({ correlation }), 0.02),
    "vegaByPillar.1.0": await slope((early) => at({ early }), 0.002),
  };
  const learned = { method: "a2c", iterations: 400, paths: 32_768, device: await deviceFor("wasm") };
  for (const options of [{}, learned]) {
    const { greeks, position } = await price(pair(), { ...options, greeks: "all" });
    assert.equal(position, [0, -1]);
    for (const [name, bump] of Object.entries(bumps)) {
      const pick = (from) => name.split(".").reduce((part, key) => part[key], from);
      const [size, error] = [Math.abs(bump), pick(greeks.standardErrors)];
      assertNear(pick(greeks), bump, options.method ? Math.max(0.05 * size, 4 * error) : 0.01 * size, name);
      assert.ok(error < 0.1 * size, `${name} is ± ${error}`);
    }
    const { hedge, hedgeGamma, theta } = greeks;
    for (const moves of [-0.9, 0.9].flatMap((second) => [-1, 1].map((first) => [first, second]))) {
      const dot = (row) => row[0] * moves[0] + row[1] * moves[1];
      const change = (await at({ moves, time: DAY, account: 8 - moves[1] })) - today;
      assertRelative(dot(hedge) + dot(hedgeGamma.map(dot)) / 2 + theta * DAY, change, 0.05, "a day's change");
    }
  }
});

test("a correlation of 1, a period with no variance and exercise today all have Greeks", async () => {
  const assets = [100, 80].map((spot) => ({ spot, volatility: 0.3 }));
  const basket = (correlation) => ({
    market: { assets, correlation },
    contract: { maturity: 1, steps: 1, holding: "simultaneous", limits: [1, 1] },
  });
  const fromBelow = ((await priceOf(basket(1))) - (await priceOf(basket(0.99)))) / 0.01;
  assertRelative((await price(basket(1), { greeks: "all" })).greeks.correlation[0][1], fromBelow, 0.01);

  // One period, so only the last pillar counts.
  const volatility = [0.4, 0.2].map((value, k) => ({ time: [0.25, 1][k], value }));
  const still = { market: { assets: [{ spot: 100, volatility }] }, contract: { maturity: 1, steps: 1 } };
  const [early, late] = (await price(still, { greeks: "all" })).greeks.vegaByPillar[0];
  assertNear(early, 0, 1e-6);
  assertRelative(late, blackScholesCall(100, 100, 0.2, 1).vega, 0.001);

  const contract = { maturity: 1, steps: 2, accrual: "none", exercise: "american", account: 900 };
  const rich = { market: { assets: [assets[0]], rate: 0.1 }, contract };
  const { exercise, greeks } = await price(rich, { greeks: "all" });
  assert.equal([exercise, greeks.gamma, greeks.theta, greeks.rho], [true, [[0]], 0, 0]);
  // Exercise leaves the holder flat, which the last two contracts would not allow of a trade.
  for (const terms of [{}, { limits: [1, 2] }, { maxSwitches: 0, position: [1] }]) {
    const { scenarios: rows } = await scenarios({ ...rich, contract: { ...contract, ...terms } });
    assert.equal(
      rows.map((row) => row.price),
      Array(10).fill(900),
    );
  }
});

/** A monthly trade on `date`. */
function monthly(date, { spot = 100, rise = 0, heston }, terms) {
  const curve = [0.35, 0.3].map((value, k) => ({ time: [41, 152][k] * DAY, value: value + rise }));
  const volatility = rolled(curve, ((Date.parse(date) - Date.parse(LATER[0])) / 86_400_000) * DAY);
  const asset = { spot, dividendYield: 0.02, ...(heston ? { volatility: 0.3 + rise, heston } : { volatility }) };
  const schedule = { start: "2028-01-10", every: "month" };
  return { market: { date, assets: [asset], rate: 0.05 }, contract: { maturity: "2028-06-10", schedule, ...terms } };
}

const LATER = { 0: "2028-01-10", 9: "2028-01-19", 31: "2028-02-10", 70: "2028-03-20", 152: "2028-06-10" };
const SHOCKS = { spots: [-0.05], volatilities: [0.04], days: Object.keys(LATER).map(Number) };
const HESTON = { meanReversion: 2, longRunVolatility: 0.25, volOfVol: 0.4, correlation: -0.5 };
const againstTheAccount = ({ account }) => account.less(0).select(1, -1).reshape([1, -1]);

const [COSTLY, AMERICAN] = [
  { tradingCost: 0.002, maxSwitches: 2 },
  { accrual: "none", exercise: "american" },
];

for (const { name, terms, strategy, heston } of [
  { name: "the grid, with a cost and a cap", terms: COSTLY },
  { name: "the grid, with exercise", terms: AMERICAN },
  { name: "a strategy, with a cost and a cap", terms: COSTLY, strategy: againstTheAccount },
  { name: "a strategy under Heston", terms: AMERICAN, strategy: againstTheAccount, heston: HESTON },
]) {
  test(`a scenario is the price of the trade on that day: ${name}`, async () => {
    const sampling = strategy && { strategy, paths: 16_384, device: await deviceFor("wasm") };
    const result = await scenarios(monthly(LATER[0], { heston }, { ...terms, account: 8 }), { ...sampling, ...SHOCKS });
    const { position } = result;
    const account = 8 - 5 * position[0] - 100 * (terms.tradingCost ?? 0);
    const live = { ...terms, position, account, ...(terms.maxSwitches && { maxSwitches: 1 }) };
    // On the first day the holder has already traded.
    const traded = { schedule: { start: LATER[31], every: "month" } };
    assert.is(result.scenarios.length, 5);
    for (const row of result.scenarios) {
      const trade = monthly(LATER[row.days], { spot: 95, rise: 0.04, heston }, { ...live, ...traded });
      const expected = await price(trade, sampling);
      const error = Math.hypot(row.standardError, result.standardError, expected.standardError);
      assertNear(row.price, expected.price, 4 * error + 1e-4, `after ${row.days} days`);
      assert.ok(error < 0.1);
    }
  });
}

test("scenarios share their paths, shock the named assets alone, and refuse what cannot be", async () => {
  const options = { method: "call-rule", paths: 4096, quasiRandom: false, device: await deviceFor("wasm") };
  const result = await scenarios(pair(), { ...options, spots: [0, 0.001], assets: ["Asset 1"] });
  const [none, small] = result.scenarios;
  assert.equal([none.change, none.standardError, none.price], [0, 0, result.price]);
  assert.ok(small.standardError < result.standardError / 4);
  // The second asset, which is held, would move the price by 0.04.
  assertNear(small.change, (await priceOf(pair({ moves: [0.1, 0] }))) - (await priceOf(pair())), 0.01);

  const calm = { market: { assets: [{ spot: 100, volatility: 0.03 }] }, contract: { maturity: 3 * DAY, steps: 1 } };
  const ladder = await scenarios(calm);
  assert.is(ladder.scenarios.length, 8);
  assert.match(ladder.notes[0], /volatility -0.05 .* cannot be priced/);
  await assertRejects(() => scenarios(calm, { volatilities: [-0.05] }), /cannot be priced: .*volatility/);
  await assertRejects(() => scenarios(calm, { days: [4] }), /^days must be at most the 3 until maturity/);
  await assertRejects(() => scenarios(calm, { spots: [5] }), /^spots must/);
  await assertRejects(() => scenarios(calm, { assets: ["ACME"] }), /^assets must be among Asset 1/);
  await assertRejects(() => price(calm, { greeks: "most" }), /^greeks must/);
});

test("a day uses up its own variance, so theta offsets the hedge's gamma on a curve too", async () => {
  const volatility = [0.4, 0.3].map((value, k) => ({ time: [0.25, 1][k], value }));
  const trade = { market: { assets: [{ spot: 100, volatility }] }, contract: { maturity: 1, steps: "continuous" } };
  const { greeks } = await price(trade, { greeks: "all" });
  assertNear(greeks.theta, -12.76, 0.005);
  const [{ change }] = (await scenarios(trade, { days: [1] })).scenarios;
  assertRelative(change, -12.76 * DAY, 0.01);
});

test("a holder who starts outside the limits has made the compulsory trade once its date has passed", async () => {
  const market = { assets: [{ spot: 100, volatility: 0.3 }] };
  const contract = { maturity: 1, dates: [0.01, 0.5], limits: [1, 2], position: [0] };
  const left = { maturity: 1 - 7 * DAY, dates: [0.5 - 7 * DAY], limits: [1, 2], position: [1] };
  const expected = await priceOf({ market, contract: left });
  for (const options of [{}, { method: "a2c", iterations: 200, device: await deviceFor("wasm") }]) {
    const [row] = (await scenarios({ market, contract }, { ...options, days: [7] })).scenarios;
    assertRelative(row.price, expected, 0.003);
  }
});

test("at maturity there is nothing to hedge", async () => {
  const market = { assets: [{ spot: 100, volatility: 0.3 }] };
  for (const [steps, options] of [
    ["continuous", {}],
    [4, {}],
    [4, { method: "call-rule", paths: 64, device: await deviceFor("wasm") }],
  ]) {
    const result = await price({ market, contract: { maturity: 0, steps, account: 5 } }, { ...options, greeks: true });
    assert.equal([result.price, result.greeks.hedge], [5, [0]]);
  }
});

test("positions that are nearly as good as today's are named, with what each would cost", async () => {
  const tradeWith = (volatility, terms) => ({
    market: { assets: [0.3, volatility].map((volatility) => ({ spot: 100, volatility })), correlation: 0.3 },
    contract: { maturity: 1, steps: 4, limits: [0, 1], ...terms },
  });
  const holding = (position) => priceOf(tradeWith(0.2998, { steps: undefined, dates: [0.25, 0.5, 0.75], position }));
  const expected = (await holding([0, 1])) - (await holding([1, 0]));
  for (const options of [{}, { method: "a2c", upperBound: false, device: await deviceFor("wasm") }]) {
    const { position, alternatives, price: value } = await price(tradeWith(0.2998), { ...options, greeks: true });
    assert.equal([position, ...alternatives.map((other) => other.position)].map(String).sort().join(" "), "0,1 1,0");
    assertNear(alternatives[0].difference, expected, (options.method ? 5e-4 : 5e-5) * value);
  }
  assert.equal((await price(tradeWith(0.25), { greeks: true })).alternatives, []);
});

test("on a trade's last day, a simulated gamma's error covers float32's rounding", async () => {
  const trade = {
    market: { assets: [{ spot: 77.9, volatility: 0.3 }] },
    contract: { maturity: DAY, dates: [], position: [-60], limits: [-60, 60], account: 12 },
  };
  // The account is then a put on 60 units, struck at the spot + 0.2. A put's gamma is its call's.
  const put = (spot) => 60 * (blackScholesCall(spot, spot + 0.2, 0.3, DAY, 0).price + 0.2);
  const gamma = (put(82.9) - 2 * put(77.9) + put(72.9)) / 25;
  const { greeks } = await price(trade, {
    method: "constant",
    paths: 64,
    greeks: "all",
    device: await deviceFor("wasm"),
  });
  assertNear(greeks.gamma[0][0], gamma, 3 * greeks.standardErrors.gamma[0][0]);
  assert.ok(greeks.standardErrors.hedgeGamma[0][0] < 0.01 * greeks.hedgeGamma[0][0]);
});

test.run();
