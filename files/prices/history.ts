// The prices of the chosen assets, from one file or several, on one calendar.

import { describe, InputError, LIMITS, PRICE_RANGE, readList, readNumber } from "../../pricing/host.ts";
import { FILE_LIMITS } from "../limits.ts";
import { groupBy, listSome } from "../lists.ts";
import { AssetNames } from "../names.ts";
import { isBlank, type NumberFormat } from "../numbers.ts";
import { cellError } from "../table.ts";
import { aboutFile } from "../text.ts";
import { chooseColumns, type Column, columnsCalled, listColumns } from "./columns.ts";
import { isClose, mayBeTicker, readLabel } from "./fields.ts";
import { complaintOf, type Fault, type Panel, type PriceFile, readPriceFile, type TableOptions } from "./file.ts";

export interface Source {
  /** Names an asset that the text does not, and the file in messages if there are several. `-` names nothing. */
  path: string;
  text: string;
}

export interface HistoryOptions extends TableOptions {
  /** Names of assets or of columns. By default, every asset. */
  assets?: readonly string[];
  /** The field that holds each asset's price. By default, the adjusted close or the nearest thing to it. */
  column?: string;
}

export interface PriceHistory {
  hasDates: boolean;
  /** [rows], rising, in days since 1970. Without dates, they only count the rows. */
  days: readonly number[];
  /** [rows]: where each is in the file, if that is one line. */
  lines?: readonly number[];
  /** `prices` is [rows], with NaN where there is none. */
  assets: readonly { name: string; prices: Float64Array }[];
  faults: readonly Fault[];
  /** What was taken, skipped or rearranged. */
  notes: readonly string[];
}

interface File extends PriceFile {
  /** Its name without folder or extension. */
  stem: string;
  /** Puts the file's name in front of a message, if there are several files. */
  about: (message: string) => string;
}

/** An asset's prices. */
interface Series {
  name: string;
  file: File;
  panel: Panel;
  column: Column;
}

/** What data vendors and spreadsheets write for a price that they do not have. */
const NO_PRICE = /^(nan|null|none|nd|\.|#.*)$/i;

function within<Value>(about: File["about"], read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError && error.field === undefined ? new InputError(about(error.message)) : error;
  }
}

/** Files of one name are told apart by their folders. */
function stemOf(path: string, sources: readonly Source[]): string {
  const baseOf = (whole: string): string => whole.replace(/^.*[/\\]/, "");
  const isShared = sources.some((other) => other.path !== path && baseOf(other.path) === baseOf(path));
  return path === "-" ? "" : (isShared ? path : baseOf(path)).replace(/\.(csv|tsv|txt|dat|prn)$/i, "");
}

/** Whether the table has a row for each date and field, such as "Open" and "Close". NAV may be a ticker. */
function hasFieldsForSymbols({ isLong, panels }: File): boolean {
  const labels = panels.filter(({ symbol }) => !mayBeTicker(symbol)).map(({ symbol }) => readLabel(symbol));
  return isLong && labels.some((label) => label.asset === "" && isClose(label));
}

function seriesOf(file: File, column: Column, nameOf: (panel: Panel) => string): Series[] {
  return file.panelsOf(column).map((panel) => ({ name: nameOf(panel), file, panel, column }));
}

/** The assets of a file, named by its symbols, its header or its own name. */
function assetsIn(file: File, wanted: string | undefined, isOnlyFile: boolean, notes: string[]): Series[] {
  const { numeric, isLong, stem } = file;
  if (numeric.length === 0) {
    throw new InputError(file.panels.flatMap(({ faults }) => faults)[0]?.message ?? "no named column holds prices");
  }
  const choice = wanted === undefined ? chooseColumns(numeric, file.sample) : columnsCalled(wanted, numeric);
  if (isLong && choice.columns.length > 1) {
    throw new InputError(
      `each symbol has ${listColumns(choice.columns)}: give --column with the one that holds prices`,
    );
  }
  notes.push(...choice.notes.map(file.about));
  return choice.columns.flatMap((column) =>
    seriesOf(file, column, ({ symbol }) => {
      if (isLong) return symbol;
      const isHeadless = choice.columns.length === 1 && /^column \d+$/.test(column.name);
      if (isOnlyFile && numeric.length === 1 && !isHeadless) return column.asset || column.name;
      const isUnnamed = column.asset === "" || isHeadless;
      return isUnnamed ? symbol || stem || column.name : column.asset;
    }),
  );
}

