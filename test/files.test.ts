import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { checkDistinct, checkWritable, writeAtomically } from "../cli/files/atomic.ts";
import { readBytes, readJson, readText } from "../cli/files/read.ts";
import { dateReader } from "../files/dates.ts";
import { parseJson } from "../files/json.ts";
import { numberFormat } from "../files/numbers.ts";
import { readTable } from "../files/table.ts";
import { InputError } from "../pricing/base/input.ts";
import { formatDate } from "../pricing/host.ts";
import { readTrade } from "../pricing/trade/trade.ts";
import { assertRejects } from "./support/assert.ts";
import { baseTrade } from "./support/cases.ts";
import { assertSurvivesDamage } from "./support/damaged-text.ts";

let folder;
test.before(() => void (folder = fs.mkdtempSync(join(tmpdir(), "files-"))));
test.after(() => fs.rmSync(folder, { recursive: true }));

function saved(content) {
  const path = join(folder, "input");
  fs.writeFileSync(path, content);
  return path;
}

const refused = async (action, pattern) => assert.instance(await assertRejects(action, pattern), InputError);

test("every encoding gives the same text", async () => {
  const text = "Nestlé;12 €\r\n";
  for (const mark of ["", "\ufeff"]) {
    const utf16 = () => Buffer.from(mark + text, "utf16le");
    for (const bytes of [Buffer.from(mark + text), utf16(), utf16().swap16()]) {
      assert.is(await readText(saved(bytes)), text);
    }
  }
  assert.is(await readText(saved(Buffer.from("Nestl\xe9;12 \x80\r\n", "latin1"))), text);
  const spanish = "Fecha;Último;Máximo;Mínimo £";
  assert.is(await readText(saved(Buffer.from(spanish, "latin1"))), spanish);
  const gbk = "c8d5c6da2cb9c9c6b1b4fac2eb2cc3fbb3c62ccad5c5ccbcdb2cd7eeb8dfbcdb2cd7eeb5cdbcdb2cb3c9bdbbc1bf";
  assert.is(await readText(saved(Buffer.from(gbk, "hex"))), "日期,股票代码,名称,收盘价,最高价,最低价,成交量");
});

test("what is not a text file is refused with the cause", async () => {
  await refused(() => readText(join(folder, "absent")), /absent: there is no such file/);
  await refused(() => readText(folder), /it is a folder/);
  for (const [content, pattern] of [
    ["", /is empty/],
    ["\ufeff \n", /is empty/],
    ["\x1f\x8b\x08rest", /unpack it if it is compressed/],
    ["date\nab\0", /is not text/],
    [Buffer.from("\ufeffdate", "utf16le").subarray(0, 7), /cannot be read in the encoding UTF-16LE/],
    // 日期;开盘 in GBK: too few characters to tell which of the Asian encodings it is.
    [Buffer.from("c8d5c6da3bbfaac5cc0a", "hex"), /line 1, column 1: the encoding is unknown/],
  ]) {
    await refused(() => readText(saved(content)), pattern);
  }
});

test("the size limit is exact, and applies before a file is read", async () => {
  assert.is((await readBytes(saved("12345"), 5)).toString(), "12345");
  await refused(() => readBytes(saved("123456"), 5), /limit of 5 bytes/);
  fs.truncateSync(saved(""), 2 ** 31); // more than Node can read at once
  await refused(() => readText(join(folder, "input")), /limit of 128 MiB/);
});

test("- is standard input, with the same limit", () => {
  const module = new URL("../cli/files/read.ts", import.meta.url);
  const script = `import("${module}").then((m) => m.readText("-", 9)).catch((e) => e.message).then(console.log)`;
  const run = (input) => execFileSync(process.execPath, ["--import", "tsx", "-e", script], { input, encoding: "utf8" });
  assert.is(run("\ufeffabc"), "abc\n");
  assert.is(run("0123456789"), "standard input is larger than the limit of 9 bytes\n");
});

