// From price files to a market, with what to tell the user.

import {
  describe,
  estimate,
  formatDate,
  InputError,
  PERIODS_RANGE,
  readNumber,
  TRADING_DAYS,
} from "../../pricing/host.ts";
import { FILE_LIMITS } from "../limits.ts";
import { listSome } from "../lists.ts";
import { aboutFile } from "../text.ts";
import { type Asset, type HistoryOptions, type PriceHistory, readPriceHistory, type Source } from "./history.ts";
import { checkAlignment, settleSplits } from "./review.ts";
import { chooseSample, clockOf, inferPeriodsPerYear, place } from "./sample.ts";
import { differences } from "./series.ts";

export interface EstimateOptions extends HistoryOptions {
  /** How many of the latest returns to use. By default, all. */
  window?: number;
  /** By default, from the spacing of the dates. */
  periodsPerYear?: number;
}

/** The most that a market accepts. */
const MAX_VOLATILITY = 5;

const pricesOn = (rows: readonly number[], { name, prices }: Asset) => ({
  name,
  prices: rows.map((row) => prices[row]!),
});

/** From the asset's own rows, so that it is the same whichever assets stand beside it. */
function estimateAlone(history: PriceHistory, asset: Asset, { window, ...given }: EstimateOptions) {
  const rows = asset.rows.slice(window && -window - 1);
  const name = describe(asset.name);
  const notes: string[] = [];
  const periodsPerYear = given.periodsPerYear ?? inferPeriodsPerYear(history, asset, rows);
  const times = clockOf(history, rows);
  const figures = estimate([pricesOn(rows, asset)], { periodsPerYear, times }).assets[0]!;
  if (figures.volatility > MAX_VOLATILITY) {
    const moves = differences(rows.map((row) => Math.log(asset.prices[row]!))).map(Math.abs);
    const largest = place(history, asset, rows[moves.indexOf(moves.reduce((a, b) => Math.max(a, b))) + 1]!);
    const problem = `the volatility of ${name} is above ${MAX_VOLATILITY}, with its largest move on ${largest}`;
    throw new InputError(`${problem}: check that the column holds prices, or choose others with --assets`);
  }
  const holes = rows
    .filter((_, t) => t > 0 && times[t]! - times[t - 1]! > 1.5)
    .map((row) => place(history, asset, row));
  const last = rows.at(-1)!;
  if (holes.length > 0) notes.push(`Scaled to one period the returns that span a gap, ending on ${listSome(holes)}.`);
  if (figures.volatility === 0) notes.push(`${name} never moves: its volatility and correlations are 0.`);
  if (last < history.days.length - 1) notes.push(`The spot of ${name} is from ${place(history, asset, last)}.`);
  return { figures, periodsPerYear, last, notes };
}

/** `notes` are sentences that say which rows and columns were used, and what deserves a second look. */
export function estimateMarket(sources: readonly Source[], options: EstimateOptions = {}) {
  const { window, periodsPerYear: given } = options;
  if (window !== undefined) readNumber(window, "--window", { min: 2, max: FILE_LIMITS.lines, integer: true });
  if (given !== undefined) readNumber(given, "--periods-per-year", PERIODS_RANGE);
  const history = readPriceHistory(sources, options);
  const { calendar, ...sample } = chooseSample(history, window);
  if (!history.hasDates && given === undefined) {
    const problem = "found no dates: give --periods-per-year, such as 252 for daily prices";
    throw new InputError(aboutFile(sources[0]!.path, problem));
  }
  const inUse = (asset: Asset): number[] => asset.rows.filter((row) => !window || row >= calendar[0]!);
  const splits = history.assets.flatMap((asset) => settleSplits(history, asset, inUse(asset), options.jumps));
  const alone = history.assets.map((asset) => estimateAlone(history, asset, options));
  checkAlignment(history);
  const together = history.assets.map((asset) => pricesOn(calendar, asset));
  const { correlation } = estimate(together, { times: clockOf(history, calendar) });

  const periods = [...new Set(alone.map(({ periodsPerYear }) => periodsPerYear))];
  const annualised = `Annualised with ${periods.join(" or ")} periods a year${given ? "" : ", from the dates"}.`;
  const notes = [
    ...sample.notes,
    ...history.notes,
    annualised,
    ...splits,
    ...new Set(alone.flatMap(({ notes }) => notes)),
  ];
  const dayCount = periods.every((count) => count === TRADING_DAYS)
    ? ("business/252" as const)
    : ("actual/365" as const);
  const date = history.hasDates && formatDate(history.days[Math.max(...alone.map(({ last }) => last))]!);
  return {
    market: { ...(date && { date }), dayCount, assets: alone.map(({ figures }) => figures), correlation },
    notes,
  };
}
