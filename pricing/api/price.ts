// The way in to one price. A plain exact price is answered without the engine.

import { InputError } from "../base/input.ts";
import { readTrade, type Trade } from "../trade/trade.ts";
import { EXACT_METHODS, exactPrice, whyNotExact } from "./exact.ts";
import { PRICE_CHECKS, type PriceOptions, readOptions, SIMULATION_OPTIONS } from "./options.ts";
import type { PriceResult } from "./result.ts";

const BEYOND_EXACT = [
  "policy",
  "strategy",
  "market",
  "payoff",
  "contract",
  "simulate",
  "upperBound",
  ...SIMULATION_OPTIONS,
];

/** The options that are set, each checked. */
export function readPriceOptions(given: PriceOptions): PriceOptions {
  const options = readOptions(given, PRICE_CHECKS);
  if ("seconds" in options && !options.width) throw new InputError("applies only with a width", "seconds");
  if (options.width && options.upperBound === false) throw new InputError("needs the upper bound", "width");
  if (options.width) options.upperBound = true;
  const stray = (["boundPaths", "boundNodes", "boundIterations"] as const).find((name) => name in options);
  const isUsual = ["auto", "a2c"].includes(options.method ?? "auto") && !options.strategy;
  if (stray && !(options.upperBound ?? isUsual)) throw new InputError("applies only with the upper bound", stray);
  return options;
}

/** `inFull` gives every price but a plain exact one. */
export async function priceWith(
  inFull: (trade: Trade, options: PriceOptions) => Promise<PriceResult>,
  trade: Trade,
  given: PriceOptions,
): Promise<PriceResult> {
  const [terms, options] = [readTrade(trade), readPriceOptions(given)];
  const { method = "auto", backend, signal } = options;
  signal?.throwIfAborted();
  const isPlain = backend !== "webgpu" && options.greeks !== "all" && !BEYOND_EXACT.some((name) => name in options);
  const exact =
    isPlain && EXACT_METHODS.find((name) => ["auto", name].includes(method) && !whyNotExact(name, terms, {}));
  // The caller may change the trade while the engine loads.
  return exact ? (await exactPrice(exact, terms, options)).result : inFull(structuredClone(trade), options);
}