test("a fault in JSON is given with its line and column", async () => {
  assert.equal(await readJson(saved('\ufeff{"a": [{"a": 1}, {"a": 2}]}')), { a: [{ a: 1 }, { a: 2 }] });
  for (const [text, pattern] of [
    ['{\r\n "a": 1\r\n "b": 2}', /input, line 3, column 2: comma expected/],
    ['{\n "a": [1, 2,\n]}', /line 3, column 1: .*a comma before it/],
    ['{"a": 20%}', /line 1, column 9: .*0\.2 for 20%/],
    ["{'a': 1}", /line 1, column 2: .*double quotes/],
    ['{"a":\u00a01}', /column 6: .*a space that is not a plain one/],
    ['{"a": "b\n}', /line 1, column 7: unexpected end of string/],
    ['{"a": 1', /column 8: .* at the end/],
    ["{} {}", /column 4: end of file expected/],
    ['{"a": 1,\n "\\u0061": 2}', /line 2, column 2: the key "a" is repeated/],
    ["[".repeat(100_000), /deeper than the limit of 64/],
  ]) {
    await refused(() => readJson(saved(text)), pattern);
  }
});

test("valid JSON is never refused", () => {
  const agrees = (text) => assert.equal(parseJson(text, "text"), JSON.parse(text));
  fc.assert(fc.property(fc.json({ stringUnit: "binary", maxDepth: 5 }), agrees), { seed: 1, numRuns: 300 });
});

test("a damaged trade file gives a trade or a clear error", () => {
  const text = JSON.stringify(baseTrade({ asset: { name: "A" }, contract: { limits: [-1, 2] } }), null, 4);
  assertSurvivesDamage(
    text,
    (copy) => readTrade(parseJson(copy, "trade")),
    (terms, copy) => assert.is(terms.assets[0].spot, JSON.parse(copy).market.assets[0].spot),
  );
});

test("a write replaces the file behind a link, keeps its permissions and leaves nothing else", async () => {
  const place = fs.mkdtempSync(join(folder, "out-"));
  const [file, link] = [join(place, "file"), join(place, "link")];
  await checkWritable(file);
  assert.equal(fs.readdirSync(place), []);
  await writeAtomically(file, "old");
  fs.chmodSync(file, 0o600);
  fs.symlinkSync(file, link);
  await writeAtomically(link, Buffer.from("new"));
  assert.is(fs.statSync(file).mode & 0o777, 0o600);
  await assertRejects(() => writeAtomically(file, Object.create(null)), /cannot write/);
  assert.is(fs.readFileSync(file, "utf8"), "new");
  assert.equal(fs.readdirSync(place).sort(), ["file", "link"]);
});

test("a path that cannot be written is refused, by the check as by the write", async () => {
  for (const action of [checkWritable, (path) => writeAtomically(path, "x")]) {
    await refused(() => action(join(folder, "absent", "file")), /its folder does not exist/);
    await refused(() => action(folder), /it is a folder/);
    await refused(() => action("-"), /give the name of a file/);
  }
});

const LAYOUT = { expected: "a, b", telltale: /^a/, isHeader: (cells) => cells[0] === "a" };

test("files whose 64-bit ids round to the same number are told apart", async () => {
  const { stat } = fs.promises;
  const ids = { a: 2n ** 60n, link: 2n ** 60n, b: 2n ** 60n + 1n };
  fs.promises.stat = async (name, { bigint } = {}) => {
    const exact = bigint ? BigInt : Number;
    return { ino: exact(ids[name]), dev: exact(1), isFile: () => true };
  };
  syncBuiltinESMExports();
  try {
    await checkDistinct("a", ["b"]);
    await refused(() => checkDistinct("a", ["b", "link"]), /it is one of the inputs/);
  } finally {
    fs.promises.stat = stat;
    syncBuiltinESMExports();
  }
});

test("rows keep the lines that an editor shows", () => {
  const text = 'sep=;\r\nA 5" title\r\n\r\na;b\r\n1;"x\r\n\r\ny"\r\n;\r\n   \r\n 2 ; "z;" \r3;w';
  const { header, rows } = readTable(text, LAYOUT);
  assert.is(header.line, 4);
  assert.equal(rows, [
    { line: 5, cells: ["1", "x\n\ny"] },
    { line: 10, cells: ["2", "z;"] },
    { line: 11, cells: ["3", "w"] },
  ]);
});

test("a table that cannot be taken apart is refused", async () => {
  await refused(() => readTable('a,b\n"1",2\n\n3,"4\n5,6\n', LAYOUT), /line 4: a quote is opened and never closed/);
  await refused(() => readTable("a:b\n1:2", LAYOUT), /no header row.*--delimiter/);
  assert.equal(readTable("a:b\n1:2", LAYOUT, ":").rows[0].cells, ["1", "2"]);
  await refused(() => readTable("a,b", LAYOUT, "colon"), /--delimiter must be/);
  await refused(() => readTable("a,b" + "\n".repeat(1_000_001), LAYOUT), /more lines than the limit/);
  await refused(() => readTable("a,b" + ",".repeat(20_000_000), LAYOUT), /more cells than the limit/);
});

