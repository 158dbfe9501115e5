import { test } from "uvu";
import * as assert from "uvu/assert";
import { estimateMarket } from "../files/prices/estimate.ts";
import { InputError } from "../pricing/base/input.ts";
import { estimate } from "../pricing/index.ts";
import { readMarket } from "../pricing/trade/market.ts";
import { assertAllNear, assertNear, assertRejects } from "./support/assert.ts";
import { assertSurvivesDamage } from "./support/damaged-text.ts";

const CLEAN = `date,A,B
2018-04-10,1200.5,50
2018-04-11,1212.25,49.5
2018-04-12,1190,50.25
2018-04-13,1201.75,51
2018-04-16,1230,50.5
2018-04-17,1225.5,50.75
`;
const [HEADER, ...ROWS] = CLEAN.trim().split("\n");
const estimateText = (text, options) => estimateMarket([{ path: "-", content: text }], options);
const marketOf = (text, options) => estimateText(text, options).market;
const notesOf = (text, options) => estimateText(text, options).notes.join("\n");
const volatilities = (market) => market.assets.map(({ volatility }) => volatility);

async function refused(text, pattern, options) {
  assert.instance(await assertRejects(() => estimateText(text, options), pattern), InputError);
}

/** One asset whose log price is `levels`, `offsets` days after Monday 1 January 2018. */
function history(offsets, levels = offsets.map((_, i) => 0.01 * (i % 2))) {
  const date = (offset) => new Date(Date.UTC(2018, 0, 1 + offset)).toISOString().slice(0, 10);
  return ["date,A", ...offsets.map((offset, i) => `${date(offset)},${Math.exp(levels[i])}`)].join("\n");
}

// The expected figures are from Python's statistics.stdev and statistics.correlation.
test("spots, volatilities and correlations are those of the log returns", () => {
  const market = marketOf(CLEAN);
  assert.equal(
    market.assets.map(({ name, spot }) => [name, spot]),
    [
      ["A", 1225.5],
      ["B", 50.75],
    ],
  );
  assertAllNear(volatilities(market), [0.2513657013246, 0.198233451309], 1e-12);
  assertAllNear(market.correlation.flat(), [1, -0.6818400342428, -0.6818400342428, 1], 1e-12);
  assert.match(notesOf(CLEAN), "Used 5 returns, from 2018-04-10 (line 2) to 2018-04-17 (line 7).");
});

test("a comma in a name does not hide the true delimiter of a file with decimal commas", () => {
  for (const delimiter of [";", "\t", "|"]) {
    const rows = ROWS.map((row) => row.replace(/^(\d+)-(\d+)-(\d+)/, "$3/$2/$1").replaceAll(",", delimiter));
    const market = marketOf([["Datum", "A", "Öl, Brent"].join(delimiter), ...rows].join("\n").replaceAll(".", ","));
    assert.is(market.assets[1].name, "Öl, Brent");
    assert.equal(volatilities(market), volatilities(marketOf(CLEAN)));
  }
});

test("assets, the window and the periods a year can be chosen", () => {
  const options = { assets: ["b", "A"], window: 3, periodsPerYear: 100 };
  assertAllNear(volatilities(marketOf(CLEAN, options)), [0.124149923221, 0.1345031379264], 1e-12);
  assert.match(notesOf(CLEAN, options), "Used 3 returns, from 2018-04-12 (line 4)");
});

test("files as people save them give the same market", () => {
  const european = CLEAN.replaceAll(",", ";").replaceAll(".", ",");
  const forms = {
    european,
    "thousands points": european.replace(/;1(\d{3})/g, ";1.$1"),
    "thousands commas": CLEAN.replace(/,1(\d{3}[.\d]*)/g, ',"$$1,$1"'),
    "tabs, a mark and Windows line ends": "\ufeff" + CLEAN.replaceAll(",", "\t").replaceAll("\n", "\r\n"),
    "titles and blank rows": `Closing prices, in euros\nDate;2018-04-18\n\n${european.replaceAll("\n", "\n;;\n")}`,
    "units and totals": [HEADER, ",USD,USD", ...ROWS, "Total,7260,302", "Source: an exchange"].join("\n"),
    "three header rows": ["Price,Close,Close", "Ticker,A,B", "Date,,", ...ROWS].join("\n"),
    "unnamed dates": CLEAN.replace("date", ""),
    "dates last": CLEAN.replace(/^([^,]+),(.*)$/gm, "$2,$1").replace("date", "DATE"),
    "newest first": [HEADER, ...ROWS.toReversed()].join("\n"),
    shuffled: [HEADER, ...ROWS.slice(3), ...ROWS.slice(0, 3)].join("\n"),
    "day first": CLEAN.replace(/2018-04-(\d\d)/g, "$1/04/2018"),
    "a holiday": CLEAN + "2018-04-14,N/A,#N/A\n",
    "row numbers and remarks": [`,${HEADER},remark`, ...ROWS.map((row, i) => `${i},${row},ok`)].join("\n"),
  };
  for (const [name, text] of Object.entries(forms)) assert.equal(marketOf(text), marketOf(CLEAN), name);
  assert.match(notesOf(forms["units and totals"]), "have no date: 2, 9, 10.");
  assert.match(notesOf(forms["row numbers and remarks"]), 'no prices: "remark".');
  assert.match(notesOf(forms.shuffled), "Sorted the rows");
});

