// A market from price history. Every figure comes from one sample, the dates on which all the assets have a price.
// The correlations are then inner products of unit vectors, and so always form a valid matrix; pairs estimated on
// different dates need not.

import { describe, InputError, type Market, readNumber } from "../pricing/host.ts";
import { formatDate, weekday } from "./files/dates.ts";
import { FILE_LIMITS } from "./files/limits.ts";
import { type HistoryOptions, listSome, type PriceHistory, readPriceHistory } from "./files/price-history.ts";

export interface EstimateOptions extends HistoryOptions {
  /** How many of the latest returns to use. By default, all. */
  window?: number;
  /** By default, from the spacing of the dates. */
  periodsPerYear?: number;
}

/** The usual spacing of rows, in days, and the periods a year that it means. */
const FREQUENCIES = [
  { from: 1, to: 1, perYear: 252 },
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

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1]!;
const differences = (values: readonly number[]): number[] => values.slice(1).map((value, i) => value - values[i]!);
const isPrice = (price: number): boolean => !Number.isNaN(price);
const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
const place = ({ days, lines }: PriceHistory, row: number): string => `${formatDate(days[row]!)} (line ${lines[row]})`;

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
  const { assets, days, lines } = history;
  const empty = assets.find(({ prices }) => !prices.some(isPrice));
  if (empty) throw new InputError(`the column ${describe(empty.name)} has no prices`);
  const all = days.map((_, row) => row);
  const traded = all.filter((row) => assets.some(({ prices }) => isPrice(prices[row]!)));
  const complete = traded.filter((row) => assets.every(({ prices }) => isPrice(prices[row]!)));
  const causes = shortHistories(history, traded).join(" and ");
  if (complete.length <= (window ?? 2)) {
    const need = window === undefined ? "an estimate needs 3 dates" : `--window ${window} needs ${window + 1} dates`;
    const advice = causes && `: ${causes}; --assets can leave an asset out`;
    throw new InputError(`${need} on which every asset has a price, but the file has ${complete.length}${advice}`);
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
    const where = listSome(gaps.map((row) => lines[row]!));
    notes.push(
      `Dropped ${counted(gaps.length, "row")} with a missing price, at ${gaps.length > 1 ? "lines" : "line"} ${where}.`,
    );
  }
  return { rows, calendar: traded.filter((row) => row >= first && row <= last), notes };
}

function inferPeriodsPerYear(history: PriceHistory, calendar: readonly number[]): number {
  const days = calendar.map((row) => Math.floor(history.days[row]!));
  const spacings = differences(days);
  const spacing = median(spacings);
  if (spacings.includes(0)) {
    const row = calendar[spacings.indexOf(0) + 1]!;
    throw new InputError(
      `the date ${place(history, row)} is repeated: for prices within a day, give --periods-per-year`,
    );
  }
  const frequency = FREQUENCIES.find(({ from, to }) => spacing >= from && spacing <= to);
  if (!frequency) throw new InputError(`the dates are usually ${spacing} days apart: give --periods-per-year`);
  // Some exchanges open on Sundays or on Saturdays, but not on both. A market that never closes has each 1 day in 7.
  const neverCloses = [0, 6].every((name) => days.filter((day) => weekday(day) === name).length > days.length / 14);
  return spacing === 1 && neverCloses ? 365 : frequency.perYear;
}

/** [returns]: how many periods each return covers. That is 1, except across dropped rows or a hole in the dates. */
function periodsCovered({ days }: PriceHistory, { rows, calendar }: Sample): number[] {
  const spacings = differences(calendar.map((row) => days[row]!));
  const longest = HOLE * Math.max(1, median(spacings));
  const ordinary = spacings.filter((spacing) => spacing <= longest);
  const period = sum(ordinary) / ordinary.length;
  const covered = rows.slice(1).map(() => 0);
  let current = 0;
  spacings.forEach((spacing, i) => {
    covered[current]! += spacing > longest ? spacing / period : 1;
    if (calendar[i + 1] === rows[current + 1]) current++;
  });
  return covered;
}

