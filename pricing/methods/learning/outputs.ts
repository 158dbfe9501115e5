// What a policy's outputs mean. A saved policy depends on this, as it does on its features.
//
// A network gives [rows, assets, batch]. The first rows score the levels. Each further row is pooled over the assets,
// and decides something for all of them: to take the opposite of the best corner, to keep the holding, to take
// one of a contract's choices, or to exercise.

import { constant, iota, range, scalar, stack, type Tensor } from "../../../engine/internals.ts";
import { intoBall } from "../../../rl/deep-hedging.ts";
import type { Environment } from "../../../rl/index.ts";
import { hasEarlyExercise } from "../../trade/account.ts";
import { hasPricedChanges } from "../../trade/contract.ts";
import type { Choice } from "../../contract/actions.ts";
import type { State } from "../../contract/units.ts";
import { holdValues } from "../../simulation/hold.ts";
import type { Model } from "../../simulation/model.ts";
import { hasFirstGuess } from "../../value/first-guess.ts";
import type { Observer } from "../../value/observer.ts";

/** Added to logits, so that a new policy mostly holds the best corner and seldom exercises. */
const HEAD_START = { corner: 3, waiting: 2 };

/** [batch], from a row's [assets, batch]. */
function pooled(row: Tensor): Tensor {
  return row.sum(0).mul(1 / Math.sqrt(row.shape[0]!));
}

/** The standard payoff is never exercised for nothing. */
export function wishToExercise(model: Model, state: State, step: Tensor, wish: Tensor, isGuided = true): Tensor {
  const { contract, custom } = model;
  if (isGuided && !contract.mayGainByExercise) return wish.filledWith(0);
  return (custom.payoff ?? custom.contract?.choices) ? wish : wish.and(contract.payoff(state, step).greater(0));
}

/**
 * Where changes have a price, waiting one more date to open a position costs too little for a learner to see, and it
 * may wait for ever. So keeping nothing stands for the best position to hold, wherever that is worth its fee.
 */
function holdingOn(model: Model, state: State, step: Tensor, action: Tensor): Tensor {
  const { contract, terms } = model;
  const { actions } = contract;
  if (!hasPricedChanges(terms) || !hasFirstGuess(model)) return action;
  const positions = contract.positions(state, step);
  const fees = positions.abs().mul(state.spots).mul(scalar(terms.tradingCost));
  const best = actions.arrange(holdValues(model, state, step, positions).sub(fees)).argmax(0);
  const kept = state.held!.abs().sum(0).equal(0).select(best, actions.nearest(positions, state.held!));
  return actions
    .levelOf(action)
    .equal(actions.levels - 1)
    .select(kept, action);
}

export interface Outputs extends Pick<Environment, "decisions" | "controls"> {
  /** For each asset. */
  rows: number;
  choiceOf: (state: State, step: Tensor, output: Tensor) => Choice;
  /** For training, the choice that is played, and from 0 to 1 [batch] how much of the trade is exercised. */
  trainingChoiceOf: (state: State, step: Tensor, output: Tensor) => { choice: Choice; exercised?: Tensor | undefined };
}

/** The network's outputs are logits. A policy that `looksAhead` leaves exercise to V. */
export function discreteOutputs(model: Model, observer: Observer, looksAhead = false): Outputs {
  const { assets, contract, custom, terms } = model;
  const { actions, entries, isIdle } = contract;
  const { levels, isSimultaneous } = actions;
  // Each asset's level is then 0 for the corner's limit, and 1 for the other.
  const cornerOf = isSimultaneous && !custom.payoff?.positions && !custom.contract?.positions && observer.cornerOf;
  const mayExercise = hasEarlyExercise(terms) && !looksAhead;
  /** The decisions for all the assets. Each has a first choice with the logit `lead`, and a row for each further one. */
  const shared = Object.entries({
    corner: { rows: cornerOf ? levels - 1 : 0, lead: HEAD_START.corner },
    entry: { rows: entries - 1, lead: 0 },
    exercise: { rows: Number(mayExercise), lead: HEAD_START.waiting },
  }).filter(([, { rows }]) => rows > 0);
  const rows = shared.reduce((sum, [, { rows }]) => sum + rows, levels);
  const hasParts = isSimultaneous || shared.length > 0;

  function decisions(outputs: Tensor): Tensor[] {
    const batch = outputs.shape[1]!;
    const all = outputs.reshape([rows, assets, batch]);
    const own = all
      .slice(0, levels)
      .reshape([actions.count, -1, batch])
      .slice(0, isIdle ? 1 : undefined);
    const lead = iota(levels).reshape([levels, 1, 1]).equal(0).select(HEAD_START.corner, 0);
    let row = levels;
    return [
      cornerOf && !isIdle ? own.add(lead) : own,
      ...shared.map(([, { rows, lead }]) =>
        stack([constant(lead), ...range(rows).map(() => pooled(all.gather(row++)))]).reshape([-1, 1, batch]),
      ),
    ];
  }

  function choiceOf(state: State, step: Tensor, output: Tensor): Choice {
    const own = isSimultaneous ? assets : 1;
    const { corner, entry, exercise } = Object.fromEntries(shared.map(([name], i) => [name, output.gather(own + i)]));
    const oppositeWhere = (where: Tensor, action: Tensor): Tensor => where.select(actions.opposite(action), action);
    let action = hasParts ? output.slice(0, own).reshape(actions.shape(state.surplus.size)) : output;
    if (cornerOf && corner) {
      const turned = oppositeWhere(corner.equal(1), oppositeWhere(cornerOf(model, state, step).isUpper, action));
      action = corner.greater(1).select(corner, turned);
    } else if (observer.isMirrored?.(model)) action = oppositeWhere(state.surplus.less(0), action);
    return {
      action: observer.isGuided ? holdingOn(model, state, step, action) : action,
      ...(entry && { entry: entry.minimum(entries - 1) }),
      ...(exercise && { exercise: wishToExercise(model, state, step, exercise.equal(1), !!observer.isGuided) }),
    };
  }

  return {
    rows,
    ...(hasParts && { decisions }),
    choiceOf,
    trainingChoiceOf(state, step, output) {
      const choice = choiceOf(state, step, output);
      return { choice, exercised: choice.exercise?.toFloat() };
    },
  };
}

