// A market from price history. Each volatility comes from the asset's own rows. The correlations come from the rows in
// which all have a price: as inner products of unit vectors, they then always form a valid matrix.

import { InputError, mismatch, orDefault, readFields, readList, readNumber } from "../base/input.ts";
import { LIMITS } from "../base/limits.ts";
import { clamp, dot } from "../base/numbers.ts";
import { TRADING_DAYS } from "../trade/calendar.ts";

export interface AssetHistory {
  name?: string;
  /** [rows], oldest first, with `null` or NaN where there is none. */
  prices: ArrayLike<number | null>;
}

export interface EstimateOptions {
  /** By default 252, for a row each trading day. */
  periodsPerYear?: number;
  /** [rows], rising, in periods. By default each row that has any price is one period after the last such row. */
  times?: ArrayLike<number>;
}

export interface EstimatedMarket {
  assets: { name?: string; spot: number; volatility: number }[];
  correlation: number[][];
}

export const PRICE_RANGE = { min: 1e-15, max: LIMITS.amount };
export const PERIODS_RANGE = { min: 0.01, max: 1e8 };

function readColumn(value: unknown, field: string, length?: number): unknown[] {
  const list = ArrayBuffer.isView(value) ? Array.from(value as Float64Array) : value;
  if (!Array.isArray(list)) throw mismatch(field, "a list", value);
  return readList(list, field, length ?? list.length);
}

/** The spots, volatilities and correlations that the assets' log returns show. */
export function estimate(assets: readonly AssetHistory[], options: EstimateOptions = {}): EstimatedMarket {
  const given = readFields(options, "options", ["periodsPerYear", "times"]);
  const periodsPerYear = readNumber(orDefault(given.periodsPerYear, TRADING_DAYS), "periodsPerYear", PERIODS_RANGE);
  let length: number | undefined;
  // [assets][rows], with 0 for no price.
  const prices = readList(assets, "assets", 1, LIMITS.assets).map((asset, i) => {
    const field = `assets[${i}].prices`;
    const column = readColumn(readFields(asset, `assets[${i}]`, ["name", "prices"]).prices, field, length);
    length = column.length;
    return column.map((price, t) =>
      price === null || Number.isNaN(price) ? 0 : readNumber(price, `${field}[${t}]`, PRICE_RANGE),
    );
  });
  const rowsWith = (columns: number[][]) =>
    prices[0]!.map((_, t) => t).filter((t) => columns.every((column) => column[t]));
  const rows = rowsWith(prices);
  if (rows.length < 3) throw new InputError(`need 3 rows in which all have a price, not ${rows.length}`, "assets");

  let clock = 0;
  const times =
    given.times === undefined
      ? prices[0]!.map((_, t) => (prices.some((column) => column[t]) ? ++clock : clock))
      : readColumn(given.times, "times", length).map((time, t) =>
          readNumber(time, `times[${t}]`, { min: -1e15, max: 1e15 }),
        );

  /** A return over k periods has k times the mean and variance of one. These have mean 0 and one period's variance. */
  function residualsOf(column: readonly number[], rows: readonly number[], areEven?: boolean): Float64Array {
    const count = rows.length - 1;
    const first = rows[0]!;
    const last = rows[count]!;
    const total = times[last]! - times[first]!;
    const drift = Math.log(column[last]! / column[first]!) / total;
    const residuals = new Float64Array(count);
    for (let t = 0; t < count; t++) {
      const span = areEven ? total / count : times[rows[t + 1]!]! - times[rows[t]!]!;
      if (span <= 0) throw new InputError("must rise", "times");
      residuals[t] = (Math.log(column[rows[t + 1]!]! / column[rows[t]!]!) - drift * span) / Math.sqrt(span);
    }
    return residuals;
  }

  const residuals = prices.map((column) => residualsOf(column, rows));
  const lengths = residuals.map((series) => Math.sqrt(dot(series, series)));
  const correlation = prices.map(() => prices.map(() => 1));
  residuals.forEach((series, i) => {
    for (let j = 0; j < i; j++) {
      // A price that never moves is uncorrelated with the rest.
      const cosine = dot(series, residuals[j]!) / (lengths[i]! * lengths[j]!) || 0;
      correlation[i]![j] = correlation[j]![i] = clamp(cosine, -1, 1);
    }
  });
  return {
    assets: assets.map(({ name }, i) => {
      const column = prices[i]!;
      // Over a stock's weekend a coin has three returns, but the stock has the variance of one.
      const own = residualsOf(column, rowsWith([column]), !given.times);
      const volatility = Math.sqrt((dot(own, own) / (own.length - 1)) * periodsPerYear);
      return { ...(name !== undefined && { name }), spot: column.findLast(Boolean)!, volatility };
    }),
    correlation,
  };
}
