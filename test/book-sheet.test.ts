import { parse } from "csv-parse/sync";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { cellsOf, headerLine, resultLine } from "../cli/book/result-sheet.ts";
import { readBookSheet } from "../files/book/sheet.ts";
import { csvLine } from "../files/csv-line.ts";
import { InputError } from "../pricing/base/input.ts";
import { price } from "../pricing/index.ts";
import { readMarket } from "../pricing/trade/market.ts";
import { readTrade } from "../pricing/trade/trade.ts";
import { assertRejects } from "./support/assert.ts";
import { baseTrade } from "./support/cases.ts";
import { assertSurvivesDamage } from "./support/damaged-text.ts";

const MARKET = readMarket({
  assets: ["A", "B", "Nestlé, SA"].map((name, i) => ({ name, spot: 100 + i, volatility: 0.2 })),
  correlation: [
    [1, 0.1, 0.2],
    [0.1, 1, 0.3],
    [0.2, 0.3, 1],
  ],
  rate: 0.02,
});

const CLEAN = `id,assets,maturity,steps,dates,position,account,strike,limits,accrual
one,A,1,12,,,,,,
two,B A,0.5,,0.125 0.25,-1 0,-1250.5,0.2,-1 1|0 2,none
three,B,2,continuous,,,,1500,-2.5 2.5,self-financing
`;
const read = (text, options) => readBookSheet(text, MARKET, options).rows;
const tradesOf = (text) => read(text).map(({ id, trade, error }) => ({ id, trade, error }));

/** A sheet of one row, in which `cells` replace those of a good trade. */
function rowWith(cells, delimiter = ",", options = {}) {
  const row = { id: "t", assets: "A B", maturity: 1, steps: "dates" in cells ? "" : 4, ...cells };
  const quoted = Object.values(row).map((cell) => `"${String(cell).replaceAll('"', '""')}"`);
  return read(`${Object.keys(row).join(delimiter)}\n${quoted.join(delimiter)}`, options)[0];
}

test("each row is a trade on its own part of the market", () => {
  const rows = read(CLEAN);
  assert.equal(
    rows.map(({ line, id }) => `${line} ${id}`),
    ["2 one", "3 two", "4 three"],
  );
  assert.equal(
    rows.map(({ trade }) => trade.contract),
    [
      { maturity: 1, steps: 12 },
      {
        maturity: 0.5,
        dates: [0.125, 0.25],
        position: [-1, 0],
        account: -1250.5,
        strike: 0.2,
        limits: [
          [-1, 1],
          [0, 2],
        ],
        accrual: "none",
      },
      { maturity: 2, steps: "continuous", strike: 1500, limits: [-2.5, 2.5], accrual: "self-financing" },
    ],
  );
  assert.equal(rowWith({ assets: "Nestlé, SA; A" }).trade.market, {
    assets: [MARKET.assets[2], MARKET.assets[0]],
    correlation: [
      [1, 0.2],
      [0.2, 1],
    ],
    rate: 0.02,
  });
});

test("sheets as people save them give the same trades", () => {
  const semicolons = CLEAN.replaceAll(",", ";");
  const forms = {
    "decimal commas": semicolons.replaceAll(".", ",").replace("1500", "1.500"),
    "decimal commas, with lists left as text": semicolons
      .replace(/(?<=;-?\d+)\.(?=\d+;)/g, ",")
      .replace("1500", "1.500"),
    "tabs and capitals": CLEAN.replaceAll(",", "\t").replace(/.*/, (header) => header.toUpperCase()),
    "titles and blank rows": `Book, April\r\n\r\n${CLEAN.replaceAll("\n", ",\r\n,,,\r\n")}`,
    "formatted cells": CLEAN.replace("-1250.5", '"(1,250.50)"').replace(",0.2,", ",20%,").replace("12,,", "12,N/A,"),
  };
  for (const [name, text] of Object.entries(forms)) assert.equal(tradesOf(text), tradesOf(CLEAN), name);
});

