import { stack } from "../../engine/index.ts";

/** What the bound takes in place of a fitted V: `shape(state)` is the value less the payoff. */
export const badGuide = (shape) => ({
  value: () => shape,
  placeOf: ({ surplus, held }) => stack([surplus, ...(held ? [held.sum(0)] : [])]),
  iterations: 0,
  work: 0,
});