/** Whether a control for each asset would hold several where the contract allows one. */
export function mixes({ assets, contract }: Model): boolean {
  return assets > 1 && !contract.actions.isSimultaneous;
}

/**
 * Whether a continuous policy may hold any units. One at a time it then mixes assets, which is never worth more than
 * the contract allows, so long as the value is convex in the holding.
 */
export function holdsAnyUnits(model: Model): boolean {
  const { contract, custom } = model;
  return !contract.remembers && !custom.payoff?.positions && !(mixes(model) && custom.payoff);
}

/**
 * The network's outputs are controls: one for each asset, or else scores of the levels. The best level is then held,
 * with the gradient of their softmax mixture. Exercise is gradual in training, and all or nothing in pricing.
 */
export function continuousOutputs(model: Model, { isMirrored, isGuided = false }: Observer): Outputs {
  const { assets, contract } = model;
  const mayExercise = hasEarlyExercise(model.terms);
  const { actions, limits, units } = contract;
  const own = holdsAnyUnits(model) ? 1 : actions.levels;

  function anyUnits(state: State, outputs: Tensor): Tensor {
    const bounded = actions.isSimultaneous ? outputs.clamp(-1, 1) : intoBall(outputs);
    const controls = isMirrored?.(model) ? state.surplus.less(0).select(bounded.neg(), bounded) : bounded;
    const { min, max } = limits;
    if (!mixes(model)) return controls.mulAdd(max.sub(min), max.add(min)).mul(0.5);
    return controls.mul(controls.less(0).select(min.neg(), max));
  }

  function read(
    state: State,
    step: Tensor,
    outputs: Tensor,
  ): { choice: Choice; relaxed: Tensor; urge?: Tensor | undefined } {
    const scores = outputs.slice(0, own * assets);
    const urge = mayExercise
      ? pooled(outputs.slice(own * assets, (own + 1) * assets)).sub(HEAD_START.waiting)
      : undefined;
    const exercise = urge && { exercise: wishToExercise(model, state, step, urge.greater(0), isGuided) };
    if (holdsAnyUnits(model)) {
      const relaxed = anyUnits(state, scores);
      return { choice: { units: relaxed, ...exercise }, relaxed, urge };
    }
    const [positions, logits] = [contract.positions(state, step), actions.arrange(scores)];
    const mirrored = isMirrored?.(model)
      ? state.surplus
          .less(0)
          .select(logits.take(actions.opposite(iota(actions.count)).minimum(actions.count - 1)), logits)
      : logits;
    const action = isGuided ? holdingOn(model, state, step, mirrored.argmax(0)) : mirrored.argmax(0);
    const mixture = mirrored.softmax(0).reshape([own, assets, -1]).mul(positions).sum(0);
    const relaxed = actions.pick(positions, action).add(mixture.sub(mixture.stopGradient())).div(units.holdingPerUnit);
    return { choice: { action, ...exercise }, relaxed, urge };
  }

  return {
    rows: own + Number(mayExercise),
    controls: (outputs) => outputs,
    choiceOf: (state, step, outputs) => read(state, step, outputs).choice,
    trainingChoiceOf(state, step, outputs) {
      const { relaxed, urge } = read(state, step, outputs);
      return { choice: { units: relaxed }, exercised: urge?.sigmoid() };
    },
  };
}
