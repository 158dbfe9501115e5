// Under simultaneous limits the best holding is a corner of a box. Good guesses are the patterns of signs that make the
// assets' moves add up most, and their opposites. A policy starts from the one that is worth most in its state.

import { range, selectState, type Tensor, type Tensors } from "../../engine/internals.ts";
import { column } from "../base/tables.ts";
import type { Terms } from "../trade/trade.ts";
import type { State } from "../contract/units.ts";
import { standInFor } from "../simulation/basket.ts";
import { timeValue } from "../simulation/hold.ts";
import type { Model } from "../simulation/model.ts";

const PATTERNS = new WeakMap<Terms, number[][]>();

/**
 * Patterns of ±1 for each asset, that make Σ signᵢ·signⱼ·covarianceᵢⱼ large. Each is a local search from an asset's row
 * of correlations. The first is the best that today's risks give; the others may come from risks that have moved, each
 * by a fixed, irregular factor between 1/e and e.
 */
function searchPatterns({ assets, limits, correlation }: Terms): number[][] {
  /** Valuing a pattern takes about assets² operations in each state, so `work`/assets² patterns are kept. */
  const STARTS = 16;
  const SWEEPS = 6;
  const WORK = 512;
  const STARTS_PER_PATTERN = 4;
  const today = assets.map(({ spot, volatility }, i) => spot * volatility * (limits[i]![1] - limits[i]![0]));
  const pullOn = (i: number, signs: number[], risks: number[]): number =>
    signs.reduce((sum, sign, j) => (j === i ? sum : sum + sign * risks[j]! * correlation[i]![j]!), 0);
  const searches = (rows: Terms["correlation"], move: number): number[][] =>
    rows
      .map((row, start) => {
        const risks = today.map((risk, i) => risk * Math.exp(move * Math.sin((start * rows.length + i) ** 2)));
        const signs = row.map((entry): number => (entry < 0 ? -1 : 1));
        for (let sweep = 0; sweep < SWEEPS; sweep++) {
          for (const i of signs.keys()) signs[i] = Math.sign(pullOn(i, signs, risks)) || signs[i]!;
        }
        return { signs, gain: signs.reduce((sum, sign, i) => sum + sign * today[i]! * pullOn(i, signs, today), 0) };
      })
      .toSorted((first, second) => second.gain - first.gain)
      .map(({ signs }) => signs);
  const most = Math.ceil(WORK / assets.length ** 2);
  const rows = range(most * STARTS_PER_PATTERN).map((start) => correlation[start % assets.length]!);
  const found = [...searches(correlation.slice(0, STARTS), 0), ...searches(rows, 1)];
  // A pattern and its opposite have one key.
  const keys = found.map((signs) => signs.map((sign) => sign * signs[0]!).join());
  return found.filter((_, k) => keys.indexOf(keys[k]!) === k).slice(0, most);
}

export function patternsOf(terms: Terms): number[][] {
  if (!PATTERNS.has(terms)) PATTERNS.set(terms, searchPatterns(terms));
  return PATTERNS.get(terms)!;
}

/**
 * `isUpper` is bool [assets, paths]: where it holds the upper limit. `atRisk` and `opposite` are [assets, paths]: its
 * money at risk, and that of the opposite corner. `value` and `lead` are [paths]: about the time value of keeping it to
 * maturity, and how far that is above the opposite corner's.
 */
export type Corner = Tensors<"isUpper" | "atRisk" | "opposite" | "value" | "lead">;

/** The better of a pattern's two opposite corners. */
function cornerOf({ terms, market, contract }: Model, state: State, step: Tensor, signs: number[]): Corner {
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

/** Among the first `patterns`, or by default all. */
export function bestCorner(model: Model, state: State, step: Tensor, patterns?: number): Corner {
  return patternsOf(model.terms)
    .slice(0, patterns)
    .map((signs) => cornerOf(model, state, step, signs))
    .reduce((best, next) => selectState(next.value.greater(best.value), next, best) as Corner);
}
