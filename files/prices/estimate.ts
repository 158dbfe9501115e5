// From price files to a market: which rows of a price history to use, how long their periods are, and what to tell the user.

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
  weekday,
} from "../../pricing/host.ts";
import { FILE_LIMITS } from "../limits.ts";
import { listSome } from "../lists.ts";
import { namingFile, sourceName, textOf } from "../text.ts";
import { type HistoryOptions, type PriceHistory, readPriceHistory, type Source } from "./history.ts";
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

/** The usual spacing of rows that are not daily, in days, and the periods a year that it means. */
const FREQUENCIES = [
  { from: 6, to: 8, perYear: 52 },
  { from: 13, to: 15, perYear: 26 },
  { from: 28, to: 32, perYear: 12 },
  { from: 88, to: 94, perYear: 4 },
  { from: 362, to: 368, perYear: 1 },
];
/** Rows this many times further apart than usual have a hole between them, not a holiday. */
const HOLE = 10;
/** A price that moves by this factor in one period has more often split than crashed. */
const JUMP = 1.8;
/** The most that a market accepts. */
const MAX_VOLATILITY = 5;

const isPrice = (price: number): boolean => !Number.isNaN(price);
const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

function place({ hasDates, days, lines }: PriceHistory, row: number): string {
  return !hasDates ? `line ${lines![row]}` : formatDate(days[row]!) + (lines ? ` (line ${lines[row]})` : "");
}

/** Which assets shorten the sample, by starting late or ending early. */
function shortHistories(history: PriceHistory, traded: readonly number[]): string[] {
  const firsts = history.assets.map(({ prices }) => prices.findIndex(isPrice));
  const lasts = history.assets.map(({ prices }) => prices.findLastIndex(isPrice));
  const [start, end] = [Math.max(...firsts), Math.min(...lasts)];
  const name = (asset: number): string => describe(history.assets[asset]!.name);
  return [
    ...(start > traded[0]! ? [`${name(firsts.indexOf(start))} starts on ${place(history, start)}`] : []),
    ...(end < traded.at(-1)! ? [`${name(lasts.indexOf(end))} ends on ${place(history, end)}`] : []),
  ];
}

interface Sample {
  /** [returns + 1]: the rows used. */
  rows: number[];
  /** The rows from the first used to the last on which any asset has a price. One with none is a holiday. */
  calendar: number[];
  notes: string[];
}

function chooseSample(history: PriceHistory, window: number | undefined): Sample {
  const { assets, days, lines, faults } = history;
  const all = days.map((_, row) => row);
  const traded = all.filter((row) => assets.some(({ prices }) => isPrice(prices[row]!)));
  const complete = traded.filter((row) => assets.every(({ prices }) => isPrice(prices[row]!)));
  const from = window === undefined ? -Infinity : (days[complete.at(-window - 1) ?? -1] ?? -Infinity);
  const fault = faults.find(({ day }) => day >= from);
  if (fault) throw new InputError(fault.message);
  const empty = assets.find(({ prices }) => !prices.some(isPrice));
  if (empty) throw new InputError(`the column ${describe(empty.name)} has no prices`);
  const causes = shortHistories(history, traded).join(" and ");
  if (complete.length <= (window ?? 2)) {
    const need = window === undefined ? "an estimate needs 3 dates" : `--window ${window} needs ${window + 1} dates`;
    const advice = causes && `: ${causes}; --assets can leave an asset out`;
    throw new InputError(`${need} on which every asset has a price, but the history has ${complete.length}${advice}`);
  }

  const rows = window === undefined ? complete : complete.slice(-window - 1);
  const [first, last, used] = [rows[0]!, rows.at(-1)!, new Set(rows)];
  const gaps = all.slice(first, last).filter((row) => !used.has(row));
  const notes = [
    `Used ${counted(rows.length - 1, "return")}, from ${place(history, first)} to ${place(history, last)}.`,
  ];
  const early = window === undefined ? first : 0;
  const outside = early + all.length - 1 - last;
  if (first > early) notes.push(`Dropped ${counted(first, "row")} before the window.`);
  if (outside > 0)
    notes.push(`Dropped ${counted(outside, "row")} outside the shared history${causes && `: ${causes}`}.`);
  if (gaps.length > 0) {
    const where = lines
      ? `at ${gaps.length > 1 ? "lines" : "line"} ${listSome(gaps.map((row) => lines[row]!))}`
      : `on ${listSome(gaps.map((row) => place(history, row)))}`;
    notes.push(`Dropped ${counted(gaps.length, "row")} with a missing price, ${where}.`);
  }
  if (faults.length > 0)
    notes.push(`Ignored ${counted(faults.length, "fault")} before the window, such as ${faults[0]!.message}.`);
  return { rows, calendar: traded.filter((row) => row >= first && row <= last), notes };
}

/** For daily rows on these days. */
function daysPerYear(days: readonly number[]): number {
  // A market has about 1 row in 7, or more, on each day of the week on which it opens.
  const isOpen = [0, 1, 2, 3, 4, 5, 6].map(
    (name) => days.filter((day) => weekday(day) === name).length > days.length / 14,
  );
  if (isOpen[0] && isOpen[6]) return 365;
  return days.length > 6 && isOpen.filter(Boolean).length === 6 ? 313 : TRADING_DAYS;
}

function inferPeriodsPerYear(history: PriceHistory, calendar: readonly number[]): number {
  if (!history.hasDates) throw new InputError("found no dates: give --periods-per-year, such as 252 for daily prices");
  const days = calendar.map((row) => Math.floor(history.days[row]!));
  const spacings = differences(days);
  const spacing = median(spacings);
  if (spacings.includes(0)) {
    const row = calendar[spacings.indexOf(0) + 1]!;
    throw new InputError(
      `the date ${place(history, row)} is repeated: for prices within a day, give --periods-per-year`,
    );
  }
  if (spacing === 1) return daysPerYear(days);
  const frequency = FREQUENCIES.find(({ from, to }) => spacing >= from && spacing <= to);
  if (!frequency) throw new InputError(`the dates are usually ${spacing} days apart: give --periods-per-year`);
  return frequency.perYear;
}

/** [rows]: the time in periods. Each row of the calendar adds 1, or more after a hole in the dates. */
function clockOf({ days }: PriceHistory, { calendar }: Sample): Float64Array {
  const spacings = differences(calendar.map((row) => days[row]!));
  const longest = HOLE * Math.max(1, median(spacings));
  const ordinary = spacings.filter((spacing) => spacing <= longest);
  const period = ordinary.reduce((total, spacing) => total + spacing) / ordinary.length;
  const times = new Float64Array(days.length);
  spacings.forEach((spacing, i) => {
    times[calendar[i + 1]!] = times[calendar[i]!]! + (spacing > longest ? spacing / period : 1);
  });
  return times;
}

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
  return { market: history.hasDates ? { date: formatDate(history.days[latest]!), ...market } : market, notes };
}

/** Throws an `InputError` that names the file at fault. */
export function estimateFromFiles(files: readonly NamedBytes[], options?: EstimateOptions): MarketEstimate {
  const sources = files.map(({ path, bytes }) => ({ path, text: textOf(bytes, sourceName(path)) }));
  const read = (): MarketEstimate => estimateMarket(sources, options);
  return files.length === 1 ? namingFile(files[0]!.path, read) : read();
}
