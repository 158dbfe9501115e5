// A price, for people.

import type { PriceResult, Trade } from "../pricing/index.ts";
import { furtherGreekTables, greekRows } from "../web/risk-tables.ts";
import { priceRows } from "../web/tables.ts";
import { describeTerms } from "../web/terms.ts";
import { formatTable } from "./format.ts";

export function describePrice(result: PriceResult, trade: Trade): string {
  const { greeks } = result;
  const tables = greeks ? [greekRows(greeks, trade), ...furtherGreekTables(greeks, trade)] : [];
  const figures = tables.map((rows) => formatTable(rows, [...rows[0]!.keys()].slice(1)));
  return [formatTable(priceRows(result, trade, describeTerms(trade))), ...figures].join("\n\n");
}
