// Discrete dividends, business time and holidays, against formulas and against trades that are written without them.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { range } from "../engine/shape.ts";
import { price, scenarios } from "../pricing/index.ts";
import { readTrade } from "../pricing/trade/trade.ts";
import { assertAgrees, assertNear, assertRejects, assertRelative } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { baseTrade } from "./support/cases.ts";
import { runCli, scratchFile } from "./support/cli.ts";

const priceOf = async (trade, options) => (await price(trade, options)).price;
const paying = (dividends, contract, market) =>
  baseTrade({ asset: { volatility: 0.2, dividends }, contract: { accrual: "none", ...contract }, market });

test("a short holder gains a dividend that the account does not pay, by the grid and by simulation", async () => {
  const [rate, deviation] = [0.03, 0.2 * Math.SQRT1_2];
  /** At half time, just before a period in which the spot loses 3%: the better of a call and a put. */
  function valueAt(spot, account) {
    const call = (strike) =>
      strike > 0 ? blackScholesCall(0.97 * spot, strike, 0.2, 0.5, rate).price : forward(strike);
    const forward = (strike) => 0.97 * spot - strike * Math.exp(-rate / 2);
    return Math.max(call(spot - account), call(spot + account) - forward(spot + account));
  }
  const holding = (units) =>
    range(2001).reduce((sum, i) => {
      const z = (i - 1000) / 125;
      const spot = 100 * Math.exp(rate / 2 + deviation * z - deviation ** 2 / 2);
      return (
        sum + (valueAt(spot, units * (spot - 100)) * Math.exp(-rate / 2 - z ** 2 / 2)) / (125 * Math.sqrt(2 * Math.PI))
      );
    }, 0);
  const expected = Math.max(holding(1), holding(-1));
  const trade = paying([{ time: 0.75, fraction: 0.03 }], { steps: 2 }, { rate });
  assertRelative(await priceOf(trade), expected, 1e-4);
  assertAgrees(await price(trade, { method: "grid", simulate: true, paths: 2 ** 14 }), expected, 0.005);
});

test("one unit held through dividends is a call on what they leave, and an amount is that share of the forward", async () => {
  const [contract, market] = [{ steps: 3, limits: [1, 1] }, { rate: 0.05 }];
  const left = 100 - 2 * Math.exp(-0.05 * 0.2) - 3 * Math.exp(-0.05 * 0.7);
  const amounts = [
    { time: 0.7, amount: 3 },
    { time: 0.2, amount: 2 },
    { time: 1.5, amount: 50 },
  ];
  assertRelative(
    await priceOf(paying(amounts, contract, market)),
    blackScholesCall(left, 100, 0.2, 1, 0.05).price,
    1e-4,
  );
  const atMaturity = paying([{ time: 1, fraction: 0.1 }], contract, market);
  assertRelative(await priceOf(atMaturity), blackScholesCall(90, 100, 0.2, 1, 0.05).price, 1e-4);
});

test("continuous trading over an ex-date is the limit of frequent trading", async () => {
  const [continuous, often, lessOften] = await Promise.all(
    ["continuous", 800, 200].map((steps) => priceOf(paying([{ time: 0.5, fraction: 0.03 }], { steps }))),
  );
  // The gap falls as the root of the period's length.
  assertRelative(continuous, 2 * often - lessOften, 0.003);
});

test("a dividend whose ex-date has come is gone, and a bad one is refused by name", async () => {
  const market = { date: "2027-03-12" };
  const past = ["2026-12-01", "2027-03-12"].map((time) => ({ time, amount: 1 }));
  assert.is(await priceOf(paying(past, {}, market)), await priceOf(paying([], {}, market)));
  for (const [dividend, message] of [
    [{ time: 0.5 }, /dividends\[0\] needs a fraction or an amount/],
    [{ time: 0.5, fraction: 0.1, amount: 1 }, /needs a fraction or an amount/],
    [{ time: 0.5, fraction: 3 }, /dividends\[0\].fraction/],
    [{ time: 0.5, amount: 100 }, /dividends would take all of the spot/],
    [{ time: "2027-06-01", amount: 1 }, /needs market.date/],
  ]) {
    await assertRejects(() => price(paying([dividend])), message);
  }
});

/** 12 March 2027 is a Friday. */
const fromFriday = (maturity, market, every = "day") => ({
  market: { date: "2027-03-12", assets: [{ spot: 100, volatility: 0.3 }], ...market },
  contract: { maturity, schedule: { start: "2027-03-12", every } },
});
const daysOf = (trade) => readTrade(trade).dates.map((time) => Math.round(365 * time));
const inBusinessDays = (steps) => priceOf(baseTrade({ contract: { maturity: steps / 252, steps } }));

test("under business/252 a weekend and a holiday have no variance, while interest runs on", async () => {
  const dayCount = "business/252";
  assertRelative(await priceOf(fromFriday("2027-03-16", { dayCount })), await inBusinessDays(2), 1e-5);
  const holidays = ["2027-03-15"];
  assertRelative(await priceOf(fromFriday("2027-03-18", { dayCount, holidays })), await inBusinessDays(3), 1e-5);

  const held = fromFriday("2027-03-16", { dayCount, rate: 0.5 });
  Object.assign(held.contract, { limits: [1, 1], accrual: "none" });
  const call = blackScholesCall(100, 100, 0.3, 2 / 252, (0.5 * 4 * 252) / 365 / 2);
  assertRelative(await priceOf(held), call.price, 1e-4);
  const { greeks } = await price(held, { greeks: true });
  assertRelative(greeks.vega[0], call.vega, 1e-3);

  const weekend = await scenarios(fromFriday("2027-04-16", { dayCount }), { days: [2] });
  assertNear(weekend.scenarios[0].change, 0, 1e-4);
});

test("a schedule skips holidays, and rolls to the next business day where the market has a calendar", () => {
  const holidays = ["2027-03-15", "2027-03-19"];
  assert.equal(daysOf(fromFriday("2027-03-23", { holidays })), [0, 4, 5, 6, 10]);
  assert.equal(daysOf(fromFriday("2027-03-30", { holidays }, "week")), [0, 10, 14]);
  // 12 June and 12 September are a Saturday and a Sunday.
  assert.equal(daysOf(fromFriday("2027-12-01", {}, "quarter")), [0, 92, 184]);
  assert.equal(daysOf(fromFriday("2027-12-01", { dayCount: "business/252" }, "quarter")), [0, 94, 185]);
  assert.equal(daysOf(fromFriday("2029-12-01", {}, "year")), [0, 366, 731]);
});

test("a market that is estimated from weekdays spends its variance as it was measured", async () => {
  const days = ["08", "09", "10", "11", "12"].map((day, i) => `2027-03-${day},${i % 2 ? 102 : 100}`);
  const { stdout } = await runCli(["estimate", scratchFile("week.csv", `Date,A\n${days.join("\n")}\n`)]);
  const { contract } = fromFriday("2027-03-15");
  // One day's deviation, from four returns of ±ln 1.02.
  const deviation = Math.log(1.02) * Math.sqrt(4 / 3);
  const expected = blackScholesCall(100, 100, deviation, 1).price;
  assertRelative(await priceOf({ market: JSON.parse(stdout), contract }), expected, 1e-4);
});

test.run();
