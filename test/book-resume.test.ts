// A book that goes on from a file of results: its own, an older release's, or one that no longer fits.

import { appendFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { FORMAT, headerLine, readResultSheet, resultLine } from "../cli/book/result-sheet.ts";
import { resume } from "../cli/book/resume.ts";
import { Pacer } from "../rl/pacer.ts";
import { assertNear, assertRejects } from "./support/assert.ts";
import { assertRefused, bookOf, MARKET, QUICK, rowsOf, scratchProject, sheetOf, until } from "./support/book.ts";
import { readStored } from "./support/stored.ts";

const { path, read, run, start, write } = scratchProject(test);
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

test("each row keeps its own notes, whichever rows share its result", async () => {
  write("dated.json", JSON.stringify({ ...MARKET, date: "2027-03-09" }));
  const rows = {
    plain: "1,2,,",
    outside: "1,2,,1.05",
    listed: "1,,0 0.5,",
    both: "2028-03-08,2,,1.05",
  };
  const runWith = async (entries, flags = "--out notes.csv --json") => {
    write(
      "trades.csv",
      ["id,assets,maturity,steps,dates,position", ...entries.map(([id, row]) => `${id},A,${row}`)].join("\n"),
    );
    return (await run(`book trades.csv --market dated.json --method constant --paths 64 ${flags}`)).stdout;
  };
  const pricedWith = async (entries) => JSON.parse(await runWith(entries)).priced;
  const notesIn = (notes) => [/outside its limits/.test(notes), /Steps count from today/.test(notes)];
  const expected = { plain: [false, false], outside: [true, false], listed: [false, false], both: [true, true] };

  const entries = Object.entries(rows);
  assert.is(await pricedWith(entries), 4);
  const first = read("notes.csv");
  assert.is(new Set(rowsOf(first).map(({ inputs }) => inputs)).size, 1);
  assert.equal(Object.fromEntries(rowsOf(first).map(({ id, notes }) => [id, notesIn(notes)])), expected);
  assert.equal([await pricedWith(entries), read("notes.csv")], [0, first]);
  const list = JSON.parse(await runWith(entries.toReversed(), "--json"));
  assert.equal(Object.fromEntries(list.map(({ id, notes }) => [id, notesIn(notes.join())])), expected);

  // A note comes and goes with the cell that causes it.
  for (const row of [rows.both, rows.plain, rows.outside]) {
    assert.is(await pricedWith([["plain", row]]), 0);
    assert.is(read("notes.csv"), await runWith([["plain", row]], "--quiet"));
  }
});

test("totals say which figures an older release's rows lack, and are whole once those rows are priced again", async () => {
  write("trades.csv", `${readStored("between-releases/trades-1.csv").toString()}new,A,1,3,,,,,,\n`);
  write("old.json", readStored("between-releases/heston-market.json"));
  write("old.csv", readStored("between-releases/book-results-1.csv"));
  const command = "book trades.csv --market old.json --out old.csv --method constant --paths 64 --greeks";
  const { stdout, stderr } = await run(command);
  assert.match(stderr, "old.csv keeps results from release 0.1.0");
  assert.match(stdout, "The totals lack the hedge, because 2 rows have none.");
  const { summary } = JSON.parse((await run(`${command} --json --quiet`)).stdout);
  assert.equal([summary.lacking, summary.assets.some((asset) => "hedge" in asset)], [{ hedge: 2 }, false]);

  write("old.csv", read("old.csv").replace(/^.*,0\.1\.0,.*\n/gm, ""));
  const again = JSON.parse((await run(`${command} --json`)).stdout);
  assert.equal([again.priced, again.summary.lacking], [2, undefined]);
  assert.ok(again.summary.assets.every((asset) => Number.isFinite(asset.hedge)));
});

test("a column of the user's own is not taken for a newer format's", async () => {
  const [header, ...rows] = readStored("between-releases/book-results-4.csv").toString().split("\n");
  const { results } = readResultSheet([header.replace("sheet.theta", "inputNotes"), ...rows].join("\n"));
  assert.equal(
    results.map(({ cells }) => cells.id),
    ["one", "pair"],
  );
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
    [text.replace("thetaError,", ""), QUICK, /line 1: the columns have been changed/],
    [text.replace(`,${FORMAT},,,,,`, ",99,,,,,"), QUICK, /format "99", and this release reads \d: upgrade/],
    [text, QUICK.slice(1), /line 2, the sheet no longer has a good row for "one"/],
    [text, QUICK.with(2, "three,A,2,continuous,6"), /line 4, the contract of "three" has changed/],
  ];
  for (const [data, rows, message] of refusals) await assertRejects(() => resumeFrom(data, rows), message);
  assert.is((await resumeFrom(edited, QUICK, true)).kept.size, 2);
});

test.run();
