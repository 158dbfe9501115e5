import { suite } from "uvu";
import * as assert from "uvu/assert";
import { auditTrade } from "../audit/index.ts";
import { correlationRoot } from "../pricing/trade/correlation.ts";
import { compare, price, train } from "../pricing/index.ts";
import { readTrade } from "../pricing/trade/trade.ts";
import { assertAllNear, assertRejects, assertRelative } from "./support/assert.ts";
import { sharedDevices } from "./support/devices.ts";

const test = suite("correlation");
const deviceFor = sharedDevices(test);

const matrixOf = (size, entry) =>
  Array.from({ length: size }, (_, i) => Array.from({ length: size }, (_, j) => entry(i, j)));
const tradeWith = (correlation, size = correlation.length, steps = 2) => ({
  market: { assets: Array.from({ length: size }, (_, i) => ({ spot: 100 - i, volatility: 0.3 })), correlation },
  contract: { maturity: 1, steps },
});
const pair = (above, below = above, diagonal = 1) => matrixOf(2, (i, j) => (i < j ? above : i > j ? below : diagonal));
/** Singular at √0.6 = 0.774597, where the last asset is the mean of the others. Any more is impossible. */
const basket = (link, size = 3) =>
  matrixOf(size, (i, j) => (i === j ? 1 : i > 2 || j > 2 ? 0 : i + j === 1 ? 0.2 : link));
const NOTE = /^The correlations are not quite possible as given, so they were moved by up to/;

test("a rounded matrix has the price of the true one, and a note only beyond float32's rounding", async () => {
  const options = { method: "call-rule", paths: 4096, device: await deviceFor("wasm") };
  for (const [rounded, exact, notes] of [
    [pair(0.5, 0.5, 0.99999988), pair(0.5), 0],
    [pair(0.5, 0.5, 1.00000012), pair(0.5), 0],
    [pair(0.5, 0.50000006), pair(0.5), 0],
    [pair(-1.00000012), pair(-1), 0],
    [pair(0.1234, 0.1235), pair(0.12345), 1],
    [basket(Math.fround(Math.sqrt(0.6))), basket(Math.sqrt(0.6)), 0],
    [basket(0.7746), basket(Math.sqrt(0.6)), 1],
    [-0.1667, matrixOf(7, (i, j) => (i === j ? 1 : -1 / 6)), 1],
  ]) {
    const result = await price(tradeWith(rounded, exact.length), options);
    assertRelative(result.price, (await price(tradeWith(exact), options)).price, 1e-5, JSON.stringify(rounded));
    assert.is(result.notes.length, notes, JSON.stringify(rounded));
  }
});

test("a large singular matrix at four decimals becomes a correlation matrix close to the true one", () => {
  // Rank 2: the assets are unit vectors in a plane.
  const exact = matrixOf(60, (i, j) => Math.cos(i * i - j * j));
  const { correlation, notes } = readTrade(tradeWith(exact.map((row) => row.map((entry) => Number(entry.toFixed(4))))));
  assertAllNear(correlation.flat(), exact.flat(), 5e-4);
  assert.match(notes[0], NOTE);
  // It is the square of a symmetric matrix, so it has no negative eigenvalue.
  const root = correlationRoot(correlation);
  const square = matrixOf(60, (i, j) => root[i].reduce((sum, entry, k) => sum + entry * root[j][k], 0));
  assertAllNear(square.flat(), correlation.flat(), 1e-10);
});

test("a matrix that needs no repair keeps every bit", () => {
  for (const matrix of [pair(0.9999995), basket(Math.sqrt(0.6)), basket(Math.sqrt(0.6) + 1e-9), basket(0.3)]) {
    const { correlation, notes } = readTrade(tradeWith(matrix));
    assert.equal([correlation, notes], [matrix, []]);
  }
});

test("a fault that four decimals cannot explain is refused, however many sound assets surround it", async () => {
  for (const [matrix, message] of [
    [pair(0.5, 0.5, 0.999), /\[0\]\[0\] is on the diagonal and must be 1, not 0.999/],
    [pair(0.5, 0.5, -1), /\[0\]\[0\] is on the diagonal/],
    [pair(0.5, 0.501), /\[0\]\[1\] is 0.5 but \[1\]\[0\] is 0.501/],
    [pair(1.001), /\[0\]\[1\] must be a number from -1 to 1/],
    // The eigenvalue is 1.1 − √(0.01 + 2·0.775²).
    [basket(0.775), /negative eigenvalue -0.000568/],
    [basket(0.775, 50), /negative eigenvalue -0.000568/],
  ]) {
    await assertRejects(() => price(tradeWith(matrix)), message);
  }
});

test("every way to a price carries the note", async () => {
  const options = { paths: 64, device: await deviceFor("wasm") };
  const trade = tradeWith(basket(0.7746));
  const trained = await train(trade, { ...options, iterations: 1, hidden: [2] });
  for (const { notes } of [
    trained,
    await price(trade, { ...options, policy: trained.policy }),
    await price(tradeWith([[0.9999]], 1, "continuous")),
    await price(tradeWith(pair(0.1234, 0.1235), 2, 1)),
    await compare(trade, { ...options, methods: ["constant"] }),
    await auditTrade(tradeWith(pair(0.1234, 0.1235), 2, 1), { ...options, method: "constant" }),
  ]) {
    assert.is(notes.filter((note) => NOTE.test(note)).length, 1);
  }
});

test.run();
