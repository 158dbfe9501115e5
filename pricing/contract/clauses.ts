// A clause is one term of a contract, on top of the account's recursion. The built-in ones are here, and a user's
// contract becomes one too. Each hook gets the state on a trading date, before that date's trade.

import { concat, scalar, stack, type Tensor, type Tensors } from "../../engine/internals.ts";
import { column, list } from "../base/tables.ts";
import { carryOf, periodsOf } from "../trade/account.ts";
import { hasPricedChanges, isWithin } from "../trade/contract.ts";
import type { Terms } from "../trade/trade.ts";
import { MarketDynamics } from "../market/dynamics.ts";
import { UPPER } from "./actions.ts";
import type { CustomTerms } from "./custom.ts";
import { type State, Units } from "./units.ts";
import { usersClause } from "./users-clause.ts";

/** A clause's own tensors that change; what it pays the holder, discounted and in the unit; and where the trade ends. */
export interface Effect {
  state?: Tensors;
  paid?: Tensor | undefined;
  ends?: Tensor | undefined;
}

export interface Clause {
  /** Its own tensors today. */
  start?(today: State): Tensors;
  /** [entries, paths]: what the holder may decide, apart from the position. */
  choices?(state: State, step: Tensor): Tensor | undefined;
  /** What taking that `entry` does. The hooks below get the state after it. */
  decide?(state: State, step: Tensor, entry?: Tensor): Effect;
  /** The holdings to choose from, given those of the clauses before it: [levels, assets, 1 or paths]. */
  positions?(state: State, step: Tensor, listed: Tensor): Tensor;
  /** bool: where the holding stays as it is, whatever is chosen. */
  isFrozen?(state: State, step: Tensor): Tensor;
  /** [paths]: what taking up `holding` takes from the surplus. */
  fee?(state: State, step: Tensor, holding: Tensor): Tensor;
  /** What the end of the period does. In `next` its own tensors are still the old ones. */
  update?(state: State, step: Tensor, next: State): Effect;
}

/** A live trade's first period holds its position. */
const fixedUntilFirstDate: Clause = { isFrozen: (_, step) => step.equal(0) };

/** Where a change has a price, what is held is one more level. A flat start outside the limits cannot be kept. */
function mayKeep({ limits, startingPosition }: Terms, units: Units): Clause {
  const [min, max] = [0, UPPER].map((level) => column(units.holdingOf(limits.map((pair) => pair[level]!))));
  return {
    positions({ held }, _, listed) {
      const kept = isWithin(startingPosition, limits) ? held! : held!.clamp(min!, max!);
      return concat([listed.broadcastTo([listed.shape[0]!, ...kept.shape]), stack([kept])]);
    },
  };
}

function tradingCost(terms: Terms): Clause {
  const rates = list(periodsOf(terms).map((period) => terms.tradingCost * carryOf(terms, 0, period).cost));
  return {
    fee: ({ held, spots }, step, holding) => holding.sub(held!).abs().mul(spots).sum(0).mul(rates.gather(step)),
  };
}

function capOnSwitches({ maxSwitches }: Terms): Clause {
  return {
    start: ({ surplus }) => ({ switchesLeft: scalar(maxSwitches).broadcastTo(surplus.shape) }),
    isFrozen: ({ switchesLeft }) => switchesLeft!.less(0.5),
    update({ held, switchesLeft }, _, next) {
      // A strategy that gives back the units that it was shown has not switched, though they are rounded on the way.
      const changes = next.held!.sub(held!).abs().greater(held!.abs().mul(1e-6));
      return { state: { switchesLeft: switchesLeft!.sub(changes.toFloat().max(0)) } };
    },
  };
}

export function clausesOf(terms: Terms, { contract }: CustomTerms, units: Units, market: MarketDynamics): Clause[] {
  return [
    terms.position && fixedUntilFirstDate,
    contract && usersClause(contract, terms, units, market),
    hasPricedChanges(terms) && mayKeep(terms, units),
    terms.tradingCost > 0 && tradingCost(terms),
    terms.maxSwitches < Infinity && capOnSwitches(terms),
  ].flatMap((clause) => clause || []);
}
