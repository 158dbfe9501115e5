// Price histories in the layouts that vendors and programs save. All hold the two assets of the fixtures.

import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { command } from "../cli/commands/estimate.ts";
import { readArguments } from "../cli/flags.ts";
import { estimateMarket } from "../files/prices/estimate.ts";
import { InputError } from "../pricing/base/input.ts";
import { readMarket } from "../pricing/trade/market.ts";
import { assertAllNear, assertNear, assertRejects } from "./support/assert.ts";
import { ROOT } from "./support/cli.ts";
import { assertSurvivesDamage } from "./support/damaged-text.ts";

const FOLDER = `${ROOT}/test/fixtures/price-files`;
const read = (name) => readFileSync(`${FOLDER}/${name}`, "utf8");
const { cases: CASES } = JSON.parse(read("expected.json"));
const PAIR = CASES.find(({ files }) => files.length === 2);

function assertFigures({ assets, correlation }, expected, label) {
  assert.equal(
    assets.map(({ spot }) => spot),
    expected.spots.slice(0, assets.length),
    label,
  );
  assertAllNear(
    assets.map(({ volatility }) => volatility),
    expected.volatilities.slice(0, assets.length),
    1e-6,
    label,
  );
  if (assets.length > 1) assertNear(correlation[0][1], expected.correlation, 1e-6, label);
}

/** Each date's cells: `o`, `h`, `l`, `c` and `v` are ALPHA's bar, and the capitals BETA's. */
const [ALPHA, BETA] = PAIR.files.map((name) =>
  read(name)
    .trim()
    .split("\n")
    .slice(1)
    .map((row) => row.split(",")),
);
const DAYS = ALPHA.map(([date, o, h, l, c, v], t) => {
  const [, O, H, L, C, V] = BETA[t];
  const [year, month, day] = date.split("-");
  const recent = ALPHA.slice(Math.max(0, t - 9), t + 1);
  const average = recent.reduce((total, row) => total + Number(row[4]), 0) / recent.length;
  // Before a split of two for one, the prices as traded were twice the adjusted ones.
  const traded = [o, h, l, c].map((price) => price * (t < 20 ? 2 : 1)).join(",");
  const [us, french] = [`${month}/${day}/${year}`, `${day} ${month === "03" ? "mars" : "avr."} ${year}`];
  const seconds = Date.parse(date) / 1000;
  return {
    date,
    us,
    french,
    seconds,
    serial: 25_569 + seconds / 86_400,
    t,
    o,
    h,
    l,
    c,
    v,
    O,
    H,
    L,
    C,
    V,
    average,
    traded,
  };
});

/** A table with `header` above each of `patterns`, filled in for every date. */
function table(header, ...patterns) {
  const rows = patterns.flatMap((row) => DAYS.map((cells) => row.replace(/\$(\w+)\$?/g, (_, key) => cells[key])));
  return [header, ...rows].join("\n");
}
const estimateOf = (texts, options) =>
  estimateMarket(
    [texts].flat().map((text, i) => ({ path: `data/${["first", "second"][i]}.csv`, content: text })),
    options,
  );

function assertRead(texts, names, options) {
  const { market, notes } = estimateOf(texts, options);
  const label = String(texts).slice(0, 80);
  assert.is(market.assets.map(({ name }) => name).join(), names, label);
  assertFigures(market, PAIR, label);
  return notes.join("\n");
}

async function refused(texts, pattern, options) {
  assert.instance(await assertRejects(() => estimateOf(texts, options), pattern), InputError);
}

test("the command gives each fixture's figures", async () => {
  for (const expected of CASES) {
    const words = [...expected.files.map((name) => `${FOLDER}/${name}`), ...expected.flags];
    const { operands, flags } = readArguments(words, command.flags);
    let market;
    const terminal = { note() {}, result: (value) => (market = value) };
    await command.run({ operand: operands[0], operands, flags, terminal, signal: new AbortController().signal });
    assert.is(market.assets.length, expected.spots.length);
    assertFigures(market, expected, expected.files.join());
  }
});

