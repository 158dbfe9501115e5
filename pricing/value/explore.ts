// The states that V is fitted on. In each simulated market one holder follows the policy. The others know each move in
// advance, as the bound's trader does, and use that to head for a random place among the contract's states.

import {
  concat,
  constant,
  evaluate,
  iota,
  mapValues,
  modulo,
  type Random,
  scalar,
  scan,
  selectState,
  type StoredTensors,
  type Tensor,
  type Tensors,
  uniformIndex,
} from "../../engine/internals.ts";
import { clamp } from "../base/numbers.ts";
import type { Choice } from "../contract/actions.ts";
import type { State } from "../contract/units.ts";
import { earningsOf } from "../simulation/controls.ts";
import type { Job } from "../simulation/job.ts";
import type { Model } from "../simulation/model.ts";
import { contractFeatures, policyFeatures, standardised } from "./features.ts";
import { marketIn } from "./look-ahead.ts";
import { sizesOf } from "./sizes.ts";

/** The holders in each market, who are in lane holder·markets + market. */
export const HOLDERS = 4;

/** [features, lanes]: where each state lies among those of its market. */
export function placeOf(model: Model, scales: Tensors, state: State, step: Tensor): Tensor {
  const rows = standardised(contractFeatures(model, state, step, sizesOf(model, state, step).reach), scales);
  const lanes = state.surplus.size;
  // A feature that each asset has counts as one.
  const parts = rows.map((row) => row.reshape([-1, lanes]).mul(1 / Math.sqrt(row.size / lanes)));
  return concat([constant(0, [1, lanes]), ...parts]).slice(Math.min(1, parts.length));
}

export interface Scatter {
  /** The standard deviation of the starting surplus, in the model's unit. */
  spread?: number | undefined;
  /** The share of paths that start from other spots, and from a surplus within their reach of 0. */
  scatter?: number | undefined;
}

/** States about today's. Lanes that share their draws from `markets` share their spots. */
export function scatteredStart(
  model: Model,
  lanes: number,
  { spread = 0, scatter }: Scatter,
  random: Random,
  markets = random,
): State {
  const first = constant(0, [], "uint32");
  return model.contract.start(lanes, (today) => {
    const near = { ...today, surplus: random.normal([lanes]).mulAdd(scalar(spread), today.surplus) };
    if (!scatter) return near;
    const deviations = model.market.deviations(today, first, "maturity").minimum(1);
    const spots = today.spots.mul(markets.stream("spots").normal(today.spots.shape).mul(deviations).exp());
    const { reach } = sizesOf(model, { ...today, spots }, first);
    const surplus = model.contract.isIdle ? near.surplus : random.stream("surplus").normal([lanes]).mul(reach);
    const moves = markets.stream("moves").uniform([lanes]).less(scalar(scatter));
    return { ...today, ...selectState(moves, { spots, surplus }, near) };
  });
}

type Trade = Required<Pick<Choice, "action" | "entry">>;

export function anyChoice({ contract: { actions, entries } }: Model, lanes: number, random: Random): Trade {
  return {
    action: uniformIndex(random.stream("action"), actions.shape(lanes), actions.count),
    entry: uniformIndex(random.stream("entry"), lanes, entries),
  };
}

/** A holder whose contract ends stays as it was, while the market moves on, so that no lane is wasted. */
function goingOn(state: State, next: State, ends: Tensor | undefined): State {
  return ends ? ({ ...selectState(ends, state, next), ...marketIn(next, ends.size) } as State) : next;
}

/** One period for every holder. `last` is what each chose before, and `advised` what the policy chooses now. */
export function explore(
  model: Model,
  scales: Tensors,
  state: State,
  step: Tensor,
  { advised, last }: Record<"advised" | "last", Trade>,
  random: Random,
): { next: State; chosen: Trade } {
  /** In deviations of the features. The bound's trader goes well beyond the states that were sampled for those. */
  const GOAL_SPREAD = 1.6;
  const lanes = state.surplus.size;
  const markets = lanes / HOLDERS;
  const holder = iota(lanes).div(markets);
  const outcome = model.market.draw(state, step, random.onPaths(modulo(iota(lanes), markets)));
  // Each weighs a random choice against the policy's, or against its own last one, which can then be kept for long.
  const options = [selectState(holder.less(2), advised, last), anyChoice(model, lanes, random)] as Trade[];
  const [usual, other] = options.map((choice) => {
    const { next, ends } = model.contract.transition(state, step, choice, outcome);
    const place = placeOf(model, scales, next, step.add(1).minimum(model.steps - 1));
    // At step 0, a generator gives the same numbers throughout the episode.
    const goal = random.stream("goal").atStep(0).normal(place.shape).mul(GOAL_SPREAD);
    const weights = random.stream("weights").atStep(0).uniform(place.shape).square();
    const distance = place.sub(goal).square().mul(weights).sum(0);
    return { next: goingOn(state, next, ends), distance: ends?.select(1e30, distance) ?? distance };
  });
  const strays = holder.greater(0).and(other!.distance.less(usual!.distance));
  return {
    next: selectState(strays, other!.next, usual!.next) as State,
    chosen: selectState(strays, options[1]!, options[0]!) as Trade,
  };
}

/** `scales.name` holds the mean and the deviation of each feature that varies, under random choices that are kept for a while. */
export async function measureScales(job: Job): Promise<StoredTensors> {
  const [{ model }, random] = [job, job.random("measuring")];
  const { contract, market, steps } = model;
  const paths = 16 * clamp(Math.round(256 / steps), 1, 32);
  const restlessness = random.stream("restlessness").uniform([paths]).square();
  const start = { ...scatteredStart(model, paths, { scatter: 0.25 }, random), ...anyChoice(model, paths, random) };
  const { outputs } = scan<string, string>(steps, start, ({ action, entry, ...carried }, step) => {
    const [state, draws] = [carried as State, random.stream("path").atStep(step)];
    const changes = draws.stream("change").uniform([paths]).less(restlessness);
    const choice = selectState(changes, anyChoice(model, paths, draws), { action: action!, entry: entry! });
    const transition = contract.transition(state, step, choice, market.draw(state, step, draws));
    const earned = earningsOf(model, state, step, transition, false);
    const features = { ...policyFeatures(model, state, step).features, earned };
    return {
      state: { ...goingOn(state, transition.next, transition.ends), ...choice },
      outputs: mapValues(features, (feature) => feature.broadcastTo([...feature.shape.slice(0, -1), paths])),
    };
  });
  const samples = await evaluate(await job.device(), Object.values(outputs));
  const entries = Object.keys(outputs).flatMap((name, i) => {
    const values = samples[i] as Float32Array;
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    const deviation = Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
    const varies = deviation > 1e-5 * Math.abs(mean);
    if (!varies && name !== "earned") return [];
    return [
      [`scales.${name}`, { shape: [2], values: Float32Array.of(mean, varies ? deviation : Math.abs(mean) || 1) }],
    ];
  });
  return Object.fromEntries(entries) as StoredTensors;
}
