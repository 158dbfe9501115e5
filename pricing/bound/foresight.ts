// The inner problem of the information-relaxation bound (Rogers, 2007; Brown, Smith and Sun, 2010).
//
// For any V with the right value at maturity, the price is at most V₀ + E[D₀], where D is the largest sum of Bellman
// residuals that a trader who knows the assets' path could collect. With Q the mean of the next V,
//
//   Dₜ(y) = maxₐ [ Qₜ(y, a) − Vₜ(y) + Dₜ₊₁(y + what a earns on this path) ],   and D is 0 at maturity.
//
// Assets do not react to trades, so this is a dynamic programme in the surplus y alone.

import { constant, iota, type Random, scan, type Tensor, type Tensors } from "../../engine/index.ts";
import { mapValues, tile } from "../../rl/tensors.ts";
import { bearingsOf } from "../learning/features.ts";
import type { Model, State } from "../simulation/model.ts";
import { asinh, blend, cellOf } from "../simulation/strategies.ts";
import { actionValuesOf, sampleGrowth, type TimeValue } from "./value.ts";

export interface Resolution {
  /** Of the grid in the surplus. */
  nodes: number;
  /** Behind each mean of the next value. Their noise only raises the bound. */
  draws: number;
}

/** A date's grid covers every surplus that the path allows, evenly in asinh(y/width), from `first` to `last`. */
type Grid = Tensors<"width" | "first" | "last">;

/** One asset path a lane, with what each action earns on it. Each tensor is [steps, ..., paths]. */
function sampleMarket(model: Model, paths: number, random: Random) {
  const { spots, surplus } = model.start(paths);
  return scan(model.steps, { spots, least: surplus, most: surplus }, ({ spots, least, most }, step) => {
    const state = { spots, surplus: constant(0, [paths]) };
    const move = model.move(state, step, random.atStep(step));
    const wide = mapValues(state, (tensor) => tile(tensor, model.actions)) as State;
    const holding = model.holding(iota(model.actions * paths).div(paths), step);
    const moved = model.advance(wide, holding, step, { growth: tile(move.growth, model.actions), own: {} }).next;
    const gains = moved.surplus.reshape([model.actions, paths]);
    const width = bearingsOf(model, state, step).scale.mul(0.25);
    return {
      state: { spots: moved.spots.slice(0, paths, 1), least: least.add(gains.min(0)), most: most.add(gains.max(0)) },
      outputs: { spots, gains, width, first: asinh(least.div(width)), last: asinh(most.div(width)) },
    };
  }).outputs;
}

/** [nodes, paths] */
function surplusesOn({ width, first, last }: Grid, nodes: number): Tensor {
  const growth = blend(
    first,
    last,
    iota(nodes)
      .toFloat()
      .div(nodes - 1)
      .reshape([nodes, 1]),
  ).exp();
  return growth.sub(growth.reciprocal()).mul(width).mul(0.5);
}

/** Reads only every `stride`th node, and the last. `values` is [nodes, paths]; `surplus` is [..., paths]. */
function interpolate(values: Tensor, { width, first, last }: Grid, surplus: Tensor, stride: number): Tensor {
  const end = values.shape[0]! - 1;
  const position = asinh(surplus.div(width)).sub(first).div(last.sub(first).add(1e-20)).clamp(0, 1).mul(end);
  const lower = cellOf(position.div(stride), Math.ceil(end / stride) + 1).node.mul(stride);
  const upper = lower.add(stride).minimum(end);
  return blend(
    values.gather(lower),
    values.gather(upper),
    position.sub(lower.toFloat()).div(upper.sub(lower).toFloat()),
  );
}

/** V₀ + D₀ on each path, less surplus⁺: [paths] from the whole grid, and [paths] from every second node of it. */
export function foresightValues(
  model: Model,
  timeValue: TimeValue,
  { nodes, draws }: Resolution,
  paths: number,
  random: Random,
): [fine: Tensor, coarse: Tensor] {
  const { assets, actions, steps } = model;
  const { spots, gains, ...grids } = sampleMarket(model, paths, random.stream("market"));
  const gridAt = (step: Tensor): Grid => mapValues(grids, (byStep) => byStep.gather(step)) as Grid;
  const inner = random.stream("inner");

  const zeros = constant(0, [nodes, paths]);
  const { fine, coarse } = scan(
    steps,
    { fine: zeros, coarse: zeros },
    ({ fine, coarse }, step) => {
      const surpluses = surplusesOn(gridAt(step), nodes);
      const state = { spots: tile(spots.gather(step), nodes), surplus: surpluses.reshape([nodes * paths]) };
      // All the nodes of a path share their draws, so that foresight cannot hunt among them for lucky noise.
      const growth = sampleGrowth(model, step, draws, paths, inner.atStep(step)).reshape([assets, draws, paths]);
      const shared = tile(growth, nodes).reshape([assets, draws * nodes * paths]);
      const advantages = actionValuesOf(model, timeValue, state, step, shared).sub(timeValue(state, step));
      const reached = surpluses.add(gains.gather(step).reshape([actions, 1, paths]));
      const best = (later: Tensor, stride: number): Tensor =>
        interpolate(later, gridAt(step.add(1)), reached, stride)
          .add(advantages.reshape([actions, nodes, paths]))
          .max(0);
      return { state: { fine: best(fine, 1), coarse: best(coarse, 2) } };
    },
    { reverse: true },
  ).state;
  // Today's grid is the one point that is today's surplus.
  const today = timeValue(model.start(paths), constant(0, [], "uint32"));
  return [today.add(fine.gather(0)), today.add(coarse.gather(0))];
}
