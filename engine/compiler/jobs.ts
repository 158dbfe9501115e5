// Turns a graph into jobs: one for each tensor that is computed rather than viewed, with a note of what it reads.

import { getOrCreate, topologicalOrder } from "../graph.ts";
import { mostTermsOf } from "../indexing.ts";
import type { Loop } from "../op.ts";
import { type DType, lanesOf, range, rowsOf, type Shape } from "../shape.ts";
import { constant, type Tensor } from "../tensor.ts";
import {
  DEEPEST_VIEW,
  LONGEST_PLAIN_SUM,
  LONGEST_TERM,
  MOST_FORKS,
  MOST_INLINED_PARTS,
  MOST_INLINED_TERMS,
} from "../tuning.ts";
import type { Algebra } from "./algebra.ts";
import { elementsOf } from "./elements.ts";
import { Index, type Scalar, ZERO } from "./scalar.ts";
import { isFusedProduct, type Target, type Unrolling } from "./target.ts";
import * as VARIES from "./varies.ts";

/** Room for [rows, lanes] words, each row padded to whole quads. */
export interface Buffer {
  rows: number;
  lanes: number;
  dtype: DType;
}

/** Where a tensor starts. */
export interface Place {
  buffer: Buffer;
  row: Index;
}

export interface Read {
  buffer: Buffer;
  /** Each lane reads its own lane only. */
  ownLane: boolean;
  /** Each row reads its own row only. */
  ownRow: boolean;
  /** Each slice reads its own slice only, at rows that are otherwise known when compiling. */
  ownSlice: boolean;
  /** The rows that are read are known when compiling. */
  fixedRows: boolean;
}

export const ANY_ROW = { ownRow: false, ownSlice: false, fixedRows: false };

export interface TensorJob {
  /** A `sink` copies a tensor to a given place; `rows` needs whole rows, as a softmax or a user's kernel does. */
  kind: "map" | "sink" | "matmul" | "inner" | "scatter" | "rows";
  node: Tensor;
  place: Place;
  lanes: number;
  /** Instructions for one element. */
  cost: number;
  reads: Read[];
  isZeros?: true;
}

export interface LoopJob {
  kind: "loop";
  loop: Loop;
  depth: number;
  body: Job[];
  /** Where each step finds the state. */
  carries: Place[];
  histories: Buffer[];
}

export type Job = TensorJob | LoopJob;

/** Counter 0 is the number of the run. The others are the steps of nested loops. */
export const COUNTERS = ["run", "step1", "step2", "step3", "step4"];

/** A slice is one position on the axis before the lanes: one asset of [features, assets, paths]. */
export function slicesOf(shape: Shape): number {
  return shape.at(-2) ?? 1;
}

/** A new buffer with room for several copies of a tensor. */
export function allocate({ shape, dtype }: Tensor, copies = 1): Place {
  return { buffer: { rows: copies * rowsOf(shape), lanes: lanesOf(shape), dtype }, row: ZERO };
}

/** The row and lane of its buffer that hold an element of `node`. */
export function positionIn(node: Tensor, place: Place, row: Index, lane: Index): [row: Index, lane: Index] {
  const isHistoryOfScalar = node.op.kind === "stacked" && node.shape.length === 1;
  return isHistoryOfScalar ? [lane, ZERO] : [row.plus(place.row), lane];
}

function kindOf(node: Tensor, unrolling: Unrolling): TensorJob["kind"] | "view" {
  const { op } = node;
  if (op.kind === "elementwise") return op.name === "stopGradient" ? "view" : "map";
  if (op.kind === "matmul") return isFusedProduct(node.inputs[0]!, unrolling, node.size) ? "map" : "matmul";
  if (op.kind === "reduce") return op.axis === node.shape.length - 1 ? "rows" : "map";
  if (op.kind === "softmax" || op.kind === "shader") return "rows";
  return op.kind === "inner" || op.kind === "scatter" ? op.kind : "view";
}

