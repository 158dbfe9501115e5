// The values on one date, at any surplus and spots.

import { clamp } from "../../base/numbers.ts";
import { fillWeights, TAPS } from "./axis.ts";
import type { Layout } from "./layout.ts";
import { type GridPeriod, paidFromGains, unitAt } from "./model.ts";
import { exerciseValue, type Problem } from "./problem.ts";

/**
 * In a state, each action's value less max(surplus, 0), in today's money, and then that of exercise: −∞ for one that is
 * not open. `shocks` holds each asset's sum of ln M so far. The next call overwrites the result.
 */
export type Stage = (state: number, surplus: number, shocks: ArrayLike<number>) => Float64Array;

/** The same for one holding, once it is paid for. */
export type HoldingValue = (holding: number, surplus: number, shocks: ArrayLike<number>) => number;

export function stageOf(
  { terms, positions, holdings, states }: Problem,
  period: GridPeriod,
  valueOf: HoldingValue,
): Stage {
  const values = new Float64Array(positions.length + 1);
  const unit = unitAt(terms, 0, period.start);
  const exercise = period.mayExercise ? exerciseValue(terms, period.start) : undefined;
  return (state, surplus, shocks) => {
    for (let action = 0; action < values.length; action++) values[action] = -Infinity;
    for (const { holding, cost } of states[state]!.options) {
      const paid = cost && cost * unit * Math.exp(shocks[0]!);
      values[holdings[holding]!.action] = valueOf(holding, surplus - paid, shocks) - paidFromGains(surplus, paid);
    }
    if (exercise) values[positions.length] = exercise(surplus);
    return values;
  };
}

/** Reads each holding from `held`, on its own sheet, where it is smooth. `units` are the assets' on that date. */
export function readerOf(
  problem: Problem,
  layout: Layout,
  held: readonly Float64Array[],
  units: readonly number[],
): HoldingValue {
  const { sheets, rows, rowSpacing } = layout;
  const rowWeights = new Float64Array(TAPS);
  return (holding, surplus, shocks) => {
    const own = problem.states[problem.holdings[holding]!.next]!.sheet;
    const { axis, weights } = sheets[own]!;
    let unit = 0;
    for (let i = 0; i < weights.length; i++) if (weights[i]) unit += weights[i]! * units[i]! * Math.exp(shocks[i]!);
    axis.locate(surplus / unit);
    if (rows === 1) return unit * axis.read(held[holding]!, 0, 1);
    const row = (rows - 1) / 2 + (shocks[1 - own]! - shocks[own]!) / rowSpacing;
    const firstRow = fillWeights(clamp(row, 0, rows - 1), rowWeights);
    let sum = 0;
    for (let k = 0; k < TAPS; k++) {
      if (rowWeights[k]) sum += rowWeights[k]! * axis.read(held[holding]!, clamp(firstRow + k, 0, rows - 1), rows);
    }
    return unit * sum;
  };
}
