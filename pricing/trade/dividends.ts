// Discrete dividends, as steps in the curve of yields. No pricer then needs to know of them.

import { InputError, readFields, readFraction, readList, readNumber } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";
import { readTime, SAME_DATE } from "./calendar.ts";
import { type Curve, integral, timesBefore } from "./curve.ts";

/** On the ex-date `time` the spot falls by a `fraction` of itself. An `amount` counts as that share of the forward. */
export interface Dividend<When = number> {
  time: When;
  fraction?: number;
  amount?: number;
}

/** The spot falls just before the ex-date, so a trade on that date is at the lower price. */
const FALL = { start: -2 * SAME_DATE, end: -SAME_DATE };

/** Those that are still to come, in order. */
export function readDividends(value: unknown, field: string, today: string | undefined): Dividend[] {
  const dividends = readList(value, field, 0, LIMITS.pillars).map((entry, i) => {
    const name = `${field}[${i}]`;
    const { time, fraction, amount } = readFields(entry, name, ["time", "fraction", "amount"]);
    if ((fraction === undefined) === (amount === undefined))
      throw new InputError("needs a fraction or an amount", name);
    return {
      time: readTime(time, `${name}.time`, LIMITS.years, today),
      ...(amount === undefined
        ? { fraction: readFraction(fraction, `${name}.fraction`, 0, 1) }
        : { amount: readNumber(amount, `${name}.amount`, { min: 0, max: LIMITS.amount }) }),
    };
  });
  return dividends.filter(({ time }) => time + FALL.start > 0).sort((a, b) => a.time - b.time);
}

/** `yields` with the dividends up to `maturity` in it. `forwardAt` leaves the dividends out. */
export function withDividends(
  yields: number | Curve,
  dividends: readonly Dividend[],
  forwardAt: (time: number) => number,
  maturity: number,
  field: string,
): Curve {
  let kept = 1;
  const falls = dividends
    .filter(({ time }) => time + FALL.end < maturity)
    .map(({ time, amount, fraction = amount! / forwardAt(time) / kept }) => {
      if (fraction >= 1) throw new InputError("would take all of the spot", field);
      return { start: time + FALL.start, end: time + FALL.end, logKept: Math.log((kept *= 1 - fraction)) };
    });
  return timesBefore(
    maturity,
    yields,
    falls.flatMap(({ start, end }) => [{ time: start }, { time: end }]),
  ).map((end) => {
    const { logKept = 0 } = falls.findLast((fall) => fall.end <= end) ?? {};
    return { time: end, value: (integral(yields, { start: 0, end }) - logKept) / end };
  });
}
