// A trade as a problem for the learners of `rl`.

import { constant, type Tensor } from "../../../engine/index.ts";
import { scalar } from "../../../engine/variable.ts";
import type { Environment } from "../../../rl/index.ts";
import type { MarketOutcome } from "../../market/dynamics.ts";
import type { State } from "../../contract/units.ts";
import { earningsOf } from "../../simulation/controls.ts";
import { choiceOf, continuousChoiceOf, observe } from "../../simulation/features.ts";
import { holdValues } from "../../simulation/hold.ts";
import type { Model } from "../../simulation/model.ts";
import type { ProblemSettings } from "./hyper-parameters.ts";

/** The time value of the best single position to keep until maturity: [paths]. */
export function baselineOf(model: Model, state: State, step: Tensor): Tensor {
  // Between opposite limits, the better one is short unless the surplus is negative.
  const isEven =
    model.contract.levels.length === 2 &&
    model.contract.levels[0]!.every((units, i) => units === -model.contract.levels[1]![i]!);
  const better = model.contract.largestHoldings.mul(state.surplus.less(0).select(1, -1));
  return (isEven ? holdValues(model, state, step, better) : holdValues(model, state, step).max(0)).max(0);
}

/** Whether terminal rewards are |surplus|, whose mean is twice the price less the surplus today. */
export function rewardsSize({ terms, custom, market }: Model): boolean {
  return terms.accrual === "self-financing" && !custom.payoff && market.isMartingale;
}

export interface TradeEnvironment extends Environment {
  /** What the policy's output means. */
  choiceOf: typeof choiceOf;
}

/** `continuous` takes controls in place of actions. */
export function environmentOf(
  model: Model,
  { features, rewards, spread }: ProblemSettings,
  continuous = false,
): TradeEnvironment {
  // Each shaped reward includes the change in a baseline. That telescopes, and leaves a critic only the rest to learn.
  const hasBaseline = rewards === "shaped" && !continuous && !model.custom.payoff;
  const first = constant(0, [], "uint32");
  const isGrouped = observe(model, features, model.contract.start(1), first).features.shape.length === 3;

  function terminalReward(end: State, step: Tensor): Tensor {
    const reward = rewardsSize(model) ? end.surplus.abs() : model.contract.payoff(end);
    return step.equal(model.steps - 1).select(reward.mul(scalar(model.unit)), 0);
  }

  const decode = continuous ? continuousChoiceOf : choiceOf;
  return {
    choiceOf: decode,
    steps: model.steps,
    actions: (continuous ? 1 : model.contract.levels.length) * (isGrouped ? 1 : model.assets),
    reset(batch, random) {
      const today = model.contract.start(batch);
      const state = { ...today, surplus: random.normal([batch]).mulAdd(scalar(spread), today.surplus) };
      return hasBaseline ? { ...state, baseline: baselineOf(model, state, first) } : state;
    },
    observe(state, step) {
      const observation = observe(model, features, state as State, step);
      return rewards === "shaped" ? observation : { ...observation, scale: observation.scale.filledWith(1) };
    },
    step({ baseline, ...carried }, action, step, random) {
      const state = carried as State;
      const choice = decode(model, features, state, action);
      const resultOf = (outcome: MarketOutcome): ReturnType<Environment["step"]> => {
        const transition = model.contract.transition(state, step, choice, outcome);
        const { next } = transition;
        if (rewards === "terminal") return { state: next, reward: terminalReward(next, step) };
        const earned = earningsOf(model, state, step, transition);
        if (!baseline) return { state: next, reward: earned };
        const after = baselineOf(model, next, step.add(1));
        return { state: { ...next, baseline: after }, reward: earned.add(after.sub(baseline)) };
      };
      const outcome = model.market.draw(state, step, random);
      const result = resultOf(outcome);
      if (!baseline || !model.market.lognormal) return result;
      // The opposite shocks are as likely, so paying the mean of the two rewards removes their odd part and no more.
      const opposite = resultOf(model.market.lognormal.opposite(step, outcome));
      return { state: result.state, reward: result.reward.add(opposite.reward).mul(0.5) };
    },
  };
}
