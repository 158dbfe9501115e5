// Damaged trades, policies and results must each give a sound result or an InputError of one line.

import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { readResultSheet } from "../cli/book/result-sheet.ts";
import { parseJson } from "../files/json.ts";
import { InputError, loadPolicy, price, savePolicy, train } from "../pricing/index.ts";
import { BASE_PRICE, baseTrade } from "./support/cases.ts";
import { assertSurvivesDamage, damaged } from "./support/damaged-text.ts";
import { sharedDevices } from "./support/devices.ts";
import { headerOf, resealed, withHeader, withMetadata } from "./support/policy-file.ts";
import { readStored } from "./support/stored.ts";

const deviceFor = sharedDevices(test);

/** `read` gives a price, which `check` then judges. */
async function assertPricesOrRefuses(copies, numRuns, read, check) {
  const outcomes = { results: 0, errors: 0 };
  async function survives(copy) {
    let result;
    try {
      result = await read(copy);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      assert.not.match(error.message, /[\r\n]|undefined|\[object/, error.message);
      outcomes.errors++;
      return;
    }
    const { price, standardError, interval, position } = result;
    assert.ok([price, standardError, ...interval, ...position].every(Number.isFinite), JSON.stringify(result));
    assert.ok(interval[0] <= interval[1] && price >= -5 * standardError, JSON.stringify(result));
    check?.(result, copy);
    outcomes.results++;
  }
  await fc.assert(fc.asyncProperty(copies, survives), { seed: 1, numRuns });
  assert.ok(outcomes.results > 10 && outcomes.errors > 10, `both outcomes must occur: ${JSON.stringify(outcomes)}`);
}

const NUMBERS = [0, 1, -1, 2, 5, 0.5, 100, 1024, 1e-7, 1e-15, 5e-324, 1e15, -1e15, 2 ** 32, 1e308];
const OTHERS = [undefined, null, true, "", "1", "continuous", [], [[]], [0, 0], {}, { toString: 1 }];

/** Every part of `value`, with the keys that lead to it. */
const partsOf = (value, path = []) =>
  Object.entries(typeof value === "object" ? value : {}).flatMap(([key, part]) => [
    { path: [...path, key], part },
    ...partsOf(part, [...path, key]),
  ]);

/** Copies of `value` with extreme numbers, or with parts of the wrong kind. These get past the JSON parser. */
function misfilled(value) {
  const editsOf = (parts, odd) => fc.tuple(fc.constantFrom(...parts.map(({ path }) => path)), fc.constantFrom(...odd));
  const numbers = partsOf(value).filter(({ part }) => typeof part === "number");
  const edit = fc.oneof(
    { weight: 5, arbitrary: editsOf(numbers, NUMBERS) },
    { weight: 1, arbitrary: editsOf(partsOf(value), OTHERS) },
  );
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => {
    const copy = structuredClone(value);
    // The deepest first, so that each path still exists.
    for (const [path, odd] of edits.toSorted(([a], [b]) => b.length - a.length)) {
      path.slice(0, -1).reduce((part, key) => part[key], copy)[path.at(-1)] = odd;
    }
    return copy;
  });
}

const HESTON = { meanReversion: 2, longRunVolatility: 0.2, volOfVol: 0.5, correlation: -0.5 };
const TRADES = {
  "closed-form": baseTrade({ market: { rate: 0.02 }, contract: { steps: "continuous", account: 3, strike: 1 } }),
  grid: baseTrade({
    asset: {
      dividendYield: 0.01,
      volatility: [
        { time: 0.5, value: 0.2 },
        { time: 1, value: 0.3 },
      ],
    },
    market: { rate: 0.02 },
    contract: {
      steps: undefined,
      dates: [0.5],
      position: [1],
      account: 3,
      limits: [-1, 2],
      accrual: "none",
      exercise: [0.5],
      tradingCost: 0.01,
    },
  }),
  random: {
    market: {
      assets: [
        { name: "A", spot: 100, volatility: 0.3 },
        { spot: 50, volatility: 0.2, heston: HESTON },
      ],
      correlation: 0.4,
      rate: 0.02,
    },
    contract: { maturity: 0.25, dates: [0], account: 3, strike: 1, limits: [-1, 2] },
  },
};

for (const [method, trade] of Object.entries(TRADES)) {
  test(`a damaged trade file gives a price by ${method}, or a clear error`, async () => {
    const text = JSON.stringify(trade, null, 1);
    const misfilledText = misfilled(trade).map((copy) => JSON.stringify(copy));
    const copies = fc.oneof(damaged(text), { weight: 2, arbitrary: misfilledText });
    const options = { method, paths: 64, device: await deviceFor("wasm") };
    await assertPricesOrRefuses(copies, 150, (copy) => price(parseJson(copy, "trade.json"), options));
  });
}

test("a damaged policy file gives a price no higher than the optimum, or a clear error", async () => {
  const options = { paths: 256, device: await deviceFor("wasm") };
  const { policy } = await train(baseTrade(), { ...options, iterations: 2, hidden: [3], batchSize: 8 });
  const bytes = Buffer.from(savePolicy(policy));
  // In format 1, damage to the header gets past the checksum.
  const { header } = headerOf(resealed(withMetadata(bytes, { formatVersion: "1" })));
  const headed = (text) => withHeader(bytes, text);
  const withFields = (fields) => {
    const texts = Object.entries(fields).map(([name, value]) => [name, JSON.stringify(value)]);
    return resealed(withMetadata(bytes, Object.fromEntries(texts)));
  };
  const { trade, seed, iteration, iterations, tensors } = policy;
  const fields = { trade, seed, iteration, iterations, settings: JSON.parse(header.__metadata__.settings) };
  const place = fc.nat(bytes.length - 1);
  const copies = fc.oneof(
    place.map((length) => bytes.subarray(0, length)),
    fc.tuple(place, fc.nat(7)).map(([at, bit]) => bytes.map((byte, i) => (i === at ? byte ^ (1 << bit) : byte))),
    damaged(JSON.stringify(header)).map(headed),
    misfilled(header).map(JSON.stringify).map(headed),
    misfilled(fields).map(withFields),
  );
  await assertPricesOrRefuses(
    copies,
    500,
    (copy) => price(baseTrade(), { ...options, policy: loadPolicy(copy) }),
    ({ price, standardError }, copy) => {
      assert.ok(price <= BASE_PRICE + 4 * standardError, `${price} is above the optimum`);
      assert.equal(loadPolicy(copy).tensors, tensors);
    },
  );
});

test("a damaged file of results never gives a result that was not saved", () => {
  const text = readStored("between-releases/book-results-1.csv").toString();
  const saved = readResultSheet(text).results.map(({ cells }) => JSON.stringify(cells));
  assert.is(saved.length, 2);
  assertSurvivesDamage(text, readResultSheet, ({ results }) => {
    for (const { cells } of results) assert.ok(saved.includes(JSON.stringify(cells)));
  });
});

test.run();