test("lists may be spelled in several ways", () => {
  for (const assets of ["a b", "A;B", "A | B", "A,B", "A, B", '["A", "B"]']) {
    assert.equal(rowWith({ assets }).trade.market.assets, MARKET.assets.slice(0, 2), assets);
  }
  assert.equal(rowWith({ assets: "NESTLE\u0301, SA" }).trade.market.assets, [MARKET.assets[2]]);
  for (const delimiter of ",;") {
    for (const dates of ["0 0.5", "0;0.5", "0 | 0.5", "0,0.5", "0, 0.5", "[0, 0.5]", "0 50%"]) {
      assert.equal(rowWith({ dates }, delimiter).trade.contract.dates, [0, 0.5], dates);
    }
  }
  for (const limits of ["-100 100", "-100;100", "-100|100", "-100,100", "[-100,100]"]) {
    assert.equal(rowWith({ limits }).trade.contract.limits, [-100, 100], limits);
  }
  for (const limits of ["-1 1; 0 2", "-1;1|0;2", "-1,1|0,2", "[[-1,1],[0,2]]"]) {
    assert.equal(
      rowWith({ limits }).trade.contract.limits,
      [
        [-1, 1],
        [0, 2],
      ],
      limits,
    );
  }
});

test("holding, exercise, costs and caps are columns", () => {
  const contractWith = (cells, delimiter) => rowWith(cells, delimiter).trade.contract;
  assert.equal(
    contractWith({ Holding: "One at a time", Exercise: "AMERICAN", "Trading cost": "0.2%", max_switches: 3 }),
    {
      maturity: 1,
      steps: 4,
      holding: "one-at-a-time",
      exercise: "american",
      tradingCost: 0.002,
      maxSwitches: 3,
    },
  );
  for (const exercise of ["0.25 0.5", "0,25 0,5", "0.25|0.5", "[0.25, 0.5]"]) {
    assert.equal(contractWith({ exercise }, ";").exercise, [0.25, 0.5], exercise);
  }
  assert.equal(contractWith({ exercise: "0,5", tradingCost: "0,002" }, ";").exercise, [0.5]);
  assert.equal(contractWith({ dates: "[]", position: "1 -1", holding: "simultaneous" }).dates, []);
});

test("maturities, dates, exercise and schedules may be calendar dates, as spreadsheets write them", () => {
  const market = { ...MARKET, date: "2027-03-09" };
  const rowsFor = (lines, options) =>
    readBookSheet(["id;assets;maturity;dates;schedule;exercise", ...lines].join("\n"), market, options).rows;
  const contractsOf = (...args) => rowsFor(...args).map(({ trade, error }) => error ?? trade.contract);
  const listed = { maturity: "2028-03-13", dates: ["2027-03-09", "2027-06-09"], exercise: ["2027-06-09"] };
  for (const cells of [
    "2028-03-13;2027-03-09,2027-06-09;;2027-06-09",
    "46825;20270309 20270609;;46547",
    "13.03.2028;09.03.2027 09.06.2027;;09.06.2027",
    "13. 3. 2028;9. 3. 2027 | 9. 6. 2027;;9. 6. 2027",
    '3/13/2028;3/9/2027 | 6/9/2027;;"[""2027-06-09""]"',
    "13 Mar 2028;9 Mar 2027 | 9 Jun 2027;;Jun 9, 2027",
  ]) {
    assert.equal(contractsOf([`a;A;${cells}`]), [listed], cells);
  }
  for (const cell of ["2027-03-09 month", "Monthly from 9 Mar 2027", '{"start": "2027-03-09", "every": "month"}']) {
    assert.equal(contractsOf([`a;A;1;;${cell};`])[0].schedule, { start: "2027-03-09", every: "month" }, cell);
  }
  assert.match(contractsOf(["a;A;1;;2027-03-09 hourly;"])[0], /column schedule: .* not a start and an interval/);
  const unclear = ["a;A;04/05/2028;0;;"];
  assert.match(contractsOf(unclear)[0], /column maturity: .* could be 2028-05-04 \(--date-order dmy\) or 2028-04-05/);
  assert.is(contractsOf(unclear, { dateOrder: "mdy" })[0].maturity, "2028-04-05");
  // June has no 31st, and that does not make the other row's date one in 2029.
  for (const cells of [
    ["29-Jun-27", "31-Jun-27"],
    ["29/06/27", "31/06/27"],
  ]) {
    const lines = cells.map((cell, i) => `t${i};A;${cell};0;;`);
    const [sound, slip] = contractsOf(lines);
    assert.match(sound, /could be 2027-06-29 \(--date-order dmy\) or 2029-06-27/);
    assert.match(slip, /is not a date in the order dmy: mend it, or give --date-order/);
    assert.is(contractsOf(lines, { dateOrder: "dmy" })[0].maturity, "2027-06-29");
  }
});

