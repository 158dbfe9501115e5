// Where the nodes go. A sheet's axes are the surplus, in the sheet's unit, and the log ratio of the spots. Each asset has
// a sheet in its own unit. Assets that are held at once share one, whose unit is a basket of both.

import { clamp } from "../../base/numbers.ts";
import { deviationOver, periodsOf } from "../../trade/account.ts";
import { hasPricedChanges } from "../../trade/contract.ts";
import type { Terms } from "../../trade/trade.ts";
import { type Focus, SurplusAxis } from "./axis.ts";
import { basketReach, type Exposure } from "./exposure.ts";
import { largest, returnOver, unitAt, unitsAt } from "./model.ts";
import type { Problem } from "./problem.ts";

/** The standard deviation of the log ratio of the spots, at maturity. */
function ratioDeviationOf(terms: Terms): number {
  if (terms.assets.length === 1) return 0;
  return periodsOf(terms).reduce((total, period) => {
    const { deviation, along, across } = returnOver(terms, 0, period);
    return Math.hypot(total, along - deviation, across);
  }, 0);
}

/** Half the range of the log ratio's random part. Past the cap of 14, the lesser asset adds under 1e-6 of itself. */
export function ratioReach(terms: Terms): number {
  const deviation = ratioDeviationOf(terms);
  return Math.min(deviation * (5 + deviation / 2), 14);
}

/**
 * Holding q units from a surplus of just under q loses only if the spot collapses, so the value bends there, the more
 * finely the further the spot can fall. It shows at a limit unless the holder can switch to a better one opposite.
 */
function limitFoci({ terms, periods }: Problem, asset: number): Focus[] {
  const [min, max] = terms.limits[asset]!;
  // Where the holder cannot step aside, the falls of all periods add up.
  const deviation =
    min * max > 0 || hasPricedChanges(terms)
      ? deviationOver(terms, asset, { start: 0, end: terms.maturity })
      : largest(periods.map(({ returns }) => returns[asset]!.deviation));
  const fall = Math.max(Math.exp(-deviation * (2 + deviation / 2)), 1e-7);
  const size = Math.max(-min, max);
  const centres = hasPricedChanges(terms)
    ? [min, max].filter((limit) => Math.abs(limit) > size / 100)
    : [max > -min ? max : min];
  const opposite = hasPricedChanges(terms) ? 0 : Math.max(Math.min(-min, max), 0);
  if (2 * opposite >= size || deviation < 1e-3) return [];
  // The divisor fades a focus out as the deviation falls, so that the nodes never jump.
  return centres.map((centre) => ({
    centre,
    width: Math.hypot(opposite, centre * fall) / Math.min(deviation ** 2, 1),
    weight: 1,
  }));
}

/**
 * The payoff's kink lies at minus the gain that is still to come, and is as wide as the risk. Where that gain is many
 * times the risk, the kink passes through cells that are too wide for it, so its path gets nodes of its own.
 */
function driftFoci({ terms, periods, exposures }: Problem, weights: readonly number[]): Focus[] {
  const units = unitsAt(terms, 0);
  const unit = units.reduce((sum, next, asset) => sum + weights[asset]! * next, 0);
  let gain = 0;
  for (const [asset, [min, max]] of terms.limits.entries()) {
    const gains = weights[asset] ? periods.map(({ returns }) => returns[asset]!.gain - 1) : [];
    gain += (gains.reduce((sum, next) => sum + Math.max(min * next, max * next), 0) * units[asset]!) / unit;
  }
  const risk = largest(exposures.map(({ risk }, asset) => risk * units[asset]!)) / unit;
  // Twice this weight was as accurate at volatility 0.005 and rate 0.05, and took twice as long.
  const weight = Math.min(Math.abs(gain) / risk / 2 - 1, 10);
  return weight > 0 ? [{ centre: -gain / 2, width: Math.abs(gain) / 2, weight }] : [];
}

/** In the basket's unit: 1, unless the limits force the two assets to offset each other, which leaves the kink narrower. */
function basketWidth({ terms, exposures, positions }: Problem): number {
  const risks = exposures.map(({ width }, asset) => width * unitAt(terms, asset, 0));
  const shares = positions.map((position) => {
    const [a, b] = terms.limits.map(
      ([min, max], i) => (position[i]! / Math.max(-min, max) || 0) * (risks[i]! / (risks[0]! + risks[1]!)),
    );
    return Math.sqrt(Math.max(a! ** 2 + b! ** 2 + 2 * terms.correlation[0]![1]! * a! * b!, 0));
  });
  return clamp(2 * largest(shares) || 0, 1e-6, 1);
}

export interface Sheet {
  axis: SurplusAxis;
  /** Its unit is so many of each asset's. */
  weights: number[];
}

export interface Layout {
  sheets: Sheet[];
  /** On sheet i, row k is where the other asset's shocks exceed asset i's by (k − (rows − 1)/2)·rowSpacing. */
  rows: number;
  rowSpacing: number;
}

/** `spacing` is the distance between nodes, as a fraction of the scale on which the value bends. */
export function layoutOf(problem: Problem, spacing: number): Layout {
  const { terms, exposures } = problem;
  const isBasket = terms.holding === "simultaneous";
  // A basket's value has no kink where the holder changes assets, so half as many rows are as accurate.
  const rowSpacing = spacing * Math.min(ratioDeviationOf(terms) / (isBasket ? 1 : 2), 1) || 1;
  const rowReach = ratioReach(terms);

  function ownSheet({ width, reach }: Exposure, asset: number): Sheet {
    const other = exposures[1 - asset];
    if (other) {
      // The other asset shapes this sheet too, on a scale that varies with the row and the date.
      const ratios = [0, terms.maturity].map((time) => unitAt(terms, 1 - asset, time) / unitAt(terms, asset, time));
      width = Math.max(width, (other.width * Math.min(...ratios)) / Math.exp(rowReach));
      reach += other.reach * Math.max(...ratios) * Math.exp(rowReach);
    }
    const weights = exposures.map((_, i) => Number(i === asset));
    const foci = [...limitFoci(problem, asset), ...driftFoci(problem, weights)];
    return { axis: new SurplusAxis(width || 1, reach, spacing, foci), weights };
  }

  function basketSheet(): Sheet {
    const weights = exposures.map(({ width }) => width);
    return {
      axis: new SurplusAxis(basketWidth(problem), basketReach(exposures), spacing, driftFoci(problem, weights)),
      weights,
    };
  }

  const sheets = isBasket ? [basketSheet()] : exposures.map(ownSheet);
  return { sheets, rows: 2 * Math.ceil(rowReach / rowSpacing) + 1, rowSpacing };
}
