// The inner problem of the information-relaxation bound (Rogers, 2007; Brown, Smith and Sun, 2010).
//
// For any V with the right value at maturity, the price is at most V₀ + E[D₀], where D is the largest sum of Bellman
// residuals that a trader who knows the assets' path could collect. With Q the mean of the next V,
//
//   Dₜ(y) = maxₐ [ Qₜ(y, a) − Vₜ(y) + Dₜ₊₁(y + what a earns on this path) ],   and D is 0 at maturity.
//
// Assets do not react to trades, so this is a dynamic programme in the surplus y alone.

import { tile } from "../../../engine/batch.ts";
import { constant, iota, type Random, scan, stack, type Tensor, type Tensors } from "../../../engine/index.ts";
import { mapValues } from "../../../engine/named.ts";
import { range } from "../../../engine/shape.ts";
import { asinh, blend, cellOf } from "../../base/interpolation.ts";
import type { MarketState } from "../../market/dynamics.ts";
import type { State } from "../../contract/units.ts";
import type { Model } from "../../simulation/model.ts";
import { stateScales } from "../../simulation/state-scales.ts";
import { sampleActionValues, sampleGrowth, type ValueFunction } from "./value.ts";

export interface Resolution {
  /** Of the grid in the surplus. */
  nodes: number;
  /** Behind each mean of the next value. Their noise only raises the bound. */
  draws: number;
}

/** A date's grid covers every surplus that the path allows, evenly in asinh(y/width), from `first` to `last`. */
type Grid = Tensors<"width" | "first" | "last">;

/** One market path a lane: its state, what each action earns on it, and its grid. Each is [steps, ..., paths]. */
function sampleMarket(model: Model, paths: number, random: Random): Tensors {
  const { market, contract } = model;
  const { surplus, ...today } = contract.start(paths);
  const start = { ...today, least: surplus, most: surplus };
  return scan<string, string>(model.steps, start, ({ least, most, ...now }, step) => {
    const state = { ...now, surplus: constant(0, [paths]) } as State;
    const outcome = market.draw(state, step, random.atStep(step));
    const gains = stack(
      range(contract.actions.count).map(
        (action) =>
          contract.transition(state, step, { action: constant(action, [paths], "uint32") }, outcome).next.surplus,
      ),
    );
    const width = stateScales(model, state, step).scale.mul(0.25);
    return {
      state: { ...market.after(state, step, outcome), least: least!.add(gains.min(0)), most: most!.add(gains.max(0)) },
      outputs: { ...now, gains, width, first: asinh(least!.div(width)), last: asinh(most!.div(width)) },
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

/** `trace`'s tensors for every step, stacked. They have one width, so each lane goes through the steps by itself. */
function byStep<Name extends string>(steps: number, trace: (step: Tensor) => Tensors<Name>): Tensors<Name> {
  return scan(steps, {}, (state, step) => ({ state, outputs: trace(step) })).outputs;
}

/** V₀ + D₀ on each path, less surplus⁺: [paths] from the whole grid, and [paths] from every second node of it. */
export function foresightValues(
  model: Model,
  valueFunction: ValueFunction,
  { nodes, draws }: Resolution,
  paths: number,
  random: Random,
): [fine: Tensor, coarse: Tensor] {
  const { assets, steps } = model;
  const actions = model.contract.actions.count;
  const { gains, width, first, last, ...market } = sampleMarket(model, paths, random.stream("market"));
  const gridAt = (step: Tensor): Grid => mapValues({ width, first, last }, (all) => all!.gather(step)) as Grid;
  const inner = random.stream("inner");

  // The residuals do not depend on D, so they are found first, with a lane for each action, draw, node and path.
  const { surpluses } = byStep(steps, (step) => ({ surpluses: surplusesOn(gridAt(step), nodes) }));
  const stateAt = (step: Tensor): State => ({
    ...(mapValues(market, (all) => tile(all.gather(step), nodes)) as MarketState),
    surplus: surpluses.gather(step).reshape([nodes * paths]),
  });
  const { values } = byStep(steps, (step) => ({ values: valueFunction(stateAt(step), step) }));
  const { growths } = byStep(steps, (step) => ({
    growths: sampleGrowth(model, step, draws, paths, inner.atStep(step)),
  }));
  const { samples } = byStep(steps, (step) => {
    // All the nodes of a path share their draws. Independent ones would bias the maximum over the nodes upward.
    const shared = tile(growths.gather(step).reshape([assets, draws, paths]), nodes);
    return {
      samples: sampleActionValues(
        model,
        valueFunction,
        stateAt(step),
        step,
        shared.reshape([assets, draws * nodes * paths]),
      ),
    };
  });
  const actionValues = samples.reshape([steps, actions, draws, nodes * paths]).mean(2);
  const residuals = actionValues.sub(values.reshape([steps, 1, nodes * paths])).reshape([steps, actions, nodes, paths]);

  const zeros = constant(0, [nodes, paths]);
  const { fine, coarse } = scan(
    steps,
    { fine: zeros, coarse: zeros },
    ({ fine, coarse }, step) => {
      const reached = surpluses.gather(step).add(gains!.gather(step).reshape([actions, 1, paths]));
      const best = (later: Tensor, stride: number): Tensor =>
        interpolate(later, gridAt(step.add(1)), reached, stride)
          .add(residuals.gather(step))
          .max(0);
      return { state: { fine: best(fine, 1), coarse: best(coarse, 2) } };
    },
    { reverse: true },
  ).state;
  // Today's grid is the one point that is today's surplus.
  const today = valueFunction(model.contract.start(paths), constant(0, [], "uint32"));
  return [today.add(fine.gather(0)), today.add(coarse.gather(0))];
}
