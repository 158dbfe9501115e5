// A strategy that was made for one model of a contract, playing in another: on a later day, or after a shock. The two
// end on the same date, and their last periods match.

import { scalar, type Tensor } from "../../engine/internals.ts";
import { column } from "../base/tables.ts";
import { discount, hasEarlyExercise } from "../trade/account.ts";
import type { State } from "../contract/units.ts";
import type { Model } from "./model.ts";
import type { Chooser } from "./paths.ts";

/** What 1 in the unit of `played` is in the unit of `seen`, whose money is discounted to its own first day. */
export function exchangeRate(played: Model, seen: Model): number {
  return (played.unit / seen.unit) * discount(seen.terms, 0, seen.terms.maturity - played.terms.maturity);
}

/** A state of `played` and its step, as `seen` counts them. */
export function asSeen(played: Model, seen: Model, state: State, step: Tensor): [state: State, step: Tensor] {
  if (seen === played) return [state, step];
  const rate = exchangeRate(played, seen);
  const [now, then] = [played, seen].map(({ terms, unit }) => terms.assets.map(({ spot }) => spot / unit));
  // What a holding of 1 in `played` is in `seen`.
  const perHolding = now!.map((holding, i) => then![i]! / holding);
  const shown: State = {
    ...state,
    surplus: state.surplus.mul(scalar(rate)),
    spots: state.spots.mul(column(perHolding.map((factor) => rate / factor))),
    ...(state.held && { held: state.held.mul(column(perHolding)) }),
  };
  // A cap that can no longer be reached leaves the state. The strategy is shown a holder who has used no switch.
  return [{ ...seen.contract.start(state.surplus.size), ...shown }, step.add(seen.steps - played.steps)];
}

/** `choose` as it would act in the model that `seenFrom` gives. */
export function seeing(seenFrom: (played: Model) => Model, choose: Chooser): Chooser {
  return (played, state, step, random) => {
    const seen = seenFrom(played);
    const shown = asSeen(played, seen, state, step);
    const { exercise, ...trade } = choose(seen, ...shown, random);
    const choice = { ...trade, ...(exercise && hasEarlyExercise(played.terms) && { exercise }) };
    const { contract } = played;
    if (!choice.action || seen.contract.actions.levels === contract.actions.levels) return choice;
    // Without its cap the contract has no level for keeping the holding, so the action is numbered afresh.
    const units = seen.contract.holding(...shown, choice).div(seen.contract.units.holdingPerUnit);
    const holding = units.mul(contract.units.holdingPerUnit);
    return { ...choice, action: contract.actions.nearest(contract.positions(state, step), holding) };
  };
}
