// A contract in tensor ops: the recursion of trade/account.ts over many paths at once.
//
// Money is in units of `ContractRules.unit`. A holding is [assets, paths]: the units held times today's spot, so that
// holding × spots is the money at risk.

import type { Tensor, Tensors } from "../../engine/index.ts";
import { scalar } from "../../engine/variable.ts";
import { column, columns } from "../base/tables.ts";
import { expectTensor } from "../base/user-tensor.ts";
import { type Carry, carryOf, initialSurplus, periodsOf } from "../trade/account.ts";
import type { Terms } from "../trade/trade.ts";
import { MarketDynamics, type MarketOutcome, type MarketState } from "../market/dynamics.ts";
import { Actions, type Choice, levelsOf } from "./actions.ts";
import type { CustomTerms, Payoff } from "./custom.ts";
import { driftVolatilitiesOf, notionalsOf, unitOf } from "./scales.ts";

/** The market's state, and the `surplus` [paths]. */
export type State = MarketState & Tensors<"surplus">;

/** One period of one choice. */
export interface Transition {
  next: State;
  /** [paths]: the mean of the next surplus, if the market is a martingale. */
  expected: Tensor;
  /** [assets, paths]: the next surplus is `expected` + Σ exposure·(growth − 1). */
  exposure: Tensor;
  /** Whether it is certain that no path holds two assets. */
  holdsOneAsset: boolean;
}

export class ContractRules {
  /** The money that a surplus of 1 stands for. */
  readonly unit: number;
  /** [levels][assets], in units of each asset. */
  readonly levels: readonly (readonly number[])[];
  readonly actions: Actions;
  /** [levels, assets, 1]: the holding for each entry of `levels`. */
  readonly holdings: Tensor;
  /** [assets, 1], in units of each asset. */
  readonly limits: Tensors<"min" | "max">;
  /** [assets, 1]: the larger of each asset's two limits, as a holding. */
  readonly largestHoldings: Tensor;
  /** [assets, 1] */
  readonly driftVolatilities: Tensor;
  readonly #terms: Terms;
  readonly #payoff: Payoff | undefined;
  readonly #market: MarketDynamics;
  readonly #surplusToday: Tensor;
  readonly #holdingPerUnit: Tensor;
  /** [steps, assets, 1] */
  readonly #carry: Tensors<"gain" | "drift">;

  /** `shift` is [1, 1 or paths]: what the Greeks add to today's surplus. */
  constructor(terms: Terms, custom: CustomTerms, market: MarketDynamics, shift?: Tensor) {
    const { assets } = terms;
    this.#terms = terms;
    this.#payoff = custom.payoff;
    this.#market = market;
    this.unit = unitOf(terms);
    this.levels = levelsOf(terms, custom);
    this.actions = new Actions(this.levels.length, assets.length);
    this.holdings = columns(this.levels.map((units) => this.#holdingOf(units)));
    this.limits = { min: column(terms.limits.map(([min]) => min)), max: column(terms.limits.map(([, max]) => max)) };
    this.largestHoldings = column(notionalsOf(terms).map((notional) => notional / this.unit));
    this.driftVolatilities = column(driftVolatilitiesOf(terms));
    this.#holdingPerUnit = column(assets.map(({ spot }) => Math.min(spot / this.unit, 1e37)));

    const surplus = column([initialSurplus(terms) / this.unit]);
    this.#surplusToday = (shift ? surplus.add(shift) : surplus).gather(0);
    const carries = periodsOf(terms).map((period) => assets.map((_, asset) => carryOf(terms, asset, period)));
    const table = (pick: (carry: Carry) => number): Tensor => columns(carries.map((row) => row.map(pick)));
    this.#carry = { gain: table(({ gain }) => gain), drift: table(({ gain, cost }) => gain - cost) };
  }

  start(paths: number): State {
    const { spots, ...own } = this.#market.start(paths);
    return { spots, surplus: this.#surplusToday.broadcastTo([paths]), ...own };
  }

  /** [paths]: the discounted payoff, were the trade to mature in this state. */
  payoff({ spots, surplus }: State): Tensor {
    if (!this.#payoff) return surplus.relu();
    const growth = Math.exp(this.#terms.rate * this.#terms.maturity);
    const money = scalar(this.unit * growth);
    const value = this.#payoff.value(surplus.mul(money), spots.mul(this.#market.spotsToday).mul(scalar(growth)));
    return expectTensor(value, surplus.shape, "payoff.value").div(money);
  }

  /** What is held over the period after a choice. A live trade's first holding is fixed. */
  holding(step: Tensor, { action, units }: Choice): Tensor {
    const chosen = action ? this.actions.pick(this.holdings, action) : units!.mul(this.#holdingPerUnit);
    const { position } = this.#terms;
    return position ? step.equal(0).select(column(this.#holdingOf(position)), chosen) : chosen;
  }

  /** The one transition that pricing, training and the bound all use. */
  transition(state: State, step: Tensor, choice: Choice, outcome: MarketOutcome): Transition {
    const { gain, drift } = this.#carry;
    const atRisk = this.holding(step, choice).mul(state.spots);
    const exposure = atRisk.mul(gain.gather(step));
    const drifts = this.#terms.accrual === "none";
    const expected = drifts ? state.surplus.add(atRisk.mul(drift.gather(step)).sum(0)) : state.surplus;
    const surplus = expected.add(exposure.mul(outcome.growth.sub(1)).sum(0));
    const next = { ...this.#market.after(state, step, outcome), surplus };
    return { next, expected, exposure, holdsOneAsset: !choice.units || this.actions.assets === 1 };
  }

  /** [paths]: 1 where a user's strategy holds what the contract forbids. */
  breach(units: Tensor): Tensor {
    const { min, max } = this.limits;
    const slack = max.sub(min).add(max.abs()).mul(1e-6);
    const isOutside = units
      .lessEqual(max.add(slack))
      .and(units.greaterEqual(min.sub(slack)))
      .select(0, 1);
    return isOutside.max(0).maximum(units.equal(0).select(0, 1).sum(0).greater(1).toFloat());
  }

  #holdingOf(units: readonly number[]): number[] {
    return units.map((held, i) => (held * this.#terms.assets[i]!.spot) / this.unit);
  }
}
