import { suite } from "uvu";
import * as assert from "uvu/assert";
import { constant, evaluate, grad, variable } from "../engine/index.ts";
import { compare, price } from "../pricing/index.ts";
import { timeValue } from "../pricing/simulation/hold.ts";
import { Model } from "../pricing/simulation/model.ts";
import { callRule } from "../pricing/methods/rules.ts";
import { studentWidth } from "../pricing/base/statistics.ts";
import { readTrade } from "../pricing/trade/trade.ts";
import { assertAgrees, assertAllNear, assertNear, assertRejects, assertRelative } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { BASE_PRICE, baseTrade, cases, referenceCase } from "./support/cases.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";

const test = suite("simulation");
const deviceFor = sharedDevices(test);
const byRule = async (trade, options) =>
  price(trade, { method: "call-rule", device: await deviceFor("wasm"), ...options });
const ASSET = { spot: 100, volatility: 0.3 };

/** What the call rule is worth, and how well that is known. With one asset and the default terms it is optimal. */
function ruleReference({ name, optimum, callRule, callRuleStandardError }, standardError = 0) {
  if (name.startsWith("one-asset")) return [optimum, 1e-6 * optimum];
  if (!callRuleStandardError) return callRule && [callRule, (name.startsWith("rule") ? 1e-3 : 1e-4) * callRule];
  // This reference is itself simulated, so the four standard errors are those of the difference.
  return [callRule, 4 * (Math.hypot(standardError, callRuleStandardError) - standardError)];
}

for (const backend of FAST_BACKENDS) {
  test(`the call rule agrees with every reference case on ${backend}`, async () => {
    const device = await deviceFor(backend);
    const entries = cases.filter((entry) => ruleReference(entry));
    assert.ok(entries.length >= 10, `${entries.length} cases`);
    for (const entry of entries) {
      const paths = backend === "wasm" ? 2 ** 17 : 2 ** 14;
      const result = await price(entry.trade, { method: "call-rule", device, paths });
      assertAgrees(result, ...ruleReference(entry, result.standardError), entry.name);
    }
  });

  test(`the call rule picks the dearer put far into the tails on ${backend}`, async () => {
    // Over a day, asset 1 has the larger σ·s, and asset 0 the fatter tail: ln(1 + x/s)/σ crosses at x = 0.4286.
    const assets = [
      { spot: 0.5, volatility: 0.4 },
      { spot: 1.5, volatility: 0.16226 },
    ];
    const model = new Model(readTrade({ market: { assets }, contract: { maturity: 1, steps: 252 } }));
    const accounts = [0, 0.01, -0.2, 0.4, 0.46, -0.46, 30];
    const state = {
      ...model.contract.start(7),
      surplus: variable(
        [7],
        accounts.map((account) => account / model.unit),
      ),
    };
    const [actions] = await evaluate(await deviceFor(backend), [
      callRule(model, state, constant(0, [], "uint32")).action,
    ]);
    assert.equal([...actions], [1, 1, 3, 1, 0, 2, 0]);
  });
}

test("the grid's strategy, simulated, earns the optimum under every contract term", async () => {
  const device = await deviceFor("wasm");
  const names = [
    "uneven-dates",
    "long-only",
    "uneven-limits",
    "strike",
    "dividends",
    "no-accrual",
    "paper-asymmetric-0.5",
  ];
  for (const { name, trade, optimum } of names.map(referenceCase)) {
    assertAgrees(await price(trade, { method: "grid", simulate: true, device }), optimum, 1e-4 * optimum, name);
  }
});

test("a live trade holds its position until its first date", async () => {
  const trade = baseTrade({ contract: { steps: undefined, dates: [0.4, 0.7], position: [0.5], account: 3 } });
  const result = await byRule(trade);
  assertAgrees(result, (await price(trade, { method: "grid" })).price);
  assert.equal(result.position, [0.5]);
});

test("one unit held on an account of one spot is the Black-Scholes call, with or without the control", async () => {
  const trade = baseTrade({ market: { rate: 0.05 }, contract: { limits: [1, 1], account: 100, strike: 110 } });
  const call = blackScholesCall(100, 110, 0.3, 1, 0.05).price;
  assertRelative((await byRule(trade, { method: "constant" })).price, call, 1e-5);
  assertAgrees(await byRule(trade, { method: "constant", varianceReduction: false, paths: 2 ** 18 }), call);
});