test("a list of years is never read as a calendar date", () => {
  for (const [cell, years] of [
    ["1 1.75", [1, 1.75]],
    ["1,1.25", [1, 1.25]],
    ["1, 1.1667", [1, 1.1667]],
    ["1.5 12", [1.5, 12]],
    ["1 2 10", [1, 2, 10]],
  ]) {
    const { dates, exercise } = rowWith({ maturity: 15, dates: cell, exercise: cell, position: "0 1" }).trade.contract;
    assert.equal([dates, exercise], [years, years], cell);
  }
});

test("a quantity and the user's own columns go with the row, and a closing total is left out", () => {
  const text = "Desk,id,assets,maturity,steps,quantity,notes,Trade date\nFX,a,A,1,2,(250),hi,x\n,b,A,1,2,,,\n";
  for (const total of [
    "",
    "Total,,,,,-249,,",
    ",TOTAL",
    ",,,,,-249,,",
    ",Total (2 trades),,,,-249,,",
    ",,Total,,,-249,,",
  ]) {
    const { rows, ownColumns, notes } = readBookSheet(text + total, MARKET);
    assert.equal(ownColumns, ["Desk", "notes", "Trade date"]);
    assert.equal(
      rows.map(({ quantity, own }) => [quantity, ...own]),
      [
        [-250, "FX", "hi", "x"],
        [1, "", "", ""],
      ],
    );
    assert.is(/line 4 is taken for a total/.test(notes.join()), total !== "");
  }
  assert.is(read(`${text},total,A,1,2,,,`).length, 3);
  assert.match(read(`${text},c,,1,2,,,`)[2].error, /column assets/);
  assert.match(rowWith({ quantity: "1e20" }).error, /column quantity: it must be a number from/);
  for (const quantity of ["-", "N/A"]) assert.match(rowWith({ quantity }).error, /column quantity: .* not a number/);
  const oil = readMarket({ assets: ["A", "Total"].map((name) => ({ name, spot: 50, volatility: 0.2 })) });
  assert.ok(readBookSheet(`${text},c,Total,1,2,,,`, oil).rows[2].trade);
  assert.match(read(`${text},c,,1,2,,Total return,`)[2].error, /column assets/);
});

test("a comma in a list never decides what 1,500 means", () => {
  const cells = { strike: "1,500", limits: "-1,1" };
  assert.match(rowWith(cells).error, /column strike: "1,500" could be 1500 or 1.5: give --decimal/);
  assert.is(rowWith(cells, ",", { decimal: "point" }).trade.contract.strike, 1500);
  assert.match(rowWith({ maturity: 3, dates: "1,2", position: "0 1" }, ";").error, /column dates: .*--decimal/);
});

test("a bad cell is named by line and column", () => {
  for (const [cells, message] of [
    [{ id: "" }, "column id: is empty"],
    [{ id: "a\nb" }, "column id: must be one line"],
    [{ assets: "" }, "column assets: give the names"],
    [{ assets: "A BB" }, 'column assets: the market has no asset named "BB"; did you mean "B"?'],
    [{ assets: "A a" }, 'column assets: "a" is listed twice'],
    [{ assets: "Gold" }, 'no asset named "Gold"; it has "A", "B", "Nestlé, SA"'],
    [{ maturity: "N/A" }, "column maturity: is missing"],
    [{ maturity: "2019-04-11" }, "column maturity: has a calendar date, so it needs market.date"],
    [{ steps: 2.5 }, "column steps: must be a whole number"],
    [{ steps: "" }, "column steps: contract needs steps or dates"],
    [{ strike: "#N/A" }, 'column strike: "#N/A" is not a number'],
    [{ dates: "0 0.5 0.25" }, "column dates: dates[2] must be later"],
    [{ dates: "0.5" }, "column position: is missing"],
    [{ limits: "-1 0 1|2" }, "column limits: limits[0] must be a list of 2"],
    [{ limits: "[-1 1]" }, "column limits: in the cell's JSON"],
    [{ exercise: "0.3" }, "column exercise: exercise[0] must be a trading date, such as 0.25"],
    [{ exercise: "Bermudan" }, "column exercise: must be european, american or a list"],
    [{ holding: "all" }, "column holding: must be one of"],
    [{ tradingCost: "20bp" }, 'column tradingCost: "20bp" is not a number'],
    [{ maxSwitches: -1 }, "column maxSwitches: must be a whole number"],
    [{ accrual: "daily" }, "column accrual: must be one of"],
  ]) {
    assert.match(rowWith(cells).error, message);
  }
});

