// A trade in tensor ops: the recursion of account.ts over many paths at once.
//
// A state holds `spots` [assets, paths], each discounted spot over today's; `surplus` [paths], in units of
// `Model.unit`; and the market's own tensors, as `market.name`. A holding is [assets, paths]: the units held times
// today's spot, in the same unit, so that holding × spots is the money at risk.

import { iota, type Random, type Tensor, type Tensors, variable } from "../../engine/index.ts";
import { scalar } from "../../engine/variable.ts";
import { type Carry, carryOf, initialSurplus, periodsOf } from "../trade/account.ts";
import { correlationRoot } from "../trade/correlation.ts";
import { type CustomTerms, expectTensor, type MarketModel, type View } from "../custom.ts";
import type { Terms } from "../trade/trade.ts";
import { blackScholes } from "../market/black-scholes.ts";
import { heston } from "../market/heston.ts";
import { driftVolatilitiesOf, levelsOf, notionalsOf, unitOf } from "./scales.ts";
import { column, columns, list } from "./tables.ts";

export type State = Tensors & Tensors<"spots" | "surplus">;

/** One period of the market: each asset's growth, [assets, paths], and its own next state. */
export interface Move {
  growth: Tensor;
  own: Tensors;
}

/** One period of one holding. */
export interface Transition {
  next: State;
  /** [paths]: the mean of the next surplus, if the market is a martingale. */
  expected: Tensor;
  /** [assets, paths]: the next surplus is `expected` + Σ exposure·(growth − 1). */
  exposure: Tensor;
}

const OWN = "market.";

export class Model {
  readonly terms: Terms;
  readonly custom: CustomTerms;
  readonly assets: number;
  readonly steps: number;
  /** The money that a surplus of 1 stands for. */
  readonly unit: number;
  /** [levels][assets], in units of each asset. */
  readonly levels: readonly (readonly number[])[];
  readonly market: MarketModel;
  /** Today's values, which the Greeks differentiate by. */
  readonly inputs: Tensors<"spots" | "volatilities" | "surplus">;
  /** [levels, assets, 1]: the holding for each entry of `levels`. */
  readonly holdings: Tensor;
  /** [assets, 1], in units of each asset. */
  readonly limits: Tensors<"min" | "max">;
  /** [assets, 1]: the larger of each asset's two limits, as a holding. */
  readonly largestHoldings: Tensor;
  /** [assets, 1]: the holding that one unit of each asset is. */
  readonly holdingPerUnit: Tensor;
  /** [assets, 1] */
  readonly driftVolatilities: Tensor;
  readonly #spotsToday: Tensor;
  readonly #root: Tensor;
  /** By step, and for maturity too. */
  readonly #times: Tensors<"duration" | "left" | "passed">;
  readonly #carry: Tensors<"gain" | "drift" | "decay">;

  /** `shift` is [2·assets + 1, 1 or paths]: what the Greeks add to the spots, the volatilities and the surplus. */
  constructor(terms: Terms, custom: CustomTerms = {}, shift?: Tensor) {
    const { assets, maturity } = terms;
    const periods = periodsOf(terms);
    this.terms = terms;
    this.custom = custom;
    this.assets = assets.length;
    this.steps = periods.length;
    this.unit = unitOf(terms);
    this.levels = levelsOf(terms, custom);
    this.market = custom.market ?? (assets.some((asset) => asset.heston) ? heston(terms) : blackScholes);

    const shifted = (input: Tensor, row: number): Tensor =>
      shift ? input.add(shift.slice(row, row + input.size)) : input;
    this.inputs = {
      spots: shifted(column(assets.map(() => 1)), 0),
      volatilities: shifted(column(assets.map((asset) => asset.volatility)), this.assets),
      surplus: shifted(column([initialSurplus(terms) / this.unit]), 2 * this.assets).gather(0),
    };
    this.holdings = columns(this.levels.map((units) => this.#holdingOf(units)));
    this.limits = { min: column(terms.limits.map(([min]) => min)), max: column(terms.limits.map(([, max]) => max)) };
    this.largestHoldings = column(notionalsOf(terms).map((notional) => notional / this.unit));
    this.holdingPerUnit = column(assets.map(({ spot }) => Math.min(spot / this.unit, 1e37)));
    this.driftVolatilities = column(driftVolatilitiesOf(terms));
    this.#spotsToday = column(assets.map(({ spot }) => spot));
    this.#root = variable([this.assets, this.assets], correlationRoot(terms.correlation).flat());

    const moments = [...periods, { start: maturity, end: maturity }];
    this.#times = {
      duration: list(moments.map(({ start, end }) => end - start)),
      left: list(moments.map(({ start }) => maturity - start)),
      passed: list(moments.map(({ start }) => start)),
    };
    const carries = periods.map((period) => assets.map((_, asset) => carryOf(terms, asset, period)));
    const table = (pick: (carry: Carry) => number): Tensor => columns(carries.map((row) => row.map(pick)));
    this.#carry = {
      gain: table(({ gain }) => gain),
      drift: table(({ gain, cost }) => gain - cost),
      decay: table(({ decay }) => decay),
    };
  }

  get actions(): number {
    return this.levels.length * this.assets;
  }

