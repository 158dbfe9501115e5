// One trade with everything that decides its result, and the key under which that result is stored and queued.
// Keys are part of the result file's format: a later release must give the same trade the same key.

import { createHash } from "node:crypto";
import type { BackendName } from "../../engine/index.ts";
import { symmetrised } from "../../pricing/correlation.ts";
import type { PriceOptions } from "../../pricing/options.ts";
import { checkMethodOptions } from "../../pricing/approach.ts";
import { readPriceOptions } from "../../pricing/price.ts";
import type { PriceResult } from "../../pricing/result.ts";
import { datesOf, type MarketTerms, readContract } from "../../pricing/trade.ts";
import type { BookTrade } from "../files/book-sheet.ts";

/** The options of `price` that a whole book shares. Plain data, and without `threads`, which changes no result. */
export type Settings = PriceOptions & { backend: BackendName; strict: boolean; seed: number };

export interface Task {
  trade: BookTrade;
  settings: Settings;
}

export interface Key {
  /** Such as `backend=wasm method=auto seed=1 strict=true`. */
  settings: string;
  /** The digest of the trade's part of the market, a hyphen, and the digest of its contract. */
  inputs: string;
}

/** `isBadInput` tells a trade that cannot be priced as asked from a failure at run time. */
export type Outcome = { result: PriceResult } | { error: string; isBadInput: boolean };

/** Settles what would otherwise be left to the machine: by default a book runs on strict `wasm`. */
export function pinSettings(given: PriceOptions): Settings {
  const { backend: asked = "auto", strict, method = "auto", seed = 1, ...rest } = readPriceOptions(given);
  checkMethodOptions({ ...rest, method });
  const { threads: _, greeks, upperBound, ...options } = rest;
  const backend = asked === "auto" ? "wasm" : asked;
  const extras = { ...(greeks && { greeks }), ...(upperBound && { upperBound }) };
  return { ...options, ...extras, backend, strict: backend === "wasm" && strict !== false, method, seed };
}

export function digest(text: string, digits = 16): string {
  return createHash("sha256").update(text).digest("hex").slice(0, digits);
}

/** A field that is added to trades fails to compile here, until the digests cover it. */
type Nothing = Record<string, never>;

function digestMarket({ assets, correlation, rate }: MarketTerms): string {
  const figures = assets.map((asset) => {
    const { name: _, spot, volatility, dividendYield, heston: h, ...rest } = asset;
    rest satisfies Nothing;
    return [
      [spot, volatility, dividendYield],
      h ? [h.meanReversion, h.longRunVolatility, h.volOfVol, h.correlation] : [],
    ];
  });
  return digest(JSON.stringify([figures, symmetrised(correlation), rate]));
}

/** With the defaults filled in, so that an empty cell and its default are the same trade. */
function digestContract({ market, contract }: BookTrade): string {
  const {
    maturity,
    schedule,
    position = [],
    account,
    strike,
    limits,
    accrual,
    ...rest
  } = readContract(contract, market);
  rest satisfies Nothing;
  return digest(JSON.stringify([maturity, datesOf(maturity, schedule), position, account, strike, limits, accrual]));
}

/** Gives the keys of trades under `settings`. Trades that share a market object share the work of digesting it. */
export function keyMaker(settings: Settings): (trade: BookTrade) => Key {
  const pairs = Object.entries(settings).map(([name, value]) => `${name}=${String(value)}`);
  const text = pairs.sort().join(" ");
  const markets = new Map<MarketTerms, string>();
  return (trade) => {
    if (!markets.has(trade.market)) markets.set(trade.market, digestMarket(trade.market));
    return { settings: text, inputs: `${markets.get(trade.market)}-${digestContract(trade)}` };
  };
}

/** Equal for two keys exactly when they are. It also names the job in a queue. */
export function nameOf({ settings, inputs }: Key): string {
  return `${digest(settings)}-${inputs}`;
}
