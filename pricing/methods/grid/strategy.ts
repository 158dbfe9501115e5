// The optimal strategy, as a table that a simulation can look up with a few float32 operations.

import { carryOf, periodsOf } from "../../trade/account.ts";
import type { Terms } from "../../trade/trade.ts";
import { clamp } from "../../base/numbers.ts";
import { stagesOf } from "./induction.ts";
import { exposuresOf, ratioReach } from "./layout.ts";
import { largest, unitAt } from "./model.ts";
import type { Tick } from "./progress.ts";

/**
 * With y the surplus and s the discounted spots of account.ts at the start of a period, the state lies at
 *
 *   column = (surplusNodes − 1)/2 + asinh(y / Σᵢ scales[period, i]·sᵢ) / surplusSpacing
 *   row    = (ratioNodes − 1)/2 + (ln(s₁/s₀) − ratioCentres[period]) / ratioSpacing
 *
 * Clamp each to [0, nodes − 1], interpolate every action's advantage bilinearly, and take the largest.
 * `ratioNodes` is 1 with one asset, or when the ratio is not random. Periods are those of `periodsOf`: in a live
 * trade's first one, hold its position instead.
 */
export interface StrategyTable {
  /**
   * [periods, actions, ratioNodes, surplusNodes]: an action's value less the best one's, over Σᵢ scalesᵢ·sᵢ.
   * The action level·assets + asset holds that asset at its lower limit (level 0) or upper limit (level 1).
   */
  advantages: Float32Array;
  shape: [periods: number, actions: number, ratioNodes: number, surplusNodes: number];
  /** [periods, assets] */
  scales: Float32Array;
  /** [periods] */
  ratioCentres: Float32Array;
  ratioSpacing: number;
  surplusSpacing: number;
}

const MOST_ENTRIES = 7_500_000;

/** The largest odd number up to `limit`, so that a node lies on each axis's centre. */
function oddUpTo(limit: number): number {
  return 2 * Math.floor((limit - 1) / 2) + 1;
}

export async function strategyOf(terms: Terms, spacing: number, tick: Tick): Promise<StrategyTable> {
  const periods = periodsOf(terms);
  const assets = terms.assets.length;
  const actions = 2 * assets;
  const room = MOST_ENTRIES / (periods.length * actions);
  const ratioNodes = ratioReach(terms) > 0 ? oddUpTo(Math.min(Math.sqrt(room), 161)) : 1;
  const surplusNodes = oddUpTo(Math.min(room / ratioNodes, ratioNodes > 1 ? 161 : 513));

  // An asset that cannot move the surplus has no width. If none can, as far as float32 can tell, any scale will do.
  const exposures = exposuresOf(terms);
  const idle = exposures.every(({ width }) => width < 1e-20);
  const widths = exposures.map(({ width }) => (idle ? 1 : width));
  const reach = clamp(Math.max(...exposures.map(({ reach, width }) => reach / width || 0)), 1, 1e9);
  const table: StrategyTable = {
    advantages: new Float32Array(periods.length * actions * ratioNodes * surplusNodes),
    shape: [periods.length, actions, ratioNodes, surplusNodes],
    scales: new Float32Array(periods.length * assets),
    ratioCentres: new Float32Array(periods.length),
    ratioSpacing: (2 * ratioReach(terms)) / (ratioNodes - 1) || 1,
    surplusSpacing: (2 * Math.asinh(reach)) / (surplusNodes - 1),
  };
  const columns = Float64Array.from({ length: surplusNodes }, (_, k) =>
    Math.sinh((k - (surplusNodes - 1) / 2) * table.surplusSpacing),
  );

  for await (const [period, stage] of stagesOf(terms, spacing, tick)) {
    const { start } = periods[period]!;
    const spots = terms.assets.map(({ spot }, i) => spot * carryOf(terms, i, { start: 0, end: start }).decay);
    const scales = widths.map((width, i) => width * unitAt(terms, i, start));
    table.scales.set(
      scales.map((scale, i) => scale / spots[i]!),
      period * assets,
    );
    table.ratioCentres[period] = Math.log(spots[assets - 1]! / spots[0]!);
    for (let row = 0; row < ratioNodes; row++) {
      const shocks = Float64Array.of(0, (row - (ratioNodes - 1) / 2) * table.ratioSpacing);
      const scale = scales.reduce((sum, part, i) => sum + part * Math.exp(shocks[i]!), 0);
      for (let column = 0; column < surplusNodes; column++) {
        const values = stage.timeValues(scale * columns[column]!, shocks);
        const best = largest(values);
        for (let action = 0; action < actions; action++) {
          const at = ((period * actions + action) * ratioNodes + row) * surplusNodes + column;
          table.advantages[at] = (values[action]! - best) / scale;
        }
      }
      await tick(1 - period / periods.length);
    }
  }
  return table;
}
