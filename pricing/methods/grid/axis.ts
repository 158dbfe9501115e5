// The grid's axes, and six-point interpolation along them.

import { clamp } from "../../base/numbers.ts";

export const TAPS = 6;

/**
 * Lagrange weights for reading at `position` on nodes 0, 1, 2, …, from the three nodes on each side.
 * Returns the first of those nodes.
 */
export function fillWeights(position: number, weights: Float64Array): number {
  const cell = Math.floor(position);
  const t = position - cell;
  const outer = (t + 2) * (t - 3);
  const middle = (t + 1) * (t - 2);
  const inner = t * (t - 1);
  weights[0] = (middle * inner * (t - 3)) / -120;
  weights[1] = (outer * inner * (t - 2)) / 24;
  weights[2] = (outer * middle * (t - 1)) / -12;
  weights[3] = (outer * middle * t) / 12;
  weights[4] = (outer * inner * (t + 1)) / -24;
  weights[5] = (middle * inner * (t + 2)) / 120;
  return cell - 2;
}

/** Twice as fast as `Math.asinh`. */
function asinh(x: number): number {
  return Math.sign(x) * Math.log(Math.abs(x) + Math.sqrt(x * x + 1));
}

/** A place where the value bends within `width` / `weight`, for about `width` on either side. */
export interface Focus {
  centre: number;
  width: number;
  weight: number;
}

/**
 * Nodes for the surplus z, uniform in asinh(z / width): dense around the payoff's kink and geometric far from it.
 * Each focus adds another such term, and so another dense place.
 *
 * What they hold is a time value, V(z) − max(z, 0), which is taken as level beyond `reach`. It has a cusp at 0
 * where V has none, so a reading interpolates V on the left of 0 and V − z on the right.
 */
export class SurplusAxis {
  readonly nodes: Float64Array;
  readonly width: number;
  readonly spacing: number;
  /** Set by `locate`: the time value there is `offset` + Σ weights[k]·values[first + k]. */
  readonly weights = new Float64Array(TAPS);
  first = 0;
  offset = 0;
  readonly #foci: readonly Focus[];
  #located = NaN;
  readonly #zero: number;

  constructor(width: number, reach: number, spacing: number, foci: readonly Focus[]) {
    this.width = width;
    this.spacing = spacing;
    this.#foci = foci;
    this.#zero = Math.ceil(-this.#cellsTo(-reach)) + TAPS / 2;
    const last = this.#zero + Math.ceil(this.#cellsTo(reach)) + TAPS / 2;
    this.nodes = new Float64Array(last + 1).map((_, k) => this.#surplusAt(k - this.#zero));
  }

  /** The signed number of cells from 0 to z. */
  #cellsTo(z: number): number {
    let stretched = asinh(z / this.width);
    for (let k = 0; k < this.#foci.length; k++) {
      const { centre, width, weight } = this.#foci[k]!;
      stretched += weight * (asinh((z - centre) / width) + asinh(centre / width));
    }
    return stretched / this.spacing;
  }

  /** The inverse of `cellsTo`. A focus only draws a node toward 0, so bisect between there and its usual place. */
  #surplusAt(cells: number): number {
    let inner = 0;
    let outer = cells * this.spacing;
    for (let halvings = this.#foci.length > 0 ? 60 : 0; halvings > 0; halvings--) {
      const middle = (inner + outer) / 2;
      if (Math.abs(this.#cellsTo(this.width * Math.sinh(middle))) < Math.abs(cells)) inner = middle;
      else outer = middle;
    }
    return this.width * Math.sinh(outer);
  }

  locate(z: number): void {
    if (z === this.#located) return;
    this.#located = z;
    const [nodes, weights, zero] = [this.nodes, this.weights, this.#zero];
    const first = fillWeights(clamp(zero + this.#cellsTo(z), TAPS / 2, nodes.length - 1 - TAPS / 2), weights);
    let offset = 0;
    if (z < 0) for (let node = zero + 1; node < first + TAPS; node++) offset += weights[node - first]! * nodes[node]!;
    else for (let node = first; node < zero; node++) offset -= weights[node - first]! * nodes[node]!;
    this.first = first;
    this.offset = offset;
  }

  /** The time value at the located point, from the nodes' values at `start`, `start + stride`, … */
  read(values: Float64Array, start: number, stride: number): number {
    const { weights } = this;
    const at = start + this.first * stride;
    // Written out, since this is the innermost sum of a redrawing, a basket and a table.
    return (
      this.offset +
      (weights[0]! * values[at]! + weights[1]! * values[at + stride]! + weights[2]! * values[at + 2 * stride]!) +
      (weights[3]! * values[at + 3 * stride]! +
        weights[4]! * values[at + 4 * stride]! +
        weights[5]! * values[at + 5 * stride]!)
    );
  }
}