test("a bad row spoils no other", () => {
  const rows = ["a,A,1,4,0,", "a,B,1,4,0,", "b,A,1,4,1,500,", "c,A,1", "d,A,1,4,0,"];
  assert.equal(
    read(["id,assets,maturity,steps,account,strike", ...rows].join("\n")).map(({ error }) => error),
    [
      undefined,
      'line 3, column id: "a" repeats line 2',
      'line 4: expected 6 cells, as in the header, but found 7; put double quotes around a cell with ",", or give --delimiter',
      "line 5: expected 6 cells, as in the header, but found 3",
      undefined,
    ],
  );
});

test("a bad header stops the whole sheet", async () => {
  for (const [text, pattern] of [
    [CLEAN.replace("strike", "strik"), /line 1: there is no column "strik"; did you mean "strike"/],
    ...["strkie", "Strike price", "limit", "qty", "quanity", "cost", "max switch", "exercize"].map((name) => [
      CLEAN.replace(name === "limit" ? "limits" : "strike", name),
      /there is no column .*; did you mean/,
    ]),
    [CLEAN.replace("strike", "Volatility"), /"Volatility" is read from the market/],
    [CLEAN.replace("id", "Trade ID"), /no column "Trade ID"; did you mean "id"/],
    [CLEAN.replace("maturity", "Expiry"), /no column "Expiry"; did you mean "maturity"/],
    [CLEAN.replace("strike", "Account"), /account is repeated/],
    [CLEAN.replace("strike", ""), /column 8 has values but no name/],
    ["id,maturity,steps\na,1,4", /assets is missing/],
    ["id,assets,maturity,steps\n", /no trades/],
    ["a,A,1,4", /no header row/],
    [`id,assets,maturity,steps\n${"a,A,1,4\n".repeat(200_001)}`, /200001 trades follow, above the limit of 200000/],
  ]) {
    assert.instance(await assertRejects(() => read(text), pattern), InputError);
  }
});

test("a damaged sheet gives valid trades, rows with errors, or a clear error", () => {
  assertSurvivesDamage(CLEAN, read, (rows) => {
    for (const row of rows) {
      if ("trade" in row) readTrade(row.trade);
      else assert.match(row.error, new RegExp(`^line ${row.line}[,:][^\\n]+$`));
    }
  });
});

test("a result's bracket and hedge have columns", async () => {
  const options = { method: "constant", paths: 64, greeks: true, upperBound: true, boundIterations: 0, boundPaths: 8 };
  const result = await price(baseTrade({ contract: { steps: 2 } }), {
    ...options,
    backend: "wasm",
    threads: 1,
    boundNodes: 8,
  });
  const [row] = parse(headerLine() + resultLine({ id: "a" }, cellsOf(result, { settings: "", inputs: "" })), {
    columns: true,
  });
  const { bracket, greeks } = result;
  assert.equal([row.bracketLow, row.bracketHigh, row.hedge, row.hedgeError].map(Number), [
    bracket.low,
    bracket.high,
    greeks.hedge[0],
    greeks.standardErrors.hedge[0],
  ]);
});

test("results keep text as text and numbers as numbers", () => {
  assert.is(csvLine(["a", -1.5, "-2e-7", undefined, true]), "a,-1.5,-2e-7,,true\n");
  const plain = ['say "hi", twice', "two\nlines", " padded ", "<script>", "T-1"];
  assert.equal(parse(csvLine(plain)), [plain]);
  const formulas = ["=1+1", "+A1", "-1+1", "@SUM(A1)", " =1+1"];
  assert.equal(parse(csvLine(formulas)), [formulas.map((text) => `'${text}`)]);
  assert.equal(parse(csvLine(["a;=1+1", "\t=1+1"])), [["a;'=1+1", "\t'=1+1"]]);
});

test("two of the user's columns with one name are both kept", () => {
  const { ownColumns, rows } = readBookSheet("id,Note,assets,maturity,steps,Note\nt,first,Ａ,1,4,second", MARKET);
  assert.equal([ownColumns, rows[0].own, rows[0].error], [["Note", "Note (column 6)"], ["first", "second"], undefined]);
});

test.run();