/** A return over k periods has k times the mean and variance of one. This leaves mean 0 and one period's variance. */
function residuals(returns: readonly number[], periods: readonly number[]): Float64Array {
  const drift = sum(returns) / sum(periods);
  return new Float64Array(returns.map((value, t) => (value - drift * periods[t]!) / Math.sqrt(periods[t]!)));
}

function dot(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let t = 0; t < a.length; t++) total += a[t]! * b[t]!;
  return total;
}

/** A price that never moves is uncorrelated with the rest. */
function correlations(series: readonly Float64Array[]): number[][] {
  const norms = series.map((values) => Math.sqrt(dot(values, values)));
  const matrix = series.map(() => series.map(() => 1));
  for (let i = 0; i < series.length; i++) {
    for (let j = 0; j < i; j++) {
      const cosine = dot(series[i]!, series[j]!) / (norms[i]! * norms[j]!) || 0;
      matrix[i]![j] = matrix[j]![i] = Math.max(-1, Math.min(1, cosine));
    }
  }
  return matrix;
}

/** `notes` are sentences that say which rows were used, which were dropped, and what deserves a second look. */
export function estimateMarket(text: string, options: EstimateOptions = {}): { market: Market; notes: string[] } {
  const { window, periodsPerYear: given } = options;
  if (window !== undefined) readNumber(window, "--window", { min: 2, max: FILE_LIMITS.lines, integer: true });
  if (given !== undefined) readNumber(given, "--periods-per-year", { min: 0.01, max: 1e8 });
  const history = readPriceHistory(text, options);
  const sample = chooseSample(history, window);
  const periodsPerYear = given ?? inferPeriodsPerYear(history, sample.calendar);
  const periods = periodsCovered(history, sample);

  const notes = [...sample.notes, ...history.notes];
  const long = sample.rows.slice(1).flatMap((row, t) => (periods[t]! > 1 ? [formatDate(history.days[row]!)] : []));
  if (long.length > 0) notes.push(`Scaled to one period the returns that span a gap, ending on ${listSome(long)}.`);
  notes.push(
    `Annualised with ${counted(periodsPerYear, "period")} a year${given === undefined ? ", from the dates" : ""}.`,
  );

  const estimates = history.assets.map(({ name, prices }) => {
    const returns = differences(sample.rows.map((row) => Math.log(prices[row]!)));
    const series = residuals(returns, periods);
    const volatility = Math.sqrt((dot(series, series) / (series.length - 1)) * periodsPerYear);

    const largest = returns.reduce((best, value, t) => (Math.abs(value) > Math.abs(returns[best]!) ? t : best), 0);
    const [from, to] = [sample.rows[largest]!, sample.rows[largest + 1]!];
    const move = `${describe(name)} moves from ${prices[from]} to ${prices[to]} on ${place(history, to)}`;
    if (volatility > MAX_VOLATILITY) {
      throw new InputError(
        `${move}, and its volatility of ${volatility.toFixed(1)} is above ${MAX_VOLATILITY}: check that the column holds prices`,
      );
    }
    if (Math.abs(returns[largest]!) > Math.log(JUMP)) notes.push(`${move}: check for a split or a typing error.`);
    if (returns[largest] === 0) notes.push(`${describe(name)} never moves: its volatility and correlations are 0.`);

    const latest = prices.findLastIndex(isPrice);
    if (latest < prices.length - 1) notes.push(`The spot of ${describe(name)} is from ${place(history, latest)}.`);
    return { asset: { name, spot: prices[latest]!, volatility }, series };
  });
  const assets = estimates.map(({ asset }) => asset);
  return { market: { assets, correlation: correlations(estimates.map(({ series }) => series)) }, notes };
}
