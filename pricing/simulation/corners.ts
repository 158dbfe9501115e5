// Under simultaneous limits the best holding is a corner of a box. Two opposite corners are good guesses: those whose
// signs make the assets' moves add up most. A policy starts from the better one, and no other corner is listed.

import type { Tensor } from "../../engine/index.ts";
import { column } from "../base/tables.ts";
import type { Terms } from "../trade/trade.ts";
import type { State } from "../contract/units.ts";
import { standInFor } from "./basket.ts";
import { timeValue } from "./hold.ts";
import { Model } from "./model.ts";

/** ±1 for each asset, that make Σ signᵢ·signⱼ·covarianceᵢⱼ large: the best of local searches from each asset's row. */
function searchSigns({ assets, limits, correlation }: Terms): number[] {
  const risks = assets.map(({ spot, volatility }, i) => spot * volatility * (limits[i]![1] - limits[i]![0]));
  const pullOn = (i: number, signs: number[]): number =>
    signs.reduce((sum, sign, j) => (j === i ? sum : sum + sign * risks[j]! * correlation[i]![j]!), 0);
  const found = correlation.slice(0, SEARCH.starts).map((row) => {
    const signs = row.map((entry): number => (entry < 0 ? -1 : 1));
    for (let sweep = 0; sweep < SEARCH.sweeps; sweep++) {
      for (const i of signs.keys()) signs[i] = Math.sign(pullOn(i, signs)) || signs[i]!;
    }
    return { signs, gain: signs.reduce((sum, sign, i) => sum + sign * risks[i]! * pullOn(i, signs), 0) };
  });
  return found.reduce((best, next) => (next.gain > best.gain ? next : best)).signs;
}

const SEARCH = { starts: 16, sweeps: 6 };
const SIGNS = new WeakMap<Terms, number[]>();

export interface Corner {
  /** bool [assets, paths]: where it holds the upper limit. */
  isUpper: Tensor;
  /** [assets, paths]: its money at risk, and that of the opposite corner. */
  atRisk: Tensor;
  opposite: Tensor;
  /** [paths]: about the time value of keeping it to maturity, and how far that is above the opposite corner's. */
  value: Tensor;
  lead: Tensor;
}

export function bestCorner({ terms, market, contract }: Model, state: State, step: Tensor): Corner {
  const signs = SIGNS.get(terms) ?? searchSigns(terms);
  SIGNS.set(terms, signs);
  const deviations = market.deviations(state, step, "maturity");
  const [first, second] = [1, -1].map((side) => {
    const units = terms.limits.map(([min, max], i) => (side * signs[i]! > 0 ? max : min));
    const atRisk = column(contract.units.holdingOf(units)).mul(state.spots);
    const { exposure, deviation } = standInFor(market, atRisk, deviations);
    return { atRisk, value: timeValue(state.surplus, exposure, deviation) };
  });
  const margin = first!.value.sub(second!.value);
  // Far from the money both values are 0. The corner with more at risk is then the likelier to be worth something.
  const isFirst = margin
    .equal(0)
    .select(first!.atRisk.sub(second!.atRisk).sum(0).mul(state.surplus).neg(), margin)
    .greaterEqual(0);
  return {
    isUpper: column(signs).mul(isFirst.select(1, -1)).greater(0),
    atRisk: isFirst.select(first!.atRisk, second!.atRisk),
    opposite: isFirst.select(second!.atRisk, first!.atRisk),
    value: first!.value.maximum(second!.value),
    lead: margin.abs(),
  };
}
