// The command `book`: its rows, its totals and its errors.

import { closeSync, copyFileSync, openSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Pricer } from "../cli/book/pricer.ts";
import { pinSettings } from "../cli/book/task.ts";
import { price } from "../pricing/index.ts";
import { assertNear } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import {
  assertRefused,
  bookOf,
  freePort,
  FURTHER_GREEKS,
  MARKET,
  QUICK,
  ROOT,
  rowsOf,
  scratchProject,
  sheetOf,
} from "./support/book.ts";
import { BASE_PRICE } from "./support/cases.ts";

// Without BullMQ, which the default must not need.
const { path, read, run, start, write } = scratchProject(test);
const book = (flags, options) => run(`book trades.csv --market market.json ${flags}`.trim(), options);
const writeTrades = (...rows) => write("trades.csv", sheetOf(rows));

test("the examples go from a price history to a priced book", async () => {
  for (const name of ["prices.csv", "trades.csv"]) copyFileSync(join(ROOT, "examples", name), path(name));
  const estimate = await run("estimate prices.csv");
  assert.match(estimate.stderr, '"GAMMA" has the fewest, from 2024-02-02 (line 7)');
  // From Python's statistics.stdev, times √52.
  assertNear(JSON.parse(estimate.stdout).assets[0].volatility, 0.2028853339821, 1e-12);
  const { code, stdout, stderr } = await run("book trades.csv --market - --iterations 2 --paths 256 --hidden 2", {
    input: estimate.stdout,
  });
  assert.is(code, 0, stderr);
  const kinds = rowsOf(stdout).map(({ id, kind }) => `${id} ${kind}`);
  const exact = ["monthly", "continuous", "long-only", "live", "pair"].map((id) => `${id} exact`);
  assert.equal(kinds, [...exact, "basket lower-bound"]);
});

test("bad rows are named, the others are priced in order, and the exit code says so", async () => {
  writeTrades("base,A,1,10,", "lost,X,1,2,", "two,A B,1,continuous,", "=1+1,A,0,1,-5", '"a\nb",A,1,1,');
  const { code, stdout, stderr } = await book("--quiet");
  const rows = rowsOf(stdout);
  assert.is(code, 2);
  assert.equal(
    rows.map(({ id, price }) => [id, price !== ""]),
    [
      ["base", true],
      ["lost", false],
      ["two", false],
      ["'=1+1", true],
      ["a b", false],
    ],
  );
  assertNear(Number(rows[0].price), BASE_PRICE, 1e-4);
  assert.is(rows[3].price, "5");
  assert.match(rows[1].error, /^line 3, column assets: the market has no asset named "X"/);
  assert.match(stderr, /Error: trades.csv, line 3, column assets: /);
  assert.match(stderr, /Error: trades.csv, line 4: .*2 assets together with continuous/);

  const list = JSON.parse((await book("--json")).stdout);
  assert.equal(
    list.map(({ id, line, price, error }) => [id, line, String(price ?? ""), error ?? ""]),
    ["base", "lost", "two", "=1+1", "a\nb"].map((id, i) => [id, i + 2, rows[i].price, rows[i].error]),
  );
});

test("a trade's result is that of a strict price, whatever its row and the threads", async () => {
  const trades = ["x,B A,1,1,2", "y,C B,0.5,3,", "z,A C,1,3,"];
  const flags = "--method call-rule --paths 512 --seed 7";
  writeTrades(...trades);
  const forwards = rowsOf((await book(`${flags} --threads 1`)).stdout);
  assert.is(forwards.filter(({ price }) => price > 0).length, 3);
  writeTrades(...trades.toReversed());
  assert.equal(rowsOf((await book(`${flags} --threads 2 --quiet`)).stdout).reverse(), forwards);

  writeTrades(trades[0]);
  const extras = "--greeks --upper-bound --bound-paths 16 --bound-iterations 0 --bound-nodes 4";
  const [row] = rowsOf((await book(`${flags} ${extras}`)).stdout);
  assert.is(row.price, forwards[0].price);
  const market = { ...MARKET, assets: [MARKET.assets[1], MARKET.assets[0]] };
  const bound = { upperBound: true, boundPaths: 16, boundIterations: 0, boundNodes: 4 };
  const options = { method: "call-rule", paths: 512, seed: 7, greeks: true, strict: true, ...bound };
  const alone = await price({ market, contract: { maturity: 1, steps: 1, strike: 2 } }, options);
  const { delta, vega, account, standardErrors } = alone.greeks;
  const expected = {
    price: alone.price,
    standardError: alone.standardError,
    intervalLow: alone.interval[0],
    intervalHigh: alone.interval[1],
    position: alone.position,
    upperBound: alone.upperBound.price,
    upperBoundError: alone.upperBound.standardError,
    delta,
    deltaError: standardErrors.delta,
    vega,
    vegaError: standardErrors.vega,
    accountDelta: account,
    accountDeltaError: standardErrors.account,
    strict: true,
    seed: 7,
    paths: 512,
  };
  for (const [name, value] of Object.entries(expected)) assert.is(row[name], JSON.stringify(value), name);
  assert.is(row.backend, "wasm");
});

