// One file's rows, in order of time and by asset.

import { describe, formatDate, InputError } from "../../pricing/host.ts";
import { dateReader, isInOrder } from "../dates.ts";
import { groupBy, listSome } from "../lists.ts";
import { isNumber, numberFormat } from "../numbers.ts";
import { attempt, type Content, inCell, type Row } from "../table.ts";
import type { Column } from "./columns.ts";
import { readLayout, SYMBOL_NAME } from "./layout.ts";
import { sum } from "./series.ts";

export interface TableOptions {
  /** "dmy", "mdy" or "ymd". */
  dateOrder?: string;
  /** "point" or "comma". */
  decimal?: string;
  delimiter?: string;
  sheet?: string;
}

/** Something wrong with a row, which matters only if the estimate reaches back to its day. */
export interface Fault {
  day: number;
  message: string;
}

interface DatedRow extends Row {
  /** In days since 1970, or NaN if it cannot be read. In a file without dates, it is the row's place. */
  day: number;
  fault?: string | undefined;
}

/** Rows that share a column of dates and, in a file with a row for each date and symbol, a symbol. */
export interface Panel {
  symbol: string;
  /** Oldest first, one for each day. */
  rows: DatedRow[];
  faults: Fault[];
  wasInOrder: boolean;
}

/** How many of the latest rows show what a column holds. */
const SAMPLE_ROWS = 100;

/** The column of times of day among `columns`. Digits alone, as in 93000, need a name or whole minutes to show it. */
function findTimes(rows: readonly Row[], columns: readonly Column[]): Column | undefined {
  const probes = [rows[0]!, rows[rows.length >> 1]!, rows.at(-1)!];
  return columns.find(({ index, name }) => {
    const packed = /^\W*time\W*$/i.test(name) ? /^\d{1,6}$/ : name === "column 2" ? /^[012]\d[0-5]\d00$/ : /$./;
    return probes.every(({ cells }) => [/^\d\d?:\d\d\b/, packed].some((form) => form.test(cells[index] ?? "")));
  });
}

function withDates(
  rows: readonly Row[],
  dates: Pick<Column, "index" | "name">,
  times: Column | undefined,
  order?: string,
): DatedRow[] {
  // Packed times lose their leading zeros, so 930 has no seconds only if none has.
  const digits = rows.some(({ cells }) => /^\d{5}/.test(cells[times?.index ?? -1] ?? "")) ? 6 : 4;
  const timeOf = (time = ""): string =>
    /^\d+$/.test(time) ? time.padStart(digits, "0").replace(/\d\d\B/g, "$&:") : time;
  const texts = rows.map(({ cells }) => `${cells[dates.index] ?? ""}${times ? ` ${timeOf(cells[times.index])}` : ""}`);
  const read = dateReader(texts, order, true);
  return rows.map(({ line, cells }, i) => {
    const day = attempt(() => inCell(line, dates.name, () => read(texts[i]!)));
    return typeof day === "number" ? { line, cells, day } : { line, cells, day: NaN, fault: day.message };
  });
}

/** The column that tells apart the rows of one date: one named for symbols, or else one of text or codes. */
function findSymbols(rows: readonly DatedRow[], columns: readonly Column[]): Column | undefined {
  const probes = [rows[0]!, rows[rows.length >> 1]!, rows.at(-1)!];
  const isText = ({ index }: Column): boolean => probes.every(({ cells }) => !isNumber(cells[index] || "0"));
  const repeats = (some: readonly DatedRow[]): number => some.length - new Set(some.map(({ day }) => day)).size;
  const repeated = repeats(rows);
  function separates({ index }: Column): boolean {
    const groups = [...groupBy(rows, ({ cells }) => cells[index]).values()];
    return groups.length < rows.length / 2 && sum(groups.map(repeats)) < repeated / 2;
  }
  const named = columns.filter(({ name }) => SYMBOL_NAME.test(name));
  const labels = columns.filter((column) => isText(column) || /(id|code|key)$/i.test(column.name));
  return (repeated < 3 ? undefined : [...named, ...labels].find(separates)) ?? named.find(isText);
}

