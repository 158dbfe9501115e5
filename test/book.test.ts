import { createHash, Hash } from "node:crypto";
import { appendFileSync, closeSync, copyFileSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Book } from "../cli/book/book.ts";
import { Pricer } from "../cli/book/pricer.ts";
import { headerLine, resultLine } from "../cli/book/result-sheet.ts";
import { resume } from "../cli/book/resume.ts";
import { Digests, nameOf, pinSettings } from "../cli/book/task.ts";
import { readBookSheet } from "../files/book/sheet.ts";
import { price } from "../pricing/index.ts";
import { readMarket } from "../pricing/trade/market.ts";
import { Pacer } from "../rl/pacer.ts";
import { assertNear, assertRejects } from "./support/assert.ts";
import { freePort, MARKET, ROOT, rowsOf, scratchProject, until } from "./support/book.ts";
import { BASE_PRICE } from "./support/cases.ts";

// Without BullMQ, which the default must not need.
const { path, read, run, start, write } = scratchProject(test, ["csv-parse"]);
const book = (flags, options) => run(`book trades.csv --market market.json ${flags}`.trim(), options);
const writeTrades = (...rows) => write("trades.csv", ["id,assets,maturity,steps,strike", ...rows, ""].join("\n"));
const lineCount = (name) => read(name).split("\n").length - 1;
const QUICK = ["one,A,1,continuous,", "two,B,1,continuous,", "three,A,2,continuous,5"];

function assertRefused({ code, stdout, stderr }, message) {
  assert.equal([code, stdout], [2, ""], stderr);
  assert.match(stderr, message, stderr);
}

test("the examples go from a price history to a priced book", async () => {
  for (const name of ["prices.csv", "trades.csv"]) copyFileSync(join(ROOT, "examples", name), path(name));
  const estimate = await run("estimate prices.csv");
  assert.match(estimate.stderr, '"GAMMA" starts on 2024-02-02 (line 7)');
  // From Python's statistics.stdev, times √52.
  assertNear(JSON.parse(estimate.stdout).assets[0].volatility, 0.2072272480713, 1e-12);
  const { code, stdout, stderr } = await run("book trades.csv --market - --iterations 2 --paths 256 --hidden 2", {
    input: estimate.stdout,
  });
  assert.is(code, 0, stderr);
  const kinds = rowsOf(stdout).map(({ id, kind }) => `${id} ${kind}`);
  const exact = ["monthly", "continuous", "long-only", "live", "pair"].map((id) => `${id} exact`);
  assert.equal(kinds, [...exact, "basket lower-bound"]);
});

