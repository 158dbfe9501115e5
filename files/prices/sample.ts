// Which rows of a price history to use, and how long their periods are.

import { describe, formatDate, InputError, TRADING_DAYS, weekday } from "../../pricing/host.ts";
import { counted, groupBy, listSome, median } from "../lists.ts";
import type { Asset, PriceHistory } from "./history.ts";
import { differences, sum } from "./series.ts";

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

export function place({ hasDates, days }: PriceHistory, { lines }: Asset, row: number): string {
  return hasDates ? formatDate(days[row]!) + (lines[row] ? ` (line ${lines[row]})` : "") : `line ${lines[row] || 1}`;
}

/**
 * `rows` are those of the latest returns on which every asset has a price. `calendar` has the rows between them on which
 * any has: one with none is a holiday.
 */
export function chooseSample(history: PriceHistory, window: number | undefined) {
  const { assets, days, faults } = history;
  const having = days.map(() => 0);
  for (const { rows } of assets) for (const row of rows) having[row]!++;
  const complete = [...days.keys()].filter((row) => having[row] === assets.length);
  const from = window === undefined ? -Infinity : (days[complete.at(-window - 1) ?? -1] ?? -Infinity);
  const fault = faults.find(({ day }) => day >= from);
  if (fault) throw new InputError(fault.message);
  const shortest = assets.reduce((a, b) => (b.rows.length < a.rows.length ? b : a));
  const span = (rows: readonly number[]) =>
    `from ${place(history, shortest, rows[0]!)} to ${place(history, shortest, rows.at(-1)!)}`;
  const cause = `${describe(shortest.name)} has the fewest, ${span(shortest.rows)}`;
  if (complete.length <= (window ?? 2)) {
    const need = window === undefined ? "an estimate needs 3 dates" : `--window ${window} needs ${window + 1} dates`;
    throw new InputError(`${need} on which every asset has a price, but the history has ${complete.length}: ${cause}`);
  }

  const rows = complete.slice(window && -window - 1);
  const calendar = [...days.keys()].slice(rows[0], rows.at(-1)! + 1).filter((row) => having[row]! > 0);
  const notes = [`Used ${counted(rows.length - 1, "return")}, ${span(rows)}.`];
  const partial = [...days.keys()].filter((row) => days[row]! >= from && having[row]! % assets.length > 0);
  const where = listSome(partial.map((row) => place(history, shortest, row)));
  if (where)
    notes.push(`On ${where}, only some assets have prices, which count for their volatilities alone. ${cause}.`);
  if (faults[0])
    notes.push(`Ignored ${counted(faults.length, "fault")} before the window, such as ${faults[0].message}.`);
  return { rows, calendar, notes };
}

export function inferPeriodsPerYear(history: PriceHistory, asset: Asset, rows: readonly number[]): number {
  const days = rows.map((row) => Math.floor(history.days[row]!));
  const spacings = differences(days);
  const spacing = median(spacings);
  if (spacings.includes(0)) {
    const repeat = place(history, asset, rows[spacings.indexOf(0) + 1]!);
    throw new InputError(`the date ${repeat} is repeated: for prices within a day, give --periods-per-year`);
  }
  const frequency = FREQUENCIES.find(({ from, to }) => spacing >= from && spacing <= to);
  if (frequency) return frequency.perYear;
  if (spacing > 1) throw new InputError(`the dates are usually ${spacing} days apart: give --periods-per-year`);
  // A market has about 1 row in 7, or more, on each day of the week on which it opens.
  const open = [...groupBy(days, weekday)].filter(([, own]) => own.length > days.length / 14).map(([name]) => name);
  if (open.includes(0) && open.includes(6)) return 365;
  return days.length > 6 && open.length === 6 ? 313 : TRADING_DAYS;
}

/** The time of each of `rows`, in periods. Each adds 1, or more after a hole in the dates. */
export function clockOf({ days }: PriceHistory, rows: readonly number[]): number[] {
  const spacings = differences(rows.map((row) => days[row]!));
  const longest = HOLE * Math.max(1, median(spacings));
  const ordinary = spacings.filter((spacing) => spacing <= longest);
  const period = sum(ordinary) / ordinary.length;
  let time = 0;
  return [0, ...spacings.map((spacing) => (time += spacing > longest ? spacing / period : 1))];
}
