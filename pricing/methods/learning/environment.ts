// A trade as a problem for the learners of `rl` that sample.

import { constant, scalar, type Tensor, type Tensors } from "../../../engine/internals.ts";
import type { Outcome } from "../../../rl/environment.ts";
import type { Environment } from "../../../rl/index.ts";
import { blend } from "../../base/interpolation.ts";
import { hasEarlyExercise } from "../../trade/account.ts";
import type { MarketOutcome } from "../../market/dynamics.ts";
import type { Choice } from "../../contract/actions.ts";
import type { Transition } from "../../contract/rules.ts";
import type { State } from "../../contract/units.ts";
import { earningsOf, withPayments } from "../../simulation/controls.ts";
import type { Model } from "../../simulation/model.ts";
import { scatteredStart } from "../../value/explore.ts";
import { bestHoldValue } from "../../value/first-guess.ts";
import type { Observer } from "../../value/observer.ts";
import type { ProblemSettings } from "./hyper-parameters.ts";
import type { Outputs } from "./outputs.ts";

/** Whether terminal rewards are |surplus|, whose mean is twice the price less the surplus today. */
export function rewardsSize({ terms, custom, market }: Model): boolean {
  const isMartingale = terms.accrual === "self-financing" && market.isMartingale && terms.tradingCost === 0;
  return isMartingale && !custom.payoff && !custom.contract && !hasEarlyExercise(terms);
}

/** How many outputs a network needs: `rows` for each asset, unless it scores the assets one by one. */
export function actionsOf(model: Model, observer: Observer, rows: number): number {
  const { features } = observer.observe(model, model.contract.start(1), constant(0, [], "uint32"));
  return rows * (features.shape.length === 3 ? 1 : model.assets);
}

export function environmentOf(
  model: Model,
  observer: Observer,
  { rows, decisions, controls, trainingChoiceOf }: Outputs,
  { rewards, ...starts }: Omit<ProblemSettings, "features">,
): Environment {
  const { market, contract, custom } = model;
  // Each shaped reward includes the change in a baseline. That telescopes, and leaves a critic only the rest to learn.
  const hasBaseline = rewards === "shaped" && !controls && !custom.payoff;
  const first = constant(0, [], "uint32");

  function terminalReward({ next, ends, payments }: Transition, step: Tensor): Tensor {
    const final = rewardsSize(model) ? next.surplus.abs() : contract.payoff(next, ends && step.add(1));
    const isLast = step.equal(model.steps - 1);
    return withPayments((ends?.or(isLast) ?? isLast).select(final, 0), payments).mul(scalar(model.unit));
  }

  function play({ baseline, ...carried }: Tensors, step: Tensor, choice: Choice, outcome: MarketOutcome): Outcome {
    const state = carried as State;
    const transition = contract.transition(state, step, choice, outcome);
    const { next, ends: done } = transition;
    if (rewards === "terminal") return { state: next, reward: terminalReward(transition, step), done };
    const earned = earningsOf(model, state, step, transition);
    if (!baseline) return { state: next, reward: earned, done };
    const after = bestHoldValue(model, next, step.add(1));
    return {
      state: { ...next, baseline: after },
      reward: earned.add((done?.select(0, after) ?? after).sub(baseline)),
      done,
    };
  }

  /** The episode goes on, with its later rewards cut off, so that a policy that stops too soon still sees later dates. */
  function withExercise(state: State, step: Tensor, played: Outcome, wished: Tensor): Outcome {
    const share = contract.mayExercise(step)!.select(wished, 0);
    const paid =
      rewards === "terminal"
        ? contract.payoff(state, step).mul(scalar(model.unit))
        : contract.earlyGain(state, step).sub(state.baseline ?? 0);
    return { ...played, reward: blend(played.reward, paid, share), discount: share.subFrom(1) };
  }

  return {
    decisions,
    controls,
    steps: model.steps,
    actions: actionsOf(model, observer, rows),
    reset(batch, random) {
      const state = scatteredStart(model, batch, starts, random);
      return hasBaseline ? { ...state, baseline: bestHoldValue(model, state, first) } : state;
    },
    observe(state, step) {
      const observation = observer.observe(model, state as State, step);
      return rewards === "shaped" ? observation : { ...observation, scale: observation.scale.filledWith(1) };
    },
    step(carried, action, step, random) {
      const state = carried as State;
      const { choice, exercised } = trainingChoiceOf(state, step, action);
      const outcome = market.draw(state, step, random);
      const played = play(state, step, choice, outcome);
      // The opposite shocks are as likely, so paying the mean of the two rewards removes their odd part and no more.
      if (hasBaseline && market.isLognormal && !played.done) {
        const growth = market.deviations(state, step, "period").square().neg().exp().div(outcome.growth);
        played.reward = played.reward.add(play(state, step, choice, { growth, own: {} }).reward).mul(0.5);
      }
      return exercised ? withExercise(state, step, played, exercised) : played;
    },
  };
}
