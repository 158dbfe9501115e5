// Kernels as the back ends see them: sizes, and functions from a position to the expressions there. Each back end
// supplies the loops, tiles and threads around them.

import type { Op } from "../op.ts";
import { type PrimitiveName, primitiveFor } from "../primitives.ts";
import { isBatched } from "../products.ts";
import { lanesOf, range, rowsOf, showShape } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import { SCATTER_COST } from "../tuning.ts";
import type { Addresses, Context } from "./addresses.ts";
import { coordinatesOf, type Element, elementsOf, locate } from "./elements.ts";
import type { Place, TensorJob } from "./jobs.ts";
import { type Address, Index, type Scalar, type Store, ZERO } from "./scalar.ts";
import type { Group } from "./schedule.ts";

export interface Repeat<Inner> {
  kind: "repeat";
  steps: number;
  reverse: boolean;
  depth: number;
  body: (Inner | Repeat<Inner>)[];
}

/** `quad` counts from the start of the block. */
export interface MapKernel {
  kind: "map";
  turns: number;
  stores: (turn: Index, quad: Index) => Store[];
  /** Whether it does nothing but clear a scatter's table. */
  isZeros?: boolean | undefined;
}

/** Like a map, but several turns may store to one word. A processor takes them in order; a GPU combines them atomically. */
export interface ScatterKernel extends Omit<MapKernel, "kind"> {
  kind: "scatter";
  name: "add" | "maximum";
}

/** [rows, depth] × [depth, lanes] in each layer, and then any element-wise epilogue. Layers may share the left side. */
export interface MatmulKernel {
  kind: "matmul";
  rows: number;
  depth: number;
  layers: number;
  left: (row: Index, k: Index, layer: Index) => Scalar;
  right: (k: Index, layer: Index, quad: Index) => Scalar;
  stores: (row: Index, layer: Index, quad: Index, product: Scalar) => Store[];
}

/** [rows, layers, lanes] × [columns, layers, lanes] → [rows, columns], for each span of lanes. */
export interface InnerKernel {
  kind: "inner";
  rows: number;
  columns: number;
  layers: number;
  left: (row: Index, layer: Index, quad: Index) => Scalar;
  right: (column: Index, layer: Index, quad: Index) => Scalar;
  address: (span: Index, row: Index, column: Index) => Address;
}

/** The passes over one row. */
export interface Sweep {
  /** Whether storing a value in one pass, to load it in the next, beats computing it twice. */
  prefersMemory: boolean;
  /** The combination of the terms of all quads, the same in every lane. */
  reduce(combine: PrimitiveName, initial: Scalar, visit: (quad: Index) => { term: Scalar; stores: Store[] }): Scalar;
  forEach(visit: (quad: Index) => Store): void;
  once(store: Store): void;
}

export interface RowKernel {
  kind: "rows";
  rows: number;
  quads: number;
  run: (row: Index, sweep: Sweep) => void;
}

/** What is known of every kernel, and of a back end's bundle of them. */
export interface Launch {
  kind: Group["kind"] | "bundle";
  /** What it computes, for people. */
  label: string;
  /** Roughly, the instructions for one quad of the segment's lanes, or for one row. */
  work: number;
  /** A bundle's kernels. */
  body?: Repeat<Launch>["body"];
}

export type Kernel = Launch & (MapKernel | ScatterKernel | MatmulKernel | InnerKernel | RowKernel);

/** Such as `attention: matmul mul → [8, 64] (2 ops)`. */
export function labelOf(jobs: readonly TensorJob[], { labels }: Context): string {
  const MOST_LISTED_OPS = 6;
  const distinct = (nameOf: (job: TensorJob) => string | undefined) => [...new Set(jobs.map(nameOf))].filter(Boolean);
  const names = distinct(({ node }) => labels.get(node)).join(", ");
  const ops = distinct(({ kind, node: { op } }) =>
    kind === "sink" ? "copy" : op.kind === "elementwise" ? op.name : op.kind,
  );
  const listed = ops.slice(0, MOST_LISTED_OPS).join(" ") + (ops.length > MOST_LISTED_OPS ? " …" : "");
  return `${names && `${names}: `}${listed} → ${showShape(jobs.at(-1)!.node.shape)} (${jobs.length} ops)`;
}

