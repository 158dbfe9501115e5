// The inner problem of the information-relaxation bound (Rogers, 2007; Brown, Smith and Sun, 2010).
//
// For any V with the right value at maturity, the price is at most V₀ + E[D₀], where D is the largest sum of Bellman
// residuals that a trader who knows the assets' path could collect. With Q the mean of the next V,
//
//   Dₜ(y) = maxₐ [ Qₜ(y, a) − Vₜ(y) + Dₜ₊₁(y + what a earns on this path) ],   and D is 0 at maturity.
//
// Assets do not react to trades, so this is a dynamic programme in the surplus y, and in the mode if the
// contract remembers one. On a date of exercise, stopping is one more action, with the payoff for Q and nothing after.

import { tile } from "../../../engine/batch.ts";
import {
  concat,
  constant,
  iota,
  type Operand,
  type Random,
  scan,
  type Tensor,
  type Tensors,
} from "../../../engine/index.ts";
import { mapValues } from "../../../engine/named.ts";
import { asinh, blend, cellOf } from "../../base/interpolation.ts";
import type { State } from "../../contract/units.ts";
import type { Model } from "../../simulation/model.ts";
import { stateScales } from "../../simulation/state-scales.ts";
import type { Choices } from "../../simulation/value-choices.ts";
import { lookAhead, tryActions, valueAt } from "../../simulation/value-fit.ts";
import type { ValueFunction } from "../../simulation/value.ts";

export interface Resolution {
  /** Of the grid in the surplus. */
  nodes: number;
  /** Behind each mean of the next value. Their noise only raises the bound. */
  draws: number;
}

/** A date's grid covers every surplus that the path allows, evenly in asinh(y/width), from `first` to `last`. */
type Grid = Tensors<"width" | "first" | "last">;

/** The market's state in every mode: lane mode·paths + path. */
function inEveryMode(choices: Choices, market: Tensors, surplus: Tensor): State {
  const paths = surplus.shape.at(-1)!;
  const modes = choices.modeAt(iota(choices.modes * paths).div(paths));
  return { ...mapValues({ ...market, surplus }, (tensor) => tile(tensor, choices.modes)), ...modes } as State;
}

/**
 * One market path a lane: its state and its grid, each [steps, ..., paths], and what each action earns on it and
 * which mode follows, each [steps, actions, modes, paths].
 */
function sampleMarket(model: Model, choices: Choices, paths: number, random: Random): Tensors {
  const { market, contract } = model;
  const { surplus } = contract.start(paths);
  const start = { ...market.start(paths), least: surplus, most: surplus };
  if (choices.isHalved) [start.least, start.most] = [surplus.abs().neg(), surplus.abs()];
  return scan<string, string>(model.steps, start, ({ least, most, ...now }, step) => {
    const state = { ...now, surplus: constant(0, [paths]) } as State;
    const outcome = market.draw(state, step, random.atStep(step));
    const wide = (tensor: Tensor): Tensor => tile(tensor, choices.modes);
    const { next } = tryActions(model, choices, inEveryMode(choices, now, state.surplus), step, {
      growth: wide(outcome.growth),
      own: mapValues(outcome.own, wide),
    }).transition;
    const shape = [choices.actions, choices.modes, paths];
    const [listed, modes] = [next.surplus.reshape(shape), choices.modeOf(next).reshape(shape)];
    const gains = choices.isHalved ? concat([listed, listed.neg()]) : listed;
    const width = stateScales(model, state, step).scale.mul(0.25);
    const range = { least: least!.add(gains.min([0, 1])), most: most!.add(gains.max([0, 1])) };
    return {
      state: { ...market.after(state, step, outcome), ...range },
      outputs: {
        ...now,
        gains,
        ...(choices.modes > 1 && { modes }),
        width,
        first: asinh(least!.div(width)),
        last: asinh(most!.div(width)),
      },
    };
  }).outputs;
}

