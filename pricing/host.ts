// What the project's other folders use of `pricing` that runs on the host alone. Importing it does not load the engine,
// so the command line starts quickly. Users see only index.ts.

import type { PriceOptions } from "./api/options.ts";
import { priceWith } from "./api/price.ts";
import type { PriceResult } from "./api/result.ts";
import type { Trade } from "./trade/trade.ts";

export {
  describe,
  editDistance,
  InputError,
  mismatch,
  nearest,
  readChoice,
  readFields,
  readList,
  readNumber,
  resembles,
} from "./base/input.ts";
export { LIMITS } from "./base/limits.ts";
export { dot, roundWithin } from "./base/numbers.ts";
export { type Estimate, intervalOf, Tally } from "./base/statistics.ts";
export { VERSION } from "./base/version.ts";
export { businessTimeOf, hasEarlyExercise, initialSurplus, periodsOf } from "./trade/account.ts";
export { DAY_COUNTS, DAY_MS, formatDate, TRADING_DAYS, weekday } from "./trade/calendar.ts";
export { type Contract, readContract } from "./trade/contract.ts";
export { symmetrised } from "./trade/correlation.ts";
export { CONTRACT_FIELDS, TRADE_FIELDS } from "./trade/fields.ts";
export { type Market, type MarketTerms, readMarket } from "./trade/market.ts";
export { datesOf, type Schedule } from "./trade/schedule.ts";
export { readTrade, type Terms, type Trade } from "./trade/trade.ts";
export { estimate, PERIODS_RANGE, PRICE_RANGE } from "./market/estimate.ts";
export {
  type HyperParameters,
  LEARNING_METHODS,
  type LearningMethod,
  type Preset,
  PRESETS,
} from "./methods/learning/hyper-parameters.ts";
export {
  COMPARABLE,
  COMPARE_CHECKS,
  type CompareOptions,
  METHODS,
  PRICE_CHECKS,
  type PriceOptions,
  type Progress,
  readOptions,
  RUN_CHECKS,
  type RunOptions,
  type TrainOptions,
} from "./api/options.ts";
export { whyNotExact } from "./api/exact.ts";
export { readPriceOptions } from "./api/price.ts";

/** As the library's `price`, but it loads the engine only if the trade needs it. */
export function price(trade: Trade, options: PriceOptions = {}): Promise<PriceResult> {
  return priceWith(async (trade, checked) => (await import("./api/approach.ts")).price(trade, checked), trade, options);
}
