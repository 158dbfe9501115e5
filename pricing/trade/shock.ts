// A trade after the market or the date has moved. Greeks and scenarios are differences of such trades' values.

import { InputError } from "../base/input.ts";
import { clamp } from "../base/numbers.ts";
import { SAME_DATE } from "./calendar.ts";
import { readContract } from "./contract.ts";
import { isPossible } from "./correlation.ts";
import type { Curve } from "./curve.ts";
import { readAsset } from "./market.ts";
import { contractTermsOf, marketTermsOf, type Terms } from "./trade.ts";

/**
 * What can move, with the numbers of the assets:
 * - `spot`, by a share of itself, before today's trade, so that the account stays;
 * - `jump`, the same just after today's trade, so that the account moves with the position;
 * - `volatility`, at every pillar of a curve, or one numbered `pillar` alone;
 * - `time`, in years. Maturity, the trading dates and each stretch of the curves keep their places in the calendar.
 */
export type Input =
  | `${"spot" | "jump" | "volatility"} ${number}`
  | `${"pillar" | "correlation"} ${number} ${number}`
  | "account"
  | "rate"
  | "time";

/** What is added to each input. */
export type Shock = Partial<Record<Input, number>>;

export function sharesOf({ assets }: Terms, shock: Shock, kind: "spot" | "jump"): number[] {
  return assets.map((_, i) => shock[`${kind} ${i}`] ?? 0);
}

/** What is left until `date` once `time` has passed. It is negative if the date has gone by. */
export function timeUntil(date: number, time: number): number {
  return time > 0 && Math.abs(date - time) < SAME_DATE ? 0 : date - time;
}

/** The times until those of `dates` that are after today, and have not gone by. */
export function datesLeft(dates: readonly number[], time: number): number[] {
  const times = dates.filter((date) => date > 0).map((date) => timeUntil(date, time));
  return [...new Set(times)].filter((left) => left >= 0);
}

function raised(curve: number | Curve, riseAt: (pillar: number) => number): number | Curve {
  if (typeof curve === "number") return curve + riseAt(0);
  return curve.map(({ time, value }, pillar) => ({ time, value: value + riseAt(pillar) }));
}

/** The same contract, with its dates as they were, in the shocked market. Throws an `InputError` if there is none. */
export function shocked(terms: Terms, shock: Shock): Terms {
  const of = (input: Input): number => shock[input] ?? 0;
  const quotes = terms.assets.map(({ quoted }, i) => {
    const spot = quoted.spot * (1 + of(`spot ${i}`)) * (1 + of(`jump ${i}`));
    const volatility = raised(quoted.volatility, (pillar) => of(`volatility ${i}`) + of(`pillar ${i} ${pillar}`));
    return readAsset({ ...quoted, spot, volatility }, `market.assets[${i}]`);
  });
  const rates = raised(terms.rateCurve ?? terms.rate, () => of("rate"));
  let { correlation } = terms;
  if (Object.keys(shock).some((input) => input.startsWith("correlation"))) {
    correlation = correlation.map((row, i) =>
      row.map((entry, j) => entry + of(`correlation ${i} ${j}`) + of(`correlation ${j} ${i}`)),
    );
    if (!isPossible(correlation)) throw new InputError("is impossible", "market.correlation");
  }
  const market = marketTermsOf(quotes, rates, terms, of("time"));
  return { ...terms, ...market, correlation, account: terms.account + of("account") };
}

/** What `attempt` gives, or `undefined` if the input allows nothing. */
export async function ifPossible<Result>(attempt: () => Result): Promise<Awaited<Result> | undefined> {
  try {
    return await attempt();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}

/** Once the holder has traded to `position`, and paid for that at spots that have made these `jumps`. */
function afterTrading(terms: Terms, position: readonly number[], jumps: readonly number[] = []): Terms {
  const { assets, startingPosition, tradingCost } = terms;
  const traded = position.map(
    (units, i) => Math.abs(units - startingPosition[i]!) * assets[i]!.spot * (1 + (jumps[i] ?? 0)),
  );
  const account = traded.reduce((left, value) => left - tradingCost * value, terms.account);
  return {
    ...terms,
    account,
    startingPosition: position,
    maxSwitches: terms.maxSwitches - Number(traded.some(Boolean)),
  };
}

function gainOf({ assets }: Terms, position: readonly number[], jumps: readonly number[]): number {
  return position.reduce((sum, units, i) => sum + units * assets[i]!.spot * jumps[i]!, 0);
}

/**
 * A live position that is outside its limits moves to the nearest one on the first trading date. If the shock passes
 * that date, this gives a trade that holds the new position from today, and ends up with the same account.
 */
export function withCompulsoryTrade(terms: Terms, shock: Shock): Terms {
  const { position, dates, limits } = terms;
  if (!position || !(timeUntil(dates[0] as number, shock.time ?? 0) < 0)) return terms;
  const [held, jumps] = [position.map((units, i) => clamp(units, ...limits[i]!)), sharesOf(terms, shock, "jump")];
  const account = terms.account + gainOf(terms, position, jumps) - gainOf(terms, held, jumps);
  return afterTrading({ ...terms, account, position: held }, held, jumps);
}

/** The live trade that is left after today's trade to `chosen`, and the shock. The holder keeps that position meanwhile. */
export function termsAfter(given: Terms, chosen: readonly number[], shock: Shock): Terms {
  const terms = withCompulsoryTrade(given, shock);
  const { dates, exerciseDates, strike, limits, accrual, holding, tradingCost, position = chosen } = terms;
  const { time = 0 } = shock;
  const [moved, jumps] = [shocked(terms, shock), sharesOf(terms, shock, "jump")];
  const assets = moved.assets.map((asset, i) => ({ ...asset, spot: asset.spot / (1 + jumps[i]!) }));
  const traded = afterTrading({ ...moved, assets }, position);
  const contract = {
    maturity: timeUntil(terms.maturity, time),
    ...(dates === "continuous" ? { steps: dates } : { dates: datesLeft(dates, time), position }),
    account: traded.account + gainOf(traded, position, jumps),
    exercise: exerciseDates === "continuous" ? "american" : datesLeft(exerciseDates, time),
    strike,
    limits,
    accrual,
    holding,
    tradingCost,
    ...(traded.maxSwitches < Infinity && { maxSwitches: traded.maxSwitches }),
  };
  return { ...moved, ...contractTermsOf(readContract(contract, moved)) };
}
