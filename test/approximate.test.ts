// A grid price that missed its tolerance, wherever it is shown.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { roundWithin } from "../pricing/base/numbers.ts";
import { compare, price, scenarios } from "../pricing/index.ts";
import { baseTrade } from "./support/cases.ts";
import { runCli, scratchFile } from "./support/cli.ts";

/** The grid gives 0.0000229, give or take 0.000018. */
const FAR_OUT = baseTrade({ contract: { strike: 300 } });
const file = scratchFile("far-out.json", FAR_OUT);

test("rounding keeps the digits that hold, and stays within the error", () => {
  for (const [value, error, expected] of [
    [0.0000228979, 0.000018, 0.00002],
    [12.918965, 0.004, 12.919],
    [12.918965, 0.006, 12.92],
    [123_456, 900, 123_000],
    [-1.26, 0.1, -1.3],
    [3e-9, 2e-5, 0],
    [-3e-9, 2e-5, 0],
    [1 / 3, 0, 1 / 3],
  ]) {
    assert.ok(Object.is(roundWithin(value, error), expected), `${value} ± ${error}`);
  }
});

test("the price has one digit, inside its interval", async () => {
  const { kind, price: value, interval } = await price(FAR_OUT);
  assert.equal([kind, value], ["approximate", 0.00002]);
  assert.ok(interval[0] < value && value < interval[1]);
  const { stdout } = await runCli(["price", file]);
  assert.match(stdout, /^Price +0\.00002 \(approximate\)\nGrid error +0\.000005 to 0\.000041\n/);
});

test("its Greeks have errors, and those of an exact price have none", async () => {
  const errorsOf = async (trade) => Object.values((await price(trade, { greeks: true })).greeks.standardErrors).flat();
  assert.ok((await errorsOf(FAR_OUT)).every((error) => error > 0));
  assert.equal(await errorsOf(baseTrade()), [0, 0, 0, 0]);
});

test("its scenarios claim no more digits than it has, and are not lower bounds", async () => {
  const { scenarios: rows, notes } = await scenarios(FAR_OUT, { spots: [0, 0.1] });
  assert.is(rows[0].price, 0.00002);
  assert.match(String(rows[1].price), /^0\.000\d\d?$/);
  assert.not.match(notes.join(), "lower bound");
  assert.match((await runCli(["scenarios", file, "--spots", "0"])).stdout, / 0\.00002 +0\.0+ ± /);
});

test("a comparison states it, and measures nothing against it", async () => {
  const { exact, approximate, strategies } = await compare(FAR_OUT, { methods: ["constant"], paths: 64 });
  assert.equal([exact, strategies[0].gap, approximate.price], [undefined, undefined, 0.00002]);
  const { stdout } = await runCli(["compare", file, "--methods", "constant", "--paths", "64"]);
  assert.match(stdout, "approximate: 0.00002, give or take 0.00002.");
  assert.not.match(stdout, "exact");
});

test.run();
