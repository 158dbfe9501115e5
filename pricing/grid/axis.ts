// The grid's axes, and six-point interpolation along them.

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

export function clamp(value: number, min: number, max: number): number {
  return Math.max(min, Math.min(max, value));
}

/**
 * Nodes for the surplus z, uniform in asinh(z / width): dense around the payoff's kink and geometric far from it.
 *
 * What they hold is a time value, V(z) − max(z, 0), which is bounded and levels off beyond `reach`. It has a cusp at 0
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
  private readonly zero: number;

  constructor(width: number, reach: number, spacing: number) {
    this.width = width;
    this.spacing = spacing;
    this.zero = Math.ceil(Math.asinh(reach / width) / spacing) + TAPS / 2;
    this.nodes = new Float64Array(2 * this.zero + 1).map((_, k) => width * Math.sinh((k - this.zero) * spacing));
  }

  locate(z: number): void {
    const { nodes, weights, zero } = this;
    // asinh, by the logarithm: `Math.asinh` takes twice as long.
    const size = Math.abs(z) / this.width;
    const distance = Math.min(Math.log(size + Math.sqrt(size * size + 1)) / this.spacing, zero - TAPS / 2);
    const first = fillWeights(z < 0 ? zero - distance : zero + distance, weights);
    let offset = 0;
    if (z < 0) for (let node = zero + 1; node < first + TAPS; node++) offset += weights[node - first]! * nodes[node]!;
    else for (let node = first; node < zero; node++) offset -= weights[node - first]! * nodes[node]!;
    this.first = first;
    this.offset = offset;
  }

  /** The time value at the located point, from the nodes' values at `start`, `start + stride`, … */
  read(values: Float64Array, start: number, stride: number): number {
    let sum = this.offset;
    for (let k = 0; k < TAPS; k++) sum += this.weights[k]! * values[start + (this.first + k) * stride]!;
    return sum;
  }
}
