// Which columns of a price table stand for assets. Names decide. Numbers decide only where there is no header, and
// elsewhere they can do no more than stop the reading.

import { describe, InputError } from "../../pricing/host.ts";
import { groupBy, listSome } from "../lists.ts";
import { isClose, isPriceKind, type Label, mayBeTicker, PRICE_KINDS } from "./fields.ts";
import { closeAmong, resemblance } from "./series.ts";

export interface Column extends Label {
  index: number;
  /** As in the header, or such as "column 3". */
  name: string;
  /** Whether a header row of its own gave the asset. */
  isStacked?: boolean;
}

/** A column's latest numbers, oldest first, with NaN for none. */
export type Sampler = (column: Column) => number[];

/** With fewer, four assets may look like bars by chance. */
const ROWS_TO_DOUBT_NAMES = 25;

export const listColumns = (columns: readonly Column[]): string =>
  listSome(new Set(columns.map(({ name }) => describe(name))), 12);

export function cannotTell(columns: readonly Column[], reason = "cannot tell which columns hold prices"): InputError {
  const advice = "give --column with the one that holds prices, or --assets with one for each asset";
  return new InputError(`${reason}, among ${listColumns(columns)}: ${advice}`);
}

const ownAsset = (column: Column): Column => (column.isStacked ? column : { ...column, asset: column.name });

/** A close beside other figures of its asset. Any column of unknown meaning is then taken for one more of them. */
function isBars(group: readonly Column[]): boolean {
  if (group.some(isClose)) return group.some(({ kind }) => kind !== group[0]!.kind);
  return group.filter(({ kind }) => kind === "quote").length > 1 && group.some(({ kind }) => kind === "price");
}

/** The column for the asset that all of `group` are about. Prices that are all of one kind are several assets. */
function pricesOf(group: readonly Column[]): Column[] {
  const kindOf = ({ kind, field }: Column): Column["kind"] => kind ?? (field === "" ? "price" : undefined);
  const kind = PRICE_KINDS.find((known) => group.some((column) => kindOf(column) === known));
  const best = group.filter((column) => kind !== undefined && kindOf(column) === kind);
  if (best.length === group.length) return best.length === 1 && best[0]!.asset === "" ? best : best.map(ownAsset);
  if (best.length === 1) return best;
  if (group.length === 1 && group[0]!.kind !== "other") return [ownAsset(group[0]!)];
  throw cannotTell(best.length > 0 ? best : group);
}

function chooseByNames(labelled: readonly Column[]): Column[] {
  // LOW is a field beside Close, and a ticker beside HD.
  const hasTickers =
    (labelled.length === 1 || labelled.some(({ kind, isStacked }) => kind === undefined && !isStacked)) &&
    !labelled.some(({ asset, kind, name }) => asset === "" && isPriceKind(kind) && !mayBeTicker(name));
  const columns = labelled.map((column) => (hasTickers && mayBeTicker(column.name) ? ownAsset(column) : column));
  const bare = columns.filter(({ asset }) => asset === "");
  const named = [...groupBy(columns, ({ asset }) => asset).values()].filter(([first]) => first!.asset !== "");
  if (named.length === 0 || isBars(bare)) return pricesOf(bare);

  // Fields that name no asset, such as a volume, are left out. Only "Price" or "Value" may be an asset among others.
  const barePrices = bare.filter(({ kind }) => isPriceKind(kind));
  if (barePrices.some(isClose) || (barePrices.length > 0 && barePrices.length < bare.length)) throw cannotTell(columns);
  const hasBars = named.some(isBars);
  const chosen = named.flatMap((group) => {
    const [first] = group as [Column];
    if (group.length > 1 || first.isStacked) return pricesOf(group);
    return hasBars && !isPriceKind(first.kind) ? [] : [ownAsset(first)];
  });
  return [...chosen, ...barePrices.map(ownAsset)].sort((a, b) => a.index - b.index);
}

/** The columns that hold the assets' prices, each with its asset's name if the header gives one. All hold numbers. */
export function chooseColumns(labelled: readonly Column[], hasHeader: boolean, sample: Sampler): Column[] {
  const chosen = chooseByNames(labelled);
  const doubtful = labelled.length > 1 ? chosen.filter(({ kind, isStacked }) => !isPriceKind(kind) && !isStacked) : [];
  const series = doubtful.map(sample);
  const closes = series.slice(3).flatMap(({ length }, first) => {
    const four = series.slice(first, first + 4);
    const close = length < (hasHeader ? ROWS_TO_DOUBT_NAMES : 4) ? undefined : closeAmong(four, !hasHeader);
    return close === undefined ? [] : first + close;
  });
  if (closes.length > (hasHeader ? 0 : 1)) throw cannotTell(doubtful, "there seem to be highs and lows");
  // An adjusted close comes after the close, and ends where that does.
  const last = closes.map((close) => series.findLastIndex((values) => values.at(-1) === series[close]!.at(-1)));
  if (closes.length > 0) return [{ ...doubtful[last[0]! >= 4 ? last[0]! : closes[0]!]!, asset: "" }];
  series.map(resemblance).forEach((shape, i) => {
    if (shape) throw cannotTell(doubtful, `${describe(doubtful[i]!.name)} moves like ${shape}, not a price`);
  });
  return chosen;
}

/** The columns that `--column` names: by field, by whole name or by number. */
export function columnsCalled(wanted: string, columns: readonly Column[]): Column[] {
  const folded = wanted.trim().normalize().toLowerCase();
  const matches = columns.filter(({ index, name, field }) =>
    [name, field, `${index + 1}`].some((text) => text !== "" && text.toLowerCase() === folded),
  );
  if (matches.length === 0) {
    throw new InputError(`--column ${describe(wanted)} is none of the columns of numbers: ${listColumns(columns)}`);
  }
  const isAlone = (column: Column): boolean => matches.length === 1 && !column.isStacked && column.field === "";
  return matches.map((column) => (isAlone(column) ? { ...column, asset: "" } : column));
}
