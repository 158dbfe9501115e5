// The grid's strategy table, looked up in tensor ops.

import { type Operand, scalar, stack, type Tensor, variable } from "../../../engine/internals.ts";
import { asinh, blend, cellOf } from "../../base/interpolation.ts";
import { column, list } from "../../base/tables.ts";
import type { State } from "../../contract/units.ts";
import type { Candidate } from "../../simulation/estimator.ts";
import { Model } from "../../simulation/model.ts";
import type { Chooser } from "../../simulation/paths.ts";
import type { StrategyTable } from "./strategy.ts";

/** The table's number for what is held and for the switches left: uint32 [paths], or 0 where those do not matter. */
function stateIn({ states, holdings }: StrategyTable, { contract }: Model, { held, switchesLeft }: State): Operand {
  if (states === 1) return 0;
  const distances = column(holdings.map((units) => contract.units.holdingOf(units)[0]!))
    .sub(held!)
    .abs();
  return distances
    .neg()
    .argmax(0)
    .add(switchesLeft?.toUint().mul(2) ?? 0);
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
    const corner = planes
      .add(
        step
          .mul(table.states)
          .add(stateIn(table, model, state))
          .mul(actions),
      )
      .mul(rows)
      .add(row.node)
      .mul(columns)
      .add(across.node);
    const along = (first: Tensor): Tensor =>
      blend(advantages.gather(first), advantages.gather(first.add(1)), across.weight);
    return (rows === 1 ? along(corner) : blend(along(corner), along(corner.add(columns)), row.weight)).mul(scale);
  };
}

/** The grid's optimal strategy. */
export function gridCandidate(table: StrategyTable): Candidate {
  const choose: Chooser = (model, state, step) => {
    const values = tableValues(table)(model, state, step);
    const best = values.slice(0, table.holdings.length).argmax(0);
    // The table numbers a corner by its bits, and other holdings as the contract does.
    const action = model.contract.actions.isSimultaneous ? stack([best.and(1), best.shiftRight(1)]) : best;
    if (table.shape[1] === table.holdings.length) return { action };
    return { action, exercise: values.argmax(0).equal(table.holdings.length) };
  };
  return { method: "grid", choose, work: 400, mayBeFrozen: true };
}