/** Sorts the rows, and sets aside those that are at fault. */
function arrange(rows: readonly DatedRow[], symbol: string, checkWidth: (row: Row) => void): Panel {
  const days = rows.map(({ day }) => day).filter((day) => !Number.isNaN(day));
  const panel: Panel = { symbol, rows: [], faults: [], wasInOrder: isInOrder(days) };
  const sound: DatedRow[] = [];
  // A row with no date lies just before the next later one, if the rows are in order.
  let later = Infinity;
  for (const row of days[0]! > days.at(-1)! ? rows : rows.toReversed()) {
    const message = row.fault ?? attempt(() => checkWidth(row))?.message;
    if (message) panel.faults.push({ day: row.fault ? later - 1e-6 : row.day, message });
    else sound.push(row);
    if (panel.wasInOrder && !row.fault) later = row.day;
  }
  panel.faults.reverse();
  for (const row of sound.sort((a, b) => a.day - b.day || a.line - b.line)) {
    const [{ day, line }, before] = [row, panel.rows.at(-1)];
    const advice = "give one row for each date, or a column of symbols";
    if (day !== before?.day) panel.rows.push(row);
    else
      panel.faults.push({
        day,
        message: `line ${line}: the date ${formatDate(day)} repeats line ${before.line}; ${advice}`,
      });
  }
  return panel;
}

/** 1 or −1 if the first column numbers the rows, upwards or downwards. */
function countingStep(rows: readonly Row[]): number | undefined {
  const at = (i: number): number => Number(rows[i]!.cells[0] || NaN);
  return [1, -1].find((step) => rows.length > 2 && rows.every((_, i) => at(i) === at(0) + step * i));
}

function* cellsOf(rows: readonly Row[], columns: readonly Column[]): Iterable<string> {
  for (const { cells } of rows) for (const { index } of columns) yield cells[index] ?? "";
}

export function readPriceFile(content: Content, options: TableOptions) {
  const { rows, dateColumns, delimiter, skipped, checkWidth, hasHeader, ...layout } = readLayout(
    content,
    options.delimiter,
  );
  const hasDates = dateColumns.length > 0;
  const step = dateColumns[0] === 0 || layout.columns.length === 1 ? undefined : countingStep(rows);
  const others = layout.columns.filter(({ index }) => !dateColumns.includes(index) && !(step && index === 0));
  const times = dateColumns.length === 1 ? findTimes(rows, others) : undefined;
  const blocks = dateColumns.map((start, k) => {
    // Histories side by side may differ in length.
    const own = rows.filter(({ cells }) => !dateColumns[1] || cells.slice(start, dateColumns[k + 1]).some(Boolean));
    return withDates(own, { index: start, name: layout.columns[start]?.name || "date" }, times, options.dateOrder);
  });
  if (!hasDates) blocks.push(rows.map((row, i) => ({ ...row, day: i * (step ?? 1) })));

  const symbols = blocks.length === 1 ? findSymbols(blocks[0]!, others) : undefined;
  const symbolOf = ({ cells }: Row): string => cells[symbols?.index ?? -1]?.normalize() ?? "";
  const groups = symbols
    ? [...groupBy(blocks[0]!, (row) => symbolOf(row).normalize("NFKC").toUpperCase()).values()]
    : blocks;
  const isLong = symbols !== undefined && groups.length > 1;
  if (isLong && !hasDates) throw new InputError(`the symbols in ${describe(symbols.name)} need a column of dates`);
  const panels = groups.map((own) => arrange(own, symbolOf(own.at(-1)!), checkWidth));
  /** Those whose dates go with a column: one, or one for each symbol. */
  const panelsOf = ({ index }: Column): Panel[] =>
    isLong ? panels : [panels[dateColumns.findLastIndex((start) => start < index)] ?? panels[0]!];

  const columns = others.filter((column) => column.name !== "" && column !== symbols && column !== times);
  const numeric = columns.filter(({ index }) => rows.some(({ cells }) => isNumber(cells[index] ?? "")));
  const formatOf = (chosen: readonly Column[], among: readonly Row[] = rows) =>
    numberFormat(cellsOf(among, chosen), delimiter, options.decimal);
  function sample(column: Column): number[] {
    const latest = panelsOf(column)[0]!.rows.slice(-SAMPLE_ROWS);
    const { read } = formatOf([column], latest);
    return latest.map(({ cells }) => Number(attempt(() => read(cells[column.index]!))));
  }

  const notes: string[] = [];
  const used = new Set([symbols, times, ...numeric]);
  const empty = others.filter((column) => !used.has(column) && (column.name || rows[0]!.cells[column.index]));
  const emptyNames = empty.map(({ name, index }) => (name ? describe(name) : `column ${index + 1}`));
  if (empty.length > 0) notes.push(`Skipped columns with no name or no prices: ${listSome(emptyNames)}.`);
  if (skipped.length > 0) notes.push(`Skipped lines that are titles or have no date: ${listSome(skipped)}.`);
  if (!hasDates) notes.push(`Found no dates, and took the ${step === -1 ? "first" : "last"} row for the latest.`);
  if (panels.some(({ wasInOrder }) => !wasInOrder)) notes.push("Sorted the rows, whose dates were out of order.");
  return { hasDates, hasHeader, isLong, columns, numeric, panels, panelsOf, formatOf, sample, notes };
}
