// The fields of each object in a trade, so that one which is in the wrong object can be told where it belongs.

import { readFields } from "../base/input.ts";

// prettier-ignore
export const CONTRACT_FIELDS = [
  "maturity", "steps", "dates", "schedule", "position", "account", "strike", "limits", "accrual",
  "holding", "exercise", "tradingCost", "maxSwitches",
] as const;

/** By each object's path. */
export const TRADE_FIELDS = {
  trade: ["market", "contract"],
  market: ["assets", "correlation", "rate", "date", "dayCount", "holidays"],
  "market.assets[]": ["name", "spot", "volatility", "dividendYield", "dividends", "heston"],
  "market.assets[].heston": ["meanReversion", "longRunVolatility", "volOfVol", "correlation"],
  contract: CONTRACT_FIELDS,
  "contract.schedule": ["start", "every"],
} as const;

type Part = keyof typeof TRADE_FIELDS;

/** One object of a trade. `field` is its own path, such as `market.assets[2]`. */
export function readPart<Name extends Part>(value: unknown, part: Name, field: string = part) {
  return readFields<(typeof TRADE_FIELDS)[Name][number]>(value, field, TRADE_FIELDS[part], TRADE_FIELDS);
}
