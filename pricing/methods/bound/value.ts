// The value function behind the upper bound. Any function will give a valid bound; the closer it is to the true
// value, the tighter. It is the best value of holding to maturity, plus a network fitted by value iteration.

import { tile, uniformIndex } from "../../../engine/batch.ts";
import { concat, constant, iota, type Random, stack, type Tensor, type Tensors } from "../../../engine/index.ts";
import { mapValues } from "../../../engine/named.ts";
import { powerOfTwoAbove } from "../../../engine/shape.ts";
import { adam, initAdam, initMlp, type Learner, mlp, type Move } from "../../../rl/index.ts";
import { annealing } from "../../../rl/learner.ts";
import { latticeNormals } from "../../market/lattice.ts";
import type { State } from "../../contract/units.ts";
import { heldValues } from "../../simulation/controls.ts";
import { holdValues } from "../../simulation/hold.ts";
import type { Model } from "../../simulation/model.ts";
import { squash, stateScales } from "../../simulation/state-scales.ts";

/** The value less surplus⁺: [paths]. It must be 0 at maturity. */
export type ValueFunction = (state: State, step: Tensor) => Tensor;

const HIDDEN = [24, 24];
/** Each Adam step values about `choices` pairs of a state and an action. */
const FIT = { choices: 1024, fewestStates: 32, draws: 16, learningRate: 1e-2 };

function describeState(model: Model, state: State, step: Tensor): Tensors<"features" | "baseline" | "scale"> {
  const { risks, scale, clocks, distances } = stateScales(model, state, step);
  const byLevel = holdValues(model, state, step);
  const byAsset = byLevel.max(0);
  const baseline = byAsset.max(0);
  const [far, near] = distances;
  const lead = byLevel.max(1).div(scale);
  const common = [
    ...clocks.map((clock) => clock.mulAdd(2, -1)),
    far.mul(2),
    far.abs().mulAdd(4, -1.5),
    near.abs().mulAdd(4, -2),
    baseline.div(scale).mulAdd(5, -1),
    squash(lead.gather(0).sub(lead.gather(1)).abs().mul(20)),
  ];
  const rivals = model.assets === 1 ? [] : [risks.mulAdd(4, -3), squash(baseline.sub(byAsset).div(scale).mul(20))];
  // Switching is worth nothing once no holding has any time value left, nor in the last period.
  const fades = baseline.mul(scale).add(1e-30).sqrt().mul(clocks[1].square().subFrom(1));
  return { features: concat([stack(common), ...rivals]), baseline, scale: fades.mul(0.25) };
}

export function networkValue(model: Model, parameters: Tensors): ValueFunction {
  return (state, step) => {
    const { features, baseline, scale } = describeState(model, state, step);
    return mlp("value", parameters, features).gather(0).mulAdd(scale, baseline);
  };
}

/** Unbiased samples of each action's value less surplus⁺: [actions·draws·paths]. `growth` is [assets, draws·paths]. */
export function sampleActionValues(
  model: Model,
  valueFunction: ValueFunction,
  state: State,
  step: Tensor,
  growth: Tensor,
): Tensor {
  const actions = model.contract.actions.count;
  const paths = state.surplus.size;
  const draws = growth.shape[1]! / paths;
  // Lane (action·draws + draw)·paths + path.
  const wide = mapValues(state, (tensor) => tile(tensor, actions * draws)) as State;
  const date = step.shape.length === 0 ? step : tile(step, actions * draws);
  const action = iota(actions * draws * paths).div(draws * paths);
  const transition = model.contract.transition(wide, date, { action }, { growth: tile(growth, actions), own: {} });
  // Keeping the holding has a known mean, and differs little from acting well: only the difference is sampled.
  const { before, after } = heldValues(model, date, transition);
  const known = transition.expected.relu().sub(wide.surplus.relu()).add(before);
  return valueFunction(transition.next, date.add(1)).sub(after).add(known);
}

/** [assets, draws·paths] growth factors over period `step`. */
export function sampleGrowth(model: Model, step: Tensor, draws: number, paths: number, random: Random): Tensor {
  const shocks = model.market.correlate(latticeNormals(model.assets, draws, paths, random));
  return model.market.lognormal!.outcome(step.shape.length === 0 ? step : tile(step, draws), shocks).growth;
}

/** States at random dates, spread wider in the surplus than any strategy's, since foresight reaches further. */
function sampleStates(model: Model, paths: number, random: Random): { state: State; step: Tensor } {
  const step = uniformIndex(random.stream("date"), paths, model.steps);
  const { passed, left } = model.market.timesAt(step);
  const today = model.contract.start(paths);
  const shocks = model.market.correlate(random.stream("spots").normal(today.spots.shape));
  const spots = model.market.lognormal!.spotsAt(step, shocks);
  const risk = model.risks({ ...today, spots }, step).max(0);
  const [z, u] = [random.stream("surplus").normal([paths]), random.stream("mixture").uniform([paths])];
  const around = u
    .less(0.5)
    .select(z.mul(passed.sqrt()).mulAdd(risk, today.surplus), z.mul(left.sqrt()).mul(risk).mul(1.5));
  return { state: { spots, surplus: around }, step };
}

/** Fitted value iteration over all dates at once: each state's value is pulled towards that of its best action. */
export function valueIteration(model: Model, iterations: number): Omit<Learner, "act"> {
  const states = Math.max(FIT.fewestStates, powerOfTwoAbove(FIT.choices / model.contract.actions.count));
  const move: Move = (parameters, iteration, base) => {
    const random = base.stream("value").stream(iteration);
    const { state, step } = sampleStates(model, states, random);
    const valueFunction = networkValue(model, parameters);
    const growth = sampleGrowth(model, step, FIT.draws, states, random.stream("growth"));
    const samples = sampleActionValues(model, valueFunction, state, step, growth);
    const target = samples.reshape([model.contract.actions.count, FIT.draws, states]).mean(1).max(0).stopGradient();
    const residual = valueFunction(state, step)
      .sub(target)
      .div(stateScales(model, state, step).scale);
    const loss = residual.mul(100).square().mean();
    return { state: adam(parameters, loss, annealing(true, iteration, iterations).mul(FIT.learningRate)), loss };
  };
  const inputs = describeState(model, model.contract.start(1), constant(0, [], "uint32")).features.shape[0]!;
  return {
    iterations,
    initial: (random) => initAdam(initMlp("value", [inputs, ...HIDDEN, 1], random)),
    moveAt: () => move,
  };
}
