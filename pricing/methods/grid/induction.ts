// Dynamic programming, backward from maturity.

import { type Period, periodsOf } from "../../trade/account.ts";
import type { Terms } from "../../trade/trade.ts";
import { clamp } from "../../base/numbers.ts";
import { fillWeights, TAPS } from "./axis.ts";
import { maximise, redraw } from "./choice.ts";
import { exposuresOf, type Layout, layoutOf } from "./layout.ts";
import { actionsOf, finalTimeValue, returnOver, type Stage, unitAt } from "./model.ts";
import type { Tick } from "./progress.ts";
import { Transition } from "./transition.ts";

/** A period's index and its stage, which is valid until the next is asked for. */
type Stages = AsyncGenerator<[period: number, stage: Stage]>;

/** Periods of one length share their transitions. This many lengths are kept, enough for a calendar of trading days. */
export const KEPT_LENGTHS = 8;
const VALUES_PER_TICK = 2048;

export function lengthKey({ start, end }: Period): number {
  return Math.round(Math.log(end - start) * 1e9);
}

/** Whether no position carries any risk, so that there is nothing to discretise. */
export function isRiskless(terms: Terms): boolean {
  return exposuresOf(terms).every(({ risk }) => risk === 0);
}

/** With no risk, the holder takes the largest gain in each period. */
async function* risklessStages(terms: Terms, tick: Tick): Stages {
  const periods = periodsOf(terms);
  const actions = actionsOf(terms);
  let later = 0;
  for (let index = periods.length - 1; index >= 0; index--) {
    const period = periods[index]!;
    const gains = Float64Array.from(
      actions,
      ({ asset, units }) =>
        later + units * unitAt(terms, asset, period.start) * (returnOver(terms, asset, period).gain - 1),
    );
    const timeValues = (surplus: number): Float64Array =>
      gains.map((gain) => (surplus < 0 ? Math.max(surplus + gain, 0) : Math.max(gain, -surplus)));
    yield [index, { timeValues }];
    await tick(1 - index / periods.length);
    later = Math.max(...gains);
  }
}

/** Reads each action from its own asset's sheet, `held[asset][level]`, where it is smooth. */
function stageOf({ axes, rows, rowSpacing }: Layout, held: Float64Array[][], units: number[]): Stage {
  const assets = axes.length;
  const values = new Float64Array(2 * assets);
  const rowWeights = new Float64Array(TAPS);
  const middle = (rows - 1) / 2;
  return {
    timeValues(surplus, shocks) {
      for (let asset = 0; asset < assets; asset++) {
        const axis = axes[asset]!;
        const unit = units[asset]! * Math.exp(shocks[asset]!);
        axis.locate(surplus / unit);
        const row = middle + (shocks[assets - 1 - asset]! - shocks[asset]!) / rowSpacing;
        const firstRow = fillWeights(clamp(row, 0, rows - 1), rowWeights);
        for (let level = 0; level < 2; level++) {
          let sum = 0;
          for (let k = 0; k < TAPS; k++) {
            if (rowWeights[k] === 0) continue;
            sum += rowWeights[k]! * axis.read(held[asset]![level]!, clamp(firstRow + k, 0, rows - 1), rows);
          }
          values[level * assets + asset] = unit * sum;
        }
      }
      return values;
    },
  };
}

async function* gridStages(terms: Terms, spacing: number, tick: Tick): Stages {
  const periods = periodsOf(terms);
  const layout = layoutOf(terms, spacing);
  const { axes, rows } = layout;
  const sheets = axes.map(({ nodes }) => new Float64Array(nodes.length * rows));
  const choices = sheets.map(({ length }) => new Uint8Array(length));
  // By [asset, level]: on each asset's sheet, the time values of holding it, and of holding the other.
  const held = sheets.map((sheet) => [sheet.slice(), sheet.slice()]);
  const rival = sheets.map((sheet) => (axes.length > 1 ? [sheet.slice(), sheet.slice()] : []));
  const transitions = new Map<number, Transition[]>();
  const nodesPerTick = Math.ceil(VALUES_PER_TICK / Math.max(rows, 16));

  function transitionsOver(period: Period): Transition[] {
    const key = lengthKey(period);
    if (!transitions.has(key)) {
      if (transitions.size === KEPT_LENGTHS) transitions.clear();
      transitions.set(
        key,
        terms.limits.map((limits, asset) => new Transition(layout, asset, limits, returnOver(terms, asset, period))),
      );
    }
    return transitions.get(key)!;
  }

  for (let index = periods.length - 1; index >= 0; index--) {
    const period = periods[index]!;
    for (const [asset, { nodes }] of axes.entries()) {
      if (index === periods.length - 1) {
        const move = returnOver(terms, asset, period);
        terms.limits[asset]!.forEach((units, level) =>
          nodes.forEach((z, k) => held[asset]![level]!.fill(finalTimeValue(z, units, move), k * rows, (k + 1) * rows)),
        );
        continue;
      }
      const transition = transitionsOver(period)[asset]!;
      transition.load(sheets[asset]!);
      for (let from = 0; from < nodes.length; from += nodesPerTick) {
        const to = Math.min(from + nodesPerTick, nodes.length);
        held[asset]!.forEach((sheet, level) => transition.expect(level, sheet, from, to));
        await tick(1 - (index + 1) / periods.length);
      }
    }
    const units = axes.map((_, asset) => unitAt(terms, asset, period.start));
    yield [index, stageOf(layout, held, units)];
    for (const [asset, sheet] of sheets.entries()) {
      if (axes.length > 1) redraw(layout, asset, units[1 - asset]! / units[asset]!, held[1 - asset]!, rival[asset]!);
      maximise([...held[asset]!, ...rival[asset]!], rows, sheet, choices[asset]!);
      await tick(1 - index / periods.length);
    }
  }
}

/** Every period's stage, the last first. */
export function stagesOf(terms: Terms, spacing: number, tick: Tick): Stages {
  return isRiskless(terms) ? risklessStages(terms, tick) : gridStages(terms, spacing, tick);
}
