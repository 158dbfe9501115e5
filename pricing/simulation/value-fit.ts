// Looking one period ahead with a value function, and fitting the function so that looking ahead changes nothing.

import { tile, uniformIndex } from "../../engine/batch.ts";
import { concat, constant, iota, type Random, type Tensor, type Tensors } from "../../engine/index.ts";
import { mapValues, selectState, under } from "../../engine/named.ts";
import { scalar } from "../../engine/variable.ts";
import { annealing, type Learner, type Move } from "../../rl/learner.ts";
import { initWhitened, whitenedStep } from "../../rl/whitened.ts";
import type { MarketOutcome, MarketState } from "../market/dynamics.ts";
import { spreadOver } from "../market/lattice.ts";
import type { Transition } from "../contract/rules.ts";
import type { State } from "../contract/units.ts";
import { earningsOf } from "./controls.ts";
import type { Model } from "./model.ts";
import { stateScales } from "./state-scales.ts";
import type { Choices } from "./value-choices.ts";
import { isEven, isIdle } from "./value-pieces.ts";
import { initValue, networkValue, type ValueFunction } from "./value.ts";

export const MANY_DATES = 50;

/** An iteration looks ahead from `states` markets, at `nodes` surpluses each. With no formula for a control, it draws more. */
function batchOf(model: Model, { actions }: Choices): Record<"states" | "nodes" | "draws", number> {
  if (isIdle(model)) return { states: 64, nodes: 1, draws: 64 };
  const nodes = model.assets === 2 && actions <= 4 ? 8 : 4;
  if (model.hasHoldFormula) return { states: actions > 20 ? 32 : 64, nodes, draws: 16 };
  return actions > 20 ? { states: 32, nodes: 4, draws: 16 } : { states: 64, nodes: 4, draws: 32 };
}

const tiled = <Record extends Tensors>(tensors: Record, copies: number): Record =>
  mapValues(tensors, (tensor) => (tensor.shape.length > 0 ? tile(tensor, copies) : tensor)) as Record;

/** The value less the payoff, for a holder who may exercise on this date. It is 0 at maturity. */
export function valueAt(model: Model, value: ValueFunction, state: State, date: Tensor): Tensor {
  const { contract, steps } = model;
  const step = date.minimum(steps - 1);
  // Listing only half the actions needs a function that is even, whichever was given.
  const goingOn = value(isEven(model) ? { ...state, surplus: state.surplus.abs().neg() } : state, step);
  const best = contract.mayExercise(step)?.select(goingOn.maximum(contract.earlyGain(state, step)), goingOn);
  return date.less(steps).select(best ?? goingOn, 0);
}

/** Every action's transition, in lane action·paths + path, with the state and step in those lanes. */
export function tryActions(
  model: Model,
  choices: Choices,
  given: State,
  date: Tensor,
  { growth, own }: MarketOutcome,
): { state: State; step: Tensor; transition: Transition } {
  const { actions } = choices;
  const paths = growth.shape[1]!;
  const [state, { step }] = [tiled(given, actions), tiled({ step: date }, actions)];
  const action = choices.actionAt(iota(actions * paths).div(paths));
  const outcome = { growth: tile(growth, actions), own: tiled(own, actions) };
  return { state, step, transition: model.contract.transition(state, step, { action }, outcome) };
}

/**
 * Unbiased estimates of each action's value less the payoff: [nodes, actions, paths], for a surplus [nodes, paths].
 * All nodes and actions share their draws, since independent ones would bias a maximum over them further upward.
 */
export function lookAhead(
  model: Model,
  choices: Choices,
  value: ValueFunction,
  given: State,
  date: Tensor,
  draws: number,
  random: Random,
): Tensor {
  const [nodes, paths] = given.surplus.shape as [number, number];
  const [drawn, { step: now }] = [tiled(given, draws), tiled({ step: date }, draws)];
  const outcome = model.market.draw(drawn, now, spreadOver(draws, paths, random));
  const { state, step, transition } = tryActions(model, choices, drawn, now, outcome);
  const { next } = transition;
  // Unless the contract remembers the action, the networks see the same state after all of them.
  const later = model.contract.remembers
    ? valueAt(model, value, next, step.add(1))
    : valueAt(
        model,
        value,
        { ...model.market.after(drawn, now, outcome), surplus: next.surplus.reshape([-1, draws * paths]) },
        now.add(1),
      );
  const mean = (samples: Tensor): Tensor => samples.reshape([nodes, choices.actions, draws, paths]).mean(2);
  return mean(earningsOf(model, state, step, transition).broadcastTo(next.surplus.shape)).add(mean(later));
}