test("variance reduction leaves the mean of a poor strategy alone", async () => {
  const { trade } = referenceCase("rule-falls-short-correlated");
  const [reduced, plain] = [true, false].map((varianceReduction) =>
    byRule(trade, { method: "random", paths: 2 ** 18, varianceReduction }),
  );
  assertAgrees(await plain, (await reduced).price, 4 * (await reduced).standardError);
  assert.ok((await reduced).standardError < (await plain).standardError / 3);
});

test("degenerate markets, rates and scales give the base price", async () => {
  const markets = [
    { assets: [ASSET, ASSET], correlation: 1 },
    { assets: [ASSET, { spot: 100, volatility: 0 }] },
    ...[-0.012, 0, 1e-12, 0.05].map((rate) => ({ rate })),
  ];
  for (const market of markets) assertAgrees(await byRule(baseTrade({ market })), BASE_PRICE);
  assertAgrees(await byRule(baseTrade({ contract: { maturity: 0.5 / 365, steps: 1 } })), 0.44296, 5e-6);
  const base = await byRule(baseTrade({ contract: { account: 7 } }));
  for (const factor of [1e-4, 1e6]) {
    const scaled = await byRule(baseTrade({ asset: { spot: 100 * factor }, contract: { account: 7 * factor } }));
    assertRelative(scaled.price, base.price * factor, 1e-6);
  }
});

test("with nothing at risk, every method gives the payoff exactly", async () => {
  const trades = [
    ...[-5, 0, 5].map((account) => [baseTrade({ contract: { maturity: 0, account } }), Math.max(account, 0)]),
    [baseTrade({ asset: { volatility: 0 }, market: { rate: 0.05 }, contract: { account: 5 } }), 5],
    [baseTrade({ contract: { account: 5, limits: [0, 0] } }), 5],
  ];
  const brief = {
    a2c: { iterations: 5 },
    reinforce: { iterations: 5 },
    "deep-hedging": { iterations: 5 },
    pg: { points: 16, epochs: 1 },
  };
  for (const method of ["auto", "grid", "call-rule", "constant", "random", ...Object.keys(brief)]) {
    for (const [trade, payoff] of trades) {
      assertNear((await byRule(trade, { method, paths: 256, ...brief[method] })).price, payoff, 1e-12, method);
    }
  }
  const long = await byRule(baseTrade({ asset: { volatility: 0 }, contract: { account: 1, steps: 1 } }), {
    paths: 2e7,
  });
  assert.equal([long.price, long.standardError, long.paths], [1, 0, 2e7]);
});

test("a seed fixes the result, in all of its 53 bits, on any number of threads", async () => {
  const priceWith = async (seed, threads) =>
    (await price(baseTrade(), { method: "call-rule", backend: "wasm", paths: 2 ** 19, seed, threads })).price;
  assert.is(await priceWith(0, 1), await priceWith(0, 2));
  assert.is.not(await priceWith(1, 1), await priceWith(2 ** 32 + 1, 1));
});

test("sampling stops at the tolerance, or at the paths, and says when it fell short", async () => {
  const tight = await byRule(baseTrade(), { tolerance: 1e-4, quasiRandom: false });
  assert.ok(tight.standardError <= 1e-4 * tight.price && tight.standardError > 0.9e-4 * tight.price);
  const capped = await byRule(baseTrade(), { tolerance: 1e-4, paths: 1001 });
  assert.is(capped.paths, 1001);
  assert.match(capped.notes[0], /times the tolerance/);
  assert.match((await byRule(baseTrade({ asset: { volatility: 1e-4 } }))).notes[0], /rounding/);
  assert.match((await price(baseTrade(), { paths: 100 })).notes[0], /no use for paths/);
  await assertRejects(() => byRule(baseTrade(), { tolerance: 1e-7 }), /tolerance would take about/);
});

test("device memory does not grow with the paths, and trades of one shape share their code", async () => {
  const device = await deviceFor("wasm");
  await byRule(baseTrade(), { paths: 2 ** 15 });
  const before = { ...device.stats };
  await byRule(baseTrade({ asset: { spot: 7, volatility: 0.1 }, contract: { maturity: 2, account: 1 } }), {
    paths: 2 ** 21,
    seed: 5,
  });
  assert.equal([device.stats.bytes, device.stats.compilations], [before.bytes, before.compilations]);
});

