// Which columns of a price table stand for assets. Names decide where they can, and numbers where they cannot.

import { describe, InputError } from "../../pricing/host.ts";
import { groupBy, listSome } from "../lists.ts";
import { isClose, isPriceKind, type Label, mayBeTicker, PRICE_KINDS } from "./fields.ts";
import { findCloses, resemblance } from "./shapes.ts";

export interface Column extends Label {
  index: number;
  /** As in the header, or such as "column 3". */
  name: string;
  /** Whether a header row of its own gave the asset. */
  isStacked?: boolean;
}

/** A column's latest numbers, oldest first. */
export type Sampler = (column: Column) => number[];

export interface Choice {
  /** Each with the name of its asset, which is empty where the header gives none. */
  columns: Column[];
  notes: string[];
}

export const listColumns = (columns: readonly Column[]): string =>
  listSome(new Set(columns.map(({ name }) => describe(name))), 12);

function cannotTell(columns: readonly Column[], reason = "cannot tell which columns hold prices"): InputError {
  return new InputError(
    `${reason}, among ${listColumns(columns)}: give --column with the one that does, or --assets with one for each asset`,
  );
}

const ownAsset = (column: Column): Column => (column.isStacked ? column : { ...column, asset: column.name });

/** A close beside other figures of its asset. Any column of unknown meaning is then taken for one more of them. */
function isBars(group: readonly Column[]): boolean {
  const quotes = group.filter(({ kind }) => kind === "quote").length;
  if (group.some(isClose)) return group.some(({ kind }) => kind !== group[0]!.kind);
  return quotes > 1 && group.some(({ kind }) => kind === "price");
}

function closeByNumbers(columns: readonly Column[], sample: Sampler): Column | undefined {
  const closes = columns.length < 3 ? [] : findCloses(columns.map(sample)).map((i) => columns[i]!);
  if (closes.length > 1) throw cannotTell(closes, "the table has highs and lows, but which is the close is unclear");
  return closes[0];
}

/** The column for the asset that all of `group` are about. Prices that are all of one kind are several assets. */
function pricesOf(group: readonly Column[], sample: Sampler): Column[] {
  const kindOf = ({ kind, field }: Column): Column["kind"] => kind ?? (field === "" ? "price" : undefined);
  const kind = PRICE_KINDS.find((known) => group.some((column) => kindOf(column) === known));
  const best = group.filter((column) => kind !== undefined && kindOf(column) === kind);
  if (best.length === group.length) return best.length === 1 && best[0]!.asset === "" ? best : best.map(ownAsset);
  if (best.length === 1) return best;
  if (group.length === 1 && group[0]!.kind !== "other") return [ownAsset(group[0]!)];
  const close = closeByNumbers(group, sample);
  if (!close) throw cannotTell(best.length > 0 ? best : group);
  return [close];
}

/** The columns that hold the assets' prices. All of `labelled` hold numbers. */
export function chooseColumns(labelled: readonly Column[], sample: Sampler): Choice {
  const isUnknown = ({ kind, isStacked }: Column): boolean => kind === undefined && !isStacked;
  if (labelled.some(isUnknown) && !labelled.some((column) => column.isStacked || isClose(column))) {
    const close = isBars(labelled) ? undefined : closeByNumbers(labelled, sample);
    if (close) return { columns: [{ ...close, asset: "" }], notes: [] };
  }

  // LOW is a field beside Close, and a ticker beside HD.
  const hasTickers =
    (labelled.length === 1 || labelled.some(isUnknown)) &&
    !labelled.some(({ asset, kind, name }) => asset === "" && isPriceKind(kind) && !mayBeTicker(name));
  const columns = labelled.map((column) => (hasTickers && mayBeTicker(column.name) ? ownAsset(column) : column));
  const groups = groupBy(columns, ({ asset }) => asset);
  const bare = groups.get("") ?? [];
  groups.delete("");
  const named = [...groups.values()];
  if (named.length === 0 || isBars(bare)) return { columns: pricesOf(bare, sample), notes: [] };

  // Fields that name no asset, such as a volume, are left out. Only "Price" or "Value" may be an asset among others.
  const barePrices = bare.filter(({ kind }) => isPriceKind(kind));
  if (barePrices.some(isClose) || (barePrices.length > 0 && barePrices.length < bare.length)) throw cannotTell(columns);
  const hasBars = named.some(isBars);
  const chosen = named.flatMap((group) => {
    const [first] = group as [Column];
    if (group.length > 1 || first.isStacked) return pricesOf(group, sample);
    return hasBars && !isPriceKind(first.kind) ? [] : [ownAsset(first)];
  });
  chosen.push(...barePrices.map(ownAsset));
  chosen.sort((a, b) => a.index - b.index);

  const notes = chosen.flatMap((column) => {
    if (labelled.length === 1 || (isPriceKind(column.kind) && barePrices.length === 0)) return [];
    const shape = resemblance(sample(column));
    if (shape === "a volume") throw cannotTell(columns, `${describe(column.name)} moves like a volume, not a price`);
    const doubt = shape ? `moves like ${shape}` : column.kind && "is named like a field";
    return doubt ? [`Took ${describe(column.name)} for an asset, though it ${doubt}: --assets can leave it out.`] : [];
  });
  return { columns: chosen, notes };
}

/** The columns that `--column` names: by field, by whole name or by number. */
export function columnsCalled(wanted: string, columns: readonly Column[]): Choice {
  const folded = wanted.trim().normalize().toLowerCase();
  const matches = columns.filter(({ index, name, field }) =>
    [name, field, `${index + 1}`].some((text) => text !== "" && text.toLowerCase() === folded),
  );
  if (matches.length === 0) {
    throw new InputError(`--column ${describe(wanted)} is none of the columns of numbers: ${listColumns(columns)}`);
  }
  const isAlone = (column: Column): boolean => matches.length === 1 && !column.isStacked && column.field === "";
  return { columns: matches.map((column) => (isAlone(column) ? { ...column, asset: "" } : column)), notes: [] };
}
