// The first period, integrated from today's exact state. It takes the next date's maximum at every point instead of at
// the nodes, so it stays accurate when the period is too short, or a live position too small, to smooth out the kinks.

import { normalPdf } from "../../../engine/normal.ts";
import { initialSurplus, periodsOf } from "../../trade/account.ts";
import type { Terms } from "../../trade/trade.ts";
import { stagesOf } from "./induction.ts";
import {
  actionsOf,
  finalTimeValue,
  type Holding,
  knownGain,
  largest,
  returnOver,
  overshoot,
  type Stage,
  unitAt,
} from "./model.ts";
import type { Tick } from "./progress.ts";

const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;
const POINTS_PER_TICK = 4096;

/** What may be held today: any action, or only a live trade's position. */
export function holdingsToday(terms: Terms): Holding[] {
  if (!terms.position) return actionsOf(terms);
  const asset = terms.position[1] ? 1 : 0;
  return [{ asset, units: terms.position[asset]! }];
}

/** By a golden-ratio lattice over the two shocks: no kink lines up with it, so their errors average out. */
async function integrateFirstPeriod(
  { asset, units }: Holding,
  terms: Terms,
  next: Stage | undefined,
  spacing: number,
  tick: Tick,
): Promise<number> {
  const move = returnOver(terms, asset, periodsOf(terms)[0]!);
  const unit = unitAt(terms, asset, 0);
  const surplus = initialSurplus(terms);
  if (!next) return unit * finalTimeValue(surplus / unit, units, move);

  const { gain, deviation, along, across } = move;
  const range = 6.5 + Math.max(deviation, Math.hypot(along, across));
  // The points must move smoothly with the terms, or their noise would not cancel in a bump.
  const step = spacing ** 2 / (across > 0 ? 4 * range : 1);
  const points = Math.ceil(range / step);
  const shocks = new Float64Array(2);
  let sum = 0;
  let total = 0;
  for (let k = -points; k <= points; k++) {
    if (k % POINTS_PER_TICK === 0) await tick(1);
    const own = k * step;
    const independent = across > 0 ? 2 * range * (k * GOLDEN_RATIO - Math.round(k * GOLDEN_RATIO)) : 0;
    if (own * own + independent * independent > range * range) continue;
    shocks[asset] = deviation * (own - deviation / 2);
    shocks[1 - asset] = along * (own - along / 2) + across * (independent - across / 2);
    const later = surplus + units * unit * (gain * Math.exp(shocks[asset]!) - 1);
    const weight = normalPdf(own) * normalPdf(independent);
    sum += weight * (largest(next.timeValues(later, shocks)) + overshoot(surplus, later));
    total += weight;
  }
  return sum / total + unit * knownGain(surplus, units, move);
}

/** The value of each of `holdingsToday`, less max(surplus, 0). */
export async function timeValuesToday(terms: Terms, spacing: number, tick: Tick): Promise<number[]> {
  let next: Stage | undefined;
  if (periodsOf(terms).length > 1) {
    for await (const [period, stage] of stagesOf(terms, spacing, tick)) {
      next = stage;
      if (period === 1) break;
    }
  }
  const values = [];
  for (const holding of holdingsToday(terms))
    values.push(await integrateFirstPeriod(holding, terms, next, spacing, tick));
  return values;
}
