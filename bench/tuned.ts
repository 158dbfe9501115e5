// The workload of the cases `simulate-tuned` and `a2c-tuned`: A2C that samples, with shaped rewards, on a symmetric
// trade. Its seven features are scaled by hand, so that each peer can compute the same ones.

import { iota, stack, type Tensor } from "../engine/index.ts";
import { actorCritic } from "../rl/a2c.ts";
import type { Learner } from "../rl/index.ts";
import { byNetwork } from "../rl/network-critic.ts";
import { DEFAULT_SETTINGS } from "../rl/settings.ts";
import type { HyperParameters } from "../pricing/host.ts";
import {
  type Chooser,
  discreteOutputs,
  environmentOf,
  type Model,
  type Observer,
  presetOf,
} from "../pricing/internals.ts";

const FLOOR = 1e-9;
const squash = (x: Tensor): Tensor => x.div(x.abs().add(1));

/** For two assets. The policy sees |surplus|, and its position is reversed where the surplus is negative. */
const OBSERVER: Observer = {
  isMirrored: () => true,
  observe(model, state, step) {
    const { left, duration } = model.market.timesAt(step);
    const [risks, deviations] = [model.risks(state, step), model.market.deviations(state, step, "maturity")];
    const largest = risks.max(0).add(FLOOR);
    const [scale, move] = [left, duration].map((time) => largest.mulAdd(time.sqrt(), FLOOR));
    const lessOther = (values: Tensor): Tensor => values.sub(values.take(iota(2).subFrom(1).minimum(1)));
    const size = state.surplus.abs();
    const rows = [
      ...[left.div(model.terms.maturity), duration.div(left)].map((share) => share.sqrt().mulAdd(2, -1)),
      ...[scale!, move!].map((reach) => size.div(size.add(reach)).mulAdd(4, -1.5)),
      squash(deviations.mul(2)),
      squash(lessOther(risks).div(largest).mul(8)).mul(2),
      squash(lessOther(deviations).mul(4)),
    ];
    return { features: stack(rows.map((row) => row.broadcastTo(state.spots.shape))), scale: scale! };
  },
};

export function tunedSettings(model: Model): HyperParameters {
  return presetOf("tuned", "a2c", model, { iterations: 1000, barrier: 0.04 }) as HyperParameters;
}

export function tunedLearner(model: Model, changes: { batchSize?: number } = {}): Learner {
  const { features: _, rewards = "shaped", spread, ...settings } = tunedSettings(model);
  const environment = environmentOf(model, OBSERVER, discreteOutputs(model, OBSERVER), { rewards, spread });
  return actorCritic(environment, { ...DEFAULT_SETTINGS, ...settings, ...changes }, byNetwork);
}

/** The most probable action of the learner's actor. */
export function tunedChooser(learner: Learner, weights: Record<string, Tensor>): Chooser {
  return (model, state, step) => {
    const output = learner.act(weights, OBSERVER.observe(model, state, step), step);
    return discreteOutputs(model, OBSERVER).choiceOf(state, step, output);
  };
}
