// Which rows of a price history to use, and how long their periods are.

import { describe, differences, formatDate, InputError, TRADING_DAYS, weekday } from "../../pricing/host.ts";
import { listSome } from "../lists.ts";
import type { PriceHistory } from "./history.ts";
import { median } from "./shapes.ts";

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

export const isPrice = (price: number): boolean => !Number.isNaN(price);
export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function place({ hasDates, days, lines }: PriceHistory, row: number): string {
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

export interface Sample {
  /** [returns + 1]: the rows used. */
  rows: number[];
  /** The rows from the first used to the last on which any asset has a price. One with none is a holiday. */
  calendar: number[];
  notes: string[];
}

export function chooseSample(history: PriceHistory, window: number | undefined): Sample {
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
export function daysPerYear(days: readonly number[]): number {
  // A market has about 1 row in 7, or more, on each day of the week on which it opens.
  const isOpen = [0, 1, 2, 3, 4, 5, 6].map(
    (name) => days.filter((day) => weekday(day) === name).length > days.length / 14,
  );
  if (isOpen[0] && isOpen[6]) return 365;
  return days.length > 6 && isOpen.filter(Boolean).length === 6 ? 313 : TRADING_DAYS;
}

export function inferPeriodsPerYear(history: PriceHistory, calendar: readonly number[]): number {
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
export function clockOf({ days }: PriceHistory, { calendar }: Sample): Float64Array {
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
