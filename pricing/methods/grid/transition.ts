// One period's expectation on a sheet, as fixed weights on its nodes. Sheets are stored as [node, row].
//
// The other asset's independent shock leaves the surplus alone, so it is a blur along the rows. The held asset's shock
// then moves the state along a curve whose shape is the same in every row, so one set of weights serves them all.

import { getOrCreate } from "../../../engine/graph.ts";
import { normalPdf } from "../../../engine/normal.ts";
import { clamp } from "../../base/numbers.ts";
import { fillWeights, type SurplusAxis, TAPS } from "./axis.ts";
import type { Layout } from "./layout.ts";
import { knownGain, type PeriodReturn, overshoot } from "./model.ts";

const SAME_ROW = Float64Array.of(1);

/** A point of the quadrature over one normal shock, with the weights that read the rows where it lands. */
interface Point {
  /** 1/M. Counting in the held asset's unit tilts the measure: ln M has the mean +deviation²/2. */
  shrink: number;
  /** The factor on the ratio of the spots. */
  ratioMove: number;
  weight: number;
  /** Relative to the row that it starts from. */
  firstRow: number;
  rowWeights: Float64Array;
}

/**
 * The trapezoid rule for a shock that moves the held asset's logarithm by `deviation`, and the log ratio by `slope`.
 * It is all but exact once every cell has a point: `nodesPerShock` is how fast the surplus crosses them.
 */
export function quadrature(
  { rows, rowSpacing }: Layout,
  deviation: number,
  slope: number,
  nodesPerShock: number,
): Point[] {
  const density = Math.max(1.5, nodesPerShock, (1.5 * Math.abs(slope)) / rowSpacing);
  // The value can grow exponentially in either, which moves the integrand's peak.
  const half = Math.ceil((6.5 + Math.max(deviation, Math.abs(slope))) * density);
  return Array.from({ length: 2 * half + 1 }, (_, k) => {
    const shock = (k - half) / density;
    const weight = normalPdf(shock) / density;
    const shrink = Math.exp(-deviation * (shock + deviation / 2));
    if (rows === 1) return { shrink, ratioMove: 1, weight, firstRow: 0, rowWeights: SAME_ROW };
    const logMove = slope * (shock - slope / 2);
    const rowWeights = new Float64Array(TAPS);
    const firstRow = fillWeights(logMove / rowSpacing, rowWeights);
    return { shrink, ratioMove: Math.exp(logMove), weight, firstRow, rowWeights };
  });
}

/** How many rows the points read on either side of their own. */
function marginOf(points: readonly Point[]): number {
  return points.reduce(
    (most, { firstRow, rowWeights }) => Math.max(most, -firstRow, firstRow + rowWeights.length - 1),
    0,
  );
}

/** A node's value in row r is constant + Σ weights[k]·source[offsets[k] + r]. */
interface Stencil {
  constant: number;
  offsets: Int32Array;
  weights: Float64Array;
}

/** Collects the weights worth keeping from `dense[from..to)`, and clears them. */
function gather(constant: number, dense: Float64Array, from: number, to: number): Stencil {
  const NEGLIGIBLE_WEIGHT = 1e-13;
  let count = 0;
  for (let i = from; i < to; i++) if (Math.abs(dense[i]!) > NEGLIGIBLE_WEIGHT) count++;
  const stencil = { constant, offsets: new Int32Array(count), weights: new Float64Array(count) };
  for (let i = from, k = 0; i < to; dense[i++] = 0) {
    if (Math.abs(dense[i]!) <= NEGLIGIBLE_WEIGHT) continue;
    stencil.offsets[k] = i;
    stencil.weights[k++] = dense[i]!;
  }
  return stencil;
}

/** Writes `rows` values at `target[start]`. Four rows at a time share each weight, which halves the time. */
function apply(stencil: Stencil, source: Float64Array, target: Float64Array, start: number, rows: number): void {
  const { constant, offsets, weights } = stencil;
  let row = 0;
  for (; row + 4 <= rows; row += 4) {
    let a = constant;
    let b = constant;
    let c = constant;
    let d = constant;
    for (let k = 0; k < weights.length; k++) {
      const at = offsets[k]! + row;
      const weight = weights[k]!;
      a += weight * source[at]!;
      b += weight * source[at + 1]!;
      c += weight * source[at + 2]!;
      d += weight * source[at + 3]!;
    }
    target[start + row] = a;
    target[start + row + 1] = b;
    target[start + row + 2] = c;
    target[start + row + 3] = d;
  }
  for (; row < rows; row++) {
    // Two sums, so that each addition need not wait for the last.
    let k = weights.length % 2;
    let a = k ? constant + weights[0]! * source[offsets[0]! + row]! : constant;
    let b = 0;
    for (; k < weights.length; k += 2) {
      a += weights[k]! * source[offsets[k]! + row]!;
      b += weights[k + 1]! * source[offsets[k + 1]! + row]!;
    }
    target[start + row] = a + b;
  }
}

