// A contract in tensor ops: the recursion of trade/account.ts over many paths at once, with its clauses.

import { constant, mapValues, type Tensor, type Tensors, tile } from "../../engine/internals.ts";
import { ownStateOf } from "../base/own-state.ts";
import { column, columns, list } from "../base/tables.ts";
import { expectTensor } from "../base/user-tensor.ts";
import {
  type Carry,
  carryOf,
  initialSurplus,
  type Period,
  periodsOf,
  whyStrikeRewardsExercise,
} from "../trade/account.ts";
import { hasPricedChanges, isWithin } from "../trade/contract.ts";
import type { Terms } from "../trade/trade.ts";
import { MarketDynamics, type MarketOutcome } from "../market/dynamics.ts";
import { Actions, type Choice, levelsOf } from "./actions.ts";
import { type Clause, clausesOf, type Effect } from "./clauses.ts";
import type { CustomTerms } from "./custom.ts";
import { driftVolatilitiesOf, notionalsOf } from "./scales.ts";
import { type State, Units } from "./units.ts";

/** One period of one choice. */
export interface Transition {
  next: State;
  /** [paths]: the mean of the next surplus, if the market is a martingale. */
  expected: Tensor;
  /** [assets, paths]: the next surplus is `expected` + Σ exposure·(growth − 1). */
  exposure: Tensor;
  /** [assets, paths] */
  growth: Tensor;
  /** Whether it is certain that no path holds two assets. */
  holdsOneAsset: boolean;
  /** bool [paths], if the contract can end early: where it ends with this period. */
  ends: Tensor | undefined;
  /** [paths] each, where the contract pays on the way: what the holder gets at the period's start and end, discounted. */
  payments: (Tensor | undefined)[];
  /** [assets, paths] */
  holding: Tensor;
}

const withEffects = (state: State, effects: Effect[]): State =>
  effects.reduce((next: State, effect) => ({ ...next, ...effect.state }), state);

export class ContractRules {
  readonly units: Units;
  /** [levels][assets], in units of each asset: the limits, or a payoff's positions. Clauses may change them. */
  readonly levels: readonly (readonly number[])[];
  readonly actions: Actions;
  /** The number of a user's `choices`, or 1 without them. */
  readonly entries: number;
  /** Whether nothing can ever be held. */
  readonly isIdle: boolean;
  /** If not, the surplus is a martingale that can be kept for free, and waiting is never worse than exercise. */
  readonly mayGainByExercise: boolean;
  /** Whether the holding of the last period matters, and so is in the state. */
  readonly remembers: boolean;
  /** [assets, 1], in units of each asset. */
  readonly limits: Tensors<"min" | "max">;
  /** [assets, 1]: the larger of each asset's two limits, as a holding. */
  readonly largestHoldings: Tensor;
  /** [assets, 1] */
  readonly driftVolatilities: Tensor;
  readonly #terms: Terms;
  readonly #custom: CustomTerms;
  readonly #market: MarketDynamics;
  readonly #clauses: readonly Clause[];
  readonly #surplusToday: Tensor;
  readonly #startingHolding: Tensor;
  /** [levels, assets, 1]: the holding for each entry of `levels`. */
  readonly #holdings: Tensor;
  /** [steps, assets, 1] */
  readonly #carry: Tensors<"gain" | "drift">;
  /** [steps + 1, assets, 1], where an account with no accrual drifts. */
  readonly #carryToMaturity: Tensors<"cost" | "forward"> | undefined;
  /** [steps], if there is early exercise: 1 on its dates. */
  readonly #exercisable: Tensor | undefined;