test("assets that start late or end early keep their own returns and last price, and share the rest", () => {
  const text = `${CLEAN}2018-04-09,1100,\n2018-04-18,1300,N/A\n`;
  assertAllNear(volatilities(marketOf(text)), [0.5878438034291, 0.198233451309], 1e-12);
  assertNear(marketOf(text).correlation[0][1], -0.6818400342428, 1e-12);
  assert.equal(
    marketOf(text).assets.map(({ spot }) => spot),
    [1300, 50.75],
  );
  assert.match(notesOf(text), /On 2018-04-09 .*2018-04-18 .*only some assets.*"B" has the fewest/);
  assert.is(marketOf(`${text}2018-04-19,N/A,N/A`).date, "2018-04-18");
  assert.match(notesOf(text), 'The spot of "B" is from 2018-04-17');
});

test("a return across a gap counts for the periods that it covers", () => {
  // Returns of 0.01, 0.02 over 20 weeks, and -0.03: no drift, and a variance of (1 + 4/20 + 9)/2 × 1e-4.
  const hole = history([0, 7, 147, 154], [0, 0.01, 0.03, 0]);
  assertNear(volatilities(marketOf(hole))[0], Math.sqrt(5.1e-4 * 52), 1e-12);
});

test("the matrix is valid with gaps, twins and more assets than returns", () => {
  const assets = Array.from({ length: 30 }, (_, i) => i);
  const price = (i, t) => (t < i % 4 || t === 8 + (i % 3) * 3 ? "" : 100 + Math.sin(t * t * (1 + (i % 25))));
  const rows = Array.from({ length: 20 }, (_, t) => [`2018-01-${t + 1}`, ...assets.map((i) => price(i, t))]);
  const { correlation } = readMarket(marketOf([["date", ...assets.map((i) => `S${i}`)], ...rows].join("\n")));
  assertNear(correlation[0][25], 1, 1e-12);
});

test("the periods a year follow from the dates", async () => {
  const every = (days) => Array.from({ length: 30 }, (_, i) => Math.round(i * days));
  const closedOn = (...days) => every(1).filter((offset) => !days.includes(offset % 7));
  for (const [offsets, periods] of [
    [closedOn(5, 6), 252],
    [closedOn(4, 5), 252],
    [closedOn(5), 313],
    [closedOn(6), 313],
    [every(1), 365],
    [every(7), 52],
    [every(30.44), 12],
    [every(91.3), 4],
  ]) {
    assert.match(notesOf(history(offsets)), `with ${String(periods)} periods a year`);
  }
  await refused(history(every(3)), /usually 3 days apart: give --periods-per-year/);
  const hourly = CLEAN.replace(/2018-04-(\d\d)/g, "2018-04-10 $1:00");
  await refused(hourly, /line 3.*--periods-per-year/);
  assert.equal(marketOf(hourly, { periodsPerYear: 252 }), { ...marketOf(CLEAN), date: "2018-04-10" });
});

test("a stock beside a coin has the volatility that it has alone", () => {
  const every = [...Array(36).keys()];
  const weekdays = every.filter((day) => day % 7 < 5).slice(0, 25);
  const sources = [weekdays, every.slice(0, 35)].map((days, i) => ({ path: `${i}.csv`, content: history(days) }));
  // Each has returns of ±0.01 in turn, 24 and 34 of them.
  const expected = [0.01 * Math.sqrt((24 / 23) * 252), 0.01 * Math.sqrt((34 / 33) * 365)];
  assertAllNear(volatilities(estimateMarket(sources).market), expected, 1e-12);
});

test("a fault matters only if the window reaches it", async () => {
  const rows = history([...Array(12).keys()]).split("\n");
  const sound = marketOf(rows.join("\n"), { window: 7 });
  for (const fault of ["2018-01-04,x", "2018-01-04,0", "2018-01-04,1,200", "2018-01-03,1", "2018-13-45,1", "junk"]) {
    const [header, ...body] = rows.with(4, fault);
    for (const text of [body, body.toReversed()].map((lines) => [header, ...lines].join("\n"))) {
      assert.equal(marketOf(text, { window: 7 }), sound, fault);
      assert.match(notesOf(text, { window: 7 }), /Ignored 1 fault before the window, such as standard input, line \d/);
      await refused(text, /^standard input, line \d/, { window: 8 });
    }
  }
  await refused([...rows, "2018-01-41,1"].join("\n"), /line 14, column date/, { window: 2 });
});