/** [nodes, paths] */
function surplusesOn({ width, first, last }: Grid, nodes: number): Tensor {
  const shares = iota(nodes)
    .toFloat()
    .div(Math.max(1, nodes - 1));
  const growth = blend(first, last, shares.reshape([nodes, 1])).exp();
  return growth.sub(growth.reciprocal()).mul(width).mul(0.5);
}

/** Reads only every `stride`th node, and the last. `values` is [nodes, modes, paths]; the rest are [..., paths]. */
function interpolate(values: Tensor, { width, first, last }: Grid, surplus: Tensor, mode: Operand, stride: number) {
  const [nodes, modes, paths] = values.shape as [number, number, number];
  const end = nodes - 1;
  const position = asinh(surplus.div(width)).sub(first).div(last.sub(first).add(1e-20)).clamp(0, 1).mul(end);
  const lower = cellOf(position.div(stride), Math.ceil(end / stride) + 1).node.mul(stride);
  const upper = lower.add(stride).minimum(end);
  const at = (node: Tensor): Tensor =>
    values.reshape([nodes * modes, paths]).gather(
      node
        .mul(modes)
        .add(mode)
        .minimum(nodes * modes - 1),
    );
  return blend(at(lower), at(upper), position.sub(lower.toFloat()).div(upper.sub(lower).toFloat().maximum(1)));
}

/** V₀ + D₀ on each path, less today's payoff: [paths] from the whole grid, and [paths] from every second node of it. */
export function foresightValues(
  model: Model,
  choices: Choices,
  value: ValueFunction,
  { nodes, draws }: Resolution,
  paths: number,
  random: Random,
): [fine: Tensor, coarse: Tensor] {
  const { contract } = model;
  const { gains, modes, width, first, last, ...market } = sampleMarket(model, choices, paths, random.stream("market"));
  const at = (tensors: Tensors, step: Tensor): Tensors => mapValues(tensors, (all) => all.gather(step));
  const gridAt = (step: Tensor): Grid => at({ width, first, last } as Tensors, step) as Grid;
  const shape = [nodes, choices.modes, paths];
  // A path has the same draws in every mode.
  const inner = random.stream("inner").onPaths(tile(random.stream("paths").bits([paths]), choices.modes));

  const zeros = constant(0, shape);
  const { fine, coarse } = scan(
    model.steps,
    { fine: zeros, coarse: zeros },
    ({ fine, coarse }, step) => {
      const surplus = surplusesOn(gridAt(step), nodes);
      const state = inEveryMode(choices, at(market, step), surplus);
      const listed = lookAhead(model, choices, value, state, step, draws, inner.atStep(step));
      // Where the actions are halved, the grid is symmetric about 0.
      const means = choices.isHalved ? concat([listed, listed.take(iota(nodes).subFrom(nodes - 1))], 1) : listed;
      const reached = surplus.reshape([nodes, 1, 1, paths]).add(gains!.gather(step));
      // Today's surplus is an end of its grid, and nothing is interpolated there, so V₀ is left in.
      const here = step
        .equal(0)
        .select(0, valueAt(model, value, state, step).broadcastTo(state.surplus.shape))
        .reshape(shape);
      const best = (later: Tensor, stride: number): Tensor => {
        const goingOn = interpolate(
          later,
          gridAt(step.add(1).minimum(model.steps - 1)),
          reached,
          modes?.gather(step) ?? 0,
          stride,
        )
          .add(means.reshape(reached.shape))
          .max(1);
        const stopping = contract.earlyGain(state, step).reshape(shape);
        const chosen = contract.mayExercise(step)?.select(goingOn.maximum(stopping), goingOn) ?? goingOn;
        return chosen.sub(here);
      };
      return { state: { fine: best(fine, 1), coarse: best(coarse, 2) } };
    },
    { reverse: true },
  ).state;
  const today = contract.start(paths);
  const node = today.surplus
    .greater(0)
    .toUint()
    .mul(nodes - 1);
  const pick = (values: Tensor): Tensor => values.gather(node).gather(choices.modeOf(today));
  return [pick(fine), pick(coarse)];
}
