// The keys under which a book stores its results, and what they cost.

import { createHash, Hash } from "node:crypto";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Digests, nameOf, pinSettings } from "../cli/book/task.ts";
import { readMarket } from "../pricing/trade/market.ts";
import { Pacer } from "../rl/pacer.ts";
import { assertRejects } from "./support/assert.ts";
import { bookOf, MARKET } from "./support/book.ts";

test("each term is in a trade's key, unless it changes nothing", () => {
  const keyWith = (terms, rate = 0) => {
    const trade = { market: readMarket({ ...MARKET, rate }), contract: { maturity: 1, steps: 4, ...terms } };
    return nameOf(new Digests(pinSettings({})).key(trade));
  };
  const position = MARKET.assets.map((_, i) => Number(i === 0));
  const keys = [
    ...[{}, { holding: "simultaneous" }].map((terms) => keyWith(terms)),
    ...["american", [0.25], [0.5]].map((exercise) => keyWith({ exercise })),
    ...[{ tradingCost: 0.01 }, { tradingCost: 0.02 }, { maxSwitches: 0 }, { maxSwitches: 1 }].flatMap((terms) => [
      keyWith(terms),
      keyWith({ ...terms, position }),
    ]),
    ...[0.5, 0.6].map((time) => keyWith({}, [{ time, value: 0.01 }])),
  ];
  assert.is(new Set(keys).size, keys.length);
  assert.is(keyWith({ holding: "one-at-a-time", exercise: [1], tradingCost: 0, maxSwitches: 4, position }), keys[0]);
});

test("every figure of a trade and every setting is in its key, and in its task's name", () => {
  const heston = { meanReversion: 2, longRunVolatility: 0.2, volOfVol: 0.5, correlation: -0.5 };
  const assets = [MARKET.assets[0], { ...MARKET.assets[1], dividendYield: 0.01, heston }];
  const contract = { maturity: 1, dates: [0.5], position: [0, 1], account: 3, strike: 2, limits: [-1, 2] };
  const text = JSON.stringify([{ assets, correlation: 0.4, rate: 0.02 }, contract, { tolerance: 0.01, entropy: 0.1 }]);
  const namesFor = (json) => {
    const [market, contract, options] = JSON.parse(json);
    const [digests, trade] = [new Digests(pinSettings(options)), { market: readMarket(market), contract }];
    return [nameOf(digests.key(trade)), digests.taskName(trade)];
  };
  const nudged = [...text.matchAll(/-?\d[\d.]*/g)]
    .filter(([figure]) => figure !== "0")
    .map(({ 0: figure, index }) => text.slice(0, index) + figure * (1 - 1e-15) + text.slice(index + figure.length));
  const variants = [text, text.replace('"strike"', '"accrual":"none","strike"'), ...nudged];
  assert.is(new Set(variants.flatMap(namesFor)).size, 2 * 22);
});

test("two trades are one task exactly when they have one key", () => {
  const [digests, market] = [new Digests(pinSettings({})), readMarket({ assets: [MARKET.assets[0]] })];
  const schedules = [
    { steps: 1 },
    { dates: [0] },
    { steps: 3 },
    { dates: [0, 0.7 / 3, 1.4 / 3] },
    { dates: [0, 0.3, 0.4] },
  ];
  const terms = [{}, { tradingCost: 0.01 }, { maxSwitches: 2 }, { holding: "simultaneous" }, { exercise: [0.7] }];
  const trades = [...schedules, { dates: [] }, { dates: [0.3] }].flatMap((schedule) =>
    terms.flatMap((term) =>
      [0, 1, 1.05].map((units) => ({ market, contract: { maturity: 0.7, ...schedule, ...term, position: [units] } })),
    ),
  );
  const firstAlike = (names) => names.map((name) => names.indexOf(name));
  const byKey = firstAlike(trades.map((trade) => nameOf(digests.key(trade))));
  assert.equal(firstAlike(trades.map((trade) => digests.taskName(trade))), byKey);
  assert.ok(new Set(byKey).size > 10 && new Set(byKey).size < trades.length / 2);
});

test("a key is the digest of the contract with every date listed, however much of that work is shared", async () => {
  const { pending } = await bookOf(["a,A,1,4,", "b,A,1,4,7", "c,A,2,4,", "d,A,1,2,", "e,A,1,continuous,"]);
  const sha = (text) => createHash("sha256").update(text).digest("hex").slice(0, 16);
  const expected = [
    "1,[0,0.25,0.5,0.75],[],0,0",
    "1,[0,0.25,0.5,0.75],[],0,7",
    "2,[0,0.5,1,1.5],[],0,0",
    "1,[0,0.5],[],0,0",
    '1,"continuous",[],0,0',
  ].map((terms) => `${sha("[[[[100,0.3,0],[]]],[[1]],0]")}-${sha(`[${terms},[[-1,1]],"self-financing"]`)}`);
  assert.equal(
    [...pending.values()].map(({ key }) => key.inputs),
    expected,
  );
});

test("the work before a book's first price does not grow with its steps, and can be stopped", async () => {
  /** The entries of the lists that `action` makes, and the characters that it digests. */
  async function workOf(action) {
    const [from, update] = [Array.from, Reflect.get(Hash.prototype, "update")];
    let work = 0;
    Array.from = (items, map) => ((work += items.length ?? 0), from(items, map));
    Hash.prototype.update = function (text) {
      return ((work += text.length), update.call(this, text));
    };
    await action().finally(() => {
      Array.from = from;
      Hash.prototype.update = update;
    });
    return work;
  }
  const rows = (steps, maturityOf) => Array.from({ length: 500 }, (_, i) => `t${i},A,${maturityOf(i)},${steps},${i}`);
  const [few, many] = [10, 100_000].map((steps) => rows(steps, (i) => 1 + i / 10));
  assert.ok((await workOf(() => bookOf(many))) < 1.1 * (await workOf(() => bookOf(few))));

  // Ten years have 2,609 weekdays, which as text are over 40,000 characters.
  const market = readMarket({ ...MARKET, date: "2027-03-09" });
  const contract = { maturity: "2037-03-09", schedule: { start: "2027-03-09", every: "day" } };
  assert.ok((await workOf(async () => new Digests(pinSettings({})).taskName({ market, contract }))) < 4000);

  // A stale result is sought among all the keys. Rows with the same dates list them once.
  const keying = async (sheet) => (await bookOf(sheet)).find(["stale"], new Pacer());
  const alike = rows(100_000, () => 1);
  assert.ok((await workOf(() => keying(alike))) < 2 * (await workOf(() => keying(alike.slice(0, 1)))));
  const [unlike, controller] = [await bookOf(many), new AbortController()];
  const second = nameOf([...unlike.pending.values()][1].key);
  assert.is((await unlike.find([second], new Pacer())).size, 2);
  setTimeout(() => controller.abort());
  await assertRejects(() => unlike.find(["stale"], new Pacer(controller.signal)), /abort/);
});

test.run();
