// The optimal strategy, as a table that a simulation can look up with a few float32 operations.

import { hasPricedChanges } from "../../trade/contract.ts";
import { clamp } from "../../base/numbers.ts";
import { carryOf } from "../../trade/account.ts";
import { basketReach } from "./exposure.ts";
import { stagesOf } from "./induction.ts";
import { ratioReach } from "./layout.ts";
import { largest, unitAt } from "./model.ts";
import type { Problem } from "./problem.ts";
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
   * [periods, states, actions, ratioNodes, surplusNodes]: an action's value less the best one's, over Σᵢ scalesᵢ·sᵢ.
   * It is −1e30 for an action that is not open. The surplus is that before the action's cost.
   */
  advantages: Float32Array;
  shape: [periods: number, actions: number, ratioNodes: number, surplusNodes: number];
  /** The units of each asset, by action, as in decisions.ts. One more action, if there is one, is to exercise. */
  holdings: readonly (readonly number[])[];
  /**
   * If more than 1, the state is 2·switchesLeft + the first action whose units are held, with no switches counted if
   * there is no cap.
   */
  states: number;
  /** [periods, assets] */
  scales: Float32Array;
  /** [periods] */
  ratioCentres: Float32Array;
  ratioSpacing: number;
  surplusSpacing: number;
}

/** The largest odd number up to `limit`, so that a node lies on each axis's centre. */
function oddUpTo(limit: number): number {
  return 2 * Math.floor((limit - 1) / 2) + 1;
}

export async function strategyOf(problem: Problem, spacing: number, tick: Tick): Promise<StrategyTable> {
  const MOST_ENTRIES = 7_500_000;
  const { terms, periods, positions, exposures } = problem;
  const assets = terms.assets.length;
  const states = hasPricedChanges(terms) ? problem.states.length : 1;
  const actions = positions.length + Number(periods.some(({ mayExercise }) => mayExercise));
  const room = MOST_ENTRIES / (periods.length * states * actions);
  const ratioNodes = ratioReach(terms) > 0 ? oddUpTo(Math.min(Math.sqrt(room), 161)) : 1;
  const surplusNodes = oddUpTo(Math.min(room / ratioNodes, ratioNodes > 1 ? 161 : 513));

  // An asset that cannot move the surplus has no width. If none can, as far as float32 can tell, any scale will do.
  const idle = exposures.every(({ width }) => width < 1e-20);
  const widths = exposures.map(({ width }) => (idle ? 1 : width));
  const reach = clamp(basketReach(exposures), 1, 1e9);
  const table: StrategyTable = {
    advantages: new Float32Array(periods.length * states * actions * ratioNodes * surplusNodes),
    shape: [periods.length, actions, ratioNodes, surplusNodes],
    holdings: positions,
    states,
    scales: new Float32Array(periods.length * assets),
    ratioCentres: new Float32Array(periods.length),
    ratioSpacing: (2 * ratioReach(terms)) / (ratioNodes - 1) || 1,
    surplusSpacing: (2 * Math.asinh(reach)) / (surplusNodes - 1),
  };
  const columns = Float64Array.from({ length: surplusNodes }, (_, k) =>
    Math.sinh((k - (surplusNodes - 1) / 2) * table.surplusSpacing),
  );

  for await (const [period, stage] of stagesOf(problem, spacing, tick)) {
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
      for (let state = 0; state < states; state++) {
        for (let column = 0; column < surplusNodes; column++) {
          const values = stage(state, scale * columns[column]!, shocks);
          const best = largest(values);
          for (let action = 0; action < actions; action++) {
            const plane = (period * states + state) * actions + action;
            const at = (plane * ratioNodes + row) * surplusNodes + column;
            table.advantages[at] = Math.max((values[action]! - best) / scale, -1e30);
          }
        }
      }
      await tick(1 - period / periods.length);
    }
  }
  return table;
}
