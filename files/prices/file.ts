// One file as the assets that it offers. Each is a column within some of the rows.

import { describe, formatDate, InputError } from "../../pricing/host.ts";
import { isInOrder, readDates } from "../dates.ts";
import { groupBy, listSome } from "../lists.ts";
import { isNumber, type NumberFormat, numberFormat } from "../numbers.ts";
import type { Row } from "../table.ts";
import type { Column, Sampler } from "./columns.ts";
import { type PriceLayout, readLayout, SYMBOL_NAME } from "./layout.ts";

export interface TableOptions {
  /** "dmy", "mdy" or "ymd". */
  dateOrder?: string;
  /** "point" or "comma". */
  decimal?: string;
  delimiter?: string;
}

/** Something wrong with a row, which matters only if the estimate reaches back to its day. */
export interface Fault {
  day: number;
  message: string;
}

export interface DatedRow extends Row {
  /** In days since 1970; in a file without dates, the row's place. */
  day: number;
}

/** Rows that share a column of dates and, in a file with a row for each date and symbol, a symbol. */
export interface Panel {
  symbol: string;
  /** Oldest first, one for each day. */
  rows: DatedRow[];
  faults: Fault[];
}

export interface PriceFile {
  hasDates: boolean;
  /** Whether the rows are about several symbols. */
  isLong: boolean;
  /** Those that have a name, but for the dates and the symbols. */
  columns: Column[];
  /** Those of `columns` that hold numbers, but for row numbers. */
  numeric: Column[];
  /** The columns that have cells but no name. */
  unnamed: Column[];
  panels: Panel[];
  /** Those whose dates go with a column: one, or one for each symbol. */
  panelsOf: (column: Column) => Panel[];
  formatOf: (columns: readonly Column[]) => NumberFormat;
  sample: Sampler;
  notes: string[];
}

/** How many of the latest rows show what a column holds. */
const SAMPLE_ROWS = 100;
const TIME_OF_DAY = /^([01]?\d|2[0-3]):\d\d(:[\d.]+)?( ?[ap]m)?$/i;

