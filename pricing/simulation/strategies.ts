// The strategies that need no training.

import { constant, type Tensor, variable } from "../../engine/index.ts";
import { uniformIndex } from "../../engine/batch.ts";
import { scalar } from "../../engine/variable.ts";
import { type CustomTerms, expectTensor, type Strategy } from "../custom.ts";
import type { StrategyTable } from "../methods/grid/index.ts";
import type { Terms } from "../trade/trade.ts";
import { holdValues, outOfTheMoney } from "./hold.ts";
import type { Model, State } from "./model.ts";
import type { Chooser } from "./paths.ts";
import { column, list } from "./tables.ts";

/** The first asset, at its upper limit. */
export const constantStrategy: Chooser = (model, { surplus }) => {
  if (!model.custom.payoff?.positions) return constant(model.assets, surplus.shape, "uint32");
  const units = model.terms.limits.map(([, max], asset) => (asset === 0 ? max : 0));
  return column(units).broadcastTo([model.assets, surplus.size]);
};

/** One action, on every date. */
export function fixedStrategy(action: number): Chooser {
  return (_, { surplus }) => variable([], [action], "uint32").broadcastTo(surplus.shape);
}

/** On each date, the action that would be worth most if it were kept to maturity. */
export const greedyStrategy: Chooser = (model, state, step) =>
  holdValues(model, state, step).reshape([model.actions, state.surplus.size]).argmax(0);

/** Every action with equal probability. */
export const randomStrategy: Chooser = (model, { surplus }, _, random) =>
  uniformIndex(random, surplus.size, model.actions);

/** Why the call rule is not defined for this trade, as a clause, or `undefined` if it is. */
export function callRuleObstacle({ assets, limits, accrual }: Terms, custom: CustomTerms): string | undefined {
  const lopsided = limits.find(([min, max]) => min !== -max);
  if (custom.market) return "it covers Black-Scholes assets, not a custom market";
  if (custom.payoff) return "it covers the standard payoff, not a custom one";
  if (assets.some(({ heston }) => heston)) return "it covers Black-Scholes assets, not Heston";
  if (accrual !== "self-financing") return "it needs a self-financing account";
  if (lopsided) return `it needs limits of the form [-L, L], not [${lopsided.join(", ")}]`;
  return undefined;
}

/**
 * Theorem 1 of Teichmann and Wutte: go short unless the surplus is negative, in the asset whose one-period call with
 * strike s on s + |surplus| is worth most. The calls differ only by their puts, which soon vanish in
 * float32. So the puts are compared by their logarithms.
 */
export const callRule: Chooser = (model, { spots, surplus }, step) => {
  const level = surplus.less(0).toUint();
  if (model.assets === 1) return level;
  const s = model.largestHoldings.mul(spots).maximum(1e-20);
  const v = model.inputs.volatilities.mul(model.timesAt(step).duration.sqrt());
  const { d, gap } = outOfTheMoney(surplus.abs().div(s), 1, v);
  // Far out, the two Mills ratios of the gap cancel, and its expansion takes over.
  const safeGap = d.less(20).select(gap, v.div(d.add(v).mulAdd(d.maximum(20), 3)));
  const logPut = v.greater(0).select(d.square().mulAdd(-0.5, s.mul(safeGap).maximum(1e-37).log()), -1e30);
  return level.mul(model.assets).add(logPut.argmax(0));
};

export function asinh(x: Tensor): Tensor {
  const size = x.abs().minimum(1e18);
  return size.add(size.square().add(1).sqrt()).log().mul(x.sign());
}

/** The lower node of the cell around `position`, and the weight of the upper one, on nodes 0 to `nodes` − 1. */
export function cellOf(position: Tensor, nodes: number): { node: Tensor; weight: Tensor } {
  const inside = position.clamp(0, nodes - 1);
  const node = inside.toUint().minimum(Math.max(nodes - 2, 0));
  return { node, weight: inside.sub(node.toFloat()) };
}

export function blend(from: Tensor, to: Tensor, weight: Tensor): Tensor {
  return to.sub(from).mulAdd(weight, from);
}

/** [actions, paths]: each action's value by the grid, in money, less an amount that is the same for all. */
export function tableValues(table: StrategyTable): (model: Model, state: State, step: Tensor) => Tensor {
  const [periods, actions, rows, columns] = table.shape;
  return (model, state, step) => {
    const { account, spots } = model.view(state, step);
    const scale = variable([periods, model.assets, 1], table.scales).gather(step).mul(spots).sum(0);
    const logRatio = spots
      .gather(model.assets - 1)
      .div(spots.gather(0))
      .log();
    const fromCentre = logRatio.sub(list([...table.ratioCentres]).gather(step));
    const row = cellOf(fromCentre.mulAdd(scalar(1 / table.ratioSpacing), (rows - 1) / 2), rows);
    const across = cellOf(
      asinh(account.div(scale)).mulAdd(scalar(1 / table.surplusSpacing), (columns - 1) / 2),
      columns,
    );

    const advantages = variable([table.advantages.length], table.advantages);
    const planes = variable(
      [actions, 1],
      Array.from({ length: actions }, (_, action) => action),
      "uint32",
    );
    const corner = planes.add(step.mul(actions)).mul(rows).add(row.node).mul(columns).add(across.node);
    const along = (first: Tensor): Tensor =>
      blend(advantages.gather(first), advantages.gather(first.add(1)), across.weight);
    return (rows === 1 ? along(corner) : blend(along(corner), along(corner.add(columns)), row.weight)).mul(scale);
  };
}

/** The grid's optimal strategy. */
export function tableStrategy(table: StrategyTable): Chooser {
  return (model, state, step) => tableValues(table)(model, state, step).argmax(0);
}

export function customStrategy(strategy: Strategy): Chooser {
  return (model, state, step, random) =>
    expectTensor(strategy(model.view(state, step), random), state.spots.shape, "strategy");
}
