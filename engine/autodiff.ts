// Reverse-mode differentiation, as a map from a graph to a graph. Element-wise rules are in the table of primitives.

import { getOrCreate, topologicalOrder } from "./graph.ts";
import { labelsOf } from "./labels.ts";
import { copyGraph, finalOf, loopOf, stackedOf, traceLoop } from "./loop.ts";
import { PRIMITIVES } from "./primitives.ts";
import { isBatched, product, swapAxes } from "./products.ts";
import { range, showShape } from "./shape.ts";
import { iota, Tensor } from "./tensor.ts";
import { MOST_MASKING } from "./tuning.ts";

type Cotangents = (Tensor | undefined)[];
/** A result, and the cotangent that arrives at it. */
type Seed = readonly [result: Tensor, cotangent: Tensor];

/** Sums a cotangent over the axes along which `original` was stretched. */
function unbroadcast(g: Tensor, original: Tensor): Tensor {
  const rank = g.shape.length;
  const stretched = range(rank).filter((axis) => (original.shape.at(axis - rank) ?? 1) === 1);
  return stretched.reduceRight((sum, axis) => sum.reduce("add", axis), g).reshape(original.shape);
}

/** The cotangents of the inputs of `y`, which is not a loop or one of its results. */
function pullBack(y: Tensor, g: Tensor): Cotangents {
  const { op, inputs } = y;
  const [a, b, c] = inputs as [Tensor, Tensor, Tensor];
  switch (op.kind) {
    case "elementwise":
      return PRIMITIVES[op.name].gradient(g, y, a, b, c);
    case "broadcast":
      return [unbroadcast(g, a)];
    case "reshape":
    case "shader":
      return [g.reshape(a.shape)];
    case "transpose":
      return [g.transpose(op.axes.map((_, axis) => op.axes.indexOf(axis)))];
    case "slice":
      return [g.pad(op.start, a.shape[op.axis]! - op.start - g.shape[op.axis]!, op.axis)];
    case "concat": {
      let end = 0;
      return inputs.map((part) => g.slice(end, (end += part.shape[op.axis]!), op.axis));
    }
    case "gather": {
      const length = a.shape[0]!;
      if (length * y.size > MOST_MASKING * (a.size + y.size)) {
        return [new Tensor({ kind: "scatter", name: "add" }, [g, b.broadcastTo(y.shape)], a.shape)];
      }
      const positions = iota(length).reshape([length, ...y.shape.map(() => 1)]);
      return [unbroadcast(positions.equal(b).select(g, 0), a)];
    }
    case "scatter":
      return [g.gather(b)];
    case "reduce": {
      if (op.name === "add") return [g.broadcastTo(a.shape)];
      const wins = a.equal(y);
      return [wins.select(g.div(wins.toFloat().reduce("add", op.axis)), 0)];
    }
    case "softmax":
      // With y first, the product that gives y is scheduled before g, and all that is element-wise runs together after it.
      if (op.log) return [y.exp().mul(g.reduce("add", op.axis).neg()).add(g)];
      return [y.mul(g.sub(g.mul(y).reduce("add", op.axis)))];
    case "matmul":
      return [
        isBatched(a) ? product(g, swapAxes(b)) : new Tensor({ kind: "inner" }, [g, b], a.shape),
        product(swapAxes(a), g),
      ];
    case "inner":
      return [g.matmul(b), g.transpose().matmul(a)];
    default:
      // Leaves have no inputs, an index is an integer, and `backward` takes a loop with its results.
      op.kind satisfies "constant" | "variable" | "iota" | "parameter" | "index" | "loop" | "final" | "stacked";
      throw new TypeError(`${op.kind} has no gradient rule`);
  }
}

