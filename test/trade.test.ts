import { test } from "uvu";
import * as assert from "uvu/assert";
import { InputError } from "../pricing/base/input.ts";
import { price } from "../pricing/index.ts";
import { exerciseAt, periodsOf, rateOver, varianceOver, yieldOver } from "../pricing/trade/account.ts";
import { shocked } from "../pricing/trade/shock.ts";
import { readTrade } from "../pricing/trade/trade.ts";
import { traitsOf, whyUnsupported } from "../pricing/trade/traits.ts";
import { assertNear, assertRejects } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { baseTrade } from "./support/cases.ts";

const termsOf = (parts) => readTrade(baseTrade(parts));
const curve = (...pillars) => pillars.map(([time, value]) => ({ time, value }));
const PAIR = { assets: Array(2).fill({ spot: 100, volatility: 0.3 }) };
const RISING = curve([0.5, 0.2], [2, 0.3]);

test("curves are linear in their integrals, and hold their last value", () => {
  const terms = termsOf({
    asset: { volatility: RISING, dividendYield: RISING },
    market: { rate: curve([0.5, 0.05], [2, -0.01]) },
    contract: { maturity: 3 },
  });
  // Total variance is 0.02 at 0.5 and 0.18 at 2.
  assertNear(varianceOver(terms, 0, { start: 0, end: 0.25 }), 0.01, 1e-15);
  assertNear(varianceOver(terms, 0, { start: 0.25, end: 1.25 }), 0.09, 1e-15);
  assertNear(varianceOver(terms, 0, { start: 2, end: 3 }), 0.09, 1e-15);
  assertNear(yieldOver(terms, 0, { start: 0.5, end: 1.25 }), 0.25, 1e-15);
  assertNear(rateOver(terms, { start: 0.5, end: 3 }), -0.055, 1e-15);
  assertNear(
    termsOf({ asset: { volatility: RISING }, contract: { maturity: 1.25 } }).assets[0].volatility ** 2,
    0.08,
    1e-15,
  );
  assertNear(varianceOver(shocked(terms, { "volatility 0": 0.1 }), 0, { start: 0.5, end: 2 }), 0.32 - 0.045, 1e-15);
});

test("a term that can change nothing leaves the checked trade as it was", () => {
  const withoutQuotes = (terms) => ({ ...terms, assets: terms.assets.map((asset) => ({ ...asset, quoted: 0 })) });
  for (const parts of [
    { contract: { tradingCost: 0, maxSwitches: 10, holding: "simultaneous", exercise: "european", position: [0.5] } },
    { contract: { exercise: [1] } },
    { asset: { volatility: curve([0.5, 0.3], [1, 0.3], [2, 0.5]), dividendYield: curve([3, 0]) } },
    { market: { rate: curve([0.1, 0]) } },
  ]) {
    assert.equal(withoutQuotes(termsOf(parts)), withoutQuotes(termsOf({})));
  }
  assert.equal(traitsOf(termsOf({})), []);
});

test("each term is a trait, which a method without it refuses", () => {
  for (const [parts, names] of [
    [{ contract: { exercise: "american" } }, ["exercise"]],
    [{ contract: { tradingCost: 0.01, maxSwitches: 9 } }, ["tradingCost", "maxSwitches"]],
    [
      { market: PAIR, contract: { holding: "simultaneous", limits: [1, 2] } },
      ["severalAssets", "asymmetricLimits", "simultaneous"],
    ],
    [{ asset: { volatility: RISING, dividendYield: RISING } }, ["dividends", "volatilityCurve", "yieldCurve"]],
    [{ market: { rate: RISING }, contract: { steps: "continuous" } }, ["continuous", "rateCurve"]],
  ]) {
    const traits = traitsOf(termsOf(parts));
    assert.equal(
      traits.map(({ name }) => name),
      names,
    );
    assert.is(whyUnsupported(traits, names), undefined);
    assert.is(whyUnsupported(traits, names.slice(1)), `it does not cover ${traits[0].words}`);
  }
});