test("one asset's price is found by its name, and the notes say which it was", () => {
  for (const [header, row, column] of [
    ["Date,Open,High,Low,Close,Adj Close,Volume", "$date,$traded,$c,$v", "Adj Close"],
    ["date,open,high,low,close,adjOpen,adjClose,divCash", "$date$T00:00:00.000Z,$traded,$o,$c,0", "adjClose"],
    ...["closeadj", "Split Adjusted Close", "split_and_dividend_adj_close", "AdjustmentClose"].map((name) => [
      `Date,Open,High,Low,Close,${name},AdjustmentFactor`,
      "$date,$traded,$c,1",
      name,
    ]),
    ["Date,Price,Open,High,Low,Vol.,Change %", "$us,$c,$o,$h,$l,1.2M,-0.5%", "Price"],
    ["<DATE>\t<TIME>\t<OPEN>\t<CLOSE>\t<TICKVOL>", "$date\t00:00:00\t$o\t$c\t$v", "<CLOSE>"],
    ["Date,Prev Close,Last,Close Price,VWAP,Plot", "$date,$o,$h,$c,$l,$average", "Close Price"],
    ["Date;Ouverture;Clôture", "$french;$o;$c", "Clôture"],
    ["open_time,close,close_time", "$seconds$000,$c,$seconds$999", "close"],
    ["Date,Close,SMA_20,RSI 14", "$date,$c,$average,50", "Close"],
  ]) {
    assert.match(assertRead(table(header, row), "first"), `Took "${column}" as the price of "first".`);
  }
});

test("without a header the close is found by its numbers, and under unknown names the reading stops", async () => {
  for (const [row, column] of [
    ["$seconds,$l,$h,$o,$c,$v", "column 5"],
    ["$date,$c,$o,$h,$l", "column 2"],
    ["$date,$traded,$c,$v", "column 6"],
    ["$seconds$000000,$o,$h,$l,$c,$v,$V", "column 5"],
  ]) {
    assert.match(assertRead(table("", row), "first"), `Took "${column}" as`);
  }
  for (const [header, row, column] of [
    ["Päivä,Avaus,Ylin,Alin,Päätös,Oikaistu,Vaihto", "$date,$traded,$c,$v", "Oikaistu"],
    ["Tarih,Şimdi,Açılış,Yüksek,Düşük", "$date,$c,$o,$h,$l", "Şimdi"],
    ["v,o,c,h,l,t", "$v,$o,$c,$h,$l,$seconds$000", "c"],
  ]) {
    await refused(table(header, row), new RegExp(`highs and lows.*"${column}".*give --column`));
    assertRead(table(header, row), "first", { column });
  }
});

test("assets are named by a header row, a part of a column's name, or a column of symbols", () => {
  for (const [header, ...rows] of [
    [",Close,Close,Open,Open\n,A,B,A,B\nDate,,,,", "$date,$c,$C,$o,$O"],
    ["Price,Close,,Open,\nTicker,A,B,A,B\nDate,,,,", "$serial,$c,$C,$o,$O"],
    ["ticker,time,close", "A,$date 16:00,$c", "B,$date 17:30,$C"],
    ["Date,Close,Close,Volume,Volume\n,A,B,A,B", "$date,$c,$C,$v,$V"],
    ["Start Date,3/3/2025\n,A,,B,\nDates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME", "$us,$c,$v,$C,$V"],
    ["A,,,B,\nDate,PX_LAST,,Date,PX_LAST", "$us,$c,,$us,$C"],
    ['"",A.Close,A.Adjusted,B.Close,B.Adjusted,mavg', "$date,$o,$c,$O,$C,$average"],
    ["Date,Close_A,Close_B,Volume_A,Volume_B", "$date,$c,$C,$v,$V"],
    ["date,A,A_volume,B,B_sma20,RSI", "$date,$c,$v,$C,$average,50"],
    ["date,close,volume,Name", "$date,$c,$v,A", "$date,$C,$V,B"],
    ["Datum;Währung;Aktie;Stand", "$date;EUR;A;$c", "$date;EUR;B;$C"],
    ["", "A,$date,$o,$h,$l,$c", "B,$date,$O,$H,$L,$C"],
  ]) {
    assertRead(table(header, ...rows), "A,B");
  }
  assertRead(read("long.csv").replace("ALPHA", "alpha") + "Total,,1,1,1,1,1", "ALPHA,BETA");
  assertRead(table("PERMNO,date,PRC,VOL", "10107,$date,$c,$v", "14593,$date,$C,$V"), "10107,14593");
});

test("assets that are named like fields, or that keep their order of size, stay assets", () => {
  for (const names of [
    "HD,LOW",
    "AAPL.Close,MA.Close",
    "Value,Growth",
    "price1,price2",
    "SPY,Low Vol",
    "Close Brothers,High Yield",
  ]) {
    assertRead(table(`date,${names}`, "$date,$c,$C"), names);
  }
  assert.is(estimateOf(table("date,W,X,Y,Z", "$date,$c,2$C,$C,1")).market.assets.length, 4);
});

