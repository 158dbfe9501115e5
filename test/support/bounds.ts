// The upper bound alone, without a price.

import { stack } from "../../engine/index.ts";
import { upperEndOf } from "../../pricing/api/bracket.ts";
import { solveForBound } from "../../pricing/api/solve.ts";
import { boundOf } from "../../pricing/methods/bound/bracket.ts";
import { RULES } from "../../pricing/methods/rules.ts";

const badlyGuided = (shape) => ({
  candidate: RULES.constant(),
  guide: {
    value: () => shape,
    placeOf: ({ surplus, held }) => stack([surplus, ...(held ? [held.sum(0)] : [])]),
    iterations: 0,
    work: 0,
  },
});

/** By a fitted V, or else by one whose value less the payoff is `shape(state)`. */
export async function boundIn(job, shape?) {
  const { value, gap } = await upperEndOf(job, shape ? badlyGuided(shape) : await solveForBound(job));
  return { ...boundOf(value, gap), value, gap };
}