test("exercise falls on trading dates", () => {
  const flags = (contract) => periodsOf(termsOf({ contract })).map(({ mayExercise }) => Number(mayExercise));
  assert.equal(flags({ steps: 3, exercise: [0.333333, 1] }), [0, 1, 0]);
  assert.equal(flags({ steps: 3, exercise: "american" }), [1, 1, 1]);
  assert.equal(flags({ steps: undefined, dates: [0.5], position: [1], exercise: "american" }), [0, 1]);
  assert.equal(flags({ steps: undefined, dates: [], position: [1], exercise: "american" }), [0]);
  const terms = (accrual) => termsOf({ market: { rate: 0.1 }, contract: { strike: 10, accrual } });
  assertNear(exerciseAt(terms("none"), 0.25).scale, Math.exp(0.075), 1e-15);
  assertNear(exerciseAt(terms("self-financing"), 0.25).shift, 10 * (Math.exp(-0.1) - Math.exp(-0.025)), 1e-14);
});

const dated = (date, contract, asset) =>
  termsOf({ asset, market: { date }, contract: { steps: undefined, ...contract } });
const days = (...counts) => counts.map((count) => count / 365);

test("calendar dates are the year fractions worked out by hand, across a leap day and month ends", () => {
  // From 31 December 2027: 31 January, 29 February, 31 March, 30 April; maturity on 31 May.
  const byHand = termsOf({
    asset: { volatility: curve([60 / 365, 0.2], [366 / 365, 0.3]) },
    contract: { steps: undefined, maturity: 152 / 365, dates: days(0, 31, 60, 91, 121), exercise: days(60, 121) },
  });
  const volatility = curve(["2027-06-01", 0.9], ["2027-12-31", 0.9], ["2028-02-29", 0.2], ["2028-12-31", 0.3]);
  const contract = { maturity: "2028-05-31", exercise: ["2027-11-30", "2028-02-29", "2028-04-30"] };
  for (const dates of [
    { schedule: { start: "2025-01-31", every: "month" } },
    { dates: ["2027-11-30", "2027-12-31", "2028-01-31", "2028-02-29", "2028-03-31", "2028-04-30"] },
  ]) {
    assert.equal(dated("2027-12-31", { ...contract, ...dates }, { volatility }), { ...byHand, date: "2027-12-31" });
  }
});

test("one contract serves for the trade's life", () => {
  // 5 March 2027 is a Friday.
  const on = (date, every) =>
    dated(date, { maturity: "2027-03-15", schedule: { start: "2027-03-05", every }, position: [1] });
  const summary = ({ maturity, dates, position }) => [maturity, dates, position];
  assert.equal(summary(on("2027-03-05", "day")), [10 / 365, days(0, 3, 4, 5, 6, 7), undefined]);
  assert.equal(summary(on("2027-03-06", "day")), [9 / 365, days(2, 3, 4, 5, 6), [1]]);
  assert.equal(summary(on("2027-03-01", "week")), [14 / 365, days(4, 11), [1]]);
  assert.equal(summary(on("2027-03-13", "week")), [2 / 365, [], [1]]);
  assert.equal(summary(on("2027-03-15", "month")), [0, [], [1]]);
});

test("once every pillar has passed, the last one's value holds", () => {
  const volatility = curve(["2027-02-01", 0.2], ["2027-03-09", 0.25]);
  const [asset] = dated("2027-03-09", { maturity: "2027-06-01", steps: 2 }, { volatility }).assets;
  assert.equal([asset.volatility, asset.volatilityCurve], [0.25, undefined]);
});

test("a position slightly outside its limits is taken as it is, with a note", () => {
  const live = (terms) => termsOf({ contract: { steps: undefined, dates: [0.5], position: [1.02], ...terms } });
  assert.equal([live({}).position, live({}).limits], [[1.02], [[-1, 1]]]);
  assert.match(live({}).notes[0], /outside its limits.*first trading date/);
  assert.match(live({ maxSwitches: 0 }).notes[0], /held to the end/);
  assert.equal(termsOf({ contract: { limits: [1, 2] } }).notes, []);
});

test("a holder may be flat until a first trading date that is still to come, whatever the limits", async () => {
  const schedule = { start: "2027-03-11", every: "month" };
  const contract = { steps: undefined, maturity: "2027-04-08", schedule, limits: [2, 2], position: [0] };
  for (const method of ["grid", "constant"]) {
    const trade = baseTrade({ market: { date: "2027-03-09" }, contract });
    const result = await price(trade, { method, backend: "wasm", threads: 1 });
    // Two calls that start on the first date, at the money.
    assertNear(result.price, 2 * blackScholesCall(100, 100, 0.3, 28 / 365).price, 1e-4 + 4 * result.standardError);
    assert.match(result.notes[0], /outside its limits.*first trading date/);
  }
});

