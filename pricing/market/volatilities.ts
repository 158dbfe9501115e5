// A trade's volatilities on each date. Only the variance over a stretch of time matters, so each is a root mean square.

import type { Tensor, Tensors } from "../../engine/index.ts";
import { column, columns } from "../base/tables.ts";
import { varianceOver } from "../trade/account.ts";
import type { Period } from "../trade/curve.ts";
import { shiftVolatility, type Terms } from "../trade/trade.ts";
import { periodsAndMaturity } from "./times.ts";

export type Horizon = "period" | "maturity";

/** From the date `step` to the end of its period, or to maturity: [assets, 1 or paths]. */
export type VolatilitiesAt = (step: Tensor, horizon: Horizon) => Tensor;

/** `shift` raises every pillar of each asset's curve. */
export function volatilitiesOf(terms: Terms, shift?: Tensor): VolatilitiesAt {
  const { assets, maturity } = terms;
  if (!assets.some(({ volatilityCurve }) => volatilityCurve)) {
    const flat = column(assets.map(({ volatility }) => volatility));
    const shifted = shift ? flat.add(shift) : flat;
    return () => shifted;
  }

  // Raising the pillars by h makes a mean variance v into v + h·(slope + h).
  const raised = assets.map((_, asset) => shiftVolatility(terms, asset, 1));
  const tablesOver = (stretches: Period[]): Tensors<"variance" | "slope"> => {
    const meanOver = (trade: Terms, asset: number, stretch: Period): number =>
      varianceOver(trade, asset, stretch) / (stretch.end - stretch.start || 1);
    const variance = columns(stretches.map((stretch) => assets.map((_, i) => meanOver(terms, i, stretch))));
    const atOne = columns(stretches.map((stretch) => raised.map((trade, i) => meanOver(trade, i, stretch))));
    return { variance, slope: atOne.sub(variance).sub(1) };
  };
  const periods = periodsAndMaturity(terms);
  const tables = {
    period: tablesOver(periods),
    maturity: tablesOver(periods.map(({ start }) => ({ start, end: maturity }))),
  };
  return (step, horizon) => {
    const { variance, slope } = tables[horizon];
    const mean = variance.gather(step);
    return (shift ? slope.gather(step).add(shift).mulAdd(shift, mean).maximum(1e-20) : mean).sqrt();
  };
}
