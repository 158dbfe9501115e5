// A trade after the market or the date has moved. Scenarios and the further Greeks are differences of such trades' values.

import { SAME_DATE } from "./calendar.ts";
import { type Curve, pillarsLeft } from "./curve.ts";
import type { MarketTerms } from "./market.ts";
import { readTrade, type Terms } from "./trade.ts";

/** Whatever the shock, the holder makes the same trade today, and keeps that position through any dates that pass. */
export interface Shock {
  /** Shares of each spot, before today's trade: the account stays. */
  spots?: readonly number[];
  /** The same just after today's trade: the account moves with the position. */
  jumps?: readonly number[];
  /** Added to each asset's volatility: to every pillar of a curve, or only to the one numbered `pillar`. */
  volatilities?: readonly number[];
  pillar?: number;
  rate?: number;
  /** Added to the correlation of two assets. */
  correlation?: readonly [first: number, second: number, size: number];
  /** The years that pass. Maturity, the trading dates and the pillars keep their places in the calendar. */
  time?: number;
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

function curveAfter(curve: number | Curve, time: number, rise = 0, pillar?: number): number | Curve {
  if (typeof curve === "number") return curve + rise;
  const moved = curve.map((old, k) => ({
    time: timeUntil(old.time, time),
    value: old.value + ((pillar ?? k) === k ? rise : 0),
  }));
  return pillarsLeft(moved);
}

/** Unchecked, and without the jumps. */
export function marketAfter({ assets, correlation, rate }: MarketTerms, shock: Shock): MarketTerms {
  const { time = 0, correlation: [first, second, size] = [0, 0, 0] } = shock;
  const isPair = (i: number, j: number): boolean => (i === first && j === second) || (i === second && j === first);
  return {
    assets: assets.map((asset, i) => ({
      ...asset,
      spot: asset.spot * (1 + (shock.spots?.[i] ?? 0)),
      volatility: curveAfter(asset.volatility, time, shock.volatilities?.[i], shock.pillar),
      dividendYield: curveAfter(asset.dividendYield, time),
    })),
    correlation: correlation.map((row, i) => row.map((entry, j) => entry + (isPair(i, j) ? size : 0))),
    rate: curveAfter(rate, time, shock.rate),
  };
}

/** The live trade that is left after today's trade to `position` and the shock. Throws an `InputError` if there is none. */
export function termsAfter(terms: Terms, today: MarketTerms, position: readonly number[], shock: Shock): Terms {
  const { dates, exerciseDates, strike, limits, accrual, holding, tradingCost, startingPosition } = terms;
  const { time = 0, jumps } = shock;
  const market = marketAfter(today, shock);
  const traded = position.map((units, i) => Math.abs(units - startingPosition[i]!));
  const gains = market.assets.map(
    ({ spot }, i) => spot * (position[i]! * (jumps?.[i] ?? 0) - tradingCost * traded[i]!),
  );
  const maxSwitches = terms.maxSwitches - Number(traded.some(Boolean));
  return readTrade({
    market: marketAfter(market, jumps ? { spots: jumps } : {}),
    contract: {
      maturity: timeUntil(terms.maturity, time),
      ...(dates === "continuous" ? { steps: dates } : { dates: datesLeft(dates, time), position }),
      account: gains.reduce((account, gain) => account + gain, terms.account),
      exercise: exerciseDates === "continuous" ? "american" : datesLeft(exerciseDates, time),
      strike,
      limits,
      accrual,
      holding,
      tradingCost,
      ...(maxSwitches < Infinity && { maxSwitches }),
    },
  });
}
