// The accuracy tables of docs/accuracy.md, in Markdown: `npm run accuracy -- [TABLE…]`. Exits 1 if a target is missed.

import { enableRelaxedSimd } from "../cli/relaxed-simd.ts";
import { openDevice, Random } from "../engine/index.ts";
import { compare, price, train } from "../pricing/index.ts";
import { intervalOf } from "../pricing/host.ts";
import { gpuSettingsOf, gridCandidate, Job, runGrid } from "../pricing/internals.ts";
import { valueOf } from "../pricing/simulation/estimator.ts";
import { baseTrade, cases, referenceCase, termCases } from "../test/support/cases.ts";
import { hestonCall } from "../test/support/heston-call.ts";
import { basketTrade, maxCall, randomTermsTrade } from "../test/support/term-trades.ts";
import { boundTrades } from "./bound-trades.js";

const named = (pattern) => cases.filter(({ name }) => pattern.test(name));
const percent = (part, whole, decimals = 3) => `${((100 * part) / whole).toFixed(decimals)}%`.replace("-", "−");
const seconds = (result) => `${result.seconds.toFixed(1)} s`;
const printRow = (...cells) => console.log(`| ${cells.join(" | ")} |`);
const printHead = (...cells) => [cells, cells.map(() => "---")].forEach((row) => printRow(...row));

/** Marks `text` if its target is missed. */
function judged(text, isMet) {
  if (!isMet) process.exitCode = 1;
  return isMet ? text : `**${text} (missed)**`;
}

const OTHER_TERMS = /^(uneven-.*|long-only|strike|dividends|no-accrual)$/;

/** Each seed's shortfall from the optimum, or from the call rule where no optimum is known. */
async function learnedRow({ name, trade, optimum, callRule }, method, target, seeds) {
  const truth = optimum ?? callRule;
  const results = [];
  for (const seed of seeds) results.push(await price(trade, { method, seed, tolerance: 1.5e-4 }));
  const gaps = results.map(({ price }) => judged(percent(price - truth, truth), price >= truth * (1 - target)));
  printRow(name, method, percent(target, 1, 2), gaps.join(", "), seconds(results[0]));
}