/** With `byLane`, each lane is an invocation of its own: a `quad` is then a lane, and a scatter's stores are atomic. */
export function kernelOf(
  { kind, jobs, turns, cost }: Group,
  context: Context,
  addresses: Addresses,
  byLane = false,
): Kernel {
  const { algebra, places, memory } = context;
  const { node, place, lanes } = jobs[0]!;
  const [a, b] = node.inputs as [Tensor, Tensor];
  const [inQuad, width] = byLane ? [ZERO, 1] : [algebra.laneInQuad, 4];
  const laneAt = (quad: Index): Index => (lanes === 1 ? ZERO : inQuad.plus(algebra.firstQuad, 4).plus(quad, width));

  function store(place: Place, row: Index, lane: Index, value: Scalar): Store {
    return { address: addresses.target(place, row, lane.isConstant ? lane : lane.plus(inQuad, -1)), value };
  }

  /** Elements of the kernel's own jobs are computed, and all others loaded. */
  function elementsWith(product?: Scalar): Element {
    const fused = new Set(jobs.filter((job) => job.kind === "map").map((job) => job.node));
    return elementsOf(algebra, (source, row, lane) => {
      if (product && source === node) return product;
      const from = fused.has(source) ? undefined : places.get(source);
      return from && "buffer" in from ? addresses.element(source, from, row, lane) : from;
    }).at;
  }

  function storesAt(turn: Index, turns: number, quad: Index, product?: Scalar): Store[] {
    const [at, lane] = [elementsWith(product), laneAt(quad)];
    // Visiting every job in order, stored or not, keeps the recursion shallow.
    return jobs.flatMap(({ node, place }) =>
      range(rowsOf(node.shape) / turns).flatMap((i) => {
        const row = turn.plus(i * turns);
        const value = at(node, row, lane);
        return memory.placements.has(place.buffer) || memory.own.has(place.buffer)
          ? [store(place, row, lane, value)]
          : [];
      }),
    );
  }

  const at = elementsWith();
  const label = labelOf(jobs, context);
  const rows = rowsOf(node.shape);
  /** The lanes that pad the last quad hold anything, so a reduction puts something neutral there. */
  const padded = (value: Scalar, lane: Index, length: number, neutral: Scalar): Scalar =>
    length % width === 0 ? value : algebra.choose(length === 1 ? algebra.laneInQuad : lane, length, value, neutral);
  const zero = algebra.constant(0, node.dtype);

  if (kind === "map") {
    const isZeros = jobs.length === 1 && jobs[0]!.isZeros;
    return { kind, label, work: turns * cost, turns, stores: (turn, quad) => storesAt(turn, turns, quad), isZeros };
  }

  if (kind === "matmul") {
    const [height, depth] = a.shape.slice(-2) as [number, number];
    const layers = rows / height;
    /** A batch comes before a matrix's rows. The other axes of a right side that has none come after them. */
    const rowOf = (row: Index, length: number, layer: Index): Index =>
      isBatched(a) ? row.plus(layer, length) : layer.plus(row, layers);
    return {
      kind,
      label,
      work: rows * (depth + cost),
      rows: height,
      depth,
      layers,
      left: (row, k, layer) => at(a, isBatched(a) ? rowOf(row, height, layer) : row, k),
      right: (k, layer, quad) => at(b, rowOf(k, depth, layer), laneAt(quad)),
      stores: (row, layer, quad, product) => storesAt(rowOf(row, height, layer), rows, quad, product),
    };
  }

  if (kind === "scatter") {
    const turns = rowsOf(a.shape);
    function stores(turn: Index, quad: Index): Store[] {
      const value = at(a, turn, laneAt(quad));
      const index = Index.of(at(b, turn, laneAt(quad)));
      const coordinates = coordinatesOf(algebra, a.shape, turn, laneAt(quad));
      const [row, lane] = locate(node.shape, [algebra.atMost(index, node.shape[0]! - 1), ...coordinates]);
      if (byLane) return [store(place, row, lane, value)];
      const sum = addresses.element(node, place, row, lane);
      if (place.buffer.rows === rows) return [store(place, row, lane, algebra.apply("add", sum, value))];
      // Kahan's summation.
      const lost = addresses.element(node, place, row.plus(rows), lane);
      const term = algebra.apply("add", value, lost);
      const total = algebra.apply("add", sum, term);
      const left = algebra.apply("sub", term, algebra.apply("sub", total, sum));
      return [store(place, row, lane, total), store(place, row.plus(rows), lane, left)];
    }
    const { name } = node.op as Op & { kind: "scatter" };
    return { kind, label, work: SCATTER_COST * turns, turns, stores, name };
  }

  if (kind === "inner") {
    const [, height, columns] = node.shape as [number, number, number];
    const layers = rowsOf(a.shape) / height;
    const sideOf = (side: Tensor) => (row: Index, layer: Index, quad: Index) =>
      padded(at(side, layer.plus(row, layers), laneAt(quad)), laneAt(quad), lanes, zero);
    return {
      kind,
      label,
      work: height * columns * layers,
      rows: height,
      columns,
      layers,
      left: sideOf(a),
      right: sideOf(b),
      address: (span, row, column) => addresses.target(place, row.plus(span, height), column),
    };
  }

  const { op } = node;
  const length = lanesOf(a.shape);
  const quads = Math.ceil(length / 4);
  function run(row: Index, sweep: Sweep): void {
    const laneOf = (quad: Index): Index => (length === 1 ? ZERO : algebra.laneInQuad.plus(quad, 4));
    const entry = (quad: Index): Scalar => at(a, row, laneOf(quad));
    const result = (quad: Index, value: Scalar): Store => store(place, row, laneOf(quad), value);
    function reduce(name: "add" | "maximum" | "atLeast", termOf: (quad: Index) => Scalar, keep = false): Scalar {
      const neutral = name === "add" ? zero : at(a, row, ZERO);
      return sweep.reduce(primitiveFor(name, node.dtype), neutral, (quad) => ({
        term: padded(termOf(quad), laneOf(quad), length, neutral),
        stores: keep ? [result(quad, termOf(quad))] : [],
      }));
    }
    if (op.kind === "reduce") return sweep.once(store(place, row, ZERO, reduce(op.name, entry)));

    const log = op.kind === "softmax" && op.log;
    const keep = sweep.prefersMemory && !log;
    const largest = reduce("atLeast", entry); // a NaN that this drops still reaches the total
    const shifted = (quad: Index): Scalar => algebra.apply("sub", entry(quad), largest);
    const weight = (quad: Index): Scalar => algebra.apply("exp", shifted(quad));
    const total = reduce("add", weight, keep);
    const norm = log ? algebra.apply("log", total) : algebra.apply("div", algebra.constant(1, "float32"), total);
    sweep.forEach((quad) => {
      const unscaled = log ? shifted(quad) : keep ? addresses.element(node, place, row, laneOf(quad)) : weight(quad);
      return result(quad, algebra.apply(log ? "sub" : "mul", unscaled, norm));
    });
  }
  return { kind, label, work: quads * (op.kind === "reduce" ? 2 : 24), rows, quads, run };
}