test("the totals are the sums of the rows, and a new quantity or remark prices nothing again", async () => {
  const sheet = (quantity, remark) =>
    write(
      "trades.csv",
      `id,assets,maturity,steps,quantity,counterparty,price
a,A,1,2,${quantity},"${remark}",9
b,B A,1,2,-3,=Z,
c,A,1,2,-1,,
bad,A,-1,2,100,kept,
Total,,,,0,,`,
    );
  const flags = "--out totals.csv --json --greeks --method constant --paths 256";
  for (const [quantity, remark, reused] of [
    [5, "Acme, Inc.", 0],
    [-2.5, "Other", 3],
  ]) {
    sheet(quantity, remark);
    const { stdout, stderr } = await book(flags);
    const { summary, ...counts } = JSON.parse(stdout);
    assert.equal([counts.trades, counts.reused], [4, reused], stderr);
    const rows = rowsOf(read("totals.csv"));
    assert.equal(
      rows.map((row) => row.counterparty),
      [remark, "'=Z", "", "kept"],
    );
    assert.equal([rows[0]["sheet.price"], rows[0].quantity], ["9", String(quantity)]);
    const [a, b] = rows.slice(0, 2).map((row) => (name) => [JSON.parse(row[name])].flat());
    const net = quantity - 1;
    assertNear(summary.value, net * a("price")[0] - 3 * b("price")[0], 1e-12);
    assertNear(summary.standardError, Math.abs(net) * a("standardError")[0] + 3 * b("standardError")[0], 1e-12);
    assert.ok(summary.interval[0] < summary.value && summary.value < summary.interval[1] && !summary.bracket);
    for (const greek of ["hedge", "vega"]) {
      assertNear(summary.assets[0][greek], net * a(greek)[0] - 3 * b(greek)[1], 1e-12);
      assertNear(summary.assets[1][greek], -3 * b(greek)[0], 1e-12);
    }
  }
  assert.match((await book("--method constant --paths 64")).stderr, /Book value .*leave out 1 row/s);
});

test("assets that have the same figures keep their own totals", async () => {
  write("twins.json", JSON.stringify({ assets: ["X", "Y"].map((name) => ({ name, spot: 100, volatility: 0.3 })) }));
  write("trades.csv", "id,assets,maturity,steps,limits,quantity\na,X,1,1,1 1,10\nb,Y,1,1,1 1,-4\nc,x,1,1,1 1,-3\n");
  // One unit held throughout is a call.
  const call = blackScholesCall(100, 100, 0.3, 1);
  for (const reused of [0, 3]) {
    const { stdout } = await run("book trades.csv --market twins.json --out twins.csv --json --greeks");
    const { summary, ...counts } = JSON.parse(stdout);
    assert.is(counts.reused, reused);
    assertNear(summary.value, 3 * call.price, 1e-6);
    [7, -4].forEach((net, i) => {
      assertNear(summary.assets[i].hedge / net, call.delta, 1e-4);
      assertNear(summary.assets[i].vega / net, call.vega, 0.01);
    });
  }
});

