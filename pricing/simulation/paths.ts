// The Monte Carlo simulator: one loop over the trading dates, with every path in a lane of its own.

import { constant, type Random, scan, type Tensor, type Tensors } from "../../engine/internals.ts";
import { column } from "../base/tables.ts";
import { hasEarlyExercise } from "../trade/account.ts";
import type { MarketOutcome } from "../market/dynamics.ts";
import type { Normals } from "../market/quasi-random.ts";
import type { Choice } from "../contract/actions.ts";
import type { Transition } from "../contract/rules.ts";
import { roundingsOf } from "../contract/scales.ts";
import type { State } from "../contract/units.ts";
import { earningsOf } from "./controls.ts";
import type { Model } from "./model.ts";

/** A strategy as the simulator takes it. */
export type Chooser = (model: Model, state: State, step: Tensor, random: Random) => Choice;

export interface PathOptions<Recorded extends string> {
  /** False averages the payoff itself. */
  varianceReduction?: boolean | undefined;
  /** The source of the market's shocks, if they are not pseudo-random. */
  normals?: Normals | undefined;
  /** The state today, if it is not the trade's own. */
  today?: State;
  /** A period, if it is not the contract's transition on one draw of the market. */
  period?: (state: State, step: Tensor, choice: Choice, draw: (state: State) => MarketOutcome) => Transition;
  /** Earnings with less noise than any formula's. */
  earnings?:
    ((state: State, step: Tensor, choice: Choice, transition: Transition, random: Random) => Tensor) | undefined;
  /** Tensors to keep from every date, before its move. If the trade can end early, the state has `live`: bool [paths]. */
  record?: ((state: State, step: Tensor, choice: Choice, transition: Transition) => Tensors<Recorded>) | undefined;
}

export interface Paths<Recorded extends string> {
  /** [paths]: its mean is the strategy's value less the payoff today, in the model's unit. */
  earned: Tensor;
  /** [paths]: what float32 may have done to `earned`, from the most that the path held. */
  rounding: Tensor;
  /** The state at maturity. Where the trade ended before, `live` is false and the surplus is as it was then. */
  end: State;
  /** Each is [steps, ...shape]. */
  recorded: Tensors<Recorded>;
}

interface Played {
  next: State;
  earned: Tensor;
  ends?: Tensor | undefined;
}

/** Every lane plays every period. This discards the period on paths that have ended, or that exercise at its start. */
function untilTheEnd({ contract }: Model, state: State, step: Tensor, { exercise }: Choice, played: Played): Played {
  const unless = (holds: Tensor, stops?: Tensor): Tensor => stops?.select(holds.filledWith(0), holds) ?? holds;
  const exercises = exercise && contract.mayExercise(step)?.and(exercise).and(state.live!);
  const plays = unless(state.live!, exercises);
  const surplus = plays.select(played.next.surplus, state.surplus);
  return {
    next: { ...played.next, surplus, live: unless(plays, played.ends) },
    earned: plays.select(played.earned, exercises?.select(contract.earlyGain(state, step), 0) ?? 0),
  };
}

/** Strategies that are given the same `random` meet the same market. */
export function simulate<Recorded extends string = never>(
  model: Model,
  choose: Chooser,
  paths: number,
  random: Random,
  {
    varianceReduction = true,
    normals,
    today = model.contract.start(paths),
    period,
    earnings,
    record,
  }: PathOptions<Recorded> = {},
): Paths<Recorded> {
  const [world, choices] = [random.stream("market"), random.stream("choices")];
  const { market, contract, terms, custom } = model;
  const mayEndEarly = hasEarlyExercise(terms) || custom.contract;
  const zeros = constant(0, [paths]);
  const start = {
    ...today,
    ...(mayEndEarly && { live: constant(1, [paths], "bool") }),
    earned: zeros,
    rounding: zeros,
  };
  const roundings = column(roundingsOf(terms, custom));
  const { state, outputs } = scan<string, Recorded>(model.steps, start, ({ earned, rounding, ...carried }, step) => {
    const state = carried as State;
    const choice = choose(model, state, step, choices.atStep(step));
    const draw = (from: State): MarketOutcome => market.draw(from, step, world.atStep(step), normals);
    const transition = period?.(state, step, choice, draw) ?? contract.transition(state, step, choice, draw(state));
    const played = {
      next: transition.next,
      earned:
        earnings?.(state, step, choice, transition, random.stream("control").atStep(step)) ??
        earningsOf(model, state, step, transition, varianceReduction),
    };
    const counted = state.live ? untilTheEnd(model, state, step, choice, { ...played, ends: transition.ends }) : played;
    return {
      state: {
        ...counted.next,
        earned: earned!.add(counted.earned),
        rounding: rounding!.maximum(transition.exposure.abs().mul(roundings).sum(0)),
      },
      ...(record && { outputs: record(state, step, choice, transition) }),
    };
  });
  const { earned, rounding, ...end } = state;
  return { earned: earned!, rounding: rounding!, end: end as State, recorded: outputs };
}