test("estimate names the file, or the flag, that is at fault", async () => {
  write("history.csv", "date,A\n03/04/2018,1\n04/04/2018,1.01\n05/04/2018,1.03\n");
  assertRefused(await run("estimate history.csv"), /^Error: history.csv, line 2.*--date-order/);
  assertRefused(await run("estimate history.csv --window 1"), /^Error: --window must be/);
  const { stdout, stderr } = await run("estimate - --date-order dmy --json --quiet", { input: read("history.csv") });
  assert.equal([JSON.parse(stdout).assets[0].spot, stderr], [1.03, ""]);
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

test("after Ctrl-C, a kill or a second run, the same command ends with the same bytes", async () => {
  writeTrades(...Array.from({ length: 40 }, (_, i) => `é${i},A,1,2,${i}`), "bad,A,1,0,");
  const command = "book trades.csv --market market.json --method call-rule --paths 100000 --threads 1 --out";
  assert.is((await run(`${command} whole.csv`)).code, 2);
  const startAndGoOn = async () => {
    const [before, running] = [Math.max(2, lineCount("parts.csv")), start(`${command} parts.csv`)];
    await until(() => lineCount("parts.csv") > before);
    return running;
  };

  const interrupted = await startAndGoOn();
  interrupted.kill("SIGINT");
  assert.is((await interrupted.ended).code, 130);
  const killed = await startAndGoOn();
  killed.kill("SIGKILL");
  await killed.ended;
  const overtaken = await startAndGoOn();
  overtaken.kill("SIGSTOP");
  const saved = rowsOf(read("parts.csv")).filter(({ price }) => price !== "").length;
  appendFileSync(path("parts.csv"), Buffer.from("é").subarray(0, 1));

  const { stdout, stderr } = await run(`${command} parts.csv --json`);
  const counts = { trades: 41, priced: 40 - saved, reused: saved, bad: 1, failed: 0, out: "parts.csv" };
  const { summary: _, ...printed } = JSON.parse(stdout);
  assert.equal(printed, counts);
  assert.match(stderr, "Dropped the unfinished last line of parts.csv.");
  overtaken.kill("SIGCONT");
  assert.is((await overtaken.ended).code, 1);
  assert.match(overtaken.stderr, "parts.csv was changed by another program or another run");
  assert.is(read("parts.csv"), read("whole.csv"));
});

test("rows can be mended, added, renamed and moved, and only new trades are priced", async () => {
  writeTrades(QUICK[0], "two,B,1,continuos,", QUICK[2]);
  assert.is((await book("--out edited.csv")).code, 2);
  writeTrades("new,C,1,continuous,", QUICK[2], QUICK[1], "renamed,a,1.0,continuous,0", "twin,C,1,continuous,");
  const { code, stdout } = await book("--out edited.csv --json --method auto --no-greeks --threads 1");
  assert.equal([code, JSON.parse(stdout).reused, JSON.parse(stdout).priced], [0, 2, 3]);
  assert.is(read("edited.csv"), (await book("")).stdout);
});

test("results of other trades, markets or settings are neither mixed in nor lost", async () => {
  writeTrades(...QUICK);
  await book("--out kept.csv");
  const before = read("kept.csv");
  assertRefused(await book("--out kept.csv --seed 2"), /3 rows .* line 2, --seed was 1 and is now 2\. .*--replace/);
  write("moved.json", JSON.stringify({ market: MARKET }).replace('"spot":50', '"spot":51'));
  const onMovedMarket = (flags) => run(`book trades.csv --market moved.json ${flags}`);
  assertRefused(await onMovedMarket("--out kept.csv"), /1 row .* line 3, the market of "two" has changed/);
  assert.is(read("kept.csv"), before);

  const { stdout, stderr } = await onMovedMarket("--out kept.csv --replace --json");
  assert.equal([JSON.parse(stdout).reused, JSON.parse(stdout).priced], [2, 1]);
  assert.match(stderr, "Dropped 1 row of kept.csv");
  const [then, now] = [before, read("kept.csv")].map((text) => Number(rowsOf(text)[1].price));
  assertNear(now, (then * 51) / 50, 1e-12);
});

test("a file in format 1 is still read, and none of it is priced again", async () => {
  const stored = readFileSync(join(ROOT, "test/fixtures/book-results-1.csv"), "utf8");
  const heston = { meanReversion: 2, longRunVolatility: 0.2, volOfVol: 0.5, correlation: -0.5 };
  const assets = [MARKET.assets[0], { ...MARKET.assets[1], dividendYield: 0.01, heston }];
  write("old.json", JSON.stringify({ assets, correlation: 0.4, rate: 0.02 }));
  write(
    "trades.csv",
    `id,assets,maturity,steps,dates,position,account,strike,limits,accrual
=1+1,A,1,2,,,,,,
"é, ""live""",B A,1,,0.25 0.5,0 -1,3,1,0 2 | -1 1,none`,
  );
  write("old.csv", stored);
  const flags = "--method constant --paths 64 --greeks --json";
  const { stdout, stderr } = await run(`book trades.csv --market old.json --out old.csv ${flags}`);
  assert.is(JSON.parse(stdout || "{}").reused, 2, stderr);
  const added = {
    bracketLow: "",
    bracketHigh: "",
    hedge: "",
    hedgeError: "",
    exercise: "",
    quantity: "1",
    format: "3",
    checksum: "",
  };
  assert.equal(
    rowsOf(read("old.csv")).map((row) => ({ ...row, checksum: "" })),
    rowsOf(stored).map((row) => ({ ...row, ...added })),
  );
});

test("results with curves, exercise, a cost, a cap and simultaneous limits keep their keys", async () => {
  const curve = (...pillars) => pillars.map(([time, value]) => ({ time, value }));
  const assets = [
    { name: "A", spot: 100, volatility: curve([0.5, 0.2], [2, 0.3]) },
    { name: "B", spot: 50, volatility: 0.2, dividendYield: curve([1, 0.01], [2, 0.02]) },
  ];
  write("curves.json", JSON.stringify({ assets, correlation: 0.4, rate: curve([0.5, 0.05], [2, 0.03]) }));
  write(
    "trades.csv",
    `id,assets,maturity,steps,position,account,accrual,holding,exercise,tradingCost,maxSwitches
leave,A,1,4,,400,none,,american,,
sticky,A,1.5,3,0.5,1250.5,none,,0.5 1,0.002,2
both,A B,1,1,,,,simultaneous,,,`,
  );
  // Without its first result, which is priced again.
  const [header, , ...rest] = readFileSync(join(ROOT, "test/fixtures/book-results-3.csv"), "utf8").split("\n");
  write("terms.csv", [header, ...rest].join("\n"));
  const { stdout, stderr } = await run("book trades.csv --market curves.json --out terms.csv --json");
  assert.is(JSON.parse(stdout || "{}").reused, 2, stderr);
  const [{ price, exercise }] = rowsOf(read("terms.csv"));
  assertNear(Number(price), 400, 1e-10);
  assert.is(exercise, "true");
});

test("each of those terms is in a trade's key, unless it changes nothing", () => {
  const keyWith = (terms, rate = 0) => {
    const trade = { market: readMarket({ ...MARKET, rate }), contract: { maturity: 1, steps: 4, ...terms } };
    return nameOf(new Digests(pinSettings({})).key(trade));
  };
  const position = MARKET.assets.map((_, i) => Number(i === 0));
  const keys = [
    ...[{}, { holding: "simultaneous" }].map((terms) => keyWith(terms)),
    ...["american", [0.25], [0.5]].map((exercise) => keyWith({ exercise })),
    ...[{ tradingCost: 0.01 }, { tradingCost: 0.02 }, { maxSwitches: 0 }, { maxSwitches: 1 }].flatMap((terms) => [
      keyWith(terms),
      keyWith({ ...terms, position }),
    ]),
    ...[0.5, 0.6].map((time) => keyWith({}, [{ time, value: 0.01 }])),
  ];
  assert.is(new Set(keys).size, keys.length);
  assert.is(keyWith({ holding: "one-at-a-time", exercise: [1], tradingCost: 0, maxSwitches: 4, position }), keys[0]);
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

function bookOf(rows) {
  const sheet = readBookSheet(["id,assets,maturity,steps,strike", ...rows].join("\n"), readMarket(MARKET));
  return Book.of(sheet, pinSettings({ method: "auto" }), new Pacer());
}

test("a file that was saved again is resumed if its cells are unchanged, and otherwise refused", async () => {
  writeTrades(...QUICK);
  const text = (await book("")).stdout;
  const resumeFrom = async (data, rows = QUICK, replace = false) => {
    write("again.csv", data);
    return resume(path("again.csv"), async (names) => (await bookOf(rows)).find(names, new Pacer()), replace);
  };
  const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`;
  for (const form of [windows, Buffer.from(windows, "utf16le"), text.replaceAll(",", ";"), text.trimEnd()]) {
    assert.is((await resumeFrom(form)).kept.size, 3);
  }
  assert.is((await resumeFrom("")).kept.size, 0);
  const older = headerLine() + resultLine({ id: "one" }, { ...rowsOf(text)[0], version: "0.0.1" });
  assert.match((await resumeFrom(older)).notes[0], "keeps results from release 0.0.1");
  for (let cut = text.lastIndexOf("three"); cut < text.length - 1; cut++) {
    assert.is((await resumeFrom(text.slice(0, cut))).kept.size, 2);
  }

  const edited = text.replace(/two,\d/, "two,9");
  const refusals = [
    [edited, QUICK, /line 3, the text was edited/],
    [`My results\n${text}`, QUICK, /line 1, the text was edited/],
    [text.replace("checksum", "checksum,mine"), QUICK, /line 1: the columns have been changed/],
    [text.replace(",checksum", ""), QUICK, /line 1: the columns have been changed/],
    [text.replace(",3,,,,,", ",4,,,,,"), QUICK, /format "4", and this release reads 3: upgrade/],
    [text, QUICK.slice(1), /line 2, the sheet no longer has a good row for "one"/],
    [text, QUICK.with(2, "three,A,2,continuous,6"), /line 4, the contract of "three" has changed/],
  ];
  for (const [data, rows, message] of refusals) await assertRejects(() => resumeFrom(data, rows), message);
  assert.is((await resumeFrom(edited, QUICK, true)).kept.size, 2);
});

test("every figure of a trade and every setting is in its key, and in its task's name", () => {
  const heston = { meanReversion: 2, longRunVolatility: 0.2, volOfVol: 0.5, correlation: -0.5 };
  const assets = [MARKET.assets[0], { ...MARKET.assets[1], dividendYield: 0.01, heston }];
  const contract = { maturity: 1, dates: [0.5], position: [0, 1], account: 3, strike: 2, limits: [-1, 2] };
  const text = JSON.stringify([{ assets, correlation: 0.4, rate: 0.02 }, contract, { tolerance: 0.01, entropy: 0.1 }]);
  const namesFor = (json) => {
    const [market, contract, options] = JSON.parse(json);
    const [digests, trade] = [new Digests(pinSettings(options)), { market: readMarket(market), contract }];
    return [nameOf(digests.key(trade)), digests.taskName(trade)];
  };
  const nudged = [...text.matchAll(/-?\d[\d.]*/g)]
    .filter(([figure]) => figure !== "0")
    .map(({ 0: figure, index }) => text.slice(0, index) + figure * (1 - 1e-15) + text.slice(index + figure.length));
  const variants = [text, text.replace('"strike"', '"accrual":"none","strike"'), ...nudged];
  assert.is(new Set(variants.flatMap(namesFor)).size, 2 * 22);
});

test("a key is the digest of the contract with every date listed, however much of that work is shared", async () => {
  const { pending } = await bookOf(["a,A,1,4,", "b,A,1,4,7", "c,A,2,4,", "d,A,1,2,", "e,A,1,continuous,"]);
  const sha = (text) => createHash("sha256").update(text).digest("hex").slice(0, 16);
  const expected = [
    "1,[0,0.25,0.5,0.75],[],0,0",
    "1,[0,0.25,0.5,0.75],[],0,7",
    "2,[0,0.5,1,1.5],[],0,0",
    "1,[0,0.5],[],0,0",
    '1,"continuous",[],0,0',
  ].map((terms) => `${sha("[[[[100,0.3,0],[]]],[[1]],0]")}-${sha(`[${terms},[[-1,1]],"self-financing"]`)}`);
  assert.equal(
    [...pending.values()].map(({ key }) => key.inputs),
    expected,
  );
});

test("the work before a book's first price does not grow with its steps, and can be stopped", async () => {
  /** The entries of the lists that `action` makes, and the characters that it digests. */
  async function workOf(action) {
    const [from, update] = [Array.from, Reflect.get(Hash.prototype, "update")];
    let work = 0;
    Array.from = (items, map) => ((work += items.length ?? 0), from(items, map));
    Hash.prototype.update = function (text) {
      return ((work += text.length), update.call(this, text));
    };
    await action().finally(() => {
      Array.from = from;
      Hash.prototype.update = update;
    });
    return work;
  }
  const rows = (steps, maturityOf) => Array.from({ length: 500 }, (_, i) => `t${i},A,${maturityOf(i)},${steps},${i}`);
  const [few, many] = [10, 100_000].map((steps) => rows(steps, (i) => 1 + i / 10));
  assert.ok((await workOf(() => bookOf(many))) < 1.1 * (await workOf(() => bookOf(few))));

  // A stale result is sought among all the keys. Rows with the same dates list them once.
  const keying = async (sheet) => (await bookOf(sheet)).find(["stale"], new Pacer());
  const alike = rows(100_000, () => 1);
  assert.ok((await workOf(() => keying(alike))) < 2 * (await workOf(() => keying(alike.slice(0, 1)))));
  const [unlike, controller] = [await bookOf(many), new AbortController()];
  const second = nameOf([...unlike.pending.values()][1].key);
  assert.is((await unlike.find([second], new Pacer())).size, 2);
  setTimeout(() => controller.abort());
  await assertRejects(() => unlike.find(["stale"], new Pacer(controller.signal)), /abort/);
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
