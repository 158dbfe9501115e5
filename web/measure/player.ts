// A policy as the figures need it: its choice, the probability of each action, and its critic's value of a state.

import { iota, type Tensor } from "../../engine/index.ts";
import { under } from "../../engine/named.ts";
import { range } from "../../engine/shape.ts";
import { logitsOf } from "../../rl/actor.ts";
import { criticOf } from "../../rl/critic.ts";
import { train, variablesOf } from "../../rl/index.ts";
import type { Policy } from "../../pricing/index.ts";
import {
  agentOf,
  asSeen,
  bestHoldValue,
  candidateOf,
  type Chooser,
  exchangeRate,
  guideOf,
  type LearningJob,
  type Model,
  rewardsSize,
  type State,
  withExercise,
} from "../../pricing/internals.ts";
import { assetNames, formatHolding } from "../format.ts";

export interface Player {
  method: string;
  /** Whether it chooses units of each asset, and not an action. */
  isContinuous: boolean;
  choose: Chooser;
  work: number | undefined;
  /** [actions, paths], where each action is one limit and the whole of a choice. */
  probabilities: ((state: State, step: Tensor) => Tensor) | undefined;
  /** [paths]: the option's value by the critic, in money. */
  critic: ((state: State, step: Tensor) => Tensor) | undefined;
  /** The same policy with the weights that its training began from. */
  untrained(): Promise<Player>;
}

export function playerOf(job: LearningJob, method: string, policy: Policy): Player {
  const { model } = job;
  const agent = agentOf(job, policy);
  const { environment, learner, isContinuous } = agent;
  const { choose, work } = candidateOf(policy, agent, model);
  const [actor, critic] = [under("actor", policy.tensors), under("critic", policy.tensors)];
  const activation = policy.settings.activation!;
  const seen = agent.seenFrom(model);
  const observe = (state: State, step: Tensor) => environment.observe(...asSeen(model, seen, state, step));

  function probabilities(state: State, step: Tensor): Tensor {
    const outputs = logitsOf(variablesOf(actor), observe(state, step).features, activation).softmax(0);
    const actions = iota(model.contract.actions.count)
      .reshape([model.contract.actions.count, 1])
      .broadcastTo(outputs.shape);
    // Mirroring is its own inverse, so this also says which output stands for each action.
    return outputs.gather(agent.outputsIn(model).choiceOf(state, step, actions).action!);
  }

  function criticValue(state: State, step: Tensor): Tensor {
    if (agent.scales) {
      const goingOn = guideOf(model, seen, { ...agent.scales, ...variablesOf(critic) }).value(state, step)(state, step);
      return model.contract
        .payoff(state)
        .add(withExercise(model, goingOn, state, step))
        .mul(model.unit);
    }
    const { features, scale = 1 } = observe(state, step);
    const rewardsToCome = criticOf(variablesOf(critic), features, activation).mul(scale);
    if (policy.settings.rewards === "terminal") {
      return rewardsSize(model) ? state.surplus.mulAdd(model.unit, rewardsToCome).mul(0.5) : rewardsToCome;
    }
    const inUnit = rewardsToCome.div(exchangeRate(model, seen));
    const baseline = model.custom.payoff ? 0 : bestHoldValue(model, state, step);
    return model.contract.payoff(state).add(inUnit).add(baseline).mul(model.unit);
  }

  return {
    method,
    isContinuous,
    choose,
    work,
    probabilities: isContinuous || environment.decisions || seen.contract.remembers ? undefined : probabilities,
    critic: Object.keys(critic).length > 0 ? criticValue : undefined,
    async untrained() {
      const start = await train(await job.device(), { ...learner, iterations: 0 }, { seed: policy.seed });
      return playerOf(job, method, { ...policy, ...start, tensors: { ...policy.tensors, ...start.tensors } });
    },
  };
}

export function actionNames({ terms, contract: { levels, actions } }: Model): string[] {
  const names = assetNames(terms);
  return range(actions.count).map((action) => {
    const { level, asset } = actions.decode(action);
    return formatHolding(levels[level]![asset]!, names[asset]!);
  });
}
