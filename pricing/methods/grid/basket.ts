// One period's expectation while both assets are held. The surplus then moves differently in every row, and on every
// date if the yields differ, so no weights are kept. It takes the shocks of transition.ts one after the other.

import { clamp } from "../../base/numbers.ts";
import type { Layout } from "./layout.ts";
import { overshoot, type PeriodReturn } from "./model.ts";
import { quadrature } from "./transition.ts";

/** One normal shock, which moves the first asset's logarithm by `deviation`, and the log ratio by `slope`. */
interface Shock {
  deviation: number;
  slope: number;
  /** By asset. */
  returns: readonly Pick<PeriodReturn, "gain" | "growth">[];
}

const NO_CARRY = { gain: 1, growth: 1 };

/** Money is counted in the first asset's unit. `ratio` is the second's unit over that, mid-row, before the shock. */
function integrate(
  layout: Layout,
  position: readonly number[],
  ratio: number,
  { deviation, slope, returns }: Shock,
  source: Float64Array,
  target: Float64Array,
): void {
  const { sheets, rows, rowSpacing } = layout;
  const { axis, weights } = sheets[0]!;
  const { nodes } = axis;
  const [first, second] = [returns[0]!, returns[1]!];
  const column = new Float64Array(nodes.length);
  const sums = new Float64Array(nodes.length);
  for (let row = 0; row < rows; row++) {
    const relative = ratio * Math.exp((row - (rows - 1) / 2) * rowSpacing);
    /** What an amount of each asset is worth, with a factor on each. */
    const worth = (amounts: readonly number[], a: number, b: number): number =>
      amounts[0]! * a + amounts[1]! * relative * b;
    const unit = worth(weights, 1, 1);
    const invested = worth(position, 1, 1);
    const risk = (amounts: readonly number[]): number => worth(amounts, deviation, deviation + slope) / unit;
    // Cells narrower than a quarter of the unit get no more points: a row with that much risk is smooth across them.
    const risks = [risk(position) / Math.max(axis.width, 0.25), risk(weights)];
    const gain = worth(position, first.gain - 1, second.gain - 1);
    nodes.forEach((z, node) => (sums[node] = z < 0 ? 0 : gain));
    // Two points for every three cells are enough for the tolerance on two assets.
    for (const point of quadrature(layout, deviation, slope, Math.hypot(...risks) / axis.spacing / 1.5)) {
      const { shrink, ratioMove, weight, firstRow, rowWeights } = point;
      column.fill(0);
      for (let k = 0; k < rowWeights.length; k++) {
        const from = clamp(row + firstRow + k, 0, rows - 1);
        for (let node = 0; node < nodes.length; node++) column[node]! += rowWeights[k]! * source[node * rows + from]!;
      }
      const laterUnit = worth(weights, first.growth, second.growth * ratioMove);
      const profit = worth(position, first.gain, second.gain * ratioMove) - invested * shrink;
      for (let node = 0; node < nodes.length; node++) {
        const later = (nodes[node]! * unit * shrink + profit) / laterUnit;
        axis.locate(later);
        sums[node]! += weight * laterUnit * (axis.read(column, 0, 1) + overshoot(nodes[node]!, later));
      }
    }
    sums.forEach((sum, node) => (target[node * rows + row] = sum / unit));
  }
}

/** Writes the time values of holding `position` into `target`, from those at the period's end: none at maturity. */
export function expectBasket(
  layout: Layout,
  position: readonly number[],
  units: readonly number[],
  returns: readonly PeriodReturn[],
  source: Float64Array | undefined,
  target: Float64Array,
): void {
  const { deviation, along, across } = returns[0]!;
  if (!source) {
    // The payoff's kink is on a node, and is mended as in choice.ts.
    const { nodes } = layout.sheets[0]!.axis;
    const zero = nodes.indexOf(0);
    source = new Float64Array(target.length).fill(nodes[zero + 1]! / 12, zero * layout.rows, (zero + 1) * layout.rows);
  }
  const between = new Float64Array(target.length);
  const ratio = units[1]! / units[0]!;
  integrate(layout, position, ratio, { deviation, slope: along - deviation, returns }, source, between);
  integrate(layout, position, ratio, { deviation: 0, slope: across, returns: [NO_CARRY, NO_CARRY] }, between, target);
}