test("histories with different dates are matched by day, whether in files, side by side or one below another", () => {
  const [first, second] = [table("Date,A", "$date,$c"), table("Date,B", "$date 16:00,$C")].map((text) =>
    text.split("\n"),
  );
  const [a, b] = [first.toSpliced(10, 1), second.toSpliced(20, 1).toSpliced(1, 3)];
  const wide = table("Date,A,B", "$date,$c,$C")
    .split("\n")
    .map((row, i) =>
      i === 10 ? row.replace(/,.*,/, ",,") : [1, 2, 3, 20].includes(i) ? row.replace(/[^,]*$/, "") : row,
    );
  const { market } = estimateOf(wide.join("\n"));
  const long = [
    "symbol,Date,Close",
    ...a.slice(1).map((row) => `A,${row}`),
    ...b.slice(1).map((row) => `B,${row.replace(" 16:00", "")}`),
  ];
  assert.equal(estimateOf([a.join("\n"), b.join("\n")]).market, market);
  assert.equal(estimateOf(a.map((row, i) => `${row},${b[i] ?? ","}`).join("\n")).market, market);
  assert.equal(estimateOf(long.join("\n")).market, market);
  assertRead([table("d,Stand", "$date,$c"), table("d,Stand", "$date,$C")], "first,second");
});

test("a table without dates needs the periods a year", async () => {
  for (const [header, row, names] of [
    ["", "$c", "first"],
    ["Close", "$c", "Close"],
    ["day;A;B", "$t;$c;$C", "A,B"],
    [",0,1", "$t,$c,$C", "0,1"],
  ]) {
    assert.match(assertRead(table(header, row), names, { periodsPerYear: 252 }), "Found no dates");
    assert.not("date" in estimateOf(table(header, row), { periodsPerYear: 252 }).market);
    await refused(table(header, row), /no dates: give --periods-per-year/);
  }
  await refused([table("date,A", "$date,$c"), table("B", "$C")], /^data\/second.csv: it has no dates/);
});

test("--column and --assets overrule the choice", () => {
  const bars = ["$date,$c,$o", "$date,$C,$O"].map((row) => table("Date,Close,Adj Close", row));
  assertRead(bars[0], "Close", { assets: ["close"] });
  assertRead(bars[0], "first", { column: "2" });
  assertRead(bars, "first,second", { column: "close" });
  const long = table("date,ticker,x,y", "$date,B,$C,$O", "$date,A,$c,$o", "$date,C,junk,1");
  for (const name of ["long.csv", "three-headers-by-field.csv"]) {
    assertRead(read(name).replaceAll("ALPHA", "LOW"), "LOW", { assets: ["LOW"] });
  }
  assertRead(long, "A,B", { column: "x", assets: ["a", "b"] });
});

test("where the price is in doubt, the columns and the flag are named", async () => {
  for (const [header, row, pattern] of [
    ["Date,Close,Momentum", "$date,$c,$C", /"Close", "Momentum": give --column .* --assets/],
    ["date,bid,ask", "$date,$l,$h", /"bid", "ask": give --column/],
    ["Date,Volume", "$date,$v", /"Volume": give --column/],
    ["Datum,Siemens,Omzet", "$date,$c,$v", /"Omzet" moves like a volume.*--assets/],
    ["date,A,Trend", "$date,$c,$average", /"Trend" moves like a moving average.*--assets/],
    ["date,p,q,r,s,t1,u,v,w", "$date,$o,$h,$l,$c,$O,$H,$L,$C", /highs and lows.*give --column/],
  ]) {
    await refused(table(header, row), pattern);
  }
  await refused(
    table("date,ticker,x,y", "$date,A,$c,$o", "$date,B,$C,$O"),
    /each symbol has several .*"x", "y": give --column/,
  );
  const melted = table("date,variable,value", "$date,Open,$o", "$date,Close,$c", "$date,Volume,$v");
  await refused(melted, /rows hold "Open", "Close", "Volume" of one asset: give --assets/);
  assertRead(melted, "Close", { assets: ["Close"] });
  assertRead(table("date,ticker,value", "$date,NAV,$c", "$date,Value,$C"), "NAV,Value");
  await refused(read("ALPHA.csv"), /--column "Last" is none of .*"Close"/, { column: "Last" });
  await refused(
    [read("ALPHA.csv"), read("BETA.csv").replace(",99.76,7", ",x,7")],
    /^data\/second.csv, line 3, column Close/,
  );
});

test("damaged files of each layout give a valid market or a clear error", () => {
  const start = (name, rows) => read(name).split("\n").slice(0, rows).join("\n");
  const long = ["A", "B"].flatMap((symbol) => DAYS.slice(0, 4).map(({ date, c }) => `${symbol},${date},${c}`));
  for (const text of [
    start("three-headers-by-field.csv", 7),
    start("no-header.csv", 5),
    `symbol,date,close\n${long.join("\n")}`,
  ]) {
    assertSurvivesDamage(text, (copy) => estimateOf(copy, { periodsPerYear: 252 }).market, readMarket);
  }
});

test.run();
