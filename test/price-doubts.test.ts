// Histories that could pass for another market, and workbooks. The expected figures come from the returns that were drawn.

import { strToU8, unzipSync, zipSync } from "fflate";
import { writeXlsx } from "hucre/xlsx";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { readBookSheet } from "../files/book/sheet.ts";
import { estimateMarket } from "../files/prices/estimate.ts";
import { contentOf } from "../files/table.ts";
import { readMarket } from "../pricing/trade/market.ts";
import { assertNear, assertRejects } from "./support/assert.ts";
import { runCli, scratchFile } from "./support/cli.ts";

let state = 1;
const uniform = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
const draws = (length, size) => Array.from({ length }, () => size * normal());
const levels = (returns, level = 100) => [level, ...returns.map((value) => (level *= Math.exp(value)))];
/** Weekday number `t`, from Monday 5 January 2026. */
const dayOf = (t, shift = 0) => new Date(Date.UTC(2026, 0, 5 + t + 2 * Math.floor(t / 5) + shift));
const dateOf = (...day) =>
  dayOf(...day)
    .toJSON()
    .slice(0, 10);
const table = (header, columns, stampOf = (t) => dateOf(t)) =>
  [header, ...columns[0].map((_, t) => [stampOf(t), ...columns.map((column) => column[t])])].join("\n");
const read = (texts, options) =>
  estimateMarket(
    [texts].flat().map((content) => ({ path: "-", content })),
    options,
  ).market;

function covariance(a, b) {
  const mean = (values) => values.reduce((total, value) => total + value) / values.length;
  return ((mean(a.map((value, t) => value * b[t])) - mean(a) * mean(b)) * a.length) / (a.length - 1);
}
const A = draws(120, 0.012);
const B = A.map((value) => value + 0.006 * normal());
const VOLATILITY = Math.sqrt(252 * covariance(A, A));
const assertIsA = ({ assets }, label) => assertNear(assets[0].volatility, VOLATILITY, 1e-9, label);

test("every named asset of 2,000 random tables comes back, though some are near copies of others", () => {
  const between = (least, most) => Math.round(least * (most / least) ** uniform());
  for (let trial = 0; trial < 2000; trial++) {
    const [count, rows, series] = [between(2, 100), between(13, 500), []];
    for (let i = 0; i < count; i++) {
      const original = i > 0 && uniform() < 0.4 && series.at(-1);
      const noise = draws(rows, original ? 10 ** (-4 + 2 * uniform()) : 0.005 + 0.03 * uniform());
      const scale = uniform() < 0.5 ? 1 + 0.01 * normal() : 10 ** (uniform() - 0.5);
      series.push(
        original ? original.map((price, t) => scale * price * (1 + noise[t])) : levels(noise.slice(1), 100 * scale),
      );
    }
    const names = series.map((_, i) => `X${String.fromCharCode(65 + (i % 26), 65 + i / 26)}Q`);
    const text = table(
      ["date", ...names],
      series.map((prices) => prices.map((price) => price.toPrecision(6))),
    );
    assert.is(
      read(text)
        .assets.map(({ name }) => name)
        .join(),
      names.join(),
      `table ${trial}`,
    );
  }
});

test("a time of day in a column of its own is a part of the date", () => {
  const hour = (t) => 9 + (t % 6);
  for (const [header, timeOf] of [
    ["Date,Time,Close", (t) => `${hour(t)}:00`],
    ["<DATE>,<TIME>,<CLOSE>", (t) => `${hour(t)}0000`],
    ["date,time,A", (t) => `${hour(t)}30`],
    ["", (t) => `${hour(t)}:00:00`],
  ]) {
    const text = table(header, [levels(A)], (t) => `${dateOf(Math.floor(t / 6))},${timeOf(t)}`);
    const market = read(text, { periodsPerYear: 252 });
    assert.is(market.assets.length, 1, header);
    assertIsA(market, header);
  }
});

test("a jump that looks like a split stops the estimate, until a flag says what it is", async () => {
  for (const ratio of [3 / 2, 2, 7, 1 / 10]) {
    const text = table("date,A", [levels(A).map((price, t) => (t < 50 ? ratio * price : price))]);
    await assertRejects(() => read(text), /\(line 52\).*split.*--jumps splits/);
    assertIsA(read(text, { jumps: "splits" }), `${ratio} for 1`);
    assert.ok(read(text, { jumps: "real" }).assets[0].volatility > 2 * VOLATILITY);
    assert.ok(read(text, { window: 60 }));
  }
  const thrice = levels(A).map((price, t) => price / 2 ** Math.floor(t / 31));
  await assertRejects(() => read(table("date,A", [thrice])), /the first of 3 such jumps/);
  assert.ok(read(table("date,A", [levels(A.with(50, -0.15))])));
});

test("files whose returns line up a day apart stop the estimate, until a flag moves one", async () => {
  for (const shift of [1, -1]) {
    const files = [table("date,A", [levels(A)]), table("date,B", [levels(B)], (t) => dateOf(t, shift))];
    await assertRejects(() => read(files), new RegExp(`a day apart.*--shift "B=${-shift}"`));
    const { correlation } = read(files, { shift: [`B=${-shift}`] });
    assertNear(correlation[0][1], covariance(A, B) / Math.sqrt(covariance(A, A) * covariance(B, B)), 1e-9);
    assert.ok(read(files, { shift: ["B=0"] }).correlation[0][1] < 0.5);
  }
});