  /** Whether the value of holding one asset to maturity is a Black-Scholes formula. */
  get isLognormal(): boolean {
    return this.market === blackScholes && !this.custom.payoff;
  }

  /** In years. `step` is a uint32 scalar or [paths], and may be `steps`, for maturity. */
  timesAt(step: Tensor): Tensors<"duration" | "left" | "passed"> {
    const { duration, left, passed } = this.#times;
    return { duration: duration.gather(step), left: left.gather(step), passed: passed.gather(step) };
  }

  /** [assets, paths], for uint32 steps [paths]: the mean of `spots` on those dates, which dividends lower. */
  decayUntil(step: Tensor): Tensor {
    const yields = column(this.terms.assets.map(({ dividendYield }) => -dividendYield));
    return yields.mul(this.timesAt(step).passed).exp();
  }

  start(paths: number): State {
    const { spots, volatilities, surplus } = this.inputs;
    const own = this.market.start?.(volatilities.broadcastTo([this.assets, paths])) ?? {};
    return { spots: spots.broadcastTo([this.assets, paths]), surplus: surplus.broadcastTo([paths]), ...prefixed(own) };
  }

  /** A column, or [assets, paths]. */
  volatilities(state: State): Tensor {
    if (!this.market.volatilities) return this.inputs.volatilities;
    return expectTensor(this.market.volatilities(ownState(state)), state.spots.shape, "market.volatilities");
  }

  /** [assets, paths]: how far each asset, held at its larger limit, moves the surplus in a year. */
  risks(state: State): Tensor {
    return this.volatilities(state).add(this.driftVolatilities.abs()).mul(this.largestHoldings).mul(state.spots);
  }

  view(state: State, step: Tensor): View {
    const { passed, left } = this.timesAt(step);
    return {
      account: state.surplus.mul(scalar(this.unit)),
      spots: state.spots.mul(this.#spotsToday),
      volatilities: this.volatilities(state).broadcastTo(state.spots.shape),
      state: ownState(state),
      step,
      time: passed,
      timeLeft: left,
    };
  }

  /** [paths]: the discounted payoff, were the trade to mature in this state. */
  payoff({ spots, surplus }: State): Tensor {
    const { payoff } = this.custom;
    if (!payoff) return surplus.relu();
    const growth = Math.exp(this.terms.rate * this.terms.maturity);
    const money = scalar(this.unit * growth);
    const value = payoff.value(surplus.mul(money), spots.mul(this.#spotsToday).mul(scalar(growth)));
    return expectTensor(value, surplus.shape, "payoff.value").div(money);
  }

  /** The holding for a uint32 action [paths], or for float32 units [assets, paths]. A live trade's first is fixed. */
  holding(choice: Tensor, step: Tensor): Tensor {
    const chosen =
      choice.dtype === "float32"
        ? choice.mul(this.holdingPerUnit)
        : iota(this.actions).reshape(this.holdings.shape).equal(choice).select(this.holdings, 0).sum(0);
    const { position } = this.terms;
    return position ? step.equal(0).select(column(this.#holdingOf(position)), chosen) : chosen;
  }

  /** [assets, paths] standard normals with the trade's correlation. */
  correlate(normals: Tensor): Tensor {
    return this.assets === 1 ? normals : this.#root.matmul(normals);
  }

  /** The market's move over one period. It does not depend on what is held. */
  move(state: State, step: Tensor, random: Random): Move {
    const { shape } = state.spots;
    const before = ownState(state);
    const moved: Partial<ReturnType<MarketModel["step"]>> | undefined = this.market.step({
      state: before,
      spots: state.spots.mul(this.#spotsToday),
      volatilities: this.inputs.volatilities,
      step,
      duration: this.timesAt(step).duration,
      random,
      shocks: (source) => this.correlate(source.normal(shape)),
    });
    return {
      growth: expectTensor(moved?.growth, shape, "market.step(…).growth"),
      own: prefixed(moved?.state ?? before),
    };
  }

  advance(state: State, holding: Tensor, step: Tensor, { growth, own }: Move): Transition {
    const { gain, drift, decay } = this.#carry;
    const atRisk = holding.mul(state.spots);
    const exposure = atRisk.mul(gain.gather(step));
    const drifts = this.terms.accrual === "none";
    const expected = drifts ? state.surplus.add(atRisk.mul(drift.gather(step)).sum(0)) : state.surplus;
    const surplus = expected.add(exposure.mul(growth.sub(1)).sum(0));
    return { next: { spots: state.spots.mul(decay.gather(step)).mul(growth), surplus, ...own }, expected, exposure };
  }

  #holdingOf(units: readonly number[]): number[] {
    return units.map((held, i) => (held * this.terms.assets[i]!.spot) / this.unit);
  }
}

function prefixed(own: Tensors): Tensors {
  return Object.fromEntries(Object.entries(own).map(([name, tensor]) => [OWN + name, tensor]));
}

function ownState(state: State): Tensors {
  const entries = Object.entries(state).filter(([name]) => name.startsWith(OWN));
  return Object.fromEntries(entries.map(([name, tensor]) => [name.slice(OWN.length), tensor]));
}