/** Takes time values at a period's end to those of holding one asset from its start. */
export class Transition {
  readonly #axis: SurplusAxis;
  readonly #rows: number;
  readonly #periodReturn: PeriodReturn;
  readonly #points: Point[];
  readonly #blur: Stencil;
  readonly #blurMargin: number;
  readonly #margin: number;
  /** The blurred sheet, with `margin` more rows on each side. */
  readonly #blurred: Float64Array;
  readonly #dense: Float64Array;
  /** By the units held, and then by node, built when first needed. */
  readonly #stencils = new Map<number, Stencil[]>();

  constructor(layout: Layout, asset: number, limits: readonly number[], periodReturn: PeriodReturn) {
    const axis = (this.#axis = layout.sheets[asset]!.axis);
    this.#rows = layout.rows;
    this.#periodReturn = periodReturn;
    const size = Math.max(...limits.map(Math.abs));
    const nodesPerShock = (periodReturn.deviation * Math.hypot(1, size / axis.width)) / axis.spacing;
    this.#points = quadrature(
      layout,
      periodReturn.deviation,
      periodReturn.along - periodReturn.deviation,
      nodesPerShock,
    );
    this.#margin = marginOf(this.#points);
    this.#blurred = new Float64Array(axis.nodes.length * (layout.rows + 2 * this.#margin));
    this.#dense = new Float64Array(axis.nodes.length * (2 * this.#margin + 1));

    const across = quadrature(layout, 0, periodReturn.across, 0);
    this.#blurMargin = marginOf(across);
    const kernel = new Float64Array(2 * this.#blurMargin + 1);
    for (const { weight, firstRow, rowWeights } of across) {
      rowWeights.forEach((share, k) => (kernel[this.#blurMargin + firstRow + k]! += weight * share));
    }
    this.#blur = gather(0, kernel, 0, kernel.length);
  }

  /** Takes the time values at the period's end. Beyond the outer rows they are taken as level. */
  load(sheet: Float64Array): void {
    const [rows, margin, blurred] = [this.#rows, this.#margin, this.#blurred];
    if (rows === 1) return blurred.set(sheet);
    const padding = margin + this.#blurMargin;
    const padded = new Float64Array(rows + 2 * padding);
    for (let node = 0; node < this.#axis.nodes.length; node++) {
      for (let k = 0; k < padded.length; k++) padded[k] = sheet[node * rows + clamp(k - padding, 0, rows - 1)]!;
      apply(this.#blur, padded, blurred, node * (rows + 2 * margin), rows + 2 * margin);
    }
  }

  /** Writes the time values of holding `units` into `sheet`, for the nodes in [from, to). */
  expect(units: number, sheet: Float64Array, from: number, to: number): void {
    const { nodes } = this.#axis;
    const stencils = getOrCreate(this.#stencils, units, () => []);
    for (let node = from; node < Math.min(to, nodes.length); node++) {
      apply(
        (stencils[node] ??= this.#stencilAt(nodes[node]!, units)),
        this.#blurred,
        sheet,
        node * this.#rows,
        this.#rows,
      );
    }
  }

  #stencilAt(z: number, units: number): Stencil {
    const [axis, dense, margin] = [this.#axis, this.#dense, this.#margin];
    const { gain, growth } = this.#periodReturn;
    const band = 2 * margin + 1;
    let constant = knownGain(z, units, this.#periodReturn);
    let lowest = axis.nodes.length;
    let highest = 0;
    for (const { shrink, weight, firstRow, rowWeights } of this.#points) {
      const later = ((z - units) * shrink + units * gain) / growth;
      axis.locate(later);
      constant += growth * weight * (axis.offset + overshoot(z, later));
      lowest = Math.min(lowest, axis.first);
      highest = Math.max(highest, axis.first + TAPS);
      for (let k = 0; k < TAPS; k++) {
        const share = growth * weight * axis.weights[k]!;
        const at = (axis.first + k) * band + margin + firstRow;
        for (let j = 0; j < rowWeights.length; j++) dense[at + j]! += share * rowWeights[j]!;
      }
    }
    const stencil = gather(constant, dense, lowest * band, highest * band);
    // `blurred` has rows − 1 more entries for each node than `dense`.
    const { offsets } = stencil;
    for (let k = 0; k < offsets.length; k++) offsets[k]! += Math.floor(offsets[k]! / band) * (this.#rows - 1);
    return stencil;
  }
}
