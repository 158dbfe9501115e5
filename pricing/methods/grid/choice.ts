// The holder's choice: the best action's value at every node of a sheet.

import { clamp } from "../../base/numbers.ts";
import { type SurplusAxis, TAPS } from "./axis.ts";
import type { Layout } from "./layout.ts";
import { paidFromGains } from "./model.ts";

/**
 * The value at z by a straight line between the located nodes. Values are convex in the surplus, so this is an upper
 * bound. Without it the maximum would keep every overshoot of the interpolation, and they would grow date by date.
 */
function chordAt(z: number, { nodes, first }: SurplusAxis, values: Float64Array, row: number, rows: number): number {
  const left = first + TAPS / 2 - 1;
  const share = clamp((z - nodes[left]!) / (nodes[left + 1]! - nodes[left]!), 0, 1);
  return (1 - share) * values[left * rows + row]! + share * values[(left + 1) * rows + row]!;
}

/** A holding's values, to be seen from before its cost is paid, or from the other asset's sheet. */
export interface Redrawing {
  source: Float64Array;
  cost: number;
  target: Float64Array;
}

/** Draws values on `sheet`. They come from the other asset's sheet, if there is one. `units` are the assets'. */
export function redraw(layout: Layout, sheet: number, units: readonly number[], drawings: readonly Redrawing[]): void {
  const { sheets, rows, rowSpacing } = layout;
  const other = sheets.length - 1 - sheet;
  const { nodes } = sheets[sheet]!.axis;
  const { axis } = sheets[other]!;
  for (let row = 0; row < rows; row++) {
    const scale = (units[other]! / units[sheet]!) * Math.exp((row - (rows - 1) / 2) * rowSpacing);
    const mirrored = rows - 1 - row;
    for (let node = 0; node < nodes.length; node++) {
      for (let k = 0; k < drawings.length; k++) {
        const { source, cost, target } = drawings[k]!;
        const z = (nodes[node]! - cost) / scale;
        axis.locate(z);
        const value = Math.min(axis.read(source, mirrored, rows), chordAt(z, axis, source, mirrored, rows));
        target[node * rows + row] = scale * value - paidFromGains(nodes[node]!, cost);
      }
    }
  }
}

/**
 * Where the best action changes between neighbours i and j, the maximum has a kink that the nodes miss, and any
 * integral over them is off by jump·B₂(θ)/2 (Euler-Maclaurin), with θ the kink's place in the cell. Adding that to the
 * two nodes keeps the method's high order, wherever the kink lies.
 */
function mendKink(sheet: Float64Array, i: number, j: number, bestAtI: Float64Array, bestAtJ: Float64Array): void {
  const lead = bestAtI[i]! - bestAtJ[i]!;
  const jump = lead + (bestAtJ[j]! - bestAtI[j]!);
  const theta = lead / jump;
  const missing = (jump * (theta * theta - theta + 1 / 6)) / 2;
  sheet[i]! += (1 - theta) * missing;
  sheet[j]! += theta * missing;
}

/** Writes the maximum of `actions` into `sheet`, ready to be integrated. `best` is scratch of the same length. */
export function maximise(actions: readonly Float64Array[], rows: number, sheet: Float64Array, best: Uint8Array): void {
  for (let start = 0; start < sheet.length; start += rows) {
    for (let i = start; i < start + rows; i++) {
      let choice = 0;
      for (let action = 1; action < actions.length; action++) {
        if (actions[action]![i]! > actions[choice]![i]!) choice = action;
      }
      best[i] = choice;
      sheet[i] = actions[choice]![i]!;
      if (start > 0 && best[i - rows] !== choice)
        mendKink(sheet, i - rows, i, actions[best[i - rows]!]!, actions[choice]!);
      if (i > start && best[i - 1] !== choice) mendKink(sheet, i - 1, i, actions[best[i - 1]!]!, actions[choice]!);
    }
  }
}
