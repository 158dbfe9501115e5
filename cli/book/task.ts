// One trade with everything that decides its result, and the key under which that result is stored.
// Keys are part of the result file's format: a later release must give the same trade the same key.

import { createHash, type Hash } from "node:crypto";
import { getOrCreate } from "../../engine/graph.ts";
import type { BackendName } from "../../engine/index.ts";
import type { BookTrade } from "../../files/book/sheet.ts";
import {
  datesOf,
  type MarketTerms,
  type PriceOptions,
  readContract,
  readPriceOptions,
  type Schedule,
  symmetrised,
} from "../../pricing/host.ts";
import type { PriceResult } from "../../pricing/index.ts";
import { checkMethodOptions } from "../../pricing/internals.ts";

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

/**
 * A `result` serves every row with its key, so it lacks the notes on how one row's contract was read.
 * `isBadInput` tells a trade that cannot be priced as asked from a failure at run time.
 */
export type Outcome = { result: PriceResult } | { error: string; isBadInput: boolean };

/** Settles what would otherwise be left to the machine: by default a book runs on strict `wasm`. */
export function pinSettings(given: PriceOptions): Settings {
  const { backend: asked = "auto", strict, method = "auto", seed = 1, ...rest } = readPriceOptions(given);
  checkMethodOptions({ ...rest, method });
  const { threads: _, greeks, upperBound, ...options } = rest;
  const backend = asked === "auto" ? "wasm" : asked;
  const extras = { ...(greeks && { greeks }), ...(upperBound !== undefined && { upperBound }) };
  return { ...options, ...extras, backend, strict: backend === "wasm" && strict !== false, method, seed };
}

export function digest(text: string, digits = 16, hash = createHash("sha256")): string {
  return hash.update(text).digest("hex").slice(0, digits);
}

/** A field that is added to trades fails to compile here, until the digests cover it. */
type Nothing = Record<string, never>;

function digestMarket({ assets, correlation, rate }: MarketTerms): string {
  const figures = assets.map((asset) => {
    const { name: _, spot, volatility, dividendYield, heston: h, dividends = [], ...rest } = asset;
    rest satisfies Nothing;
    return [
      [spot, volatility, dividendYield],
      h ? [h.meanReversion, h.longRunVolatility, h.volOfVol, h.correlation] : [],
      ...(dividends.length > 0 ? [dividends] : []),
    ];
  });
  return digest(JSON.stringify([figures, symmetrised(correlation), rate]));
}

interface KeyedContract {
  maturity: number;
  schedule: Schedule;
  /** Every other term. One that only some contracts have is listed only for those, so that a new one changes no key. */
  terms: unknown[];
}

/** With its defaults filled in, so that an empty cell and its default are the same trade. */
function keyedContract({ market, contract }: BookTrade): KeyedContract {
  const {
    maturity,
    schedule,
    position = [],
    account,
    strike,
    limits,
    accrual,
    ...more
  } = readContract(contract, market);
  const { holding, exercise, tradingCost, maxSwitches, startingPosition, isInBusinessTime, notes: _, ...rest } = more;
  rest satisfies Nothing;
  const terms: unknown[] = [position, account, strike, limits, accrual];
  if (holding === "simultaneous") terms.push({ holding });
  if (exercise.length > 0) terms.push({ exercise });
  if (tradingCost > 0) terms.push({ tradingCost, startingPosition });
  if (maxSwitches < Infinity) terms.push({ maxSwitches, startingPosition });
  if (isInBusinessTime) terms.push({ date: market.date, holidays: [...new Set(market.holidays)].sort() });
  return { maturity, schedule: shortestForm(maturity, schedule), terms };
}

/** Dates that make equal periods are the same schedule as that number of steps. */
function shortestForm(maturity: number, schedule: Schedule): Schedule {
  if (typeof schedule !== "object" || schedule.length === 0) return schedule;
  const steps = schedule.length;
  return schedule.every((date, step) => date === (maturity * step) / steps) ? steps : schedule;
}

/** Names trades, and gives their keys, under one book's settings. Work that trades have in common is done once. */
export class Digests {
  readonly #settings: string;
  readonly #markets = new Map<MarketTerms, string>();
  readonly #equalPeriods = new Map<string, Hash>();

  constructor(settings: Settings) {
    const pairs = Object.entries(settings).map(([name, value]) => `${name}=${String(value)}`);
    this.#settings = pairs.sort().join(" ");
  }

  /** Equal for two trades exactly when their keys are, but its cost does not grow with `steps`. It names a queue's job. */
  taskName(trade: BookTrade): string {
    const { maturity, schedule, terms } = keyedContract(trade);
    // A daily schedule has thousands of dates, whose bytes are far quicker to digest than their text.
    const [dates, steps] = typeof schedule === "object" ? [schedule, 0] : [[], schedule];
    const hash = createHash("sha256").update(new Float64Array(dates));
    return digest(JSON.stringify([maturity, steps, terms, this.#settings, this.#ofMarket(trade.market)]), 32, hash);
  }

  key(trade: BookTrade): Key {
    const { maturity, schedule, terms } = keyedContract(trade);
    // The text is one JSON list, of the maturity, every date, and then the terms.
    const ending = JSON.stringify(terms).replace("[", ",");
    const ofContract = digest(ending, 16, this.#afterDates(maturity, schedule));
    return { settings: this.#settings, inputs: `${this.#ofMarket(trade.market)}-${ofContract}` };
  }

  #ofMarket(market: MarketTerms): string {
    return getOrCreate(this.#markets, market, () => digestMarket(market));
  }

  #afterDates(maturity: number, schedule: Schedule): Hash {
    const begin = (): Hash =>
      createHash("sha256").update(JSON.stringify([maturity, datesOf(maturity, schedule)]).slice(0, -1));
    return typeof schedule === "number"
      ? getOrCreate(this.#equalPeriods, `${maturity} ${schedule}`, begin).copy()
      : begin();
  }
}

/** Equal for two keys exactly when they are. */
export function nameOf({ settings, inputs }: Key): string {
  return `${inputs} ${settings}`;
}