/** The names that are plainly those of assets, even if a column has one too: LOW may be a symbol beside "Low". */
function namesOfAssets(files: readonly File[]): AssetNames {
  const names = files.flatMap(({ stem, isLong, panels, columns }) => [
    ...(files.length > 1 ? [stem] : []),
    ...(isLong ? panels.map(({ symbol }) => symbol) : []),
    ...columns.filter(({ isStacked }) => isStacked).map(({ asset }) => asset),
  ]);
  return new AssetNames(names, "");
}

function chooseSeries(files: readonly File[], { assets: wanted, column }: HistoryOptions, notes: string[]): Series[] {
  if (wanted !== undefined) readList(wanted, "--assets", 1, LIMITS.assets);
  const select = (offered: readonly Series[], names: readonly string[]): Series[] =>
    new AssetNames(
      offered.map(({ name }) => name),
      files.length > 1 ? "the history" : "the header",
    )
      .select(names)
      .map((i) => offered[i]!);

  // --assets may name columns outright, which settles what the table cannot.
  const plain = files
    .filter(({ isLong }) => !isLong && column === undefined)
    .flatMap((file) => file.columns.flatMap((each) => seriesOf(file, each, () => each.name)));
  const plainNames = new AssetNames(
    plain.map(({ name }) => name),
    "",
  );
  const ownNames = namesOfAssets(files);
  if (wanted?.every((name) => plainNames.has(name) && !ownNames.has(name))) return select(plain, wanted);

  const doubts = wanted === undefined ? notes : [];
  const found = files.flatMap((file) => within(file.about, () => assetsIn(file, column, files.length === 1, doubts)));
  // Files that call their assets the same go by their own names.
  const alike = groupBy(found, ({ name }) => name);
  const sizes = groupBy(found, ({ file }) => file);
  const assets = found.map((series) => {
    const isShared = files.length > 1 && alike.get(series.name)!.length > 1 && sizes.get(series.file)!.length === 1;
    return isShared && series.panel.symbol === "" && series.file.stem !== ""
      ? { ...series, name: series.file.stem }
      : series;
  });
  const names = assets.map(({ name }) => name);
  const known = new AssetNames(names, "");
  if (wanted !== undefined) return select([...assets, ...plain.filter(({ name }) => !known.has(name))], wanted);
  if (assets.length > LIMITS.assets) {
    throw new InputError(`${assets.length} assets have prices, above the limit of ${LIMITS.assets}: give --assets`);
  }
  const melted = files.find(hasFieldsForSymbols);
  if (melted) {
    const fields = listSome(
      melted.panels.map(({ symbol }) => describe(symbol)),
      12,
    );
    throw new InputError(
      melted.about(`the rows hold ${fields} of one asset: give --assets with the one that is its price`),
    );
  }
  const nameless = assets.find(({ name }) => name === "");
  if (nameless) {
    const { rows, faults } = nameless.panel;
    throw new InputError(nameless.file.about(faults[0]?.message ?? `line ${rows[0]!.line}: the symbol is missing`));
  }
  return select(assets, names);
}

/** `--assets Close` means that column for every asset, where each file or symbol has one. */
function withColumn(files: readonly File[], options: HistoryOptions): HistoryOptions {
  const [name, ...more] = options.assets ?? [];
  if (name === undefined || more.length > 0 || options.column !== undefined || namesOfAssets(files).has(name))
    return options;
  const isShared = files.every(({ numeric }) =>
    numeric.some((column) => column.name.toLowerCase() === name.toLowerCase()),
  );
  return isShared && (files.length > 1 || files[0]!.isLong) ? { column: name } : options;
}