  constructor(terms: Terms, custom: CustomTerms, market: MarketDynamics, unit: number) {
    const units = (this.units = new Units(terms, unit));
    const periods = periodsOf(terms);
    this.#terms = terms;
    this.#custom = custom;
    this.#market = market;
    this.#clauses = clausesOf(terms, custom, units, market);
    this.remembers = hasPricedChanges(terms) || custom.contract !== undefined;
    this.levels = levelsOf(terms, custom);
    this.limits = { min: column(terms.limits.map(([min]) => min)), max: column(terms.limits.map(([, max]) => max)) };
    this.largestHoldings = column(notionalsOf(terms, custom).map((notional) => notional / unit));
    this.driftVolatilities = column(driftVolatilitiesOf(terms));

    this.#surplusToday = list([initialSurplus(terms) / unit]);
    this.#startingHolding = column(units.holdingOf(terms.startingPosition));
    this.#holdings = columns(this.levels.map((level) => units.holdingOf(level)));
    const carriesOver = (period: Period): Carry[] => terms.assets.map((_, asset) => carryOf(terms, asset, period));
    const table = (rows: Carry[][], pick: (carry: Carry) => number): Tensor =>
      columns(rows.map((row) => row.map(pick)));
    const carries = periods.map(carriesOver);
    this.#carry = { gain: table(carries, ({ gain }) => gain), drift: table(carries, ({ gain, cost }) => gain - cost) };
    if (terms.accrual === "none") {
      const starts = [...periods.map(({ start }) => start), terms.maturity];
      const kept = starts.map((start) => carriesOver({ start, end: terms.maturity }));
      this.#carryToMaturity = {
        cost: table(kept, ({ cost }) => cost),
        forward: table(kept, ({ gain, cost }) => gain / cost),
      };
    }
    const exercisable = periods.map(({ mayExercise }) => Number(mayExercise));
    const mustPayToTrade = terms.tradingCost > 0 && !isWithin(terms.startingPosition, terms.limits);
    const isFair = terms.accrual === "self-financing" && market.isMartingale && !whyStrikeRewardsExercise(terms);
    this.mayGainByExercise = !isFair || mustPayToTrade || Boolean(custom.payoff ?? custom.contract);
    this.#exercisable = exercisable.includes(1) ? list(exercisable) : undefined;
    const today = [this.start(1), constant(0, [], "uint32")] as const;
    this.actions = new Actions(this.positions(...today).shape[0]!, terms);
    this.entries = this.choices(...today)?.shape[0] ?? 1;
    this.isIdle = !custom.contract?.positions && terms.limits.flat().every((limit) => limit === 0);
  }

  /** `move` changes the market and the surplus, before the clauses start from them. */
  start(paths: number, move = (today: State) => today): State {
    const { spots, ...own } = this.#market.start(paths);
    const held = this.remembers && { held: this.#startingHolding.broadcastTo(spots.shape) };
    const today = move({ spots, surplus: this.#surplusToday.broadcastTo([paths]), ...own, ...held });
    return this.#clauses.reduce((state, clause) => ({ ...state, ...clause.start?.(today) }), today);
  }

  /** [paths]: the discounted payoff, were the trade to end in this state on the date `step`, or by default at maturity. */
  payoff(state: State, step?: Tensor): Tensor {
    const { excess, growth, money } = this.units.at(state, step);
    const { payoff } = this.#custom;
    if (!payoff) return excess.relu();
    // The surplus may be [rows, paths]. A user's payoff then sees each row as further paths.
    const spread = (tensor: Tensor): Tensor => tile(tensor, excess.size / state.spots.shape[1]!);
    const spots = spread(state.spots.mul(this.#market.spotsToday).mul(growth));
    const own = mapValues(ownStateOf("contract", state), spread);
    const value = payoff.value(excess.mul(money).reshape([-1]), spots, own);
    return expectTensor(value, [excess.size], "payoff.value").reshape(excess.shape).div(money);
  }

  /** [paths]: what being paid on the date `step` adds to being paid at maturity, for the same state. */
  earlyGain(state: State, step: Tensor): Tensor {
    return this.payoff(state, step).sub(this.payoff(state));
  }

  /** [assets, 1]: the mean gain over the period, for each 1 at risk. */
  driftAt(step: Tensor): Tensor {
    return this.#carry.drift.gather(step);
  }

  /**
   * [assets, 1] each, or `undefined` for a self-financing account, where both are 1. Keeping 1 at risk from the date
   * `step` to maturity adds cost·(forward·M − 1) to the surplus, for a growth M with mean 1.
   */
  carryToMaturity(step: Tensor): Tensors<"cost" | "forward"> | undefined {
    const tables = this.#carryToMaturity;
    return tables && { cost: tables.cost.gather(step), forward: tables.forward.gather(step) };
  }

  /** bool, or `undefined` if the trade has no early exercise. */
  mayExercise(step: Tensor): Tensor | undefined {
    return this.#exercisable?.gather(step).greater(0);
  }

  /** [levels, assets, 1 or paths]: the holdings that an action chooses from. */
  positions(state: State, step: Tensor): Tensor {
    return this.#clauses.reduce((listed, clause) => clause.positions?.(state, step, listed) ?? listed, this.#holdings);
  }

  /** [entries, paths], if the contract has choices. */
  choices(state: State, step: Tensor): Tensor | undefined {
    return this.#clauses.flatMap((clause) => clause.choices?.(state, step) ?? [])[0];
  }

  #decide(state: State, step: Tensor, { entry }: Choice): Effect[] {
    return this.#clauses.flatMap((clause) => clause.decide?.(state, step, entry) ?? []);
  }

  /** The state in which a choice takes its position. */
  decided(state: State, step: Tensor, choice: Choice): State {
    return withEffects(state, this.#decide(state, step, choice));
  }

  /** What is held over the period after a choice. */
  holding(before: State, step: Tensor, choice: Choice, state = this.decided(before, step, choice)): Tensor {
    const { action, units } = choice;
    const chosen = action
      ? this.actions.pick(this.positions(state, step), action)
      : units!.mul(this.units.holdingPerUnit);
    const held = state.held ?? this.#startingHolding;
    return this.#clauses.reduce(
      (holding, clause) => clause.isFrozen?.(state, step).select(held, holding) ?? holding,
      chosen,
    );
  }

  /** The one transition that pricing, training and the bound all use, for a holder who has not exercised. */
  transition(before: State, step: Tensor, choice: Choice, outcome: MarketOutcome): Transition {
    const { growth } = outcome;
    const decisions = this.#decide(before, step, choice);
    const state = withEffects(before, decisions);
    const holding = this.holding(before, step, choice, state);
    const fees = this.#clauses.flatMap((clause) => clause.fee?.(state, step, holding) ?? []);
    const opening = fees.reduce((surplus, fee) => surplus.sub(fee), state.surplus);
    const atRisk = holding.mul(state.spots);
    const exposure = atRisk.mul(this.#carry.gain.gather(step));
    const expected = this.#terms.accrual === "none" ? opening.add(atRisk.mul(this.driftAt(step)).sum(0)) : opening;
    const moved: State = {
      ...state,
      ...this.#market.after(state, step, outcome),
      surplus: expected.add(exposure.mul(growth.sub(1)).sum(0)),
      ...(this.remembers && { held: holding }),
    };
    const updates = this.#clauses.flatMap((clause) => clause.update?.(state, step, moved) ?? []);
    return {
      next: withEffects(moved, updates),
      expected,
      exposure,
      growth,
      holdsOneAsset: this.actions.assets === 1 || !(choice.units || this.actions.isSimultaneous),
      // Only a user's contract pays, or ends the trade.
      ends: updates.find(({ ends }) => ends)?.ends,
      payments: [decisions, updates].map((effects) => effects.find(({ paid }) => paid)?.paid),
      holding,
    };
  }

  /** [paths]: 1 where a user's strategy asks for what the contract forbids. */
  breach(state: State, step: Tensor, choice: Choice): Tensor {
    const units = choice.units!;
    if (this.#custom.contract?.positions) {
      const positions = this.positions(this.decided(state, step, choice), step);
      const holding = units.mul(this.units.holdingPerUnit);
      const listed = this.actions.pick(positions, this.actions.nearest(positions, holding));
      return holding.sub(listed).abs().sum(0).lessEqual(listed.abs().sum(0).mulAdd(1e-4, 1e-6)).select(0, 1);
    }
    const { min, max } = this.limits;
    const slack = max.sub(min).add(max.abs()).mul(1e-6);
    const isOutside = units
      .lessEqual(max.add(slack))
      .and(units.greaterEqual(min.sub(slack)))
      .select(0, 1)
      .max(0);
    if (this.actions.isSimultaneous) return isOutside;
    return isOutside.maximum(units.equal(0).select(0, 1).sum(0).greater(1).toFloat());
  }
}
