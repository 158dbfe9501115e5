// A trade's volatilities on each date. Only the variance over a stretch of time matters, so each is a root mean square.

import type { Tensor } from "../../engine/index.ts";
import { column, columns } from "../base/tables.ts";
import { varianceOver } from "../trade/account.ts";
import type { Period } from "../trade/curve.ts";
import type { Terms } from "../trade/trade.ts";
import { periodsAndMaturity } from "./times.ts";

export type Horizon = "period" | "maturity";

/** From the date `step` to the end of its period, or to maturity: [assets, 1 or paths]. */
export type VolatilitiesAt = (step: Tensor, horizon: Horizon) => Tensor;

export function volatilitiesOf(terms: Terms): VolatilitiesAt {
  const { assets, maturity } = terms;
  if (!assets.some(({ volatilityCurve }) => volatilityCurve)) {
    const flat = column(assets.map(({ volatility }) => volatility));
    return () => flat;
  }
  const over = (stretch: Period): number[] =>
    assets.map((_, i) => Math.sqrt(varianceOver(terms, i, stretch) / (stretch.end - stretch.start || 1)));
  const periods = periodsAndMaturity(terms);
  const tables = {
    period: columns(periods.map(over)),
    maturity: columns(periods.map(({ start }) => over({ start, end: maturity }))),
  };
  return (step, horizon) => tables[horizon].gather(step);
}