test("intervals use Student's quantiles", () => {
  assertAllNear(
    [2, 3, 6, 31, 1001, 2001].map(studentWidth),
    [12.7062, 4.30265, 2.57058, 2.04227, 1.96234, 1.96115],
    1e-5,
  );
});

test("compare ranks strategies on shared paths, against the exact price", async () => {
  const device = await deviceFor("wasm");
  const { trade, optimum, callRule } = referenceCase("rule-falls-short");
  const { strategies, exact } = await compare(trade, {
    methods: ["constant", "call-rule", "grid"],
    paths: 2 ** 19,
    quasiRandom: false,
    device,
  });
  assert.equal(
    strategies.map(({ method }) => method),
    ["grid", "call-rule", "constant"],
  );
  const [best, rule] = strategies;
  assertRelative(exact.price, optimum, 2e-4);
  assertAgrees(rule.difference, callRule - optimum, 1e-3 * callRule);
  assert.ok(rule.difference.interval[1] < 0 && rule.difference.standardError < rule.standardError / 3);
  assertNear(rule.difference.price, rule.price - best.price, 1e-8);
  assertNear(rule.gap, rule.price - exact.price, 1e-12);
  assert.is(rule.price, (await byRule(trade, { paths: 2 ** 19, quasiRandom: false })).price);
});

test("a method refuses a trade or an option that it would have to ignore", async () => {
  const refusals = [
    [referenceCase("long-only").trade, { method: "call-rule" }, /not of the form/],
    [referenceCase("no-accrual").trade, { method: "call-rule" }, /self-financing/],
    [referenceCase("five-assets").trade, { method: "grid" }, /one or two assets, not 5/],
    [baseTrade(), { method: "closed-form" }, /"continuous"/],
    [baseTrade({ contract: { steps: "continuous" } }), { method: "a2c" }, /does not cover continuous trading/],
    [baseTrade(), { method: "call-rule", iterations: 5 }, /iterations does not apply to method call-rule/],
    [baseTrade(), { method: "pg", lambda: 1 }, /lambda does not apply to method pg/],
    [baseTrade(), { method: "a2c", batchSize: 2 ** 20, hidden: [1024] }, /batchSize is too large/],
    [baseTrade(), { method: "a2c", hidden: [2000] }, /hidden must be/],
    [baseTrade(), { paths: 1e10 }, /paths must be/],
    [baseTrade(), { path: 5 }, /did you mean "paths"/],
    [baseTrade(), { backend: "webgpu", strict: true }, /strict does not apply/],
    [baseTrade({ asset: { volatility: 30 } }), {}, /probably meant as 30%/],
    [baseTrade({ asset: { volatility: 5 }, contract: { maturity: 9 } }), { method: "constant" }, /cannot be simulated/],
    [baseTrade({ market: { assets: Array(5).fill(ASSET), correlation: -0.5 } }), {}, /negative eigenvalue -1/],
    [
      baseTrade({
        market: {
          assets: [ASSET, ASSET],
          correlation: [
            [1, 0.2],
            [0.3, 1],
          ],
        },
      }),
      {},
      /\[0\]\[1\].*symmetric/,
    ],
    [
      baseTrade({
        market: {
          assets: [ASSET, ASSET],
          correlation: [
            [1, 1.2],
            [1.2, 1],
          ],
        },
      }),
      {},
      /\[0\]\[1\] must be/,
    ],
    [baseTrade({ market: { assets: [ASSET, ASSET], correlation: [[1]] } }), {}, /correlation must be a list of 2/],
  ];
  for (const [trade, options, message] of refusals) {
    assert.is((await assertRejects(() => price(trade, options), message)).name, "InputError");
  }
  const singular = await byRule(baseTrade({ market: { assets: Array(3).fill(ASSET), correlation: -0.5 } }));
  assert.ok(singular.price > BASE_PRICE);
});

test("the value of holding has finite gradients, however little is held or left to happen", async () => {
  const sizes = [0, 1e-30, 1e-20, 1e-15, 1e-8, 1e-3, 1, 1e3].flatMap((size) => [size, -size]);
  const inputs = [variable([16, 1, 1], sizes), variable([16, 1], sizes), variable([5], [0, 1e-9, 1e-3, 0.3, 8])];
  const gradients = await evaluate(await deviceFor("wasm"), grad(timeValue(...inputs).sum(), inputs));
  for (const values of gradients) assert.ok(values.every(Number.isFinite), String(values));
});

test.run();
