// Between money and the simulator's numbers. A surplus is in units of `unit`. A holding is [assets, paths]: the units
// held times today's spot, in the same unit, so that holding × spots is the money at risk.

import { mapValues, type Tensor, type Tensors } from "../../engine/internals.ts";
import { column, list } from "../base/tables.ts";
import { discount, exerciseAt } from "../trade/account.ts";
import type { Terms } from "../trade/trade.ts";
import type { MarketState } from "../market/dynamics.ts";
import { periodsAndMaturity } from "../market/times.ts";

/**
 * The market's state and the `surplus` [paths]. Where a clause needs it, `held` is the holding of the last period.
 * Clauses add tensors of their own.
 */
export type State = MarketState & Tensors<"surplus">;

/** On one date, the account less the strike is scale·surplus + shift in the unit, discounted by 1/growth. */
type Conversion = Tensors<"scale" | "shift" | "growth" | "money">;

export class Units {
  /** The money that a surplus of 1 stands for. */
  readonly unit: number;
  /** [assets, 1]: the holding that one unit of each asset is. */
  readonly holdingPerUnit: Tensor;
  /** [steps + 1] each. */
  readonly byDate: Conversion;
  readonly #terms: Terms;

  constructor(terms: Terms, unit: number) {
    this.unit = unit;
    this.#terms = terms;
    this.holdingPerUnit = column(terms.assets.map(({ spot }) => Math.min(spot / unit, 1e37)));
    const listOf = (valueAt: (time: number) => number): Tensor =>
      list(periodsAndMaturity(terms).map(({ start }) => valueAt(start)));
    this.byDate = {
      scale: listOf((time) => exerciseAt(terms, time).scale),
      shift: listOf((time) => exerciseAt(terms, time).shift / unit),
      growth: listOf((time) => 1 / discount(terms, 0, time)),
      money: listOf((time) => unit / discount(terms, 0, time)),
    };
  }

  holdingOf(units: readonly number[]): number[] {
    return units.map((held, i) => (held * this.#terms.assets[i]!.spot) / this.unit);
  }

  /**
   * On the date `step`, or by default at maturity: the account less the strike, discounted and in the unit; what a
   * discounted 1 grows to; and the money of that date that the unit grows to.
   */
  at({ surplus }: State, step?: Tensor): Tensors<"excess" | "scale" | "growth" | "money"> {
    const date = step ?? this.byDate.scale.size - 1;
    const { scale, shift, growth, money } = mapValues(this.byDate, (table) => table.gather(date)) as Conversion;
    return { excess: step ? surplus.mulAdd(scale, shift) : surplus, scale, growth, money };
  }
}