const isCopy = ({ op }: Tensor): boolean => op.kind === "elementwise" && op.name === "copy";
const isStack = ({ op, shape }: Tensor): boolean => op.kind === "concat" && op.axis === 0 && shape.length > 1;

/**
 * The candidates that one element of a job needs few elements of. Sums of sums multiply their terms. A tall stack is kept
 * in memory with its parts, since a view of it would compute every part to pick one.
 */
function cheapToInline(
  nodes: readonly Tensor[],
  unrolling: Unrolling,
  isCandidate: (node: Tensor) => boolean,
): Set<Tensor> {
  const [cheap, demands] = [new Set<Tensor>(), new Map<Tensor, number>()];
  for (const node of nodes.toReversed()) {
    const { op, inputs, size } = node;
    const demand = Math.min(demands.get(node) ?? 1, size);
    const isTallStack = isCopy(node) && inputs[0]!.inputs.length > MOST_INLINED_PARTS;
    if (isCandidate(node) && !isTallStack && demand <= MOST_INLINED_TERMS) cheap.add(node);
    const terms =
      op.kind === "reduce" ? inputs[0]!.shape[op.axis]! : op.kind === "matmul" ? lanesOf(inputs[0]!.shape) : 1;
    const kind = kindOf(node, unrolling);
    const passed = isTallStack
      ? Infinity
      : (kind === "map" ? terms : 1) * (cheap.has(node) || kind === "view" ? demand : 1);
    for (const input of inputs) demands.set(input, Math.max(demands.get(input) ?? 1, passed));
  }
  return cheap;
}

/** The last few element-wise ops before a long reduction or a scatter, if nothing else reads them. It computes them itself. */
function termsOf(nodes: readonly Tensor[]): Set<Tensor> {
  const [terms, distances] = [new Set<Tensor>(), new Map<Tensor, number>()];
  for (const node of nodes.toReversed()) {
    const { op, inputs, shape } = node;
    const isTerm = (op.kind === "elementwise" && !isCopy(node)) || op.kind === "reshape";
    const distance = isTerm ? (distances.get(node) ?? Infinity) : Infinity;
    if (distance < LONGEST_TERM) terms.add(node);
    // One that goes in stages starts with a reshape.
    const isLong = op.kind === "reduce" && (op.axis === shape.length - 1 || inputs[0]!.op.kind === "reshape");
    const next = isLong || op.kind === "scatter" ? 0 : distance + 1;
    for (const input of inputs) distances.set(input, Math.max(distances.get(input) ?? 0, next));
  }
  return terms;
}

/** The numbers of the states that a loop's `results` depend on, after any number of steps. */
function statesNeeded({ state, next, recorded, body }: Loop, results: readonly Tensor[]): number[] {
  const [inside, nextOf] = [new Set(body), new Map(state.map((x, i) => [x, [next[i]!]]))];
  const roots = results.flatMap(({ op }) =>
    op.kind === "final" ? state[op.index]! : op.kind === "stacked" ? recorded[op.index]! : [],
  );
  const needed = new Set(topologicalOrder(roots, (node) => nextOf.get(node) ?? (inside.has(node) ? node.inputs : [])));
  return range(state.length).filter((i) => needed.has(state[i]!));
}

