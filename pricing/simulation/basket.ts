// Holding several assets has no closed form. One lognormal asset with the basket's variance and skew stands in for it.

import type { Tensor, Tensors } from "../../engine/index.ts";
import { MarketDynamics } from "../market/dynamics.ts";

/** The basket gains about exposure·(M − 1), for a lognormal M with mean 1 and log-deviation `deviation`: [paths] each. */
export type StandIn = Tensors<"exposure" | "deviation">;

/**
 * `exposures` e and log-deviations d are [assets, paths]. With u = e·d and c = ρu, to second order the basket has the
 * variance Σ u·c and the third moment 3·Σ u·d·c². The stand-in's are (E·w)² and 3·E³·w⁴.
 */
export function standInFor(market: MarketDynamics, exposures: Tensor, deviations: Tensor): StandIn {
  /** Below this share of the assets' own deviations, a basket's variance or skew is raised, to keep the stand-in finite. */
  const LEAST_DEVIATION = 1e-3;
  const LEAST_SKEW = 0.02;
  const weights = exposures.mul(deviations);
  const loadings = market.loadings(weights);
  const floor = weights.abs().sum(0).mulAdd(LEAST_DEVIATION, 1e-12);
  const spread = loadings.square().sum(0).add(floor.square()).sqrt();
  const skew = market.correlate(loadings).div(spread).square().mul(weights).mul(deviations).sum(0).div(spread);
  const widest = deviations.max(0).add(1e-12);
  const deviation = skew.abs().clamp(widest.mul(LEAST_SKEW), widest);
  return { exposure: skew.less(0).select(spread.neg(), spread).div(deviation), deviation };
}