test("the library estimates from lists, typed arrays and prices with gaps", () => {
  const [a, b] = [1, 2].map((column) => ROWS.map((row) => Number(row.split(",")[column])));
  const market = estimate([{ name: "A", prices: a }, { prices: Float64Array.from(b) }]);
  assertAllNear(volatilities(market), [0.2513657013246, 0.198233451309], 1e-12);
  assertNear(market.correlation[0][1], -0.6818400342428, 1e-12);
  assert.equal(
    readMarket(market).assets.map(({ name, spot }) => [name, spot]),
    [
      ["A", 1225.5],
      [undefined, 50.75],
    ],
  );

  // Returns of 0.01, 0.02 and -0.03 share the four periods that the other asset counts. The empty row is a holiday.
  const prices = [0, 0.01, NaN, NaN, 0.03, 0].map(Math.exp);
  const gapped = estimate([{ prices }, { prices: [5, 5, null, 5, 5, 5] }], { periodsPerYear: 1 });
  assertAllNear(volatilities(gapped), [Math.sqrt(7e-4 * (3 / 4)), 0], 1e-12);
  const timed = estimate([{ prices: [0, 0.01, 0.03, 0].map(Math.exp) }], { periodsPerYear: 52, times: [0, 1, 21, 22] });
  assertNear(volatilities(timed)[0], Math.sqrt(5.1e-4 * 52), 1e-12);
});

test("the library names what is wrong with its arguments", async () => {
  const prices = [1, 2, 3];
  for (const [assets, options, pattern] of [
    [[], {}, /^assets must be a list of 1 to 256/],
    [[prices], {}, /^assets\[0\] must be an object/],
    [[{ price: prices }], {}, /did you mean "prices"/],
    [[{ prices: "123" }], {}, /^assets\[0\].prices must be a list/],
    [[{ prices }, { prices: [1, 2] }], {}, /^assets\[1\].prices must be a list of 3/],
    [[{ prices: [1, 0, 3] }], {}, /^assets\[0\].prices\[1\] must be a number above 0, not 0$/],
    [[{ prices: [1, "2", 3] }], {}, /prices\[1\].*not "2"/],
    [[{ prices: [1, null, 3] }], {}, /need 3 rows.*not 2/],
    [[{ prices }], { periodsPerYear: 0 }, /^periodsPerYear must be/],
    [[{ prices }], { periods: 12 }, /did you mean "periodsPerYear"/],
    [[{ prices }], { times: [0, 1] }, /^times must be a list of 3/],
    [[{ prices }], { times: [0, 2, 2] }, /^times must rise/],
  ]) {
    assert.instance(await assertRejects(() => estimate(assets, options), pattern), InputError);
  }
});

test("bad history is refused, naming the place", async () => {
  for (const [from, to, pattern] of [
    ["49.5", "0", /line 3, column B: a price must be above 0/],
    ["49.5", "-49.5", /line 3, column B: a price must be above 0/],
    ["49.5", "49.5x", /line 3, column B: "49.5x" is not a number/],
    ["49.5", '"49,5"', /line 3, column B: .*decimal point/],
    ["49.5", "49500", /"B" is above 5, with its largest move on 2018-04-11 \(line 3\)/],
    ["1190", "1,190", /line 4: expected 3 cells.*found 4/],
    ["1190,", "", /line 4: expected 3 cells.*found 2/],
    ["04-16", "04-11", /line 6: the date 2018-04-11 repeats line 3/],
    ["04-10", "04-31", /line 2, column date/],
    ["04-17", "04-71", /line 7, column date/],
    ["A,B", "A,A", /more than one asset named "A"/],
    [/\n[^]*/, "", /found no header row: .*above rows of a date/],
  ]) {
    await refused(CLEAN.replace(from, to), pattern);
  }
  await refused("date,A,B\n2018-04-10,1,\n2018-04-11,,1\n", /has 0: "A" has the fewest, from 2018-04-10/);
  await refused(CLEAN, /no asset named "BB"; did you mean "B"/, { assets: ["BB"] });
  await refused(CLEAN, /listed twice/, { assets: ["A", "a"] });
  await refused(CLEAN, /--window 6 needs 7 dates.*has 6/, { window: 6 });
  await refused(CLEAN, /--window must be/, { window: 1 });
  await refused(CLEAN, /--decimal must be/, { decimal: "dot" });
});

test("damaged history gives a valid market or a clear error", () => {
  assertSurvivesDamage(CLEAN, marketOf, readMarket);
});

test.run();
