// The header of a sheet of trades: the columns that the book reads, and the user's own, which it only carries along.

import { CONTRACT_FIELDS, describe, editDistance, InputError } from "../../pricing/host.ts";
import { FILE_LIMITS } from "../limits.ts";
import type { Layout, Row } from "../table.ts";

const COLUMNS = ["id", "assets", "quantity", ...CONTRACT_FIELDS] as const;
export type Column = (typeof COLUMNS)[number];

const SYNONYMS: Partial<Record<Column, readonly string[]>> = {
  id: ["tradeid", "dealid", "tradeno", "tradenumber", "ref", "reference"],
  assets: ["underlying", "underlyings", "ticker", "tickers", "symbol", "symbols"],
  maturity: ["expiry", "expirydate", "expiration", "expirationdate"],
  quantity: ["qty"],
  tradingCost: ["transactioncost"],
};
/** A sheet cannot change the market, though a column with one of these names would seem to. */
const MARKET_NAMES = ["spot", "volatility", "vol", "dividendyield", "rate", "correlation"];

const lettersOf = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, "");

/** In any letter case, and with its words apart or not: `tradingCost`, `Trading cost`, `trading_cost`. */
function columnNamed(name: string): Column | undefined {
  return COLUMNS.find((column) => lettersOf(column) === lettersOf(name));
}

/** Whether `name` could be meant for `column`: a slip of the keys, a part of its name, or its name with more words. */
function isNearMiss(name: string, column: Column): boolean {
  const [typed, real] = [lettersOf(name).slice(0, 64), lettersOf(column)];
  const sorted = (word: string): string => word.split("").sort().join("");
  const isSlip = editDistance(typed, real) <= (real.length > 6 ? 2 : 1) || sorted(typed) === sorted(real);
  const isPart = typed.length > 2 && (real.startsWith(typed) || real.endsWith(typed));
  return isSlip || isPart || (real.length > 2 && typed.includes(real)) || SYNONYMS[column]?.includes(typed) === true;
}

export const LAYOUT: Layout = {
  expected: "the names id, assets, maturity and steps or dates",
  telltale: /(\b(id|assets|maturity|steps|dates)\b.*){2}/i,
  isHeader: (cells) => cells.filter(columnNamed).length > 1,
};

/** Where each column is. */
export interface Header {
  places: Map<Column, number>;
  own: Map<string, number>;
}

export function readHeader({ line, cells }: Row, rows: readonly Row[]): Header {
  const { places, own }: Header = { places: new Map(), own: new Map() };
  const fail = (problem: string): never => {
    throw new InputError(`line ${line}: ${problem}`);
  };
  cells.slice(0, cells.findLastIndex(Boolean) + 1).forEach((name, place) => {
    const column = columnNamed(name);
    if (column && places.has(column)) fail(`the column ${column} is repeated`);
    else if (column) places.set(column, place);
    else if (name !== "") own.set(own.has(name) ? `${name} (column ${place + 1})` : name, place);
    else if (rows.some((row) => row.cells[place])) fail(`column ${place + 1} has values but no name`);
  });
  const advice = "If it is a column of your own, give it another name";
  for (const name of own.keys()) {
    if (MARKET_NAMES.includes(lettersOf(name)))
      fail(`${describe(name)} is read from the market, not the sheet. ${advice}`);
    const meant = COLUMNS.find((column) => !places.has(column) && isNearMiss(name, column));
    if (meant) fail(`there is no column ${describe(name)}; did you mean "${meant}"? ${advice}`);
  }
  for (const column of ["id", "assets", "maturity"] as const) {
    if (!places.has(column)) fail(`the column ${column} is missing`);
  }
  if (!(["steps", "dates", "schedule"] as const).some((column) => places.has(column))) {
    fail("the column steps or dates or schedule is missing");
  }
  if (rows.length === 0) fail("there are no trades below the header");
  if (rows.length > FILE_LIMITS.trades) fail(`${rows.length} trades follow, above the limit of ${FILE_LIMITS.trades}`);
  return { places, own };
}
