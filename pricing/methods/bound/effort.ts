// How much work the bound takes. The defaults come from trials on the trades of docs/bound.md. Each further `effort`
// takes about three times as long, and makes the bound tighter.

import type { Model } from "../../simulation/model.ts";
import { choicesOf } from "../../simulation/value-choices.ts";
import { MANY_DATES } from "../../simulation/value-fit.ts";
import { isIdle } from "../../simulation/value-pieces.ts";
import type { Resolution } from "./foresight.ts";

export interface BoundOptions {
  /** Paths that the bound averages over. */
  boundPaths?: number;
  /** Nodes of its grid in the account. */
  boundNodes?: number;
  /** Iterations that fit its value function. */
  boundIterations?: number;
}

/** In evaluations of the value function, of which a core does some tens of millions a second. */
export const WORK = { usualPath: 2e6, longestPath: 1e8, longestDate: 1e7, inAll: 3e8 };

/** Evaluations on one path, with the networks, the market and the transition counted in the same unit. */
export function workOf(model: Model, { nodes, draws }: Resolution): number {
  const { assets, steps, contract, market } = model;
  const { modes, actions } = choicesOf(model);
  const passes = (contract.remembers ? actions : 1) + market.profile.subSteps;
  return steps * modes * draws * (actions * (nodes + assets / 4) + 2 * passes * (assets + 4));
}

export function resolutionOf(model: Model, { boundNodes }: BoundOptions, effort = 0): Resolution {
  /** On fewer nodes, leaving out every second one no longer shows the error of the grid. */
  const FEWEST_NODES = 8;
  const FEWEST_DRAWS = 16;
  const usualNodes = model.steps > MANY_DATES ? 41 : model.assets > 2 ? 21 : 33;
  // The means are noisier where no formula controls them.
  let draws = model.hasHoldFormula ? 128 : 256;
  const isTooLong = (): boolean => workOf(model, { nodes: isIdle(model) ? 1 : usualNodes, draws }) > WORK.usualPath;
  while (draws > FEWEST_DRAWS && isTooLong()) draws /= 2;
  const nodes = Math.max(boundNodes ?? usualNodes, FEWEST_NODES) + 8 * effort;
  return { nodes: isIdle(model) ? 1 : nodes, draws: draws * 2 ** Math.min(effort, 2) };
}

export function iterationsOf(model: Model, { boundIterations }: BoundOptions, effort = 0): number {
  const onFewDates = model.hasHoldFormula && choicesOf(model).isHalved ? 1200 : 2000;
  const usual = model.steps > MANY_DATES ? 3000 : onFewDates;
  return effort > 0 ? Math.max(boundIterations ?? 0, usual) * 3 ** effort : (boundIterations ?? usual);
}