test("--greeks=all gives each row the further Greeks of price, and totals them", async () => {
  write("trades.csv", "id,assets,maturity,steps,quantity\none,A,1,2,3\npair,B A,1,1,-2\n");
  const { stdout, stderr } = await book("--out all.csv --json --greeks=all");
  const greeksOf = async (assets, steps) => {
    const market = { assets: assets.map((i) => MARKET.assets[i]), ...(assets.length > 1 && { correlation: 0.4 }) };
    return (await price({ market, contract: { maturity: 1, steps } }, { greeks: "all" })).greeks;
  };
  const [one, pair] = [await greeksOf([0], 2), await greeksOf([1, 0], 1)];
  const [{ summary }, rows] = [JSON.parse(stdout || "{}"), rowsOf(read("all.csv"))];
  for (const name of FURTHER_GREEKS) {
    assert.is(rows[0][name], String(one[name]), stderr);
    assert.equal(JSON.parse(rows[1][name]), pair[name], name);
    assert.equal(JSON.parse(rows[1][`${name}Error`]), pair.standardErrors[name], name);
  }
  for (const name of ["theta", "rho"]) assertNear(summary[name], 3 * one[name] - 2 * pair[name], 1e-12);
  assertNear(summary.assets[0].hedgeGamma, 3 * one.hedgeGamma[0][0] - 2 * pair.hedgeGamma[1][1], 1e-12);
  assert.match((await book("--out all.csv --greeks=all")).stdout, /Theta \(per year\).*Hedge gamma/s);
});

test("an approximate price is marked, and is not taken for a lower bound", async () => {
  writeTrades("base,A,1,10,", "far,A,1,10,300");
  for (const reused of [0, 2]) {
    const { code, stdout } = await book("--out far.csv --json");
    const [{ summary, ...counts }, rows] = [JSON.parse(stdout), rowsOf(read("far.csv"))];
    assert.equal([code, counts.reused, ...rows.map(({ kind }) => kind)], [0, reused, "exact", "approximate"]);
    assert.equal([summary.hasApproximations, summary.hasLowerBounds], [true, false]);
    assertNear(summary.bracket.high, Number(rows[0].intervalHigh) + Number(rows[1].intervalHigh), 1e-12);
  }
  assert.match((await book("--out far.csv")).stdout, "Some prices are approximate");
});

test("a row whose bound fails keeps its price, and the exit code is 1 on every run", async () => {
  // This spot's variance may be infinite, so no bound covers it.
  const heston = { meanReversion: 0.5, longRunVolatility: 0.3, volOfVol: 2, correlation: 0.8 };
  write("heston.json", JSON.stringify({ assets: [MARKET.assets[0], { ...MARKET.assets[1], heston }] }));
  writeTrades("covered,A,1,1,", "not,B,3,1,");
  const flags = "--method constant --paths 64 --upper-bound --bound-paths 8 --bound-iterations 0 --json --quiet";
  for (const reused of [0, 2]) {
    const { code, stdout, stderr } = await run(`book trades.csv --market heston.json --out bound.csv ${flags}`);
    const [{ summary, ...counts }, rows] = [JSON.parse(stdout), rowsOf(read("bound.csv"))];
    assert.equal([code, counts.reused, summary.lacking], [1, reused, { bracket: 1 }], stderr);
    assert.equal(
      rows.map(({ price, failed }) => [price > 0, failed]),
      [
        [true, ""],
        [true, "upperBound"],
      ],
    );
    assert.match(stderr, "the bound failed in 1 row");
    assert.is(/line 3: No upper bound/.test(stderr), reused === 0);
  }
});

