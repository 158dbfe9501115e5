// The grid's strategy table, looked up in tensor ops.

import { type Tensor, variable } from "../../../engine/index.ts";
import { scalar } from "../../../engine/variable.ts";
import { asinh, blend, cellOf } from "../../base/interpolation.ts";
import { list } from "../../base/tables.ts";
import type { State } from "../../contract/units.ts";
import type { Candidate } from "../../simulation/estimator.ts";
import { Model } from "../../simulation/model.ts";
import type { Chooser } from "../../simulation/paths.ts";
import type { StrategyTable } from "./strategy.ts";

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
export function gridCandidate(table: StrategyTable): Candidate {
  const choose: Chooser = (model, state, step) => ({ action: tableValues(table)(model, state, step).argmax(0) });
  return { method: "grid", choose, work: 400, mayBeFrozen: true };
}
