// An environment's `allowed`, as a part of its state and its observations. An episode ends before it would enter a state
// that leaves a decision with no choice.

import { concat, constant, type Tensor, type Tensors } from "../engine/internals.ts";
import { blankDecisions, isOpen, joined } from "./decisions.ts";
import type { Environment, Situation } from "./environment.ts";
import { advance, LIVE } from "./episodes.ts";

const ALLOWED = "episode.allowed";

/** What is `allowed`, as bool [all the logits, batch]. One column may serve for the whole batch. */
export function forEachEpisode(allowed: Tensor, batch: number): Tensor {
  return allowed.reshape([allowed.shape[0]!, -1]).broadcastTo([allowed.shape[0]!, batch]);
}

/** A decision with nothing `allowed` gives the number after its last choice, which is no action. */
export function orNoAction(environment: Environment, action: Tensor, allowed: Tensor): Tensor {
  const decisions = blankDecisions(environment, allowed.shape[1]!, allowed);
  const least = concat(decisions.map((logits) => isOpen(logits.max(0)).select(0, logits.shape[0]!).toUint()));
  return action.maximum(least);
}

export function withAllowed(environment: Environment): Environment {
  /** The state with what it allows, and bool [batch]: whether that leaves a choice. */
  function entered(state: Tensors, step: Tensor, batch: number): [Tensors, Tensor] {
    const allowed = forEachEpisode(environment.allowed!(state, step), batch);
    const likeliest = blankDecisions(environment, batch, allowed).map((logits) => logits.max(0));
    return [{ ...state, [ALLOWED]: allowed }, isOpen(joined(likeliest).min(0))];
  }
  return {
    ...environment,
    reset(batch, random) {
      const [state, hasChoice] = entered(environment.reset(batch, random), constant(0, [], "uint32"), batch);
      return { ...state, [LIVE]: hasChoice };
    },
    observe: ({ [ALLOWED]: allowed, [LIVE]: _live, ...state }, step): Situation => ({
      ...environment.observe(state, step),
      allowed,
    }),
    step({ [ALLOWED]: _allowed, [LIVE]: _live, ...state }, action, step, random) {
      const { done, ...outcome } = environment.step(state, action, step, random);
      // The state after an episode's end may be out of range, so `allowed` is not asked about it.
      const isLast = step
        .equal(environment.steps - 1)
        .or(done ?? 0)
        .broadcastTo(action.shape.slice(-1));
      const reached = advance(state, outcome.state, isLast.not());
      const [next, hasChoice] = entered(reached, step.add(1).minimum(environment.steps - 1), isLast.size);
      return { ...outcome, state: next, done: isLast.or(hasChoice.not()) };
    },
  };
}