test("an asset's name stays text in the totals and the errors", async () => {
  const name = "A\u001b[31m\nB";
  write("odd.json", JSON.stringify({ assets: [{ ...MARKET.assets[0], name }] }));
  writeTrades(`one,"${JSON.stringify([name]).replaceAll('"', '""')}",1,continuous,`, "lost,X,1,2,");
  for (const flags of ["--greeks", "--greeks --out odd.csv"]) {
    const { stdout, stderr } = await run(`book trades.csv --market odd.json ${flags}`);
    assert.match(stdout + stderr, /^A\ufffd\[31m\ufffdB +-?\d/m);
    assert.not.match(stdout + stderr, /[^\P{Cc}\n]/u);
  }
});

test("a book goes on when standard error cannot be written, and stops when standard output cannot", async () => {
  writeTrades("bad,A,1,0,", ...QUICK);
  const [command, whole] = ["book trades.csv --market market.json", (await book("")).stdout];
  const unwritable = openSync(path("market.json"), "r");
  const [unread, refused] = [
    start(`${command} --out unread.csv`),
    start(command, { stdio: ["pipe", "pipe", unwritable] }),
  ];
  unread.child.stderr.destroy();
  assert.equal([(await unread.ended).code, read("unread.csv")], [2, whole]);
  assert.equal([(await refused.ended).code, refused.stdout], [2, whole]);

  writeTrades(...QUICK, "endless,A B C,1,12,");
  const endless = `${command} --iterations 1000000 --threads 1 --quiet`;
  const [headed, full] = [start(endless), start(endless, { stdio: ["pipe", unwritable, "pipe"] })];
  headed.child.stdout.destroy();
  closeSync(unwritable);
  assert.equal([(await headed.ended).code, headed.stderr, (await full.ended).code], [0, "", 1]);
  assert.match(full.stderr, /^Error: cannot write the result: .*\n$/);
});

test("JSON has an escape for each character that could steer a terminal", async () => {
  const ids = ["a\u009b2J", "b\u202e", "c\u{e0041}\u007f"];
  writeTrades(...ids.map((id) => `${id},A,1,continuous,`));
  write("history.csv", `date,${ids[1]}\n2018-01-01,1\n2018-01-02,1.01\n2018-01-03,1.03\n`);
  const printed = await Promise.all([book("--json"), run("estimate history.csv"), run("estimate history.csv --json")]);
  for (const { stdout } of printed) assert.match(stdout, /^[ -~\n]+$/);
  const [list, ...markets] = printed.map(({ stdout }) => JSON.parse(stdout));
  assert.equal([...list.map(({ id }) => id), ...markets.map(({ assets }) => assets[0].name)], [...ids, ids[1], ids[1]]);
});

test("a book repairs each trade's own part of a rounded matrix, as price does", async () => {
  const correlation = [
    [1, 0.2, 0.7746],
    [0.2, 1, 0.7746],
    [0.7746, 0.7746, 1],
  ];
  const market = { ...MARKET, correlation };
  write("rounded.json", JSON.stringify(market));
  writeTrades("all,A B C,1,2,", "pair,A C,1,2,");
  const [all, pair] = rowsOf((await run("book trades.csv --market rounded.json --method constant --paths 64")).stdout);
  const options = { method: "constant", paths: 64, strict: true, threads: 1 };
  const alone = await price({ market, contract: { maturity: 1, steps: 2 } }, options);
  assert.equal([Number(all.price), all.notes, pair.notes, pair.error], [alone.price, alone.notes[0], "", ""]);
  assert.match(all.notes, "moved by up to");
});

test("trades of the same shape compile nothing new", async () => {
  const settings = pinSettings({ method: "a2c", iterations: 2, paths: 64, hidden: [2] });
  const pricer = new Pricer(1);
  const compilations = [];
  for (const { trade } of (
    await bookOf(["a,A B,1,3,1", "b,C A,0.5,3,7", "c,B C,2,3,", "other,A,1,2,"])
  ).pending.values()) {
    assert.ok((await pricer.price({ trade, settings })).result);
    compilations.push(pricer.compilations);
  }
  await pricer.close();
  assert.ok(compilations[0] > 0);
  assert.equal(compilations.slice(0, 3), Array(3).fill(compilations[0]));
  assert.ok(compilations[3] > compilations[0], "a device opened for each trade would count each afresh");
});

test("bad usage stops the book before anything is written", async () => {
  writeTrades(...QUICK);
  write("notes.txt", "Not results");
  write("typo.json", '{ "assets": [{ "spot": 1, "vol": 0.2 }] }');
  const refusals = [
    [run("book trades.csv"), "--market is missing"],
    [run("book trades.csv --market typo.json --out none.csv"), /typo.json: market.assets\[0\] has no field "vol"/],
    [run("book notes.txt --market market.json --out none.csv"), "notes.txt: found no header row"],
    [book("--method grid --iterations 5 --out none.csv"), "--iterations does not apply to method grid"],
    [book("--out trades.csv"), "it is one of the inputs"],
    [book("--out notes.txt --replace"), "notes.txt: it holds something other than a book's results"],
    [book("--out absent/none.csv"), "its folder does not exist"],
  ];
  for (const [ended, message] of refusals) assertRefused(await ended, message);
  assert.equal([read("none.csv"), read("notes.txt")], ["", "Not results"]);
});

test("a missing package or back end is one error, not one for each trade", async () => {
  writeTrades(...QUICK);
  const missing = {
    [`--queue redis://127.0.0.1:${await freePort()}`]: /npm install bullmq ioredis/,
    "--backend webgpu": /"webgpu"/,
  };
  for (const [flags, message] of Object.entries(missing)) {
    const { code, stdout, stderr } = await book(flags);
    assert.equal([code, stdout, stderr.split("\n").length], [1, "", 2], stderr);
    assert.match(stderr, message);
  }
});

test.run();
