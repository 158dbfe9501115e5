// A trade as a problem for the learners of `rl`.

import { constant, type Random, type Tensor, type Tensors } from "../../../engine/index.ts";
import { scalar } from "../../../engine/variable.ts";
import type { Outcome } from "../../../rl/environment.ts";
import type { Environment } from "../../../rl/index.ts";
import { blend } from "../../base/interpolation.ts";
import { hasEarlyExercise } from "../../trade/account.ts";
import type { MarketOutcome } from "../../market/dynamics.ts";
import { spreadOver } from "../../market/lattice.ts";
import type { Choice } from "../../contract/actions.ts";
import type { Transition } from "../../contract/rules.ts";
import type { State } from "../../contract/units.ts";
import { baselineOf } from "../../simulation/baseline.ts";
import { earningsOf } from "../../simulation/controls.ts";
import { observe } from "../../simulation/features.ts";
import type { Model } from "../../simulation/model.ts";
import { stateScales } from "../../simulation/state-scales.ts";
import type { ProblemSettings } from "./hyper-parameters.ts";
import { outputsOf } from "./outputs.ts";

/** Whether terminal rewards are |surplus|, whose mean is twice the price less the surplus today. */
export function rewardsSize({ terms, custom, market }: Model): boolean {
  const isMartingale = terms.accrual === "self-financing" && market.isMartingale && terms.tradingCost === 0;
  return isMartingale && !custom.payoff && !custom.contract && !hasEarlyExercise(terms);
}

/** Moves a `share` of the episodes from today's state to other spots, and to a surplus within their reach of 0. */
function scattered(model: Model, today: State, share: number, random: Random): State {
  /** Of each asset's standard deviation at maturity: how far a scattered start moves its spot. */
  const SPOT_SCATTER = 1;
  const first = constant(0, [], "uint32");
  const deviations = model.market.deviations(today, first, "maturity").minimum(1);
  const spots = today.spots.mul(
    random.stream("spots").normal(today.spots.shape).mul(deviations).mul(SPOT_SCATTER).exp(),
  );
  const surplus = random
    .stream("surplus")
    .normal(today.surplus.shape)
    .mul(stateScales(model, { ...today, spots }, first).scale);
  const moves = random.uniform(surplus.shape).less(scalar(share));
  return { ...today, spots: moves.select(spots, today.spots), surplus: moves.select(surplus, today.surplus) };
}

/** `continuous` takes controls in place of actions. */
export function environmentOf(
  model: Model,
  { features, rewards, spread, scatter, lookAhead }: ProblemSettings & { lookAhead?: boolean | undefined },
  continuous = false,
): Environment {
  const { market, contract, custom } = model;
  // Each shaped reward includes the change in a baseline. That telescopes, and leaves a critic only the rest to learn.
  const hasBaseline = rewards === "shaped" && !continuous && !custom.payoff;
  const first = constant(0, [], "uint32");
  const isGrouped = observe(model, features, contract.start(1), first).features.shape.length === 3;
  const { rows, decisions, controls, trainingChoiceOf } = outputsOf(model, features, continuous);

  function terminalReward({ next, ends }: Transition, step: Tensor): Tensor {
    const paid = rewardsSize(model) ? next.surplus.abs() : contract.payoff(next, ends && step.add(1));
    const isLast = step.equal(model.steps - 1);
    return (ends?.or(isLast) ?? isLast).select(paid.mul(scalar(model.unit)), 0);
  }

  function play({ baseline, ...carried }: Tensors, step: Tensor, choice: Choice, outcome: MarketOutcome): Outcome {
    const state = carried as State;
    const transition = contract.transition(state, step, choice, outcome);
    const { next, ends: done } = transition;
    if (rewards === "terminal") return { state: next, reward: terminalReward(transition, step), done };
    const earned = earningsOf(model, state, step, transition);
    if (!baseline) return { state: next, reward: earned, done };
    const after = baselineOf(model, next, step.add(1), features);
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
    spreadDraws: spreadOver,
    isPrepared: true,
    steps: model.steps,
    actions: rows * (isGrouped ? 1 : model.assets),
    reset(batch, random) {
      const today = contract.start(batch);
      const near = { ...today, surplus: random.normal([batch]).mulAdd(scalar(spread), today.surplus) };
      const state = scatter ? scattered(model, near, scatter, random.stream("scatter")) : near;
      return hasBaseline ? { ...state, baseline: baselineOf(model, state, first, features) } : state;
    },
    observe(state, step) {
      const observation = observe(model, features, state as State, step);
      return rewards === "shaped" ? observation : { ...observation, scale: observation.scale.filledWith(1) };
    },
    step(carried, action, step, random) {
      const state = carried as State;
      const { choice, exercised } = trainingChoiceOf(state, step, action);
      const outcome = market.draw(state, step, random);
      const played = play(state, step, choice, outcome);
      // The opposite shocks are as likely, so paying the mean of the two rewards removes their odd part and no more.
      // Spread draws come in opposite pairs already.
      if (hasBaseline && market.lognormal && !played.done && !lookAhead) {
        played.reward = played.reward
          .add(play(state, step, choice, market.lognormal.opposite(step, outcome)).reward)
          .mul(0.5);
      }
      return exercised ? withExercise(state, step, played, exercised) : played;
    },
  };
}
