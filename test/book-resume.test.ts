// A book that goes on from a file of results: its own, an older release's, or one that no longer fits.

import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { headerLine, resultLine } from "../cli/book/result-sheet.ts";
import { resume } from "../cli/book/resume.ts";
import { Pacer } from "../rl/pacer.ts";
import { assertNear, assertRejects } from "./support/assert.ts";
import {
  assertRefused,
  bookOf,
  FURTHER_GREEKS,
  MARKET,
  QUICK,
  ROOT,
  rowsOf,
  scratchProject,
  sheetOf,
  until,
} from "./support/book.ts";

const { path, read, run, start, write } = scratchProject(test, ["csv-parse"]);
const book = (flags, options) => run(`book trades.csv --market market.json ${flags}`.trim(), options);
const writeTrades = (...rows) => write("trades.csv", sheetOf(rows));
const lineCount = (name) => read(name).split("\n").length - 1;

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
    ...Object.fromEntries(
      FURTHER_GREEKS.flatMap((name) => [
        [name, ""],
        [`${name}Error`, ""],
      ]),
    ),
    format: "4",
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
    [text.replace(",4,,,,,", ",5,,,,,"), QUICK, /format "5", and this release reads 4: upgrade/],
    [text, QUICK.slice(1), /line 2, the sheet no longer has a good row for "one"/],
    [text, QUICK.with(2, "three,A,2,continuous,6"), /line 4, the contract of "three" has changed/],
  ];
  for (const [data, rows, message] of refusals) await assertRejects(() => resumeFrom(data, rows), message);
  assert.is((await resumeFrom(edited, QUICK, true)).kept.size, 2);
});

test("files in formats 3 and 4 keep their results and totals, whatever the user's own columns", async () => {
  write("trades.csv", "id,assets,maturity,steps,quantity,theta\none,A,1,2,3,mine\npair,B A,1,1,-2,\n");
  for (const [name, flags] of [
    ["book-results-3-own.csv", "--greeks"],
    ["book-results-4.csv", "--greeks=all"],
  ]) {
    const stored = readFileSync(join(ROOT, "test/fixtures", name), "utf8");
    write("stored.csv", stored);
    const { stdout, stderr } = await book(`--out stored.csv --json ${flags}`);
    const [{ reused, summary }, [then], [now]] = [
      JSON.parse(stdout || "{}"),
      rowsOf(stored),
      rowsOf(read("stored.csv")),
    ];
    assert.is(reused, 2, stderr);
    assert.equal([now.hedge, now["sheet.theta"], "theta" in summary], [then.hedge, "mine", flags.endsWith("all")]);
  }
  assert.is(read("stored.csv"), readFileSync(join(ROOT, "test/fixtures/book-results-4.csv"), "utf8"));
});

test.run();