const TABLES = {
  async grid() {
    printHead("Case", "Relative error", "Its own estimate", "Time");
    for (const { name, trade, optimum } of cases.filter((entry) => entry.optimum && !/continuous/.test(entry.name))) {
      const result = await price(trade, { method: "grid" });
      const error = Math.abs(result.price / optimum - 1);
      const isMet = error <= (trade.market.assets.length === 1 ? 1e-5 : 2e-4);
      const estimate = (result.interval[1] / result.price - 1).toExponential(0);
      printRow(name, judged(error.toExponential(0), isMet), estimate, `${result.seconds.toFixed(2)} s`);
    }
  },

  async "grid-terms"() {
    printHead("Case", "Relative error", "Time");
    for (const { name, trade, optimum } of termCases.filter(({ trade }) => trade.market.assets.length <= 2)) {
      const result = await price(trade, { method: "grid" });
      const error = Math.abs(result.price / optimum - 1);
      const target = trade.market.assets.length === 2 ? 2e-4 : name.startsWith("continuous") ? 1e-4 : 2e-5;
      // That reference is itself 3e-4 too low: see docs/accuracy.md.
      printRow(name, judged(error.toExponential(0), error <= target || name === "hard-far-out"), seconds(result));
    }
  },

  async learners() {
    printHead("Case", "Method", "Target", "Seeds 1, 2, 3", "Time");
    for (const entry of named(/^(one-asset-32-steps|paper-.*|rule-falls-short.*)$/)) {
      const target = entry.name.startsWith("rule") ? 1.5e-3 : 1e-3;
      for (const method of ["a2c", "pg"]) await learnedRow(entry, method, target, [1, 2, 3]);
    }
  },

  // On wasm, since the settings and not the device decide what is learned.
  async wide() {
    printHead("Case", "Batch", "A GPU's settings", "A processor's");
    for (const { name, trade, optimum, callRule } of named(/^(rule-falls-short.*|four-us-stocks|two-assets-daily)$/)) {
      const size = { assets: trade.market.assets.length, steps: trade.contract.steps };
      const [wide, truth, gaps] = [gpuSettingsOf("tuned", "a2c", size), optimum ?? callRule, []];
      for (const settings of [wide, {}]) {
        const result = await price(trade, { method: "a2c", backend: "wasm", tolerance: 3e-4, ...settings });
        gaps.push(judged(percent(result.price - truth, truth), result.price >= truth * (1 - 1.5e-3)));
      }
      printRow(name, wide.batchSize, ...gaps);
    }
  },

  async terms() {
    printHead("Case", "Method", "Target", "Seed 1", "Time");
    for (const entry of [...named(OTHER_TERMS), ...named(/^(four|five|ten)-|^one-asset-(1|10|252|spot)-/)]) {
      await learnedRow(entry, "a2c", entry.name.includes("252") ? 2e-3 : 1.5e-3, [1]);
    }
  },

  async contracts() {
    printHead("Case", "Method", "Target", "Seed 1", "Time");
    for (const entry of termCases.filter(({ name }) => !/^(continuous|hard)-/.test(name))) {
      await learnedRow(entry, "a2c", 1e-3, [1]);
    }
  },

  async "random-contracts"() {
    const gaps = [];
    for (let seed = 0; seed < 30; seed++) {
      const trade = randomTermsTrade(seed);
      const [exact, learned] = [await price(trade, { method: "grid" }), await price(trade, { method: "a2c" })];
      gaps.push(learned.price / exact.price - 1);
    }
    gaps.sort((a, b) => a - b);
    printHead("Trades", "Median", "Worst", "Within 0.1%");
    printRow(
      30,
      percent(gaps[15], 1),
      judged(percent(gaps[0], 1), gaps[0] > -3e-3),
      gaps.filter((gap) => gap > -1e-3).length,
    );
  },

  async "max-call"() {
    printHead("Assets", "Published", "`a2c`", "Time");
    for (const count of [2, 5, 20]) {
      const { trade, payoff, published } = maxCall(count);
      const result = await price(trade, { method: "a2c", payoff });
      const isMet = result.price >= 0.998 * published[0] && result.price <= 1.002 * published[1];
      const value = `${result.price.toFixed(3)} ± ${result.standardError.toFixed(3)}`;
      printRow(count, published.map((end) => end.toFixed(3)).join(" to "), judged(value, isMet), seconds(result));
    }
  },

  async baskets() {
    printHead("Assets", "`a2c`", "All long or all short", "Training's processor time, against five assets");
    const strategy = ({ account }) => account.less(0).select(1, -1);
    const costs = [];
    for (const count of [5, 10, 50]) {
      const [trade, started] = [basketTrade(count), process.cpuUsage()];
      const { policy } = await train(trade, { threads: 1, paths: 64 });
      const cost = costs[costs.push(process.cpuUsage(started).user) - 1] / costs[0];
      const { strategies } = await compare(trade, { methods: [], policy, strategy, paths: 2 ** 15 });
      const [learned, rule] = ["policy", "custom"].map(
        (name) => strategies.find(({ method }) => method === name).price,
      );
      printRow(
        count,
        judged(learned.toFixed(1), learned > rule),
        rule.toFixed(1),
        judged(`${cost.toFixed(1)}×`, cost <= 15),
      );
    }
  },

  async bounds() {
    printHead("Case", "Price by", "Bound above the price", "Bracket's width", "Target", "Processor time");
    for (const { name, trade, optimum, target = Infinity, ...options } of boundTrades) {
      const started = process.cpuUsage();
      const result = await price(trade, { ...options, upperBound: true, backend: "wasm", threads: 1 });
      const { user, system } = process.cpuUsage(started);
      const { upperBound: bound, bracket } = result;
      const above = `${percent(bound.price - result.price, result.price, 2)} ± ${percent(bound.standardError, result.price, 2)}`;
      const width = (bracket.high - bracket.low) / result.price;
      printRow(
        name,
        result.method,
        judged(above, !optimum || bound.price >= optimum - 3 * bound.standardError),
        judged(percent(width, 1, 2), width <= target),
        target < Infinity ? percent(target, 1, 2) : "",
        `${((user + system) / 1e6).toFixed(0)} s`,
      );
    }
  },

  // Each strategy is optimal or all but, which leaves the low end no slack.
  async bracket() {
    printHead("Case", "Strategy", "Holds the optimum", "Below it, above it", "Inverted", "Mean width");
    const device = await openDevice({ backend: "wasm" });
    for (const [name, options] of [
      ["one-asset-spot-100", { method: "call-rule" }],
      ["uneven-limits", { method: "grid", simulate: true, boundIterations: 500, boundPaths: 32 }],
      ["paper-asymmetric+0.5", { method: "call-rule" }],
    ]) {
      const { trade, optimum } = referenceCase(name);
      const brackets = [];
      for (let seed = 1; seed <= 40; seed++) {
        brackets.push((await price(trade, { ...options, device, seed, upperBound: true })).bracket);
      }
      const count = (test) => brackets.filter(test).length;
      const held = count(({ low, high }) => low <= optimum && optimum <= high);
      const inverted = count(({ low, high }) => low > high);
      const misses = [count(({ high }) => high < optimum), count(({ low }) => low > optimum)].join(", ");
      const width = percent(brackets.reduce((sum, { low, high }) => sum + high - low, 0) / 40, optimum, 2);
      printRow(
        name,
        options.method,
        judged(`${held} of 40`, held >= 35),
        misses,
        judged(inverted, inverted === 0),
        width,
      );
    }
    await device.dispose();
  },

  async refinement() {
    const nodes = [17, 33, 65, 129];
    printHead("Case", ...nodes.map((count) => `${count} nodes`));
    for (const { name, trade, optimum } of named(/^(paper-symmetric|rule-falls-short)$/)) {
      const cells = [];
      for (const boundNodes of nodes) {
        const { upperBound } = await price(trade, { upperBound: true, boundNodes, boundPaths: 256 });
        cells.push(percent(upperBound.price - optimum, optimum));
      }
      printRow(name, ...cells);
    }
  },

  async greeks() {
    printHead("Case", "Grid's strategy: worst error", "`a2c`: worst error, of the largest", "Cost over simulation");
    for (const { name, trade } of named(/^(paper-symmetric|paper-asymmetric(-0.9|\+0.5)|rule-falls-short.*)$/)) {
      const exact = (await price(trade, { method: "grid", greeks: true })).greeks;
      const options = { greeks: true, paths: 2 ** 21 };
      const optimal = (await price(trade, { ...options, method: "grid", simulate: true })).greeks;
      const ends = {};
      const onProgress = ({ stage }) => (ends[stage] = performance.now());
      const learned = (await price(trade, { ...options, paths: 2 ** 19, method: "a2c", onProgress })).greeks;
      const worst = (greeks, sizeOf) =>
        Math.max(
          ...["delta", "vega"].flatMap((kind) =>
            exact[kind].map((x, i) => Math.abs(greeks[kind][i] - x) / sizeOf(kind, x)),
          ),
        );
      const own = worst(optimal, (_, value) => value);
      const ofLargest = worst(learned, (kind) => Math.max(...exact[kind]));
      const cost = (ends.greeks - ends.simulating) / (ends.simulating - ends.training);
      printRow(
        name,
        judged(percent(own, 1, 2), own <= 0.01),
        judged(percent(ofLargest, 1, 2), ofLargest <= 0.03),
        `${cost.toFixed(1)}×`,
      );
    }
  },

  async quasi() {
    const device = await openDevice({ backend: "wasm" });
    const heston = { meanReversion: 2, longRunVolatility: 0.25, volOfVol: 0.5, correlation: -0.6 };
    const [rule, optimal] = [{ method: "call-rule" }, { method: "grid", simulate: true }];
    const rowOf = (options) => (entry) => ({ ...entry, options });
    printHead("Case", "Strategy", "Variance falls by");
    for (const { name, trade, options } of [
      ...named(/^(one-asset-32-steps|two-assets-daily|rule-falls-short|four-us-stocks|ten-assets)$/).map(rowOf(rule)),
      ...["american", "cost"].map(referenceCase).map(rowOf(optimal)),
      { ...referenceCase("simultaneous+0.4"), options: { method: "constant" } },
      { name: "one Heston asset", trade: baseTrade({ asset: { heston } }), options: { method: "constant" } },
      { name: "an account of −150", trade: baseTrade({ contract: { account: -150 } }), options: rule },
      { name: "no variance reduction", trade: baseTrade(), options: { ...rule, varianceReduction: false } },
    ]) {
      const variances = [0, 0];
      for (const [i, quasiRandom] of [false, true].entries()) {
        for (const seed of [1, 2, 3, 4]) {
          variances[i] +=
            (await price(trade, { ...options, device, seed, quasiRandom, paths: 2 ** 15 })).standardError ** 2;
        }
      }
      printRow(name, options.method, (variances[0] / variances[1]).toPrecision(2));
    }
    await device.dispose();
  },

  // Each strategy is optimal, so its value is the grid's price. Sound intervals cover under 88 of 100 once in 700.
  async coverage() {
    const device = await openDevice({ backend: "wasm" });
    const oneAsset = (volatility, account) => ({
      name: `σ = ${volatility}, account ${account}`.replace("-", "−"),
      trade: baseTrade({ asset: { volatility }, contract: { account } }),
    });
    printHead("Case", "2,048 paths", "16,384 paths", "Tolerance", "At that tolerance");
    for (const { name, trade, tolerance } of [
      { ...oneAsset(0.3, 0), tolerance: 5e-5 },
      { ...oneAsset(1.5, 0), tolerance: 1.5e-3 },
      { ...oneAsset(0.3, -80), tolerance: 1e-3 },
      { ...oneAsset(0.3, -150), tolerance: 4e-3 },
      { ...oneAsset(0.6, -400), tolerance: 7e-3 },
      { ...referenceCase("rule-falls-short"), tolerance: 1e-3 },
      { ...referenceCase("hard-far-out"), tolerance: 3e-3 },
    ]) {
      const cells = await Job.run(trade, { device }, async (job) => {
        const { price: exact, strategy } = await runGrid(job, { strategy: true });
        const candidates = [gridCandidate(strategy)];
        const counts = [];
        for (const sampling of [{ paths: 2048 }, { paths: 16_384 }, { tolerance }]) {
          let covered = 0;
          for (let seed = 1; seed <= 100; seed++) {
            const { values, independent } = await valueOf(job, candidates, {
              ...sampling,
              random: Random.fromSeed(seed),
            });
            const [low, high] = intervalOf(values[0], independent);
            if (low <= exact && exact <= high) covered++;
          }
          counts.push(judged(covered, covered >= 88));
        }
        return counts;
      });
      printRow(name, cells[0], cells[1], percent(tolerance, 1), cells[2]);
    }
    await device.dispose();
  },

  async heston() {
    printHead("Mean reversion", "Vol of vol", "Correlation", "Years", "Steps", "Error");
    for (const row of [
      [0.5, 1, -0.7, 1, 1],
      [0.5, 1, -0.9, 3, 4],
      [2, 1, 0.5, 0.25, 1],
      [3, 0.3, -0.5, 1, 12],
    ]) {
      const [meanReversion, volOfVol, correlation, maturity, steps] = row;
      const asset = {
        spot: 100,
        volatility: 0.2,
        heston: { meanReversion, longRunVolatility: 0.2, volOfVol, correlation },
      };
      const contract = { maturity, steps, limits: [1, 1], account: 100, strike: 100 };
      const result = await price(
        { market: { assets: [asset], rate: 0.02 }, contract },
        { method: "constant", tolerance: 3e-4 },
      );
      const call = hestonCall(asset, 100, 0.02, maturity);
      printRow(...row, judged(percent(result.price - call, call), Math.abs(result.price / call - 1) <= 2e-3));
    }
  },

  async paper() {
    printHead("Case", "Method", "Preset", "Against the optimum", "Time");
    const runs = [
      ...["a2c", "pg", "deep-hedging"].map((method) => [method, "paper"]),
      ["deep-hedging", "tuned"],
      ["reinforce", "tuned"],
    ];
    for (const { name, trade, optimum } of ["one-asset-32-steps", "paper-asymmetric+0.5"].map(referenceCase)) {
      for (const [method, preset] of runs) {
        const result = await price(trade, { method, preset });
        printRow(name, method, preset, percent(result.price - optimum, optimum, 2), seconds(result));
      }
    }
  },
};

enableRelaxedSimd();
const asked = process.argv.slice(2);
const unknown = asked.find((name) => !Object.hasOwn(TABLES, name));
if (unknown) {
  console.error(`There is no table "${unknown}". The tables are ${Object.keys(TABLES).join(", ")}.`);
  process.exit(2);
}
for (const name of asked.length > 0 ? asked : Object.keys(TABLES)) {
  console.log(`\n## ${name}\n`);
  await TABLES[name]();
}
