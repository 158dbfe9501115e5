// The Monte Carlo simulator: one loop over the trading dates, with every path in a lane of its own.

import { constant, type Random, scan, type Tensor, type Tensors } from "../../engine/index.ts";
import { column } from "../base/tables.ts";
import type { Choice } from "../contract/actions.ts";
import type { State } from "../contract/rules.ts";
import { roundingsOf } from "../contract/scales.ts";
import { earningsOf } from "./controls.ts";
import type { Model } from "./model.ts";

/** A strategy as the simulator takes it. */
export type Chooser = (model: Model, state: State, step: Tensor, random: Random) => Choice;

export interface PathOptions<Recorded extends string> {
  /** False averages the payoff itself. */
  varianceReduction?: boolean | undefined;
  /** The state today, if it is not the trade's own. */
  today?: State;
  /** Tensors to keep from every date, before its move. */
  record?: (state: State, step: Tensor, choice: Choice) => Tensors<Recorded>;
}

export interface Paths<Recorded extends string> {
  /** [paths]: its mean is the strategy's value less the payoff today, in the model's unit. */
  earned: Tensor;
  /** [paths]: what float32 may have done to `earned`, from the most that the path held. */
  rounding: Tensor;
  /** The state at maturity. */
  end: State;
  /** Each is [steps, ...shape]. */
  recorded: Tensors<Recorded>;
}

/** Strategies that are given the same `random` meet the same market. */
export function simulate<Recorded extends string = never>(
  model: Model,
  choose: Chooser,
  paths: number,
  random: Random,
  { varianceReduction = true, today = model.contract.start(paths), record }: PathOptions<Recorded> = {},
): Paths<Recorded> {
  const [world, choices] = [random.stream("market"), random.stream("choices")];
  const start: State = { ...today, earned: constant(0, [paths]), rounding: constant(0, [paths]) };
  const roundings = column(roundingsOf(model.terms));
  const { state, outputs } = scan<string, Recorded>(model.steps, start, ({ earned, rounding, ...carried }, step) => {
    const state = carried as State;
    const choice = choose(model, state, step, choices.atStep(step));
    const outcome = model.market.draw(state, step, world.atStep(step));
    const transition = model.contract.transition(state, step, choice, outcome);
    return {
      state: {
        ...transition.next,
        earned: earned!.add(earningsOf(model, state, step, transition, varianceReduction)),
        rounding: rounding!.maximum(transition.exposure.abs().mul(roundings).sum(0)),
      },
      ...(record && { outputs: record(state, step, choice) }),
    };
  });
  const { earned, rounding, ...end } = state;
  return { earned: earned!, rounding: rounding!, end: end as State, recorded: outputs };
}
