// The sizes in a state that the features of formats 1 to 3 are built on.

import { iota, scalar, type Tensor } from "../../engine/internals.ts";
import type { State } from "../contract/units.ts";
import type { Model } from "../simulation/model.ts";
import { FLOOR, squash } from "../value/sizes.ts";

/** The state in terms free of units, which is what the value depends on. */
export interface StateScales {
  /** [assets, paths]: each asset's risk over the largest. */
  risks: Tensor;
  /** [paths]: about how far the surplus can still move. */
  scale: Tensor;
  /** The roots of the share of the trade that is left, and of the share of that which this period is. */
  clocks: [Tensor, Tensor];
  /** [paths]: the surplus over `scale`, and over how far it can move in this period; both squashed. */
  distances: [Tensor, Tensor];
  /** Each asset's volatility × √(time left). */
  deviations: Tensor;
}

export function stateScales(model: Model, state: State, step: Tensor): StateScales {
  const { left, duration } = model.market.timesAt(step);
  const risks = model.risks(state, step);
  const largest = model.largestRisk(risks).add(FLOOR);
  const inPeriod = model.largestRisk(model.risks(state, step, "period")).add(FLOOR);
  const scale = largest.mulAdd(left.sqrt(), FLOOR);
  const share = (part: Tensor, whole: Tensor): Tensor => part.div(whole.add(1e-30)).sqrt();
  const { surplus } = state;
  const against = (reach: Tensor): Tensor => surplus.div(surplus.abs().add(reach));
  return {
    risks: risks.div(largest),
    scale,
    clocks: [share(left, scalar(model.terms.maturity)), share(duration, left)],
    distances: [against(scale), against(inPeriod.mulAdd(duration.sqrt(), FLOOR))],
    deviations: model.market.deviations(state, step, "maturity"),
  };
}

/** Each asset against its rival: the riskiest of the others. */
export function rivalry({ risks, deviations }: Pick<StateScales, "risks" | "deviations">): Tensor[] {
  const assets = iota(risks.shape[0]!).reshape([risks.shape[0]!, 1]);
  const leads = assets.equal(risks.argmax(0));
  const others = leads.select(-1, risks);
  const follows = assets.equal(others.argmax(0));
  const deviationOf = (which: Tensor): Tensor => which.select(deviations, 0).sum(0);
  const margin = risks.sub(leads.select(others.max(0), 1));
  const edge = deviations.sub(leads.select(deviationOf(follows), deviationOf(leads)));
  return [squash(margin.mul(8)).mul(2), squash(edge.mul(4))];
}
