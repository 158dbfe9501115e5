import { mapValues, type Tensor, type Tensors } from "../../engine/internals.ts";
import { list } from "../base/tables.ts";
import { periodsOf } from "../trade/account.ts";
import type { Period } from "../trade/curve.ts";
import type { Terms } from "../trade/trade.ts";

/** In years. `step` is a uint32 scalar or [paths], and may be the number of periods, for maturity. */
export type TimesAt = (step: Tensor) => Tensors<"duration" | "left" | "passed">;

/** The periods, and then maturity as a period of no length. */
export function periodsAndMaturity(terms: Terms): Period[] {
  return [...periodsOf(terms), { start: terms.maturity, end: terms.maturity }];
}

export function timesOf(terms: Terms): TimesAt {
  const periods = periodsAndMaturity(terms);
  const tables = {
    duration: list(periods.map(({ start, end }) => end - start)),
    left: list(periods.map(({ start }) => terms.maturity - start)),
    passed: list(periods.map(({ start }) => start)),
  };
  return (step) => mapValues(tables, (table) => table.gather(step)) as ReturnType<TimesAt>;
}