/** Which columns were taken, where that is not plain from the assets' names, and which were not. */
function notesOn(file: File, series: readonly Series[], isByDefault: boolean): string[] {
  const renamed = series.filter(({ name, column }) => name !== column.name);
  const notes = [...groupBy(renamed, ({ column }) => column.name)].map(
    ([column, assets]) =>
      `Took ${describe(column)} as the price of ${listSome(assets.map(({ name }) => describe(name)))}.`,
  );
  const own = series.filter(({ name, column }) => name === column.name).map(({ column }) => column);
  if (isByDefault && own.length > 1) notes.push(`Took each of ${listColumns(own)} for an asset.`);
  const taken = new Set(series.map(({ column }) => column.index));
  const unused = file.numeric.filter(({ index }) => !taken.has(index));
  const numeric = new Set(file.numeric);
  const empty = [
    ...file.unnamed.map(({ index }) => `column ${index + 1}`),
    ...file.columns.filter((column) => !numeric.has(column)).map(({ name }) => describe(name)),
  ];
  if (isByDefault && unused.length > 0)
    notes.push(`Left out ${listColumns(unused)}; --column or --assets can choose otherwise.`);
  if (isByDefault && empty.length > 0) notes.push(`Skipped columns with no name or no prices: ${listSome(empty)}.`);
  return [...notes, ...file.notes].map(file.about);
}

function readPrice(cell: string, format: NumberFormat): number {
  if (isBlank(cell) || NO_PRICE.test(cell)) return NaN;
  const price = format.read(cell);
  if (price <= 0) throw new InputError(`a price must be above 0, not ${price}; leave the cell empty if there is none`);
  return readNumber(price, "a price", PRICE_RANGE);
}

export function readPriceHistory(sources: readonly Source[], options: HistoryOptions): PriceHistory {
  const files = sources.map(({ path, text }): File => {
    const about = (message: string): string => (sources.length === 1 ? message : aboutFile(path, message));
    const file = within(about, () => readPriceFile(text, options));
    if (sources.length > 1 && !file.hasDates)
      throw new InputError(about("it has no dates by which to match the other files"));
    return { ...file, stem: stemOf(path, sources), about };
  });
  const notes: string[] = [];
  const series = chooseSeries(files, withColumn(files, options), notes);
  const long = series.find(({ name }) => name.length > LIMITS.nameLength);
  if (long) throw new InputError(`the name ${describe(long.name)} is longer than ${LIMITS.nameLength} characters`);

  // Markets close at different hours, so separate histories are matched by day unless they are within a day.
  const panels = [...groupBy(series, ({ panel }) => panel)];
  const isDaily = ({ rows }: Panel): boolean =>
    rows.slice(-100).every(({ day }, t, latest) => t === 0 || Math.floor(day) > Math.floor(latest[t - 1]!.day));
  const keyOf = panels.length > 1 && panels.every(([panel]) => isDaily(panel)) ? Math.floor : Number;
  const days = [...new Set(panels.flatMap(([{ rows }]) => rows.map(({ day }) => keyOf(day))))].sort((a, b) => a - b);
  if (days.length * series.length > FILE_LIMITS.cells) {
    throw new InputError(
      `${days.length} dates of ${series.length} assets are above the limit of ${FILE_LIMITS.cells} prices`,
    );
  }
  const rowOf = new Map(days.map((day, row) => [day, row]));

  const faults = panels.flatMap(([panel, [first]]) =>
    panel.faults.map(({ day, message }) => ({ day: keyOf(day), message: first!.file.about(message) })),
  );
  const formats = new Map<File, NumberFormat>();
  for (const [file, own] of groupBy(series, (each) => each.file)) {
    formats.set(file, file.formatOf([...new Set(own.map(({ column }) => column))]));
    notes.push(...notesOn(file, own, options.assets === undefined && options.column === undefined));
  }
  const assets = series.map(({ name, file, panel, column }) => {
    const [prices, format] = [new Float64Array(days.length).fill(NaN), formats.get(file)!];
    for (const { day, line, cells } of panel.rows) {
      const problem = complaintOf(() => (prices[rowOf.get(keyOf(day))!] = readPrice(cells[column.index]!, format)));
      if (problem) faults.push({ day: keyOf(day), message: file.about(cellError(line, column.name, problem).message) });
    }
    return { name, prices };
  });
  const lines = panels.length === 1 ? panels[0]![0].rows.map(({ line }) => line) : undefined;
  return { hasDates: files[0]!.hasDates, days, lines, assets, faults, notes };
}
