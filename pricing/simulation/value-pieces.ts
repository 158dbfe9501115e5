// The value is the best of a few pieces, each smooth in the surplus. A piece starts as the value of keeping a kind of
// position until maturity: long or short, in a group of assets; a corner of the limits; or what is already held.

import { constant, type Tensor } from "../../engine/index.ts";
import { range } from "../../engine/shape.ts";
import { column, list } from "../base/tables.ts";
import { exerciseAt, hasEarlyExercise, periodsOf } from "../trade/account.ts";
import type { State } from "../contract/units.ts";
import { isMirrored } from "./features.ts";
import type { Model } from "./model.ts";

export interface Piece {
  /** [assets, paths]: what each asset would expose the surplus to, and add to its mean by maturity. */
  exposure: Tensor;
  drift: Tensor;
}

/** Whether the value less the payoff is the same at opposite surpluses, so that long positions stand for short ones. */
export function isEven(model: Model): boolean {
  return isMirrored(model, "scaled") && !model.contract.remembers && !hasEarlyExercise(model.terms);
}

/** Whether nothing can be held, so that the surplus never moves. */
export function isIdle({ terms }: Model): boolean {
  return terms.limits.flat().every((limit) => limit === 0);
}

/** Whether each asset is in each group. Two assets have a group each. For more, one group gave the closer fit. */
function groupsOf({ assets }: Model): boolean[][] {
  return assets === 2 ? range(2).map((i) => [i === 0, i === 1]) : [range(assets).map(() => true)];
}

/** Whether each asset is held on the first one's side, in each pair of opposite corners. */
function cornersOf({ terms }: Model): boolean[][] {
  /** Below this correlation, an asset is as likely to be held against the others as with them. */
  const UNRELATED = 0.25;
  const row = terms.correlation[0]!;
  const along = row.map((correlation) => correlation >= 0);
  const loosest = row.findIndex((correlation) => Math.abs(correlation) < UNRELATED);
  return loosest < 0 ? [along] : [along, along.with(loosest, !along[loosest])];
}

/** The most that exercise after this date multiplies a large surplus by, less 1. */
export function exerciseGainOf({ terms }: Model, step: Tensor): Tensor {
  const gains = [0];
  for (const { start, mayExercise } of periodsOf(terms).slice(1).reverse()) {
    gains.push(Math.max(gains.at(-1)!, mayExercise ? exerciseAt(terms, start).scale - 1 : 0));
  }
  return list(gains.reverse()).gather(step);
}

export function piecesOf(model: Model, state: State, step: Tensor): Piece[] {
  const { contract, market, terms } = model;
  const { left, duration } = market.timesAt(step);
  const sides = isEven(model) && market.lognormal ? [true] : [false, true];
  const limitAt = (asset: number, isUpper: boolean): number => terms.limits[asset]![Number(isUpper)]!;
  const positions = sides.flatMap((side) =>
    contract.actions.isSimultaneous
      ? cornersOf(model).map((along) => range(model.assets).map((i) => limitAt(i, along[i] === side)))
      : groupsOf(model).map((group) => group.map((isIn, i) => (isIn ? limitAt(i, side) : 0))),
  );
  const kept = state.held ? [state.held.div(contract.units.holdingPerUnit)] : [];
  const still = { growth: constant(1, state.spots.shape), own: {} };
  return [...positions.map(column), ...kept].map((units) => {
    const { exposure } = contract.transition(state, step, { units }, still);
    const perPeriod = terms.accrual === "none" ? exposure.mul(contract.driftAt(step)) : constant(0, exposure.shape);
    return { exposure, drift: perPeriod.mul(left.div(duration.add(1e-30))) };
  });
}
