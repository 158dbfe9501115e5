// How much work the bound takes. The defaults come from trials on the trades of docs/bound.md.

import { constant, powerOfTwoAbove } from "../../../engine/internals.ts";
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

/**
 * In floating-point operations, of which a thread does about 2·10¹⁰ a second. A path that would take more than `usual`
 * keeps fewer states, one that would take more than `long` has fewer draws, and none may take more than `longest`.
 */
export const PATH_WORK = { usual: 3.5e8, long: 4e9, longest: 4e10 };

/** For one path. */
export function workOf(model: Model, { nodes, draws }: Search): number {
  return model.steps * draws * workOfValue(model, (nodes[0]! + nodes[1]!) * choicesOf(model).count);
}

function mayEnd({ contract }: Model): boolean {
  const [state, step] = [contract.start(1), constant(0, [], "uint32")];
  return Boolean(contract.transition(state, step, { units: state.spots }, { growth: state.spots, own: {} }).ends);
}

/** For a V that took these `iterations`. The second search keeps half as many states, to show what the first may miss. */
export function searchOf(model: Model, { boundNodes }: BoundOptions, iterations = 0): Search {
  // Noise in the means raises the bound: more in a long period, at the jump where a contract ends, and beside a close V.
  const wanted = Math.max(16, (1024 / model.steps) * (mayEnd(model) ? 8 : 1) * Math.max(1, iterations / 1000));
  const { count } = choicesOf(model);
  const pairs = Math.round(PATH_WORK.usual / workOf(model, { nodes: [2, 1], draws: wanted }));
  // A user's contract has a state of its own, and so more places to be.
  const fewest = (count > 64 ? 2 : 3) * (model.custom.contract ? 2 : 1);
  const usual = 2 * clamp(pairs, fewest, 2 * fewest);
  const kept = count === 1 ? 1 : (boundNodes ?? usual);
  const nodes = [kept, Math.ceil(kept / 2)];
  const affordable = PATH_WORK.long / workOf(model, { nodes, draws: 1 });
  return { nodes, draws: powerOfTwoAbove(clamp(Math.min(wanted, affordable), 16, 2048)) };
}
