// The assets that some price files offer, their names, and the user's choice among them.

import { describe, InputError, LIMITS, readList } from "../../pricing/host.ts";
import { groupBy, listSome } from "../lists.ts";
import { AssetNames } from "../names.ts";
import { attempt } from "../table.ts";
import { namingFile } from "../text.ts";
import { cannotTell, chooseColumns, type Column, columnsCalled, listColumns } from "./columns.ts";
import { isClose, mayBeTicker, readLabel } from "./fields.ts";
import type { Panel, readPriceFile } from "./file.ts";

export interface ChoiceOptions {
  /** Names of assets or of columns. By default, every asset. */
  assets?: readonly string[];
  /** The field that holds each asset's price. By default, the adjusted close or the nearest thing to it. */
  column?: string;
}

/** `stem` is its name without folder or extension. */
export type File = ReturnType<typeof readPriceFile> & { path: string; stem: string };

/** An asset's prices. */
export interface Series {
  name: string;
  file: File;
  panel: Panel;
  column: Column;
}

/** The assets of a file, named by its symbols, its header or its own name. */
function assetsIn(file: File, wanted: string | undefined, isOnlyFile: boolean): Series[] {
  const { numeric, isLong, hasHeader, stem } = file;
  const fault = file.panels.find(({ rows }) => rows.length === 0)?.faults[0];
  if (fault || numeric.length === 0) throw new InputError(fault?.message ?? "no named column holds prices");
  const columns =
    wanted === undefined ? chooseColumns(numeric, hasHeader, file.sample) : columnsCalled(wanted, numeric);
  if (isLong && columns.length > 1) throw cannotTell(columns, "each symbol has several numbers");
  function nameOf({ asset, name }: Column, { symbol }: Panel): string {
    if (isLong) return symbol;
    if (isOnlyFile && hasHeader && numeric.length === 1) return asset || name;
    return (hasHeader || columns.length > 1 ? asset : "") || symbol || stem || name;
  }
  return columns.flatMap((column) =>
    file.panelsOf(column).map((panel) => ({ name: nameOf(column, panel), file, panel, column })),
  );
}

/** Refuses rows that lack a symbol, or that are one asset's fields, such as "Open" and "Close". NAV may be a ticker. */
function checkSymbols({ isLong, panels }: File): void {
  const symbols = isLong ? panels.map(({ symbol }) => symbol) : [];
  if (symbols.includes(""))
    throw new InputError(`line ${panels[symbols.indexOf("")]!.rows[0]!.line}: the symbol is missing`);
  const labels = symbols.filter((symbol) => !mayBeTicker(symbol)).map(readLabel);
  if (!labels.some((label) => label.asset === "" && isClose(label))) return;
  const fields = listSome(symbols.map(describe), 12);
  throw new InputError(`the rows hold ${fields} of one asset: give --assets with the one that is its price`);
}

export function chooseSeries(files: readonly File[], { assets: wanted, column }: ChoiceOptions): Series[] {
  if (wanted) readList(wanted, "--assets", 1, LIMITS.assets);
  const namesOf = (some: readonly Series[]) =>
    new AssetNames(
      some.map(({ name }) => name),
      "the history",
    );
  const offers = files.map((file) =>
    attempt(() =>
      namingFile(file.path, () => {
        const own = assetsIn(file, column, files.length === 1);
        if (!wanted) checkSymbols(file);
        return own;
      }),
    ),
  );
  const found = offers.filter((offer) => Array.isArray(offer)).flat();
  // Files that call their one asset the same go by their own names.
  const [alike, sizes] = [groupBy(found, ({ name }) => name), groupBy(found, ({ file }) => file)];
  const assets = found.map((series) => {
    const isShared = alike.get(series.name)!.length > 1 && sizes.get(series.file)!.length === 1;
    return { ...series, name: (isShared && !series.panel.symbol && series.file.stem) || series.name };
  });
  // --assets may name columns outright, which settles what a table cannot.
  const known = namesOf(assets);
  const columns = files
    .filter(({ isLong }) => wanted && !isLong && column === undefined)
    .flatMap((file) =>
      file.columns.map((each) => ({ name: each.name, file, panel: file.panelsOf(each)[0]!, column: each })),
    );
  const offered = [...assets, ...columns.filter(({ name }) => !known.has(name))];
  const names = namesOf(offered);
  const doubt = offers.find((offer) => offer instanceof InputError);
  if (doubt && !wanted?.every((name) => names.has(name))) throw doubt;
  if (!wanted && assets.length > LIMITS.assets) {
    throw new InputError(`${assets.length} assets have prices, above the limit of ${LIMITS.assets}: give --assets`);
  }
  const chosen = names.select(wanted ?? assets.map(({ name }) => name)).map((i) => offered[i]!);
  const long = chosen.find(({ name }) => name.length > LIMITS.nameLength);
  if (long) throw new InputError(`the name ${describe(long.name)} is longer than ${LIMITS.nameLength} characters`);
  return chosen;
}

/** Which of a file's columns were taken for `series`, and which were not. */
export function notesOn(file: File, series: readonly Series[]): string[] {
  const renamed = series.filter(({ name, column }) => name !== column.name);
  const notes = [...groupBy(renamed, ({ column }) => column.name)].map(
    ([column, assets]) =>
      `Took ${describe(column)} as the price of ${listSome(assets.map(({ name }) => describe(name)))}.`,
  );
  const own = series.filter(({ name, column }) => name === column.name).map(({ column }) => column);
  if (own.length > 1) notes.push(`Took each of ${listColumns(own)} for an asset.`);
  const unused = file.numeric.filter(({ index }) => !series.some(({ column }) => column.index === index));
  if (unused.length > 0) notes.push(`Left out ${listColumns(unused)}; --column or --assets can choose otherwise.`);
  return [...notes, ...file.notes];
}