/** A second loop that runs the other way, recomputes each step from the recorded state, and pulls back through it. */
function pullBackLoop(node: Tensor, seeds: readonly Seed[], wanted: ReadonlySet<Tensor>): Cotangents {
  const { steps, reverse, step, state, next, recorded, body, captured } = loopOf(node);
  const seedsOf = (kind: "final" | "stacked") =>
    seeds.flatMap(([{ op }, cotangent]) => (op.kind === kind ? [{ index: op.index, cotangent }] : []));
  const carried = range(state.length).filter((index) => state[index]!.dtype === "float32");
  const finalCotangent = (index: number): Tensor =>
    seedsOf("final").reduce(
      (sum, seed) => (seed.index === index ? sum.add(seed.cotangent) : sum),
      state[index]!.filledWith(0),
    );

  // A table read one row a step gets its cotangent one row a step, rather than a whole table each time.
  const isRowOfTable = ({ op, inputs: [table, index] }: Tensor): boolean =>
    op.kind === "gather" &&
    index === step &&
    table!.shape[0] === steps &&
    wanted.has(table!) &&
    captured.includes(table!);
  const rows = body.filter(isRowOfTable);
  const usedWhole = new Set([...body.flatMap((x) => (isRowOfTable(x) ? [] : x.inputs)), ...next, ...recorded]);
  const summed = captured.filter((x) => wanted.has(x) && usedWhole.has(x));

  const initial = [...carried.map(finalCotangent), ...summed.map((x) => x.filledWith(0))];
  const backwards = traceLoop(steps, !reverse, initial, (totals, now) => {
    const history = state.map((x, i) => [x, stackedOf(node, recorded.length - state.length + i).gather(now)] as const);
    const copyOf = copyGraph(body, new Map([[step, now], ...history]));
    const stepSeeds: Seed[] = [
      ...carried.map((index, i): Seed => [copyOf(next[index]!), totals[i]!]),
      ...seedsOf("stacked").map(({ index, cotangent }): Seed => [copyOf(recorded[index]!), cotangent.gather(now)]),
    ];
    const sources = [...carried.map((index) => state[index]!), ...summed, ...rows].map(copyOf);
    const gradients = backward(stepSeeds, sources, new Set([...sources, ...captured]));
    return {
      next: totals.map((total, i) => (i < carried.length ? gradients[i]! : total.add(gradients[i]!))),
      outputs: gradients.slice(totals.length),
    };
  });

  const ofState = state.map((_, index) =>
    carried.includes(index) ? finalOf(backwards, carried.indexOf(index)) : undefined,
  );
  const ofCaptured = captured.map((x) => {
    const parts = rows.flatMap((row, i) => (row.inputs[0] === x ? [stackedOf(backwards, i)] : []));
    if (summed.includes(x)) parts.push(finalOf(backwards, carried.length + summed.indexOf(x)));
    return parts.length > 0 ? parts.reduce((sum, part) => sum.add(part)) : undefined;
  });
  return [...ofState, ...ofCaptured];
}

/** The cotangent of each source. Nothing upstream of `boundary` is looked at. */
function backward(seeds: readonly Seed[], sources: readonly Tensor[], boundary: ReadonlySet<Tensor>): Tensor[] {
  const inputsOf = (node: Tensor): readonly Tensor[] => (boundary.has(node) ? [] : node.inputs);
  const order = topologicalOrder(
    seeds.map(([result]) => result),
    inputsOf,
  );
  const wanted = new Set(sources);
  for (const node of order) {
    if (node.dtype === "float32" && inputsOf(node).some((input) => wanted.has(input))) wanted.add(node);
  }

  const labels = labelsOf(order);
  const cotangents = new Map<Tensor, Tensor>();
  const loopSeeds = new Map<Tensor, Seed[]>();
  const accumulate = (node: Tensor, g: Tensor | undefined): void => {
    if (g && wanted.has(node)) cotangents.set(node, cotangents.get(node)?.add(g) ?? g);
  };
  for (const [result, cotangent] of seeds) accumulate(result, cotangent);
  for (const node of order.toReversed()) {
    const [g, inputs] = [cotangents.get(node), inputsOf(node)];
    if (!inputs.some((input) => wanted.has(input))) continue;
    if (g && inputs[0]!.op.kind === "loop") {
      getOrCreate(loopSeeds, inputs[0]!, () => []).push([node, g]);
      continue;
    }
    const pulled = loopSeeds.has(node) ? pullBackLoop(node, loopSeeds.get(node)!, wanted) : g ? pullBack(node, g) : [];
    const label = labels.get(node);
    for (const [i, cotangent] of pulled.entries()) {
      // An empty label keeps the name of a later op from covering this one.
      if (cotangent && cotangent !== g) cotangent.label ??= label ? `gradient of ${label}` : "";
      accumulate(inputs[i]!, cotangent);
    }
  }
  return sources.map((source) => cotangents.get(source) ?? source.filledWith(0));
}

/** The gradient of a scalar with respect to each of `sources`; zeros where it does not depend on one. */
export function grad(scalar: Tensor, sources: readonly Tensor[]): Tensor[] {
  if (scalar.size !== 1) throw new RangeError(`grad needs a scalar, not shape ${showShape(scalar.shape)}`);
  const discrete = [scalar, ...sources].find((tensor) => tensor.dtype !== "float32");
  if (discrete) throw new TypeError(`grad needs float32 tensors, not ${discrete.dtype}`);
  return backward([[scalar, scalar.filledWith(1)]], sources, new Set());
}
