// Episodes that end early, and discounting. A loop has a fixed length, so an episode that has ended is still stepped,
// and whatever it gives is replaced by `select`, which a NaN does not pass.

import { constant, type Operand, Random, scan, type Tensor, type Tensors } from "../engine/index.ts";
import { mapValues } from "../engine/named.ts";
import { type DType, sameShape, showShape } from "../engine/shape.ts";
import { scalar } from "../engine/variable.ts";
import type { Environment, Observation, Outcome } from "./environment.ts";
import { unmetRule } from "./settings.ts";

// Names in a loop's state, beside the environment's own. Each is [batch].
const LIVE = "episode.live";
const EARNED = "episode.earned";
const WORTH = "episode.worth";
const DISCOUNT_SO_FAR = "episode.discount";

/**
 * An environment whose ended episodes have features of 0, a scale of 1 and rewards of 0. If it `isDiscounted`, each
 * outcome has the step's whole discount.
 */
export interface MaskedEnvironment extends Environment {
  endsEarly: boolean;
  isDiscounted: boolean;
}

/** Of a masked environment's state, bool [batch]: whether each episode is still going on, if any can end early. */
export function liveIn(state: Tensors): Tensor | undefined {
  return state[LIVE];
}

/** `anyAction` has the shape and type of a batch's actions. One step is traced with it, to see what a step gives. */
export function masked(environment: Environment, anyAction: Tensor): MaskedEnvironment {
  const { steps, actions, decisions, spreadDraws, discount = 1 } = environment;
  const wanted = unmetRule({ min: 0, max: 1 }, discount);
  if (wanted) throw new RangeError(`discount must be ${wanted}, not ${String(discount)}`);
  const trial = trialStep(environment, anyAction);
  const [endsEarly, isDiscounted] = [!!trial.done, discount < 1 || !!trial.discount];

  function reset(batch: number, random: Random): Tensors {
    const state = environment.reset(batch, random);
    return endsEarly ? { ...state, [LIVE]: constant(1, [batch], "bool") } : state;
  }

  function observe({ [LIVE]: live, ...state }: Tensors, now: Tensor): Observation {
    const { features, scale } = environment.observe(gateState(state, live), now);
    return { features: whereLive(features, live), scale: scale && whereLive(scale, live, 1) };
  }

  function step({ [LIVE]: live, ...state }: Tensors, action: Tensor, now: Tensor, random: Random): Outcome {
    const stepIn = (episodes?: Tensor): Outcome =>
      environment.step(gateState(state, episodes), gate(action, episodes), now, random);
    const outcome = stepIn(live);
    const goesOn = live && outcome.done!.select(live.filledWith(0), live);
    // With continuous controls, the last reward needs its gradient, and the state after it must not get one.
    const next = goesOn && action.dtype === "float32" ? stepIn(goesOn) : outcome;
    const wholeDiscount = scalar(discount).mul(next.discount ?? 1);
    return {
      state: goesOn ? { ...next.state, [LIVE]: goesOn } : next.state,
      reward: whereLive(outcome.reward, live),
      ...(isDiscounted && { discount: whereLive(wholeDiscount, goesOn).broadcastTo(action.shape.slice(-1)) }),
    };
  }

  return { steps, actions, decisions, spreadDraws, endsEarly, isDiscounted, reset, observe, step };
}

function trialStep(environment: Environment, action: Tensor): Outcome {
  const [batch, random] = [action.shape.at(-1)!, Random.fromSeed(0)];
  const outcome = environment.step(environment.reset(batch, random), action, constant(0, [], "uint32"), random);
  const check = (name: "done" | "discount", dtype: DType, wanted: string): void => {
    const given = outcome[name];
    const fits = given?.dtype === dtype && [[], [1], [batch]].some((shape) => sameShape(given.shape, shape));
    if (given === undefined || fits) return;
    const shown = given?.shape ? `${given.dtype} ${showShape(given.shape)}` : JSON.stringify(given);
    throw new TypeError(`A step's ${name} must be ${wanted} of shape [batch], not ${shown}`);
  };
  check("done", "bool", "a comparison");
  check("discount", "float32", "a float32 tensor");
  return outcome;
}

/** The same values, with no gradient where an episode has ended: there it could be 0 times NaN. */
function gate(tensor: Tensor, live: Tensor | undefined): Tensor {
  const isPerEpisode = live && tensor.dtype === "float32" && tensor.shape.at(-1) === live.size;
  return isPerEpisode ? live.select(tensor, tensor.stopGradient()) : tensor;
}

function gateState(state: Tensors, live: Tensor | undefined): Tensors {
  return mapValues(state, (tensor) => gate(tensor, live));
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
