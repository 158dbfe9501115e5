// What a choice is worth by V, one period ahead. Training, today's choice, the control and the bound all use this.

import {
  constant,
  mapValues,
  type Random,
  scan,
  type Tensor,
  type Tensors,
  tile,
  under,
} from "../../engine/internals.ts";
import { DRAWS } from "../../rl/look-ahead.ts";
import type { MarketState } from "../market/dynamics.ts";
import { spreadOver } from "../market/lattice.ts";
import type { Choice } from "../contract/actions.ts";
import type { State } from "../contract/units.ts";
import type { Transition } from "../contract/rules.ts";
import { earningsOf } from "../simulation/controls.ts";
import type { Model } from "../simulation/model.ts";
import type { ValueFunction } from "./network.ts";

/** Each tensor's lanes, `copies` times over. A scalar serves any lanes. */
export const repeated = (tensor: Tensor, copies: number): Tensor =>
  tensor.shape.length > 0 ? tile(tensor, copies) : tensor;
export const tiled = <Record extends Tensors>(tensors: Record, copies: number): Record =>
  mapValues(tensors, (tensor) => repeated(tensor, copies)) as Record;

/** The market in the first `paths` lanes of a state. */
export function marketIn(state: State, paths: number): MarketState {
  const own = { spots: state.spots, ...under("market", state) };
  return mapValues(own, (tensor) => tensor.slice(0, paths, -1)) as MarketState;
}

/** From the value of `goingOn`, that for a holder who may exercise on this date. It is 0 at maturity. */
export function withExercise({ contract, steps }: Model, goingOn: Tensor, state: State, date: Tensor): Tensor {
  const step = date.minimum(steps - 1);
  const best = contract.mayExercise(step)?.select(goingOn.maximum(contract.earlyGain(state, step)), goingOn);
  return date.less(steps).select(best ?? goingOn, 0);
}

export interface Question {
  /** In lane copy·paths + path, where the copies share that path's market and date. */
  state: State;
  choice: Choice;
  paths: number;
  /** A scalar, or [paths]. */
  step: Tensor;
}

/**
 * Unbiased estimates of the choices' values less the payoff, one in each lane. The copies share their draws, so most of
 * the noise cancels between them.
 */
export function lookAhead(
  model: Model,
  value: ValueFunction,
  { state, choice, paths, step }: Question,
  draws: number,
  random: Random,
): Tensor {
  const { market, contract, steps } = model;
  const copies = state.surplus.size / paths;
  const [drawn, date] = [tiled(marketIn(state, paths), draws), repeated(step, draws)];
  const outcome = market.draw(drawn, date, spreadOver(draws, paths, random));
  const after = (now: Tensor): Tensor => now.add(1).minimum(steps - 1);
  const valueOf = value(market.after(drawn, date, outcome), after(date));
  const now = repeated(step, copies);
  const { sum } = scan(draws, { sum: constant(0, [copies * paths]) }, ({ sum }, draw) => {
    const spread = (tensor: Tensor): Tensor =>
      tile(
        tensor
          .reshape([-1, draws, paths])
          .transpose([1, 0, 2])
          .apply("copy")
          .gather(draw)
          .reshape([...tensor.shape.slice(0, -1), paths]),
        copies,
      );
    const transition = contract.transition(state, now, choice, {
      growth: spread(outcome.growth),
      own: mapValues(outcome.own, spread),
    });
    const { next, ends } = transition;
    const later = withExercise(model, valueOf(next, after(now), spread), next, now.add(1));
    const worth = earningsOf(model, state, now, transition).add(ends?.select(0, later) ?? later);
    return { state: { sum: sum.add(worth) } };
  }).state;
  return sum.div(draws);
}

/**
 * A period's earnings, with V as the control: the mean of the earnings and the next V, less the next V that came about.
 * The second part has mean 0 whatever V is. If V is right, it cancels all of the path's noise.
 */
export function controlledEarnings(model: Model, value: ValueFunction, draws = DRAWS) {
  return (state: State, step: Tensor, choice: Choice, { next, ends }: Transition, random: Random): Tensor => {
    const after = step.add(1).minimum(model.steps - 1);
    const later = withExercise(model, value(next, after)(next, after), next, step.add(1));
    const mean = lookAhead(model, value, { state, choice, paths: state.surplus.size, step }, draws, random);
    return mean.sub(ends?.select(0, later) ?? later);
  };
}
