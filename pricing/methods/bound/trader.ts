// The inner problem of the information-relaxation bound (Rogers, 2007; Brown, Smith and Sun, 2010).
//
// A choice's residual is the mean of the next V, less V now. For any V, the price is at most V today plus the mean of
// the largest sum of residuals that a trader who knows the assets' path could collect. Assets do not react to trades,
// so the search goes forward along each path. It tries every choice from every state that it has kept, and of states
// that lie close together it keeps the one with the largest sum.

import {
  concat,
  constant,
  iota,
  mapValues,
  type Random,
  scan,
  type Tensor,
  type Tensors,
  tile,
} from "../../../engine/internals.ts";
import type { State } from "../../contract/units.ts";
import type { Model } from "../../simulation/model.ts";
import { choicesOf } from "../../value/choices.ts";
import type { Guide } from "../../value/guide.ts";
import { lookAhead, marketIn, tiled, withExercise } from "../../value/look-ahead.ts";

/** The sum of a state that is not there. */
const NONE = -1e30;

/**
 * Of the candidates' `sums` [candidates, paths] and `places` [features, candidates, paths], the best in each of `count`
 * cells: its number and its sum, [count, paths]. Each cell's centre is the candidate furthest from those before it.
 */
function bestInCells(sums: Tensor, places: Tensor, count: number): Tensors<"kept" | "sums"> {
  const isThere = sums.greater(NONE / 2);
  const start = { distance: sums.equal(sums.max(0)).select(2e30, 1e30), cell: constant(0, sums.shape, "uint32") };
  const { cell } = scan(count, start, ({ distance, cell }, number) => {
    const centre = places.gather(isThere.select(distance, -1).argmax(0), 1);
    const toCentre = places
      .sub(centre.reshape([centre.shape[0]!, 1, -1]))
      .square()
      .sum(0);
    return { state: { distance: distance.minimum(toCentre), cell: toCentre.less(distance).select(number, cell) } };
  }).state;
  const inCells = iota(count).reshape([count, 1, 1]).equal(cell).select(sums, NONE);
  return { kept: inCells.argmax(1), sums: inCells.max(1) };
}

export interface Search {
  /** How many states each of several searches keeps. They share their paths and draws. */
  nodes: number[];
  /** Behind each mean of the next V. Their noise only raises the bound. */
  draws: number;
}

/** For each search, [paths]: V today plus the largest sum that it finds, less today's payoff. */
export function largestSums(
  model: Model,
  { value, placeOf }: Guide,
  search: Search,
  paths: number,
  random: Random,
): Tensor[] {
  const { market, contract } = model;
  const { nodes, draws } = search;
  const choices = choicesOf(model);
  const all = nodes.reduce((sum, count) => sum + count);
  const byNode = (tensor: Tensor): Tensor => tensor.reshape([...tensor.shape.slice(0, -1), -1, all, paths]);
  /** One search's part of [..., choices, all, paths], as [..., candidates, paths]. */
  const partOf = (tensor: Tensor, i: number): Tensor => {
    const first = nodes.slice(0, i).reduce((sum, count) => sum + count, 0);
    return tensor.slice(first, first + nodes[i]!, -2).reshape([...tensor.shape.slice(0, -3), -1, paths]);
  };
  // Lane (choice·all + node)·paths + path tries that choice from that node.
  const choice = choices.at(iota(choices.count * all * paths).div(all * paths));
  const start = {
    ...contract.start(all * paths),
    sum: constant(0, [all * paths]),
    ended: constant(NONE, [all * paths]),
  };

  const end = scan<string>(model.steps, start, ({ sum, ended, ...carried }, step) => {
    const [state, now] = [carried as State, marketIn(carried as State, paths)];
    const goingOn = value(now, step)(state, step, (tensor) => tile(tensor, all));
    // V today is added to the sum in the end, so it is never taken off.
    const before = sum!.sub(step.equal(0).select(0, withExercise(model, goingOn, state, step)));
    const exercising = contract.mayExercise(step)?.select(before.add(contract.earlyGain(state, step)), NONE);

    const tried = tiled(state, choices.count);
    const means = lookAhead(
      model,
      value,
      { state: tried, choice, paths, step },
      draws,
      random.stream("control").atStep(step),
    );
    const { growth, own } = market.draw(now, step, random.stream("market").atStep(step));
    const copies = choices.count * all;
    const { next, ends } = contract.transition(tried, step, choice, {
      growth: tile(growth, copies),
      own: tiled(own, copies),
    });
    const sums = tile(before, choices.count).add(means);
    const ending = ends && byNode(ends.select(sums, NONE)).max(0).reshape([-1]);

    const [open, places] = [
      byNode(ends?.select(NONE, sums) ?? sums),
      byNode(placeOf(next, step.add(1).minimum(model.steps - 1))),
    ];
    const cells = nodes.map((count, i) => bestInCells(partOf(open, i), partOf(places, i), count));
    const keep = (tensor: Tensor): Tensor => {
      const rows = tensor.shape.slice(0, -1);
      const parts = cells.map(({ kept }, i) =>
        partOf(byNode(tensor), i)
          .reshape([...rows, -1, 1, paths])
          .gather(kept, rows.length),
      );
      return concat(parts, rows.length).reshape([...rows, -1]);
    };
    return {
      state: {
        ...mapValues(next, keep),
        sum: concat(cells.map(({ sums }) => sums)).reshape([-1]),
        ended: ended!.maximum(exercising ?? NONE).maximum(ending ?? NONE),
      },
    };
  }).state;
  return nodes.map((_, i) => partOf(byNode(end.sum!.maximum(end.ended!)), i).max(0));
}