test("numbers are read as spreadsheets show them", async () => {
  const points = { "1,234.5": 1234.5, "1'234.5": 1234.5, "12,34,567": 1234567, "1.1%": 0.011, "20 %": 0.2, ".5": 0.5 };
  const signs = { "(5)": -5, "5-": -5, "−5": -5, "+5": 5, "-$5": -5, "($1,200)": -1200, "1.5E+3": 1500, "１２": 12 };
  const commas = { "1.234,5": 1234.5, "1\u202f234,5": 1234.5, "12,5 €": 12.5, "1,234": 1.234, 1.234: 1234 };
  for (const [mark, cells] of Object.entries({ point: { ...points, ...signs }, comma: commas })) {
    const { read } = numberFormat([], ";", mark);
    for (const [cell, value] of Object.entries(cells)) assert.is(read(cell), value, cell);
  }
  for (const cell of ["", ".", "-", "1,23", "1.2.3", "1 2", "0x10", "Infinity", "--5", "(-5)", "5k", "2018-04-11"]) {
    await refused(() => numberFormat([], ";", "point").read(cell), /is not a number/);
  }
});

test("a number with two meanings is settled by the rest of the file, or refused", async () => {
  assert.is(numberFormat(["7", "0,125"], ";").read("1.234"), 1234);
  assert.is(numberFormat(["7", "2.5"], ";").read("1.234"), 1.234);
  assert.is(numberFormat(["7"], ",").read("1.234"), 1.234);
  await refused(() => numberFormat(["7", "2.500"], ";").read("1.234"), /could be 1.234 or 1234: give --decimal/);
  await refused(() => numberFormat(["7"], ",").read("1,234"), /--decimal/);
  await refused(() => numberFormat(["2.5", "3.5", "2,5"], ";").read("1,234"), /--decimal/);
});

function dates(cells, order) {
  return cells.map(dateReader(cells, order, true)).map(formatDate);
}

test("dates are read in their usual spellings", () => {
  const numeric = ["2018/4/23", "20180423", "23.04.2018", "4/23/2018", "43213", "2018年4月23日"];
  const worded = ["23 Apr 2018", "23-APR-2018", "April 23rd, 2018", "Mon, Apr 23, 2018"];
  const timed = ["2018-04-23T23:30:00.000Z", "2018-04-23 00:00:00-04:00", "4/23/2018 11:59 PM"];
  for (const cell of [...numeric, ...worded, ...timed]) assert.equal(dates([cell]), ["2018-04-23"], cell);
  assert.equal(dates(["2018-03", "Apr 2018"]), ["2018-03-01", "2018-04-01"]);
  assert.equal(dates(["30-Dec-99", "31-Dec-99", "03-Jan-00"]), ["1999-12-30", "1999-12-31", "2000-01-03"]);
});

test("the order of day and month is settled by the column, or refused", async () => {
  assert.is(dates(["03/04/2018", "13/04/2018"])[0], "2018-04-03");
  assert.is(dates(["03/04/2018", "03/14/2018"])[0], "2018-03-04");
  assert.is(dates(["30/01/18", "31/01/18", "01/02/18"])[0], "2018-01-30");
  assert.is(dates(["18/01/30", "18/01/31", "18/02/01"])[0], "2018-01-30");
  const vague = ["03/04/2018", "04/04/2018", "05/04/2018"];
  await refused(() => dates(vague), /2018-04-03 \(--date-order dmy\) or 2018-03-04 \(--date-order mdy\)/);
  assert.is(dates(vague, "mdy")[2], "2018-05-04");
  await refused(() => dates(["13/04/2018", "04/14/2018"]), /not a date in the order mdy: .*--date-order/);
  await refused(() => dates(["2018-02-28", "2018-02-29"]), /"2018-02-29" is not a date/);
  await refused(() => dates(["29/06/18", "31/06/18", "02/07/18"]), /"31\/06\/18" is not a date in the order dmy/);
  await refused(() => dates(["1 Foo 2018"]), /is not a date/);
});

test.run();
