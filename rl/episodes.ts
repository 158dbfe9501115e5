// Episodes that end early, and discounting. A loop has a fixed length, so an episode that has ended is still observed
// and stepped. It stays in its last live state for that, and whatever it gives is replaced by `select`.

import {
  constant,
  mapValues,
  type Operand,
  Random,
  scalar,
  scan,
  type Tensor,
  type Tensors,
} from "../engine/internals.ts";
import { checkSuccessor } from "../engine/loop.ts";
import type { Environment, Outcome, Situation } from "./environment.ts";

// Names in a loop's state, beside the environment's own. Each is [batch].
export const LIVE = "episode.live";
const EARNED = "episode.earned";
const WORTH = "episode.worth";
const DISCOUNT_SO_FAR = "episode.discount";

/**
 * An environment whose ended episodes have features of 0, a scale of 1 and rewards of 0. If it `isDiscounted`, each
 * outcome has the step's whole discount, which is 0 at an episode's end.
 */
export interface MaskedEnvironment extends Environment {
  endsEarly: boolean;
  isDiscounted: boolean;
  observe(state: Tensors, step: Tensor): Situation;
}

/** Of a masked environment's state, bool [batch]: whether each episode is still going on, if any can end early. */
export function liveIn(state: Tensors): Tensor | undefined {
  return state[LIVE];
}

/** `anyAction` has the shape and type of a batch's actions. One step is traced with it, to see what a step gives. */
export function masked(environment: Environment, anyAction: Tensor): MaskedEnvironment {
  const { steps, actions, decisions, spreadDraws, levels, discount = 1 } = environment;
  const [random, first] = [Random.fromSeed(0), constant(0, [], "uint32")];
  const trial = environment.step(environment.reset(anyAction.shape.at(-1)!, random), anyAction, first, random);
  const endsEarly = !!trial.done;
  const isDiscounted = endsEarly || discount < 1 || !!trial.discount;

  function reset(batch: number, random: Random): Tensors {
    const state = environment.reset(batch, random);
    return endsEarly ? { [LIVE]: constant(1, [batch], "bool"), ...state } : state;
  }

  function observe({ [LIVE]: live, ...state }: Tensors, now: Tensor): Situation {
    const { features, scale, allowed }: Situation = environment.observe(state, now);
    return {
      features: whereLive(features, live),
      scale: scale && whereLive(scale, live, 1).broadcastTo(features.shape.slice(-1)),
      allowed,
    };
  }

  function step(carried: Tensors, action: Tensor, now: Tensor, random: Random): Outcome {
    const { [LIVE]: live, ...state } = carried;
    const batch = action.shape.slice(-1);
    const stepIn = (episodes?: Tensor): Outcome =>
      environment.step(
        mapValues(state, (tensor) => gate(tensor, episodes)),
        gate(action, episodes),
        now,
        random,
      );
    const outcome = stepIn(live);
    const hasTime = levels && now.less(steps - 1).broadcastTo(batch);
    const goesOn = live ? live.and(hasTime ?? 1).and(outcome.done?.not() ?? 1) : hasTime;
    // With continuous controls, the last reward needs its gradient, and the state after it must not get one.
    const last = live && action.dtype === "float32" ? stepIn(goesOn) : outcome;
    const next = goesOn ? advance(state, last.state, goesOn) : last.state;
    const wholeDiscount = scalar(discount).mul(last.discount ?? 1);
    return {
      state: live ? { ...next, [LIVE]: goesOn! } : next,
      reward: whereLive(outcome.reward, live),
      ...(isDiscounted && { discount: whereLive(wholeDiscount, goesOn).broadcastTo(batch) }),
    };
  }

  return { steps, actions, decisions, spreadDraws, levels, endsEarly, isDiscounted, reset, observe, step };
}

const isPerEpisode = (tensor: Tensor, live: Tensor): boolean => tensor.shape.at(-1) === live.size;

/** The same values, with no gradient where an episode has ended: there it could be 0 times NaN. */
function gate(tensor: Tensor, live: Tensor | undefined): Tensor {
  return live && isPerEpisode(tensor, live) ? live.select(tensor, tensor.stopGradient()) : tensor;
}

/** `next` for the episodes that go on. The others keep their `state`, and no gradient comes back through it. */
export function advance(state: Tensors, next: Tensors, goesOn: Tensor): Tensors {
  return mapValues(state, (before, name) => {
    const after = checkSuccessor(`State "${name}"`, before, next[name]);
    return isPerEpisode(after, goesOn) ? goesOn.select(after, before.stopGradient()) : after;
  });
}

export function whereLive(values: Tensor, live: Tensor | undefined, otherwise: Operand = 0): Tensor {
  return live ? live.select(values, otherwise) : values;
}

/** The mean of the live entries, along an axis or over everything. It is 0 where there are none. */
export function liveMean(values: Tensor, live: Tensor | undefined, axis?: number): Tensor {
  if (!live) return values.mean(axis);
  const count = live.toFloat().broadcastTo(values.shape).sum(axis);
  return live.select(values, 0).sum(axis).div(count.maximum(1));
}

/** Plays `steps` steps from `start`. Gives each episode's total reward, plain and discounted to the start: [batch]. */
export function totalRewards(
  { isDiscounted }: MaskedEnvironment,
  { start, batch, steps }: { start: Tensors; batch: number; steps: number },
  play: (state: Tensors, step: Tensor) => Outcome,
): { earned: Tensor; worth: Tensor } {
  const zeros = constant(0, [batch]);
  const totals = { [EARNED]: zeros, ...(isDiscounted && { [WORTH]: zeros, [DISCOUNT_SO_FAR]: zeros.filledWith(1) }) };
  const { state: end } = scan<string>(steps, { ...start, ...totals }, (carried, step) => {
    const { [EARNED]: earned, [WORTH]: worth, [DISCOUNT_SO_FAR]: soFar, ...state } = carried;
    const { state: next, reward, discount } = play(state, step);
    const discounted = discount && { [WORTH]: reward.mulAdd(soFar!, worth!), [DISCOUNT_SO_FAR]: soFar!.mul(discount) };
    return { state: { ...next, [EARNED]: earned!.add(reward), ...discounted } };
  });
  return { earned: end[EARNED]!, worth: end[WORTH] ?? end[EARNED]! };
}
