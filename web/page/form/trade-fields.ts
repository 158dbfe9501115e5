// Every field of a trade: its label, its line of help and its control. docs/contract.md has the full meanings.

import { entriesOf, listOf } from "../json.ts";
import { DEFAULT_LIMITS, isByAsset } from "./assets.ts";
import { box, byAsset, dividends, matrix, menu, pillars, range } from "./controls.ts";
import { type Field, problemView, type Variant } from "./field.ts";
import type { Slot } from "./slot.ts";
import { asDate, asFraction, asList, asNumber, asText } from "./text.ts";

const REQUIRED = "required";
const DATE = "YYYY-MM-DD";

function numberOrCurve(placeholder: string): Variant[] {
  return [
    {
      title: "Constant",
      convert: ({ value }) => entriesOf(listOf(value).at(-1)).value,
      control: box(asFraction, placeholder),
    },
    { title: "Curve", matches: Array.isArray, convert: ({ value = 0 }) => [{ time: 1, value }], details: pillars },
  ];
}

/** One way to give the trading dates. Choosing it drops the others. */
function tradingDates(
  title: string,
  key: string,
  initial: (slot: Slot) => unknown,
  field?: Omit<Field, "key">,
): Variant {
  const none = { steps: undefined, dates: undefined, schedule: undefined };
  return {
    title,
    matches: (contract) => key in entriesOf(contract),
    convert: (slot) => ({ ...entriesOf(slot.value), ...none, [key]: initial(slot) }),
    fields: field ? [{ key, ...field }] : [],
  };
}

// prettier-ignore
const HESTON: Field[] = [
  { key: "meanReversion", label: "Mean reversion", control: box(asNumber, REQUIRED),
    help: "κ: how fast the variance returns to its long-run level, per year." },
  { key: "longRunVolatility", label: "Long-run volatility", control: box(asFraction, REQUIRED),
    help: "√θ: the level that the volatility returns to." },
  { key: "volOfVol", label: "Vol of vol", control: box(asFraction, REQUIRED),
    help: "ξ: the volatility of the variance." },
  { key: "correlation", label: "Spot-vol correlation", control: box(asFraction, REQUIRED),
    help: "Between the asset and its own variance, from −1 to 1." },
];

// prettier-ignore
export const ASSET_FIELDS: Field[] = [
  { key: "name", label: "Name", control: box(asText, "optional"),
    help: "What the results call this asset." },
  { key: "spot", label: "Spot", control: box(asNumber, REQUIRED),
    help: "Today's price of one unit." },
  { key: "volatility", label: "Volatility", variants: numberOrCurve(REQUIRED),
    help: "Implied, per year: 0.3 or 30%. Under Heston, today's." },
  { key: "dividendYield", label: "Dividend yield", variants: numberOrCurve("0"),
    help: "Per year, continuously compounded." },
  { key: "dividends", label: "Dividends",
    help: "Paid on given dates, beside any yield.",
    variants: [
      { title: "None", convert: () => undefined },
      { title: "On ex-dates", matches: (value) => value !== undefined, details: dividends,
        convert: () => [{ time: 0.5, fraction: 0.02 }] },
    ] },
  { key: "heston", label: "Model",
    help: "Under Heston the volatility itself moves at random.",
    variants: [
      { title: "Black-Scholes", convert: () => undefined },
      { title: "Heston", matches: (value) => value !== undefined, fields: HESTON,
        convert: () => ({ meanReversion: 2, longRunVolatility: 0.3, volOfVol: 0.5, correlation: -0.7 }) },
    ] },
];

// prettier-ignore
export const MARKET_FIELDS: Field[] = [
  { key: "correlation", label: "Correlation",
    help: "Of the assets' returns, from −1 to 1. It matters from two assets on.",
    variants: [
      { title: "Every pair", control: box(asFraction, "0"), convert: (slot) => slot.entry(0).entry(1).value },
      { title: "Matrix", matches: Array.isArray, details: matrix,
        convert: ({ value = 0, form: { names } }) => names.map((_, i) => names.map((_, j) => (i === j ? 1 : value))) },
    ] },
  { key: "rate", label: "Interest rate", variants: numberOrCurve("0"),
    help: "The zero rate, per year, continuously compounded." },
  { key: "date", label: "Market date", control: box(asDate, DATE),
    help: "Today. With it, any time may be a calendar date, counted Actual/365." },
  { key: "dayCount", label: "Day count", control: menu([["actual/365", "Actual/365"], ["business/252", "Business/252"]]),
    help: "How variance accrues between calendar dates: on every day, or on business days alone." },
  { key: "holidays", label: "Holidays",
    help: "Weekdays that are not business days.",
    variants: [
      { title: "None", convert: () => undefined },
      { title: "Listed dates", matches: (value) => value !== undefined, control: box(asList, DATE), convert: () => [] },
    ] },
];

