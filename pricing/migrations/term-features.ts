// What the features `extended` add to `scaled`: some rows for each term that the trade has.
// Each row broadcasts to [assets, paths].

import { type Operand, scalar, type Tensor } from "../../engine/internals.ts";
import { ownStateOf } from "../base/own-state.ts";
import { hasEarlyExercise } from "../trade/account.ts";
import type { Terms } from "../trade/trade.ts";
import type { State } from "../contract/units.ts";
import type { Model } from "../simulation/model.ts";
import type { Corner } from "../value/corners.ts";
import { FLOOR, squash } from "../value/sizes.ts";
import { candidateHoldValues } from "./hold-features.ts";
import { rivalry, type StateScales } from "./state-scales.ts";

interface Context extends StateScales {
  model: Model;
  /** Under simultaneous limits. */
  corner: Corner | undefined;
  state: State;
  step: Tensor;
  /** [paths]: −1 where the policy's view is mirrored, and else 1. */
  side: Operand;
}

function hasCurves({ assets, rateCurve }: Terms): boolean {
  return rateCurve !== undefined || assets.some((asset) => asset.volatilityCurve ?? asset.yieldCurve);
}

/** How the coming period differs from the rest of the trade. */
function curveRows({ model, state, step, deviations }: Context): Tensor[] {
  const inPeriod = model.market.deviations(state, step, "period");
  const risks = model.risks(state, step, "period");
  const drift = model.contract.driftAt(step).div(inPeriod.add(FLOOR));
  const rows = [inPeriod.div(deviations.add(FLOOR)).mulAdd(2, -1), squash(drift.mul(8))];
  if (model.assets === 1) return rows;
  return [...rows, ...rivalry({ risks: risks.div(risks.max(0).add(FLOOR)), deviations: inPeriod })];
}

/** What the best corner holds of the asset, what the opposite one does, and what that change would do to its variance. */
function cornerRows({ model, corner, scale, deviations, side }: Context): Tensor[] {
  const { market, assets } = model;
  const { atRisk, opposite, value, lead } = corner!;
  const [held, other] = [atRisk, opposite].map((exposure) => exposure.mul(deviations).div(scale)) as [Tensor, Tensor];
  const change = other.sub(held);
  const gain = market.correlate(market.loadings(held)).mulAdd(2, change).mul(change);
  return [
    ...[held, other].map((risk) => risk.mul(side).mul(Math.sqrt(assets))),
    squash(gain.mul(2 * assets)).mul(2),
    squash(lead.div(scale).mul(50)).mulAdd(2, -1),
    value.div(scale).mulAdd(5, -1),
  ];
}

/** What is held: under simultaneous limits, as far as it agrees with the best corner. */
function heldRows({ model, corner, state, side }: Context): Tensor[] {
  const { largestHoldings } = model.contract;
  const share = state.held!.div(largestHoldings.add(FLOOR));
  return [share.mul(corner?.isUpper.select(1, -1) ?? side).clamp(-2, 2)];
}

/** What a trade costs, against what is at stake. The side matters, since a cost lowers any surplus. */
function costRows({ model, state, scale, side }: Context): Tensor[] {
  const fee = model.contract.largestHoldings.mul(state.spots).mul(scalar(model.terms.tradingCost));
  return [squash(fee.div(scale).mul(20)).mulAdd(2, -1), state.surplus.filledWith(0.5).mul(side)];
}

function capRows({ state }: Context): Tensor[] {
  return [squash(state.switchesLeft!.mul(0.5)).mulAdd(6, -3)];
}

/** Whether the holder may exercise, and what that gains against what it gives up. */
function exerciseRows({ model, corner, state, step, scale }: Context): Tensor[] {
  const { contract, custom } = model;
  const gain = custom.payoff
    ? contract.payoff(state, step)
    : contract
        .earlyGain(state, step)
        .sub(corner?.value ?? candidateHoldValues(model, state, step, false).max([0, 1]))
        .div(scale)
        .mul(8);
  return [contract.mayExercise(step)!.select(0.5, -0.5), squash(gain).mul(2)];
}

/** A custom payoff may turn on which asset leads: each one's spot against the largest, and against the second. */
function spotRows({ model, state, deviations }: Context): Tensor[] {
  const spots = state.spots.mul(model.market.spotsToday);
  const behind = spots.div(spots.max(0)).maximum(FLOOR).log().div(deviations.max(0).add(FLOOR));
  return [squash(behind.mul(2)).mulAdd(3, 1.5), behind.exp().mean(0).mulAdd(4, -2)];
}

/** A user's state may be money or a count, so each tensor is shown as both: as a change since today, and by the account. */
function ownRows({ model, state }: Context): Tensor[] {
  const today = ownStateOf("contract", model.contract.start(state.surplus.size));
  return Object.entries(ownStateOf("contract", state)).flatMap(([name, now]) => {
    const change = now.sub(today[name]!);
    const inUnit = change.div(scalar(model.unit));
    const byAccount = inUnit.sub(state.surplus.sub(model.contract.start(state.surplus.size).surplus));
    return [squash(change), squash(inUnit).mul(2), squash(byAccount.mul(2)).mul(2)];
  });
}

const ROWS: [applies: (model: Model) => unknown, rowsOf: (context: Context) => Tensor[]][] = [
  [({ contract }) => contract.actions.isSimultaneous, cornerRows],
  [({ contract }) => contract.remembers, heldRows],
  [({ terms }) => terms.tradingCost > 0, costRows],
  [({ terms }) => terms.maxSwitches < Infinity, capRows],
  [({ terms }) => hasEarlyExercise(terms), exerciseRows],
  [
    ({ terms, custom, assets }) => custom.payoff && assets > 1 && (hasEarlyExercise(terms) || custom.contract),
    spotRows,
  ],
  [({ custom }) => custom.contract, ownRows],
];

/** On any day, a policy has the rows for curves if the trade that it was `trainedOn` had any. */
export function termFeatures(context: Context, trainedOn: Terms): Tensor[] {
  const rows = ROWS.flatMap(([applies, rowsOf]) => (applies(context.model) ? rowsOf(context) : []));
  return hasCurves(trainedOn) ? [...curveRows(context), ...rows] : rows;
}
