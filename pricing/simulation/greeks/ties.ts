import { type Random, type Tensor } from "../../../engine/index.ts";
import { scalar } from "../../../engine/variable.ts";
import type { Chooser } from "../paths.ts";

/**
 * The price has kinks where the best choices tie: at a surplus of 0, and between like assets. Showing the strategy a
 * state that is slightly off breaks each tie at random, so that the result is the central difference. `reach` is about
 * how far the surplus moves by maturity.
 */
export function withTiesBroken(choose: Chooser, jitter: Random, reach: number): Chooser {
  /** Far above float32's rounding, and far too small to cost the strategy anything. */
  const JITTER = 1e-4;
  return (model, state, step, random) => {
    const noise = (name: "spots" | "surplus"): Tensor => jitter.stream(name).uniform(state[name].shape).sub(0.5);
    const spots = state.spots.mul(noise("spots").mulAdd(JITTER, 1));
    const surplus = noise("surplus").mulAdd(scalar(JITTER * reach), state.surplus);
    return choose(model, { ...state, spots, surplus }, step, random);
  };
}
