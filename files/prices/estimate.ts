// From price files to a market, with what to tell the user.

import {
  describe,
  differences,
  estimate,
  formatDate,
  InputError,
  type Market,
  PERIODS_RANGE,
  readNumber,
  TRADING_DAYS,
} from "../../pricing/host.ts";
import { FILE_LIMITS } from "../limits.ts";
import { listSome } from "../lists.ts";
import { namingFile, sourceName, textOf } from "../text.ts";
import { type HistoryOptions, type PriceHistory, readPriceHistory, type Source } from "./history.ts";
import {
  chooseSample,
  clockOf,
  counted,
  daysPerYear,
  inferPeriodsPerYear,
  isPrice,
  place,
  type Sample,
} from "./sample.ts";
import { median } from "./shapes.ts";

export interface EstimateOptions extends HistoryOptions {
  /** How many of the latest returns to use. By default, all. */
  window?: number;
  /** By default, from the spacing of the dates. */
  periodsPerYear?: number;
}

export interface NamedBytes {
  /** The file's name, with or without its folder. It names an asset that the text does not. */
  path: string;
  bytes: Uint8Array;
}

export interface MarketEstimate {
  market: Market;
  /** Sentences that say which rows and columns were used, and what deserves a second look. */
  notes: string[];
}

/** A price that moves by this factor in one period has more often split than crashed. */
const JUMP = 1.8;
/** The most that a market accepts. */
const MAX_VOLATILITY = 5;

/** Notes on what deserves a second look in one asset. Throws if its numbers cannot be prices. */
function review(history: PriceHistory, { rows }: Sample, asset: number, volatility: number): string[] {
  const { name, prices } = history.assets[asset]!;
  const moves = differences(rows.map((row) => Math.log(prices[row]!))).map(Math.abs);
  const largest = moves.reduce((best, value, t) => (value > moves[best]! ? t : best), 0);
  const [from, to] = [rows[largest]!, rows[largest + 1]!];
  const move = `${describe(name)} moves from ${prices[from]} to ${prices[to]} on ${place(history, to)}`;
  if (volatility > MAX_VOLATILITY) {
    throw new InputError(
      `${move}, and its volatility of ${volatility.toFixed(1)} is above ${MAX_VOLATILITY}: check that the column holds prices, or choose others with --assets`,
    );
  }
  const notes: string[] = [];
  if (moves[largest]! > Math.log(JUMP)) notes.push(`${move}: check for a split or a typing error.`);
  if (moves[largest] === 0) notes.push(`${describe(name)} never moves: its volatility and correlations are 0.`);
  const latest = prices.findLastIndex(isPrice);
  if (latest < prices.length - 1) notes.push(`The spot of ${describe(name)} is from ${place(history, latest)}.`);
  return notes;
}

/** Beside an asset that trades every day, a stock's weekend counts as three periods, but has the variance of one. */
function notesOnWeeks({ assets, days, hasDates }: PriceHistory, { calendar, rows }: Sample): string[] {
  if (!hasDates || rows.length === calendar.length) return [];
  const daysOf = (some: readonly number[]): number[] => some.map((row) => Math.floor(days[row]!));
  const all = daysPerYear(daysOf(calendar));
  const shorter = assets.filter(({ prices }) => {
    const own = daysOf(calendar.filter((row) => isPrice(prices[row]!)));
    return median(differences(own)) === 1 && daysPerYear(own) < all;
  });
  if (shorter.length === 0) return [];
  const names = listSome(shorter.map(({ name }) => describe(name)));
  return [
    `Days of the week on which only other assets trade count as periods for ${names} too, which distorts the volatility: take that from an estimate whose --assets leaves those others out.`,
  ];
}

export function estimateMarket(sources: readonly Source[], options: EstimateOptions = {}): MarketEstimate {
  const { window, periodsPerYear: given } = options;
  if (window !== undefined) readNumber(window, "--window", { min: 2, max: FILE_LIMITS.lines, integer: true });
  if (given !== undefined) readNumber(given, "--periods-per-year", PERIODS_RANGE);
  const history = readPriceHistory(sources, options);
  const sample = chooseSample(history, window);
  const { rows } = sample;
  const periodsPerYear = given ?? inferPeriodsPerYear(history, sample.calendar);
  const times = clockOf(history, sample);
  const market = estimate(
    history.assets.map(({ name, prices }) => ({ name, prices: prices.subarray(rows[0]) })),
    { periodsPerYear, times: times.subarray(rows[0]) },
  );

  const notes = [...sample.notes, ...history.notes];
  const long = rows.slice(1).filter((row, t) => times[row]! - times[rows[t]!]! > 1.5);
  if (long.length > 0) {
    const ends = long.map((row) => (history.hasDates ? formatDate(history.days[row]!) : place(history, row)));
    notes.push(`Scaled to one period the returns that span a gap, ending on ${listSome(ends)}.`);
  }
  notes.push(
    `Annualised with ${counted(periodsPerYear, "period")} a year${given === undefined ? ", from the dates" : ""}.`,
    ...notesOnWeeks(history, sample),
    ...market.assets.flatMap(({ volatility }, asset) => review(history, sample, asset, volatility)),
  );
  const latest = Math.max(...history.assets.map(({ prices }) => prices.findLastIndex(isPrice)));
  const dayCount = periodsPerYear === TRADING_DAYS ? "business/252" : "actual/365";
  const date = history.hasDates && formatDate(history.days[latest]!);
  return { market: { ...(date && { date }), dayCount, ...market }, notes };
}

/** Throws an `InputError` that names the file at fault. */
export function estimateFromFiles(files: readonly NamedBytes[], options?: EstimateOptions): MarketEstimate {
  const sources = files.map(({ path, bytes }) => ({ path, text: textOf(bytes, sourceName(path)) }));
  const read = (): MarketEstimate => estimateMarket(sources, options);
  return files.length === 1 ? namingFile(files[0]!.path, read) : read();
}