// prettier-ignore
const SCHEDULE: Field[] = [
  { key: "start", label: "First date", control: box(asDate, DATE),
    help: "The first trading date. Those before the market date are dropped." },
  { key: "every", label: "Every", 
    control: menu([[undefined, "Choose"], ["day", "Business day"], ["week", "Week"], ["month", "Month"], ["quarter", "Quarter"], ["year", "Year"]]),
    help: "The interval, until maturity." },
];

// prettier-ignore
export const CONTRACT_FIELDS: Field[] = [
  { key: "maturity", label: "Maturity", control: box(asNumber, REQUIRED),
    help: "In years from today, or a date such as 2028-03-31." },
  { label: "Trading",
    help: "When the holder may choose a new position.",
    variants: [
      { ...tradingDates("In equal periods", "steps", () => 12, { label: "Periods", control: box(asNumber, REQUIRED),
          help: "How many there are until maturity: 12 in a year is monthly." }),
        matches: undefined },
      { ...tradingDates("Continuously", "steps", () => "continuous"),
        details: (contract, label) => problemView(contract.field("steps"), label),
        matches: (contract) => entriesOf(contract).steps === "continuous" },
      tradingDates("On listed dates", "dates", () => [0], { label: "Trading dates", control: box(asList, "none left"),
        help: "Years or dates, rising and before maturity: 0, 0.25, 0.5." }),
      tradingDates("On a calendar schedule", "schedule", ({ form }) => ({ start: form.date, every: "month" }), {
        label: "Schedule", fields: SCHEDULE, help: "It needs the market date." }),
    ] },
  { key: "limits", label: "Limits",
    help: "The least and the most units that may be held. Below 0 is short.",
    variants: [
      { title: "Every asset", control: range(DEFAULT_LIMITS), convert: (slot) => slot.entry(0).value },
      { title: "By asset", matches: isByAsset, details: byAsset(range([])),
        convert: ({ value = DEFAULT_LIMITS, form }) => form.names.map(() => value) },
    ] },
  { key: "holding", label: "Holding",
    control: menu([["one-at-a-time", "One asset at a time"], ["simultaneous", "All assets at once"]]),
    help: "With one at a time, each asset's limits must contain 0." },
  { key: "strike", label: "Strike", control: box(asNumber, "0"),
    help: "The option pays the account less the strike, if that is above 0." },
  { key: "account", label: "Account", control: box(asNumber, "0"),
    help: "The trading account's value today: its gains so far." },
  { key: "position", label: "Position",
    help: "The units held now. Flat is none.",
    variants: [
      { title: "Flat", convert: () => undefined },
      { title: "Units of each asset", matches: (value) => value !== undefined, details: byAsset(box(asNumber)),
        convert: ({ form }) => form.names.map(() => 0) },
    ] },
  { key: "accrual", label: "Accrual",
    control: menu([["self-financing", "Self-financing"], ["none", "None: price changes only"]]),
    help: "Self-financing counts interest and dividends, as well as price changes." },
  { key: "exercise", label: "Exercise",
    help: "When the holder may take the payoff and end the trade.",
    variants: [
      { title: "European: at maturity", matches: (value = "european") => value === "european", convert: () => undefined },
      { title: "American: any trading date", matches: (value) => value === "american", convert: () => "american" },
      { title: "Listed dates", matches: Array.isArray, control: box(asList, "0.25, 0.5"), convert: () => [] },
    ] },
  { key: "tradingCost", label: "Trading cost", control: box(asFraction, "0"),
    help: "The share of the value traded that the account pays: 0.001 or 0.1%." },
  { key: "maxSwitches", label: "Cap on switches", control: box(asNumber, "no cap"),
    help: "On how many more dates the position may change." },
];