/** The message of the InputError that `action` throws, if it does. */
export function complaintOf(action: () => void): string | undefined {
  try {
    action();
    return undefined;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

type ReadRow = DatedRow & { fault?: string };

/** A row whose date cannot be read has a day of NaN. */
function withDates(
  { rows, columns, dateColumns }: PriceLayout,
  column: number,
  end?: number,
  order?: string,
): ReadRow[] {
  // Histories side by side may differ in length.
  const own = dateColumns.length === 1 ? rows : rows.filter(({ cells }) => cells.slice(column, end).some(Boolean));
  const hasTimes = TIME_OF_DAY.test(own[own.length >> 1]!.cells[column + 1] ?? "");
  const stamps = own.map(({ line, cells }) => ({
    line,
    cells: [
      cells
        .slice(column, column + (hasTimes ? 2 : 1))
        .join(" ")
        .trim(),
    ],
  }));
  const faults = new Map<number, string>();
  const days = readDates(stamps, 0, columns[column]?.name || "date", order, (i, { message }) => faults.set(i, message));
  return own.map(({ line, cells }, i) => ({ line, cells, day: days[i]!, fault: faults.get(i) }));
}

/** The column that tells apart the rows of one date: one named for symbols, or else one of text or codes. */
function findSymbols(rows: readonly ReadRow[], columns: readonly Column[]): Column | undefined {
  const probes = [0, rows.length >> 1, rows.length - 1].map((i) => rows[i]!.cells);
  const isText = ({ index }: Column): boolean =>
    probes.some((cells) => cells[index]) && !probes.some((cells) => isNumber(cells[index] ?? ""));
  const isCode = ({ index }: Column): boolean => probes.every((cells) => /^\w+$/.test(cells[index] ?? ""));
  const named = columns.find((column) => SYMBOL_NAME.test(column.name) && (isText(column) || isCode(column)));
  const repeats = (keyOf: (row: ReadRow) => unknown): number => rows.length - new Set(rows.map(keyOf)).size;
  const repeated = repeats(({ day }) => Math.floor(day));
  if (repeated < 3) return named && isText(named) ? named : undefined;
  const separates = ({ index }: Column): boolean =>
    repeats(({ day, cells }) => `${Math.floor(day)} ${cells[index]}`) < repeated / 2 &&
    repeats(({ cells }) => cells[index]) > rows.length / 2;
  const labels = columns.filter((column) => isText(column) || (isCode(column) && /(id|code|key)$/i.test(column.name)));
  return [...(named ? [named] : []), ...labels].find(separates) ?? named;
}

/** Sorts the rows, and sets aside those that are at fault. */
function arrange(
  rows: readonly ReadRow[],
  layout: PriceLayout,
): Pick<Panel, "rows" | "faults"> & { wasInOrder: boolean } {
  const days = rows.map(({ day }) => day).filter((day) => !Number.isNaN(day));
  const wasInOrder = isInOrder(days);
  const isRising = !(days[0]! > days.at(-1)!);
  const faults: Fault[] = [];
  const sound: DatedRow[] = [];
  let readable = 0;
  for (const row of rows) {
    const message = row.fault ?? complaintOf(() => layout.checkWidth(row));
    // A row with no date lies just before the next later one, if the rows are in order.
    const later = wasInOrder ? (days[isRising ? readable : readable - 1] ?? Infinity) : Infinity;
    if (message === undefined) sound.push(row);
    else faults.push({ day: Number.isNaN(row.day) ? later - 1e-6 : row.day, message });
    if (!Number.isNaN(row.day)) readable++;
  }
  sound.sort((a, b) => a.day - b.day);
  const distinct = sound.filter(({ day, line }, i) => {
    if (day !== sound[i - 1]?.day) return true;
    const repeat = `the date ${formatDate(day)} repeats line ${sound[i - 1]!.line}`;
    faults.push({ day, message: `line ${line}: ${repeat}; give one row for each date, or a column of symbols` });
    return false;
  });
  return { rows: distinct, faults, wasInOrder };
}

/** 1 or −1 if the column numbers the rows, upwards or downwards. */
function countingStep(rows: readonly Row[], index: number): number | undefined {
  const at = (i: number): number => Number(rows[i]!.cells[index] || NaN);
  return [1, -1].find((step) => rows.length > 2 && rows.every((_, i) => at(i) === at(0) + step * i));
}

function* cellsOf(rows: readonly Row[], columns: readonly Column[]): Iterable<string> {
  for (const { cells } of rows) for (const { index } of columns) yield cells[index] ?? "";
}

export function readPriceFile(text: string, options: TableOptions): PriceFile {
  const layout = readLayout(text, options.delimiter);
  const { dateColumns, delimiter } = layout;
  const hasDates = dateColumns.length > 0;
  const step = dateColumns[0] === 0 || layout.columns.length === 1 ? undefined : countingStep(layout.rows, 0);
  const blocks = hasDates
    ? dateColumns.map((column, k) => withDates(layout, column, dateColumns[k + 1], options.dateOrder))
    : [layout.rows.map((row, i) => ({ ...row, day: i * (step ?? 1) }))];
  const isDateColumn = new Set(dateColumns);
  let passed = 0;
  const blockOf = layout.columns.map(({ index }) => Math.max(0, (passed += Number(isDateColumn.has(index))) - 1));

  const others = layout.columns.filter(({ index }) => !isDateColumn.has(index));
  const symbols = blocks.length === 1 ? findSymbols(blocks[0]!, others) : undefined;
  const symbolOf = ({ cells }: Row): string => cells[symbols?.index ?? -1]?.normalize() ?? "";
  const bySymbol = new Map(
    [...groupBy(symbols ? blocks[0]! : [], (row) => symbolOf(row).normalize("NFKC").toUpperCase()).values()].map(
      (rows) => [symbolOf(rows.at(-1)!), rows],
    ),
  );
  // Symbols that take turns, as when a company is renamed, are one asset.
  const hasRepeats = !hasDates || new Set(blocks[0]!.map(({ day }) => Math.floor(day))).size < blocks[0]!.length;
  const isLong = bySymbol.size > 1 && hasRepeats;
  if (isLong && !hasDates) throw new InputError(`the symbols in ${describe(symbols!.name)} need a column of dates`);
  const parts = isLong ? [...bySymbol] : blocks.map((rows) => [[...bySymbol.keys()].at(-1) ?? "", rows] as const);
  const panels = parts.map(([symbol, rows]) => ({ symbol, ...arrange(rows, layout) }));
  const panelsOf = ({ index }: Column): Panel[] => (isLong ? panels : [panels[blockOf[index]!]!]);

  const holds = (column: Column, test: (cell: string) => boolean): boolean =>
    panelsOf(column).some(({ rows }) => rows.some(({ cells }) => test(cells[column.index] ?? "")));
  const columns = others.filter((column) => column.name !== "" && column !== symbols);
  const numeric = columns.filter((column) => !(step && column.index === 0) && holds(column, isNumber));
  function sample(column: Column): number[] {
    const { rows } = panelsOf(column).reduce((best, next) => (next.rows.length > best.rows.length ? next : best));
    const cells = [...cellsOf(rows.slice(-SAMPLE_ROWS), [column])];
    const { read } = numberFormat(cells, delimiter, options.decimal);
    return cells.map((cell) => {
      let value = NaN;
      if (isNumber(cell)) complaintOf(() => (value = read(cell)));
      return value;
    });
  }

  const notes: string[] = [];
  const skipped = layout.skipped.map(({ line }) => line);
  if (skipped.length > 0) notes.push(`Skipped lines that are titles or have no date: ${listSome(skipped)}.`);
  if (!hasDates) notes.push(`Found no dates, and took the ${step === -1 ? "first" : "last"} row for the latest.`);
  if (panels.some(({ wasInOrder }) => !wasInOrder)) notes.push("Sorted the rows, whose dates were out of order.");
  if (bySymbol.size > 1 && !isLong) {
    notes.push(`Took ${listSome([...bySymbol.keys()].map(describe))} for one asset, as they share no date.`);
  }
  return {
    hasDates,
    isLong,
    columns,
    numeric,
    unnamed: others.filter((column) => column.name === "" && column !== symbols && holds(column, Boolean)),
    panels,
    panelsOf,
    formatOf: (chosen) => numberFormat(cellsOf(layout.rows, chosen), delimiter, options.decimal),
    sample,
    notes,
  };
}