test("an ordinary move across a long gap is no split", () => {
  // Over the 250 periods of the gap, a rise by a quarter is 1.2 standard deviations.
  const prices = levels(A.with(60, Math.log(1.25)));
  const stampOf = (t) => dateOf(t > 60 ? t + 249 : t);
  const scaled = A.with(60, Math.log(1.25) / Math.sqrt(250));
  const { volatility } = read(table("date,A", [prices], stampOf)).assets[0];
  assertNear(volatility, Math.sqrt(252 * covariance(scaled, scaled)), 0.002);
  assert.throws(() => read(table("date,A", [prices])), /looks like a split/);
});

test("returns do not pass for prices, and a flag reads each kind", async () => {
  for (const [values, convert] of Object.entries({
    returns: Math.expm1,
    "percent-returns": (value) => 100 * Math.expm1(value),
    "log-returns": (value) => value,
    "gross-returns": Math.exp,
  })) {
    const text = table(
      "date,A,B",
      [A, B].map((returns) => returns.map(convert)),
    );
    await assertRejects(() => read(text), new RegExp(`line 2 .*--values.* ${values}`));
    assertIsA(read(text, { values }), values);
  }
  assertIsA(read(table("date,EURUSD", [levels(A, 1)])));
});

test("a return that shows its percent sign is not divided by 100 again, in text or in a workbook", async () => {
  const workbookOf = async (scale, numFmt) => {
    const rows = [["Date", "A"], ...A.map((value, t) => [dayOf(t), scale * Math.expm1(value)])];
    const cells = new Map(A.map((_, t) => [`${t + 1},1`, { style: { numFmt } }]));
    return contentOf(await writeXlsx({ sheets: [{ name: "Returns", rows, cells }] }), "returns.xlsx");
  };
  const estimate = (content, values) => estimateMarket([{ path: "-", content }], { values }).market;
  const text = table("date,A", [A.map((value) => `${100 * Math.expm1(value)}%`)]);
  for (const content of [text, await workbookOf(1, "0.00%")]) {
    for (const values of ["returns", "percent-returns"]) assertIsA(estimate(content, values), values);
  }
  assertIsA(estimate(await workbookOf(100, '0.00"%"'), "percent-returns"));
});

const PRICES = { name: "Prices", rows: [["Date", "A"], ...levels(A).map((price, t) => [dayOf(t), price])] };

test("a workbook gives the market of its table, and one with two tables needs --sheet", async () => {
  const estimate = async (sheets, ...flags) =>
    runCli(["estimate", scratchFile("prices.xlsx", await writeXlsx({ sheets })), ...flags]);
  assertIsA(JSON.parse((await estimate([{ name: "Notes", rows: [["Closes"]] }, PRICES])).stdout));
  const two = [{ name: "Other", rows: PRICES.rows.slice(0, 9) }, PRICES];
  assert.match((await estimate(two)).stderr, 'has the sheets "Other", "Prices": give --sheet');
  assertIsA(JSON.parse((await estimate(two, "--sheet", "prices")).stdout));
});

test("a workbook's numbers and dates are read as they are, and its errors and bare formulas spoil their rows", async () => {
  const rows = [["Book"], [], ["id", "assets", "maturity", "steps", "strike"], ["a", "A", dayOf(100), 4, 1.234]];
  rows.push(["b", "A", 1, 4, "#REF!"], ["c", "A", 1, 4, null]);
  const bytes = await writeXlsx({ sheets: [{ name: "Trades", rows, cells: new Map([["5,4", { formula: "E4*2" }]]) }] });
  const market = readMarket({ date: dateOf(0), assets: [{ name: "A", spot: 100, volatility: 0.2 }] });
  const [a, b, c] = readBookSheet(await contentOf(bytes, "book.xlsx"), market, { decimal: "point" }).rows;
  assert.equal(a.trade.contract, { maturity: "2026-05-25", steps: 4, strike: 1.234 });
  assert.match(b.error, 'line 5, column strike: "#REF!"');
  assert.match(c.error, 'line 6, column strike: "=E4*2"');
});

test("a workbook that is damaged, or too large once unpacked, is refused", async () => {
  const bytes = await writeXlsx({ sheets: [PRICES] });
  await assertRejects(() => contentOf(bytes.subarray(0, 900), "a.xlsx"), /a.xlsx cannot be read as an .xlsx workbook/);
  await assertRejects(() => contentOf(zipSync({ "a.csv": strToU8("a") }), "a.zip"), /cannot be read as an .xlsx/);
  const swollen = zipSync({ ...unzipSync(bytes), "xl/sharedStrings.xml": new Uint8Array(2 ** 27) }, { level: 1 });
  await assertRejects(() => contentOf(swollen, "a.xlsx"), /unpacked, it is over 128 MiB/);
});

test.run();