/** [nodes, paths]: spread wider than any strategy's, since a trader who knows the path reaches further. */
function sampleSurpluses(model: Model, state: State, step: Tensor, nodes: number, random: Random): Tensor {
  const { scale, clocks } = stateScales(model, state, step);
  const [left, passed] = [clocks[0], clocks[0].square().subFrom(1).relu().sqrt()];
  const shape = [nodes, scale.size];
  const z = random.stream("surplus").normal(shape);
  const reached = z.mul(passed).mulAdd(scale.div(left.add(1e-9)), model.contract.start(scale.size).surplus);
  const mixture = random.stream("mixture").uniform(shape);
  // With many dates, few of these would fall within one period's move of 0, where the position flips.
  const spread = model.steps > MANY_DATES ? mixture.greater(0.75).select(clocks[1], 1) : 1;
  return mixture.less(0.5).select(reached, z.mul(scale).mul(1.5).mul(spread));
}

/** Fitted value iteration over all dates at once. Its markets each move on by one period in every iteration. */
export function valueIteration(model: Model, choices: Choices, iterations: number): Omit<Learner, "act"> {
  /** Residuals beyond `outlier` over the number of dates count for less than their squares. */
  const LEARNING_RATE = 0.02;
  const OUTLIER = 0.04;
  const { market, steps } = model;
  const { states, nodes, draws } = batchOf(model, choices);
  const today = market.start(states);
  // A learner's state is float32.
  const asMarkets = (tensors: Tensors): Tensors =>
    Object.fromEntries(Object.entries(tensors).map(([name, tensor]) => [`markets.${name}`, tensor.toFloat()]));

  const move: Move = (tensors, iteration, base) => {
    const random = base.stream("value").stream(iteration);
    const value = networkValue(model, under("value", tensors));
    const step = tensors["markets.step"]!.toUint().minimum(steps - 1);
    const now = mapValues(today, ({ dtype }, name) => {
      const kept = tensors[`markets.${name}`]!;
      return dtype === "bool" ? kept.greater(0) : dtype === "uint32" ? kept.toUint() : kept;
    }) as MarketState;
    const mode = choices.modeAt(uniformIndex(random.stream("mode"), states, choices.modes));
    const still = { ...now, ...mode, surplus: constant(0, [states]) };
    const surplus = isIdle(model)
      ? model.contract.start(states).surplus.reshape([1, states])
      : sampleSurpluses(model, still, step, nodes, random);
    const state = { ...still, surplus: choices.isHalved ? surplus.abs().neg() : surplus };
    // Of two opposite positions in a lognormal asset, the long one is the better when the surplus is negative.
    const isTwoSided = choices.isHalved && !market.lognormal;
    const tried = isTwoSided ? { ...state, surplus: concat([surplus, surplus.neg()]) } : state;
    const means = lookAhead(model, choices, value, tried, step, draws, random.stream("ahead"));
    const target = means.reshape([-1, nodes, choices.actions, states]).max([0, 2]);
    const { scale } = stateScales(model, still, step);
    const residual = value(state, step)
      .sub(target.stopGradient())
      .div(scale.add(1e-6).sqrt())
      .mul(steps / OUTLIER);
    const loss = residual.square().add(1).sqrt().mean();

    const moved = market.after(now, step, market.draw(now, step, random.stream("market")));
    const goesOn = step.add(1).less(steps);
    const next = selectState(goesOn, { ...moved, step: step.add(1).toFloat() }, { ...today, step: constant(0) });
    // A longer fit can afford smaller steps.
    const rate = annealing(true, iteration, iterations).mul(scalar(LEARNING_RATE / Math.max(1, iterations) ** 0.25));
    return { state: { ...whitenedStep(tensors, loss, rate), ...asMarkets(next) }, loss };
  };
  const staggered = iota(states)
    .toFloat()
    .mul(steps / states)
    .floor();
  return {
    iterations,
    initial: (random) => ({ ...initWhitened(initValue(model, random)), ...asMarkets({ ...today, step: staggered }) }),
    moveAt: () => move,
  };
}
