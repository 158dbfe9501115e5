// A price, for people.

import type { PriceResult, Trade } from "../pricing/index.ts";
import { greekRows, priceRows } from "../web/tables.ts";
import { describeTerms } from "../web/terms.ts";
import { formatTable } from "./format.ts";

export function describePrice(result: PriceResult, trade: Trade): string {
  const greeks = result.greeks ? `\n\n${formatTable(greekRows(result.greeks, trade), [1, 2, 3])}` : "";
  return formatTable(priceRows(result, trade, describeTerms(trade))) + greeks;
}
