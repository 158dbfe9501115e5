// What a policy's outputs mean. A saved policy depends on this, as it does on its features.
//
// A network gives [rows, assets, batch]. The first rows score the levels. Each further row is pooled over the assets,
// and decides something for all of them: to take the opposite of the best corner, to keep the holding, or to exercise.

import { constant, iota, stack, type Tensor } from "../../../engine/index.ts";
import { range } from "../../../engine/shape.ts";
import { intoBall } from "../../../rl/deep-hedging.ts";
import type { Environment } from "../../../rl/index.ts";
import { hasEarlyExercise } from "../../trade/account.ts";
import type { Choice } from "../../contract/actions.ts";
import type { State } from "../../contract/units.ts";
import { bestCorner } from "../../simulation/corners.ts";
import { type FeatureSet, isMirrored } from "../../simulation/features.ts";
import { Model } from "../../simulation/model.ts";

/** Added to logits, so that a new policy mostly holds the best corner and seldom exercises. */
const HEAD_START = { corner: 3, waiting: 2 };

/** Whether each asset's level is given against the best corner, with 0 for the same limit and 1 for the other. */
function followsCorner({ contract, custom }: Model, features: FeatureSet): boolean {
  return (
    (features === "extended" || features === "valued") &&
    contract.actions.isSimultaneous &&
    !custom.payoff?.positions &&
    !custom.contract?.positions
  );
}

const mayExercise = ({ terms }: Model): boolean => hasEarlyExercise(terms);

/** [batch], from a row's [assets, batch]. */
function pooled(row: Tensor): Tensor {
  return row.sum(0).mul(1 / Math.sqrt(row.shape[0]!));
}

/** The standard payoff is never exercised for nothing. */
function wishToExercise({ contract, custom }: Model, state: State, step: Tensor, wish: Tensor): Tensor {
  return custom.payoff ? wish : wish.and(contract.payoff(state, step).greater(0));
}

/** The choice that a policy's action stands for. */
export function choiceOf(model: Model, features: FeatureSet, state: State, step: Tensor, output: Tensor): Choice {
  const { actions } = model.contract;
  const hasParts = actions.isSimultaneous || mayExercise(model);
  const rows = actions.isSimultaneous ? model.assets : 1;
  const own = hasParts ? output.slice(0, rows).reshape(actions.shape(state.surplus.size)) : output;
  const exercise =
    mayExercise(model) && wishToExercise(model, state, step, output.gather(output.shape[0]! - 1).equal(1));
  const oppositeWhere = (where: Tensor, action: Tensor): Tensor => where.select(actions.opposite(action), action);

  let action = own;
  if (followsCorner(model, features)) {
    const forAll = output.gather(rows);
    const turned = oppositeWhere(forAll.equal(1), oppositeWhere(bestCorner(model, state, step, features).isUpper, own));
    action = forAll.greater(1).select(forAll, turned);
  } else if (isMirrored(model, features)) action = oppositeWhere(state.surplus.less(0), own);
  return { action, ...(exercise && { exercise }) };
}

export interface Outputs extends Pick<Environment, "decisions" | "controls"> {
  /** For each asset. */
  rows: number;
  choiceOf: (state: State, step: Tensor, output: Tensor) => Choice;
  /** For training, the choice that is played, and from 0 to 1 [batch] how much of the trade is exercised. */
  trainingChoiceOf: (state: State, step: Tensor, output: Tensor) => { choice: Choice; exercised?: Tensor | undefined };
}

/** The network's outputs are logits. */
function discreteOutputs(model: Model, features: FeatureSet): Outputs {
  const { assets, contract } = model;
  const { levels, isSimultaneous } = contract.actions;
  const forAll = followsCorner(model, features) ? levels - 1 : 0;
  const rows = levels + forAll + Number(mayExercise(model));

  function decisions(outputs: Tensor): Tensor[] {
    const batch = outputs.shape[1]!;
    const all = outputs.reshape([rows, assets, batch]);
    /** The first choice has the logit `lead`, and the others those of `count` pooled rows. */
    const shared = (first: number, count: number, lead: number): Tensor =>
      stack([constant(lead), ...range(count).map((row) => pooled(all.gather(first + row)))]).reshape([-1, 1, batch]);
    const own = all.slice(0, levels).reshape([contract.actions.count, -1, batch]);
    const lead = iota(levels).reshape([levels, 1, 1]).equal(0).select(HEAD_START.corner, 0);
    return [
      ...(forAll ? [own.add(lead), shared(levels, forAll, HEAD_START.corner)] : [own]),
      ...(mayExercise(model) ? [shared(rows - 1, 1, HEAD_START.waiting)] : []),
    ];
  }

  return {
    rows,
    ...((isSimultaneous || mayExercise(model)) && { decisions }),
    choiceOf: (state, step, output) => choiceOf(model, features, state, step, output),
    trainingChoiceOf(state, step, output) {
      const choice = choiceOf(model, features, state, step, output);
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
function continuousOutputs(model: Model, features: FeatureSet): Outputs {
  const { assets, contract } = model;
  const { actions, limits, units } = contract;
  const own = holdsAnyUnits(model) ? 1 : actions.levels;

  function anyUnits(state: State, outputs: Tensor): Tensor {
    const bounded = actions.isSimultaneous ? outputs.clamp(-1, 1) : intoBall(outputs);
    const controls = isMirrored(model, features) ? state.surplus.less(0).select(bounded.neg(), bounded) : bounded;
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
    const urge = mayExercise(model)
      ? pooled(outputs.slice(own * assets, (own + 1) * assets)).sub(HEAD_START.waiting)
      : undefined;
    const exercise = urge && { exercise: wishToExercise(model, state, step, urge.greater(0)) };
    if (holdsAnyUnits(model)) {
      const relaxed = anyUnits(state, scores);
      return { choice: { units: relaxed, ...exercise }, relaxed, urge };
    }
    const [positions, logits] = [contract.positions(state, step), actions.arrange(scores)];
    const mirrored = isMirrored(model, features)
      ? state.surplus
          .less(0)
          .select(logits.take(actions.opposite(iota(actions.count)).minimum(actions.count - 1)), logits)
      : logits;
    const action = mirrored.argmax(0);
    const mixture = mirrored.softmax(0).reshape([own, assets, -1]).mul(positions).sum(0);
    const relaxed = actions.pick(positions, action).add(mixture.sub(mixture.stopGradient())).div(units.holdingPerUnit);
    return { choice: { action, ...exercise }, relaxed, urge };
  }

  return {
    rows: own + Number(mayExercise(model)),
    controls: (outputs) => outputs,
    choiceOf: (state, step, outputs) => read(state, step, outputs).choice,
    trainingChoiceOf(state, step, outputs) {
      const { relaxed, urge } = read(state, step, outputs);
      return { choice: { units: relaxed }, exercised: urge?.sigmoid() };
    },
  };
}

export function outputsOf(model: Model, features: FeatureSet, isContinuous: boolean): Outputs {
  return (isContinuous ? continuousOutputs : discreteOutputs)(model, features);
}
