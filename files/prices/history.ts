// The prices of the chosen assets, from one file or several, on one calendar.

import { describe, InputError, mismatch, PRICE_RANGE, readNumber } from "../../pricing/host.ts";
import { FILE_LIMITS } from "../limits.ts";
import { groupBy } from "../lists.ts";
import { AssetNames } from "../names.ts";
import { isBlank } from "../numbers.ts";
import { attempt, type Content, inCell } from "../table.ts";
import { aboutFile, namingFile } from "../text.ts";
import { type ChoiceOptions, chooseSeries, type File, notesOn, type Series } from "./assets.ts";
import { type Fault, type Panel, readPriceFile, type TableOptions } from "./file.ts";
import { checkNotReturns, growthReader } from "./returns.ts";

export interface Source {
  /** Names the file in messages, and an asset that the table does not. `-` names no asset. */
  path: string;
  content: Content;
}

export interface HistoryOptions extends TableOptions, ChoiceOptions {
  /** "prices", or a kind of returns. */
  values?: string;
  /** "splits" or "real". */
  jumps?: string;
  /** Each as "NAME=DAYS", for an asset and any that share its dates. */
  shift?: readonly string[];
}

export interface Asset {
  name: string;
  /** [rows], with NaN where there is none. */
  prices: Float64Array;
  /** Those on which it has a price. */
  rows: readonly number[];
  /** [rows]: where each is in its file. */
  lines: Uint32Array;
  /** The same for assets whose dates are in one column. It is absent once the user has shifted them. */
  calendar: unknown;
}

export interface PriceHistory {
  hasDates: boolean;
  /** [rows], rising, in days since 1970. Without dates, they only count the rows. */
  days: readonly number[];
  assets: readonly Asset[];
  faults: readonly Fault[];
  /** What was taken, skipped or rearranged. */
  notes: readonly string[];
}

/** What data vendors and spreadsheets write for a price that they do not have. */
const NO_PRICE = /^(nan|null|none|nd|\.|#.*)$/i;

/** Files of one name are told apart by their folders. */
function stemOf(path: string, sources: readonly Source[]): string {
  const baseOf = (whole: string): string => whole.replace(/^.*[/\\]/, "");
  const isShared = sources.some((other) => other.path !== path && baseOf(other.path) === baseOf(path));
  return path === "-" ? "" : (isShared ? path : baseOf(path)).replace(/\.(csv|tsv|txt|dat|prn|xlsx)$/i, "");
}

function readShifts(given: readonly string[], series: readonly Series[]): Map<Panel, number> {
  const names = new AssetNames(
    series.map(({ name }) => name),
    "the history",
  );
  return new Map(
    given.map((entry) => {
      const [, name, days] = /^(.+)=\s*([+-]?\d{1,3})$/.exec(entry) ?? [];
      if (!name) throw mismatch("--shift", "an asset and a number of days, such as AAPL=-1", entry);
      return [series[names.select([name])[0]!]!.panel, Number(days)];
    }),
  );
}

export function readPriceHistory(sources: readonly Source[], options: HistoryOptions): PriceHistory {
  const growthOf = growthReader(options.values);
  const files = sources.map(({ path, content }): File => {
    const file = namingFile(path, () => readPriceFile(content, options));
    if (sources.length === 1 || file.hasDates) return { ...file, path, stem: stemOf(path, sources) };
    throw new InputError(aboutFile(path, "it has no dates by which to match the other files"));
  });
  const series = chooseSeries(files, options);
  if (options.values === undefined) checkNotReturns(series);
  const shifts = readShifts(options.shift ?? [], series);

  // Markets close at different hours, so separate histories are matched by day unless they are within a day.
  const panels = [...groupBy(series, ({ panel }) => panel)];
  const isDaily = ({ rows }: Panel): boolean =>
    rows.slice(-100).every(({ day }, t, latest) => t === 0 || Math.floor(day) > Math.floor(latest[t - 1]!.day));
  const rounded = panels.length > 1 && panels.every(([panel]) => isDaily(panel)) ? Math.floor : Number;
  const dayIn = (panel: Panel, day: number): number => rounded(day) + (shifts.get(panel) ?? 0);
  const days = [...new Set(panels.flatMap(([panel]) => panel.rows.map(({ day }) => dayIn(panel, day))))].sort(
    (a, b) => a - b,
  );
  // The first return starts from a price on the row before it.
  if (growthOf) days.unshift(2 * days[0]! - days[1]!);
  if (days.length * series.length > FILE_LIMITS.cells) {
    throw new InputError(
      `${days.length} dates of ${series.length} assets are above the limit of ${FILE_LIMITS.cells} prices`,
    );
  }
  const rowOf = new Map(days.map((day, row) => [day, row]));

  const faults = panels.flatMap(([panel, [first]]) =>
    panel.faults.map(({ day, message }) => ({ day: dayIn(panel, day), message: aboutFile(first!.file.path, message) })),
  );
  const byFile = [...groupBy(series, ({ file }) => file)];
  const formats = new Map(
    byFile.map(([file, own]) => [file, file.formatOf([...new Set(own.map(({ column }) => column))])]),
  );
  const assets = series.map(({ name, file, panel, column }): Asset => {
    const [prices, lines] = [new Float64Array(days.length).fill(NaN), new Uint32Array(days.length)];
    let level: number | undefined;
    function read(cell: string, row: number): void {
      let price = formats.get(file)!.read(cell);
      if (growthOf) price = level = (level ?? (prices[row - 1] = 1)) * growthOf(price, cell);
      if (price <= 0)
        throw new InputError(`a price must be above 0, not ${price}; leave the cell empty if there is none`);
      prices[row] = readNumber(price, "a price", PRICE_RANGE);
    }
    for (const { day, line, cells } of panel.rows) {
      const [cell, row] = [cells[column.index]!, rowOf.get(dayIn(panel, day))!];
      lines[row] = line;
      const problem =
        !isBlank(cell) && !NO_PRICE.test(cell) && attempt(() => inCell(line, column.name, () => read(cell, row)));
      if (problem) faults.push({ day: days[row]!, message: aboutFile(file.path, problem.message) });
    }
    const rows = days.map((_, row) => row).filter((row) => prices[row]! > 0);
    if (rows.length === 0) throw new InputError(faults[0]?.message ?? `${describe(name)} has no prices`);
    const calendar = shifts.has(panel) ? undefined : file.isLong ? file : panel;
    return { name, prices: level ? prices.map((price) => 100 * (price / level!)) : prices, rows, lines, calendar };
  });
  const notes = byFile.flatMap(([file, own]) =>
    notesOn(file, own).map((note) => (files.length > 1 ? aboutFile(file.path, note) : note)),
  );
  if (growthOf) notes.push("Returns give no prices, so each spot is 100.");
  return { hasDates: files[0]!.hasDates, days, assets, faults, notes };
}