export function jobListOf(algebra: Algebra, target: Target, fuse: boolean) {
  /** Where each tensor that is not a view can be loaded from, or the counter that it is. */
  const places = new Map<Tensor, Place | Scalar>();
  const views = new Map<Tensor, { depth: number; forks: number }>();

  /** What is replaced in each step or run has two copies. They swap roles by the parity of `count`. */
  function half(buffer: Buffer, count: Index): Place {
    const parity = algebra.apply("and", algebra.scalarOf(count), algebra.constant(1));
    return { buffer, row: Index.of(parity).times(buffer.rows / 2) };
  }

  function counter(depth: number, bound: number): Index {
    if (depth >= COUNTERS.length) throw new RangeError(`Loops can nest ${COUNTERS.length - 1} deep, and no more`);
    return algebra.counter(COUNTERS[depth]!, bound, VARIES.atRunTime);
  }

  /** Copies a tensor to a place. A stack is copied part by part, which saves choosing among them in every row. */
  function sink(node: Tensor, place: Place): TensorJob[] {
    if (node.size === 0) return [];
    if (!isStack(node) || places.has(node)) return [jobOf("sink", node, place)];
    const { kernelCost, mostCopies } = target;
    const isBatched = node.inputs.length > mostCopies;
    let rows = 0;
    const jobs = node.inputs.flatMap((part) => {
      const row = place.row.plus(isBatched ? Index.of(algebra.size(rows)) : rows);
      rows += rowsOf(part.shape);
      return sink(part, { buffer: place.buffer, row });
    });
    return isBatched ? jobs.map((job) => ({ ...job, cost: job.cost + kernelCost / mostCopies })) : jobs;
  }

  /** The jobs that compute `nodes`, which are in topological order. */
  function compute(nodes: readonly Tensor[], depth = 0, isInlined = (_node: Tensor) => false): Job[] {
    const results = new Map<Tensor, Tensor[]>();
    for (const node of nodes) {
      if (node.inputs[0]?.op.kind === "loop") getOrCreate(results, node.inputs[0], () => []).push(node);
    }
    const fusible = fuse ? nodes : [];
    const terms = termsOf(fusible);
    const recomputed = target.recomputed?.(fusible);
    return nodes.flatMap((node) => {
      const { op, inputs } = node;
      if (places.has(node)) return [];
      if (op.kind === "loop") return loopJobs(op.loop, inputs, results.get(node) ?? [], depth + 1);
      const kind = kindOf(node, target.unrolling(depth > 0));
      const isView = kind === "view" || recomputed?.has(node) || terms.has(node) || (kind === "map" && isInlined(node));
      if (isView && addView(node)) return [];
      if (kind === "scatter") return scatterJobs(node);
      const place = allocate(node);
      const copied = isCopy(node) ? inputs[0] : isStack(node) && node;
      const jobs = copied ? sink(copied, place) : [jobOf(kind === "view" ? "map" : kind, node, place)];
      places.set(node, place);
      return jobs;
    });
  }

  /** Says whether it did, which it does not if the view would be too large. */
  function addView(node: Tensor): boolean {
    const isFork = node.op.kind === "concat" || node.op.kind === "gather";
    const size = { depth: 0, forks: Number(isFork) };
    for (const input of node.inputs) {
      const { depth, forks } = views.get(input) ?? { depth: 0, forks: 0 };
      size.depth = Math.max(size.depth, depth + 1);
      size.forks = isFork ? size.forks + forks : Math.max(size.forks, forks);
    }
    const fits = size.depth <= DEEPEST_VIEW && size.forks <= MOST_FORKS;
    if (fits) views.set(node, size);
    return fits;
  }

  /** Where float sums may be long, a second table follows the first, for what each entry has lost to rounding. */
  function scatterJobs(node: Tensor): Job[] {
    const isLong = node.dtype === "float32" && mostTermsOf(node.inputs[0]!, node.shape) > LONGEST_PLAIN_SUM;
    const place = allocate(node, isLong ? 2 : 1);
    const { buffer } = place;
    const clear = jobOf("map", constant(0, [buffer.rows, buffer.lanes], node.dtype).apply("copy"), place);
    const scatter = jobOf("scatter", node, place);
    scatter.reads.push({ ...ANY_ROW, buffer, ownLane: buffer.lanes === scatter.lanes });
    places.set(node, place);
    return [{ ...clear, isZeros: true }, scatter];
  }

  function loopJobs(loop: Loop, inputs: readonly Tensor[], results: readonly Tensor[], depth: number): Job[] {
    const { steps, reverse, state, next, recorded } = loop;
    const step = counter(depth, steps);
    const [first, last] = reverse ? [steps - 1, 0] : [0, steps - 1];
    const carries = state.map((x) => allocate(x, 2).buffer);
    const needed = statesNeeded(loop, results);
    const setUp = needed.flatMap((i) => sink(inputs[i]!, half(carries[i]!, Index.of(first))));
    places.set(loop.step, algebra.scalarOf(step));
    const current = carries.map((carry) => half(carry, step));
    state.forEach((x, i) => places.set(x, current[i]!));

    const histories = new Map<number, Place>();
    for (const result of results) {
      const { op } = result;
      if (op.kind === "final") places.set(result, half(carries[op.index]!, Index.of(last + 1)));
      if (op.kind === "stacked")
        places.set(
          result,
          getOrCreate(histories, op.index, () => allocate(recorded[op.index]!, steps)),
        );
    }

    // What depends on the step alone, and is narrower than the batch, is worked out again wherever it is needed.
    // The body then has one width, and a block of lanes can go through every step without waiting for the others.
    const width = Math.max(...[...state, ...recorded].map(({ shape }) => lanesOf(shape)));
    const stateful = new Set(state);
    for (const node of loop.body) if (node.inputs.some((input) => stateful.has(input))) stateful.add(node);
    const isNarrow = (node: Tensor): boolean => !stateful.has(node) && lanesOf(node.shape) < width;
    const inlined = cheapToInline(loop.body, target.unrolling(true), isNarrow);
    const body = compute(loop.body, depth, (node) => inlined.has(node));
    for (const i of needed) body.push(...sink(next[i]!, half(carries[i]!, step.plus(1))));
    for (const [index, { buffer }] of histories)
      body.push(...sink(recorded[index]!, { buffer, row: step.times(buffer.rows / steps) }));
    return [
      ...setUp,
      {
        kind: "loop",
        loop,
        depth,
        body,
        carries: needed.map((i) => current[i]!),
        histories: [...histories.values()].map(({ buffer }) => buffer),
      },
    ];
  }

  /** Finds what a job reads by asking for an element at an unknown position. */
  function jobOf(kind: TensorJob["kind"], node: Tensor, place: Place): TensorJob {
    const takesLanes = kind === "inner" || kind === "scatter";
    const lanes = lanesOf((takesLanes ? node.inputs[0]! : node).shape);
    const anyLane = lanes === 1 ? ZERO : algebra.counter("anyLane", Infinity, VARIES.withinQuad);
    const [rows, slices] = [rowsOf(node.shape), slicesOf(node.shape)];
    const anySlice = algebra.counter("anySlice", slices, VARIES.bySlice);
    const anyRow = anySlice.plus(algebra.counter("anyRow", rows / slices), slices);
    const reads: Read[] = [];
    const { at, compute } = elementsOf(algebra, (source, ...position) => {
      const from = places.get(source);
      if (!from || !("buffer" in from)) return from;
      const { buffer } = from;
      const [row, lane] = positionIn(source, from, ...position);
      const ownLane = buffer.lanes === lanes && lane.key === anyLane.key;
      const ownRow = buffer.rows === rows && row.key === anyRow.key;
      const rest = row.plus(anySlice, -1);
      const ownSlice = rest.varies === 0 && rest.isMultipleOf(slices);
      reads.push({ buffer, ownLane, ownRow, ownSlice, fixedRows: (row.varies & ~VARIES.bySlice) === 0 });
      return algebra.symbol(`read${reads.length}`, {
        varies: VARIES.atRunTime | row.varies | lane.varies,
        dtype: source.dtype,
      });
    });
    const anyElement = (input: Tensor, isBatch: boolean): Scalar =>
      at(
        input,
        algebra.counter("otherRow"),
        isBatch ? anyLane : algebra.counter("otherLane", Infinity, VARIES.withinQuad),
      );
    const values =
      kind === "map" || kind === "sink"
        ? [(kind === "map" ? compute : at)(node, anyRow, anyLane)]
        : node.inputs.map((input, i) => anyElement(input, takesLanes || i === 1));
    const cost = 1 + topologicalOrder(values).filter(({ kind }) => kind === "apply").length;
    return { kind, node, place, lanes, cost, reads };
  }

  return { places, half, counter, sink, compute };
}
