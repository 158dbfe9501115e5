// A choice by what it does, so that a figure need not know how a strategy or the grid numbers its actions.

import { type Tensor, variable } from "../../engine/index.ts";
import {
  type Chooser,
  column,
  type Model,
  type State,
  type StrategyTable,
  tableValues,
} from "../../pricing/internals.ts";

export interface Effect {
  /** [assets, paths]: the units held over the period, unless the holder exercises. */
  units: Tensor;
  /** bool [paths], if the strategy ever does. */
  exercises: Tensor | undefined;
}

export function effectOf({ contract }: Model, state: State, step: Tensor, choice: ReturnType<Chooser>): Effect {
  return {
    units: contract.holding(state, step, choice).div(contract.units.holdingPerUnit),
    exercises: choice.exercise && contract.mayExercise(step)?.and(choice.exercise),
  };
}

/** uint32 [paths]: the place of the nearest of `positions`, or one after the last for exercise. */
export function placeAmong({ terms }: Model, positions: readonly (readonly number[])[], effect: Effect): Tensor {
  const sizes = column(terms.limits.map((pair) => Math.max(...pair.map(Math.abs)) || 1));
  const listed = variable([positions.length, terms.assets.length, 1], positions.flat());
  const nearest = listed.sub(effect.units).div(sizes).abs().sum(1).neg().argmax(0);
  return effect.exercises?.select(positions.length, nearest) ?? nearest;
}

/** [paths]: what a choice gives up against the best one, by the grid, in money. */
export function costOf(model: Model, table: StrategyTable, state: State, step: Tensor, effect: Effect): Tensor {
  const values = tableValues(table)(model, state, step);
  return values.max(0).sub(values.gather(placeAmong(model, table.holdings, effect)));
}