test("a position on a contract with a calendar maturity and equal steps gets a note", () => {
  const notesOf = (terms) => dated("2027-03-09", { maturity: "2027-06-01", steps: 3, ...terms }).notes;
  assert.match(notesOf({ position: [1] })[0], /^Steps count from today/);
  assert.equal([notesOf({}), notesOf({ position: [1], maturity: 1 })], [[], []]);
});

test("bad terms are refused, by name", async () => {
  const heston = { meanReversion: 1, longRunVolatility: 0.3, volOfVol: 0.5, correlation: 0 };
  for (const [parts, message] of [
    [{ asset: { volatility: curve([1, 0.4], [2, 0.2]) } }, /volatility\[1\] .* fall from 0.16 to 0.08/],
    [{ asset: { volatility: curve([1, 30]) } }, /volatility\[0\].value is 30.*written 0.3/],
    [{ asset: { volatility: RISING, heston } }, /one number under Heston/],
    [{ asset: { dividendYield: [] } }, /dividendYield must be a list of 1 to/],
    [{ market: { rate: curve([1, 0], [1, 0]) } }, /rate\[1\].time must be later than 1/],
    [{ market: { rate: curve([0, 0]) } }, /rate\[0\].time must be later than 0/],
    [{ contract: { exercise: [0.26] } }, /exercise\[0\] must be a trading date, such as 0.3,/],
    [{ contract: { maturity: "2028-01-01" } }, /maturity has a calendar date, so it needs market.date/],
    [{ market: { date: "2027-02-29" } }, /market.date must be a date such as/],
    [{ market: { date: "2027-03-09" }, contract: { maturity: "09/03/2028" } }, /maturity must be a date such as/],
    [{ market: { date: "2027-03-09" }, contract: { maturity: "2027-03-08" } }, /the trade has ended/],
    [{ market: { date: "2027-01-01" }, contract: { steps: 5, exercise: ["2027-03-16"] } }, /such as 2027-03-15,/],
    [
      { market: { date: "2027-01-01" }, contract: { maturity: "2027-07-01", exercise: ["2027-07-02"] } },
      /exercise\[0\] must be no later than 2027-07-01,/,
    ],
    [{ contract: { schedule: { start: "2027-03-09", every: "day" } } }, /only one of them/],
    [{ contract: { exercise: "bermudan" } }, /exercise must be european, american or a list/],
    [{ contract: { tradingCost: -0.01 } }, /tradingCost must be a number from 0 to 1/],
    [{ contract: { maxSwitches: 1.5 } }, /maxSwitches must be a whole number/],
    [{ contract: { maxSwitches: 0, limits: [1, 2] } }, /flat start is outside the limits/],
    [{ contract: { steps: undefined, dates: [0.5], position: [0], maxSwitches: 0, limits: [1, 2] } }, /flat start is/],
    [{ contract: { position: [2] } }, /position\[0\] must be a number from -1 to 1/],
    [{ contract: { steps: undefined, dates: [] } }, /position is missing/],
    [{ market: PAIR, contract: { position: [1, 1] } }, /one asset at a time/],
    [{ market: PAIR, contract: { limits: [1, 2] } }, /must contain 0/],
    [{ asset: { volatility: "30%" } }, /volatility is text: .* 30%, written 0.3$/],
    [{ contract: { rate: 0.05 } }, /^contract has no field "rate"; it belongs in market$/],
    [{ market: { spot: 100 } }, /^market has no field "spot"; it belongs in market.assets\[\]$/],
    [{ asset: { strike: 1 } }, /^market.assets\[0\] has no field "strike"; it belongs in contract$/],
    [{ asset: { volOfVol: 1 } }, /it belongs in market.assets\[\].heston$/],
    [{ contract: { stpes: 4 } }, /did you mean "steps"/],
    [{ contract: { expiry: 1 } }, /"expiry"; its fields are maturity, steps, /],
    [{ asset: { sigma: 0.3 } }, /"sigma"; its fields are name, spot, volatility, dividendYield, dividends, heston$/],
  ]) {
    assert.instance(await assertRejects(async () => termsOf(parts), message), InputError);
  }
});

test("on the day of maturity a trade needs no position", () => {
  const market = { date: "2028-02-29", assets: [{ spot: 100, volatility: 0.2 }] };
  const contract = { maturity: "2028-02-29", schedule: { start: "2028-01-31", every: "week" }, limits: [1, 2] };
  const { position, dates, notes } = readTrade({ market, contract });
  assert.equal([position, dates, notes], [[0], [], []]);
});

test.run();
