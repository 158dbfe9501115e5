// A choice by what it does, so that a figure need not know how a strategy or the grid numbers its actions.

import { type Tensor, variable } from "../../engine/index.ts";
import {
  type Chooser,
  column,
  type Job,
  type Model,
  type State,
  type StrategyTable,
  tableValues,
} from "../../pricing/internals.ts";

export interface Effect {
  /** [assets, paths]: the units held over the period, unless the holder exercises. */
  units: Tensor;
  /** bool [paths], if the strategy ever does. */
  exercises?: Tensor | undefined;
}

export function effectOfChoice({ contract }: Model, state: State, step: Tensor, choice: ReturnType<Chooser>): Effect {
  return {
    units: contract.holding(state, step, choice).div(contract.units.holdingPerUnit),
    exercises: choice.exercise && contract.mayExercise(step)?.and(choice.exercise),
  };
}

/** What a strategy does in a state. */
export function effectOf(job: Job, choose: Chooser, state: State, step: Tensor): Effect {
  return effectOfChoice(job.model, state, step, choose(job.model, state, step, job.random("watching")));
}

/** [assets, 1]: the larger of each asset's limits, which a difference in units is measured against. */
export function limitSizes({ terms }: Model): Tensor {
  return column(terms.limits.map((pair) => Math.max(...pair.map(Math.abs)) || 1));
}

/** uint32 [paths]: the place of the nearest of `positions`, or one after the last for exercise. */
export function placeAmong(model: Model, positions: readonly (readonly number[])[], effect: Effect): Tensor {
  const listed = variable([positions.length, model.assets, 1], positions.flat());
  const nearest = listed.sub(effect.units).div(limitSizes(model)).abs().sum(1).neg().argmax(0);
  return effect.exercises?.select(positions.length, nearest) ?? nearest;
}

/** In money, a power of ten: about the least difference in value that the grid's table can tell. */
export function leastCostOf({ unit }: Model): number {
  return Number(`1e${Math.floor(Math.log10(unit)) - 5}`);
}

/** The grid's values of the choices in a state. Every amount is [paths], in money. */
export interface Optimum {
  /** What a choice gives up against the best one. */
  costOf: (effect: Effect) => Tensor;
  /** The best position's value less the worst one's, among those that the holder may take. */
  spread: Tensor;
  /** The value of exercise less the best position's, if the trade has early exercise. */
  exerciseGain: Tensor | undefined;
}

/** In the model's unit. The table puts an action that is not open much further than this below the best. */
const CLOSED = 1e20;

export function optimumAt(model: Model, table: StrategyTable, state: State, step: Tensor): Optimum {
  const count = table.holdings.length;
  const values = tableValues(table)(model, state, step);
  const positions = values.slice(0, count);
  const best = positions.max(0);
  const costs = best.sub(positions);
  const isOpen = costs.div(variable([], [model.unit])).less(CLOSED);
  return {
    costOf: (effect) => values.max(0).sub(values.gather(placeAmong(model, table.holdings, effect))),
    spread: isOpen.select(costs, 0).max(0),
    exerciseGain: values.shape[0]! > count ? values.gather(count).sub(best) : undefined,
  };
}
