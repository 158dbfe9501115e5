// `simulate` and the `paths` command, against accounts that are kept by hand.

import { existsSync, readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { loadTensors } from "../engine/safetensors.ts";
import { range } from "../engine/shape.ts";
import { price, simulate } from "../pricing/index.ts";
import { assertAllNear, assertNear, assertRejects, assertRelative } from "./support/assert.ts";
import { baseTrade } from "./support/cases.ts";
import { runCli, scratchFile } from "./support/cli.ts";

const rowOf = ({ shape: [paths], values }, path) => {
  const size = values.length / paths;
  return Array.from(values.subarray(path * size, (path + 1) * size));
};
/** A view's account is less the strike, and in today's money. */
const againstTheAccount = ({ account }) => account.less(5).select(1, -1);

test("on given spots, the account is the sum of each position's gain less its cost, with interest", async () => {
  const contract = { steps: 3, account: 0.5, strike: -4, tradingCost: 0.01 };
  const trade = baseTrade({ asset: { dividendYield: 0.03 }, market: { rate: 0.06 }, contract });
  const routes = [
    [100, 110, 95, 120],
    [100, 80, 85, 60],
  ];
  const spots = { shape: [2, 4, 1], values: routes.flat() };
  const paths = await simulate(trade, { strategy: againstTheAccount, spots });
  assertAllNear(paths.times.values, [0, 1 / 3, 2 / 3, 1], 1e-12);
  assertAllNear(paths.spots.values, spots.values, 1e-6);
  for (const [path, route] of routes.entries()) {
    const [accounts, positions] = [[0.5], rowOf(paths.positions, path)];
    for (const [date, units] of positions.entries()) {
      assert.is(Math.round(units), accounts[date] * Math.exp(-0.02 * date) + 4 * Math.exp(-0.06) < 5 ? 1 : -1);
      const cash = accounts[date] - (units + 0.01 * Math.abs(units - (positions[date - 1] ?? 0))) * route[date];
      accounts.push(cash * Math.exp(0.02) + units * route[date + 1] * Math.exp(0.01));
    }
    assertAllNear(rowOf(paths.accounts, path), accounts, 1e-4);
    assertAllNear(rowOf(paths.payments, path), [0, 0, 0, Math.max(accounts[3] + 4, 0)], 1e-4);
  }
});

test("with exercise, the discounted payments give the price, and on each date so do the values", async () => {
  const trade = baseTrade({
    market: { rate: 0.1 },
    asset: { volatility: 0.2, dividendYield: 0.1 },
    contract: { steps: 6, accrual: "none", exercise: "american", account: 20 },
  });
  const [exact, count] = [(await price(trade)).price, 2 ** 16];
  const { times, payments, values, positions, ends } = await simulate(trade, { paths: count });
  const today = (tensor, date) =>
    range(count).reduce((sum, path) => sum + tensor.values[7 * path + date], 0) /
    (count * Math.exp(0.1 * times.values[date]));
  let paid = 0;
  for (const date of range(7)) {
    assertRelative(paid + today(values, date), exact, 0.015, `date ${date}`);
    paid += today(payments, date);
  }
  assertRelative(paid, exact, 0.015);
  assert.ok(values.values.every((value) => value >= 0));
  const early = ends.values.findIndex((periods) => periods === 3);
  assert.equal(rowOf(payments, early).map(Math.sign), [0, 0, 0, 1, 0, 0, 0]);
  assert.equal(rowOf(positions, early).map(Math.abs).map(Math.round), [1, 1, 1, 0, 0, 0]);
});

test("a contract's own payments are given on their dates", async () => {
  const contract = {
    start: () => ({ left: 2 }),
    choices: [0, 1],
    decide({ state, spots }, choice) {
      const used = choice.minimum(state.left);
      return { state: { left: state.left.sub(used) }, pays: used.mul(spots.sum(0).sub(50)) };
    },
  };
  const trade = baseTrade({
    market: { rate: 0.1 },
    asset: { dividendYield: 1 },
    contract: { steps: 4, limits: [0, 0] },
  });
  const spots = { shape: [1, 5, 1], values: [100, 90, 70, 60, 40] };
  // The spot is expected to fall fast, so both rights are used at once.
  assertAllNear((await simulate(trade, { contract, spots })).payments.values, [50, 40, 0, 0, 0], 1e-4);
});

test("spots that are not this trade's are refused, with their place", async () => {
  const trade = baseTrade({ contract: { steps: 2 } });
  for (const [shape, values, message] of [
    [[1, 2, 1], [100, 101], /must have the shape \[paths, 3, 1\]/],
    [[1, 3, 1], [99, 101, 102], /spots\[0, 0, 0\] must be today's spot, 100/],
    [[2, 3, 1], [100, 1, 2, 100, NaN, 2], /spots\[1, 1, 0\] must be a positive number/],
  ]) {
    await assertRejects(() => simulate(trade, { spots: { shape, values } }), message);
  }
});

async function paths(trade, ...flags) {
  const { code, stdout, stderr } = await runCli(["paths", scratchFile("trade.json", trade), "--json", ...flags]);
  assert.is(code, 0, stderr);
  return JSON.parse(stdout);
}

test("the command's summary is that of a lognormal holding, and its two kinds of file hold the same paths", async () => {
  const trade = baseTrade({ asset: { name: "=A, B" }, contract: { steps: 2, limits: [1, 1], account: 100 } });
  const [table, tensors] = [scratchFile("paths.csv"), scratchFile("paths.safetensors", "a user's own file")];
  const { payoff, levels, earlyEnd, exposure } = await paths(trade, "--out", table, "--paths", "20000");
  // The payoff is the spot itself.
  assertRelative(payoff.quantiles[levels.indexOf(0.95)], 100 * Math.exp(1.645 * 0.3 - 0.045), 0.02);
  assertRelative(exposure[1].quantiles[levels.indexOf(0.05)], 100 * Math.exp(-1.645 * 0.2121 - 0.0225), 0.02);
  assert.is(earlyEnd, 0);

  const lines = readFileSync(table, "utf8").split("\n");
  assert.is(lines[0], 'path,time,"spot =A, B","position =A, B",account,payment,value');
  assertNear((await paths(trade, "--spots", table, "--out", tensors)).payoff.mean, payoff.mean, 1e-3);
  const { accounts } = loadTensors(readFileSync(tensors)).tensors;
  assertAllNear(
    rowOf(accounts, 1),
    lines.slice(4, 7).map((line) => Number(line.split(",")[4])),
    1e-5,
  );
  assert.is(readFileSync(`${tensors}.previous`, "utf8"), "a user's own file");
  await paths(trade, "--paths", "2", "--out", tensors);
  assert.not(existsSync(`${tensors}.previous.2`));
});

test("a table's columns are matched to the assets by name, in any order", async () => {
  const assets = ["A", "B"].map((name) => ({ name, spot: 100, volatility: 0.2 }));
  const trade = baseTrade({ market: { assets }, contract: { steps: 1 } });
  const table = scratchFile("swapped.csv", "Spot b,spot A,path\n100,100,1\n80,130,1\n");
  const { payoff } = await paths(trade, "--spots", table, "--method", "constant");
  assertNear(payoff.mean, 30, 1e-3);
});

test("a price history is replayed from each of its rows, scaled to today's spot", async () => {
  const prices = [50, 55, 60, 45, 40, 48, 54];
  const rows = prices.map((value, month) => `2026-0${month + 1}-28,7,${value}`);
  const history = scratchFile("history.csv", `Date,Other,ACME\n${rows.join("\n")}\n`);
  const [trade, out] = [
    baseTrade({ asset: { name: "ACME" }, contract: { maturity: 1 / 3, steps: 2 } }),
    scratchFile("r.safetensors"),
  ];
  await paths(trade, "--spots", history, "--out", out);
  const expected = range(3).flatMap((start) => [0, 2, 4].map((later) => (100 * prices[start + later]) / prices[start]));
  assertAllNear(loadTensors(readFileSync(out)).tensors.spots.values, expected, 1e-6);

  for (const [contract, message] of [
    [{ maturity: 1, steps: 2 }, /spans 13 rows/],
    [{ maturity: 0.25, steps: 13 }, /12 rows a year, which are too few/],
  ]) {
    const { code, stderr } = await runCli([
      "paths",
      scratchFile("long.json", { ...trade, contract }),
      "--spots",
      history,
    ]);
    assert.is(code, 2);
    assert.match(stderr, message);
  }
});

test.run();
