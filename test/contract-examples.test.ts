// The examples of users' contracts, as built, each against a price found in another way.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { normalCdf } from "../engine/normal.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { runNode } from "./support/cli.ts";
import { referenceContracts } from "./support/contracts.ts";

/** Its price must be at most `shortfall`, as a share, below [low, high] and not above, to three standard errors. */
async function assertPrices(example, [low, high], shortfall) {
  const { code, stdout, stderr } = await runNode([`examples/${example}`, "wasm"]);
  assert.is(code, 0, stderr);
  const [first, ...rest] = stdout.trim().split("\n");
  const [price, standardError] = first.split(" ± ").map(Number);
  const isWithin = low * (1 - shortfall) <= price + 3 * standardError && price - 3 * standardError <= high;
  assert.ok(isWithin && standardError < 0.003 * low, `${first}, against ${low} to ${high}`);
  return rest;
}

/** By dynamic programming on a lattice of peaks and drawdowns, with the limit on the edge of a cell. */
function drawdownPrice() {
  const [depths, peaks] = [41, 250]; // twice as fine a lattice moves the price by 0.02%
  const [cell, deviation] = [8 / (depths - 0.5), 0.4 / Math.sqrt(12 * 20)];
  const reach = Math.ceil((600 * deviation) / cell);
  const below = (gain) => normalCdf(Math.log(1 + gain / 100) / deviation + deviation / 2);
  const chances = Float64Array.from(
    { length: 2 * reach + 1 },
    (_, k) => below((k - reach + 0.5) * cell) - below((k - reach - 0.5) * cell),
  );
  const nodes = new Float64Array(peaks * depths);
  let values = nodes.map((_, node) => cell * Math.max(Math.floor(node / depths) - (node % depths), 0));
  for (let day = 0; day < 20; day++) {
    const later = values;
    values = later.map((flat, node) => {
      const [peak, depth] = [Math.floor(node / depths), node % depths];
      let [long, short] = [0, 0];
      for (let move = Math.max(-reach, depth - depths + 1); move <= reach; move++) {
        const next = Math.min(peak + Math.max(move - depth, 0), peaks - 1) * depths + Math.max(depth - move, 0);
        long += chances[reach + move] * later[next];
        short += chances[reach - move] * later[next];
      }
      return Math.max(flat, long, short);
    });
  }
  return values[0];
}

test("drawdown-limit.js is within 1% of dynamic programming", async () => {
  const optimum = drawdownPrice();
  await assertPrices("drawdown-limit.js", [optimum, optimum], 0.01);
});

test("fund-guarantee.js is a put with each year's larger variance", async () => {
  const call = blackScholesCall(100, 100, Math.sqrt((0.3 ** 2 + 0.2 ** 2) / 2), 2, 0.03).price;
  const put = call - 100 + 100 * Math.exp(-0.06);
  assert.equal(await assertPrices("fund-guarantee.js", [put, put], 0.001), ["Units held today: 2, 0"]);
});

test("max-call.js is within 0.2% of the interval of Becker, Cheridito and Jentzen (2019)", async () => {
  await assertPrices("max-call.js", [26.138, 26.174], 0.002);
});

for (const [example, kind, today] of [
  ["withdrawal-guarantee.js", "withdrawals", "Withdraw today: 0"],
  ["swing-option.js", "swing", "Rights to use today: 0"],
  ["storage.js", "storage", "Units to buy today: 1"],
]) {
  test(`${example} brackets the price from dynamic programming`, async () => {
    const { optimum } = referenceContracts.find(({ name }) => name === kind);
    const { code, stdout, stderr } = await runNode([`examples/${example}`, "wasm"]);
    assert.is(code, 0, stderr);
    const [bracket, choice] = stdout.trim().split("\n");
    const [low, high] = bracket.split(" to ").map(Number);
    // The ends are printed to the nearest cent.
    assert.ok(low - 0.005 <= optimum && optimum <= high + 0.005 && high - low < 0.01 * optimum, bracket);
    assert.is(choice, today);
  });
}

test.run();
