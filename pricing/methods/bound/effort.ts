// How much work the bound takes. The defaults come from trials on the trades of docs/bound.md.

import { constant } from "../../../engine/index.ts";
import { powerOfTwoAbove } from "../../../engine/shape.ts";
import { clamp } from "../../base/numbers.ts";
import type { Model } from "../../simulation/model.ts";
import { choicesOf } from "../../value/choices.ts";
import { workOfValue } from "../../value/network.ts";
import type { Search } from "./trader.ts";

export interface BoundOptions {
  /** Paths that the bound averages over. */
  boundPaths?: number;
  /** The states that its trader keeps on each date. */
  boundNodes?: number;
  /** Iterations that fit a value function for the bound alone. */
  boundIterations?: number;
}

/** In floating-point operations, of which a thread does about 2·10¹⁰ a second. */
export const WORK = { leastPath: 1e8, longestPath: 4e10, leastInAll: 4e10 };

/** For one path. */
export function workOf(model: Model, { nodes, draws }: Search): number {
  return model.steps * draws * workOfValue(model, (nodes[0]! + nodes[1]!) * choicesOf(model).count);
}

/** Beyond these, the work is better spent on paths. A lattice is slow to resolve a jump, as where a contract ends. */
function mostDraws({ contract, custom, assets, hasHoldFormula }: Model): number {
  const [state, step] = [contract.start(1), constant(0, [], "uint32")];
  const { ends } = contract.transition(state, step, { units: state.spots }, { growth: state.spots, own: {} });
  return ends ? 2048 : 128 * (hasHoldFormula && !custom.contract ? 1 : Math.min(assets, 4));
}

/** For a V that took `training` operations. The second search keeps half as many states, to show what the first may miss. */
export function searchOf(model: Model, { boundNodes }: BoundOptions, training = 0): Search {
  const work = Math.max(WORK.leastPath, training / 100);
  const { count } = choicesOf(model);
  // Noise in the means loosens the bound more than merging states does, so most of any further work goes to draws.
  const room = work / workOf(model, { nodes: [1, 0.5], draws: 1 });
  const usual = 2 * clamp(Math.round(0.7 * Math.cbrt(room)), count > 64 ? 2 : 3, model.custom.contract ? 15 : 6);
  const kept = count === 1 ? 1 : (boundNodes ?? usual);
  const nodes = [kept, Math.ceil(kept / 2)];
  return { nodes, draws: clamp(powerOfTwoAbove(work / workOf(model, { nodes, draws: 1.5 })), 16, mostDraws(model)) };
}
