// A trade as a control problem: a market, and a contract on it.

import { ContractRules } from "../contract/rules.ts";
import { scalar, type Tensor, variable } from "../../engine/internals.ts";
import { ownStateOf } from "../base/own-state.ts";
import type { Terms } from "../trade/trade.ts";
import { periodsOf } from "../trade/account.ts";
import type { Horizon } from "../market/volatilities.ts";
import type { CustomTerms } from "../contract/custom.ts";
import { MarketDynamics, type MarketState } from "../market/dynamics.ts";
import { unitOf } from "../contract/scales.ts";
import type { State } from "../contract/units.ts";
import type { View } from "./view.ts";

export class Model {
  readonly terms: Terms;
  readonly custom: CustomTerms;
  readonly market: MarketDynamics;
  readonly contract: ContractRules;
  readonly assets: number;
  readonly steps: number;
  /** The money that a surplus of 1 stands for. */
  readonly unit: number;
  /** Whether the value of holding one asset to maturity is a Black-Scholes formula. */
  readonly hasHoldFormula: boolean;
  /** Whether changing the sign of the surplus and of every position changes the value by just the surplus. */
  readonly isSymmetric: boolean;
  /** [assets, assets]: the sizes of the correlations. */
  readonly #closeness: Tensor;

  constructor(terms: Terms, custom: CustomTerms = {}, unit = unitOf(terms, custom)) {
    const assets = terms.assets.length;
    this.terms = terms;
    this.custom = custom;
    this.market = new MarketDynamics(terms, custom.market);
    this.contract = new ContractRules(terms, custom, this.market, unit);
    this.assets = assets;
    this.steps = periodsOf(terms).length;
    this.unit = unit;
    this.#closeness = variable([assets, assets], terms.correlation.flat().map(Math.abs));
    const isFair = terms.accrual === "self-financing" && !(custom.payoff ?? custom.market ?? custom.contract);
    this.isSymmetric = isFair && terms.limits.every(([min, max]) => min === -max);
    this.hasHoldFormula = this.market.isLognormal && !custom.payoff;
  }

  /** [assets, paths]: how far each asset, held at its larger limit, moves the surplus in a year. */
  risks(state: MarketState, step: Tensor, horizon: Horizon = "maturity"): Tensor {
    const { driftVolatilities, largestHoldings } = this.contract;
    return this.market
      .volatilities(state, step, horizon)
      .add(driftVolatilities.abs())
      .mul(largestHoldings)
      .mul(state.spots);
  }

  /** [paths]: about how far the holder can move it, from the assets' `risks`. */
  largestRisk(risks: Tensor): Tensor {
    if (!this.contract.actions.isSimultaneous) return risks.max(0);
    return this.#closeness.matmul(risks).mul(risks).sum(0).add(1e-30).sqrt();
  }

  view(state: State, step: Tensor): View {
    const { passed, left } = this.market.timesAt(step);
    return {
      account: state.surplus.mul(scalar(this.unit)),
      spots: state.spots.mul(this.market.spotsToday),
      volatilities: this.market.volatilities(state, step, "period").broadcastTo(state.spots.shape),
      state: ownStateOf("market", state),
      contract: ownStateOf("contract", state),
      ...(state.held && { position: state.held.div(this.contract.units.holdingPerUnit) }),
      ...(state.switchesLeft && { switchesLeft: state.switchesLeft }),
      step,
      time: passed,
      timeLeft: left,
    };
  }
}
