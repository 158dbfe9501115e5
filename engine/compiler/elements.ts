// One element of a tensor, as a scalar expression. A view moves no data: it only changes which element is asked for.

import { getOrCreate } from "../graph.ts";
import { primitiveFor } from "../primitives.ts";
import { lanesOf, range, type Shape, stridesOf } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import { LONGEST_SELECTION } from "../tuning.ts";
import type { Algebra } from "./algebra.ts";
import { Index, type Scalar, ZERO } from "./scalar.ts";

/** `row` numbers all the axes but the last together. */
export type Element = (node: Tensor, row: Index, lane: Index) => Scalar;

export function coordinatesOf(algebra: Algebra, shape: Shape, row: Index, lane: Index): Index[] {
  let rest = row;
  const leading = stridesOf(shape.slice(0, -1)).map((stride, axis) => {
    const coordinate = shape[axis] === 1 ? ZERO : algebra.quotient(rest, stride);
    rest = rest.plus(coordinate, -stride);
    return coordinate;
  });
  return shape.length === 0 ? [] : [...leading, lane];
}

/** The reverse. An axis of length 1 broadcasts: its coordinate is ignored. */
export function locate(shape: Shape, coordinates: readonly Index[]): [row: Index, lane: Index] {
  const row = stridesOf(shape.slice(0, -1)).reduce(
    (sum, stride, axis) => (shape[axis] === 1 ? sum : sum.plus(coordinates[axis]!, stride)),
    ZERO,
  );
  return [row, lanesOf(shape) === 1 ? ZERO : coordinates.at(-1)!];
}

/** Pairwise, which keeps both the rounding error and the chain of dependent instructions short. */
function combineAll(values: Scalar[], combine: (a: Scalar, b: Scalar) => Scalar): Scalar {
  const half = values.length >> 1;
  return half === 0
    ? values[0]!
    : combine(combineAll(values.slice(0, half), combine), combineAll(values.slice(half), combine));
}

/**
 * `at` gives the element that `stored` knows, or else `compute`s it. `compute` applies the node's own op to the
 * elements of its inputs.
 */
export function elementsOf(
  algebra: Algebra,
  stored: (...position: Parameters<Element>) => Scalar | undefined,
): { at: Element; compute: Element } {
  const known = new Map<Tensor, Map<string, Scalar>>();
  function at(node: Tensor, row: Index, lane: Index): Scalar {
    if (node.op.kind === "constant") return algebra.constant(node.op.value, node.dtype);
    const elements = getOrCreate(known, node, () => new Map<string, Scalar>());
    return getOrCreate(elements, `${row.key} ${lane.key}`, () => stored(node, row, lane) ?? compute(node, row, lane));
  }

  function atCoordinates(node: Tensor, coordinates: readonly Index[]): Scalar {
    return at(node, ...locate(node.shape, coordinates));
  }

  function joined(parts: readonly Tensor[], axis: number, coordinates: Index[]): Scalar {
    const position = coordinates[axis]!;
    let end = 0;
    const spans = parts.map((part) => ({ part, start: end, end: (end += part.shape[axis]!) }));
    const within = ({ part, start, end }: (typeof spans)[number]): Scalar =>
      atCoordinates(part, coordinates.with(axis, algebra.atMost(position.plus(-start), end - start - 1)));
    if (position.isConstant) return within(spans.find(({ end }) => position.constant < end) ?? spans.at(-1)!);
    return spans
      .slice(0, -1)
      .reduceRight((later, span) => algebra.choose(position, span.end, within(span), later), within(spans.at(-1)!));
  }

  function picked(table: Tensor, index: Index, coordinates: Index[], selects: boolean): Scalar {
    const last = table.shape[0]! - 1;
    const entry = (position: Index): Scalar => atCoordinates(table, [position, ...coordinates]);
    if (!selects) return entry(algebra.atMost(index, last));
    return range(last).reduceRight(
      (later, k) => algebra.choose(index, k + 1, entry(Index.of(k)), later),
      entry(Index.of(last)),
    );
  }

  function compute(node: Tensor, row: Index, lane: Index): Scalar {
    const { op, shape, inputs, dtype } = node;
    const [a, b] = inputs as [Tensor, Tensor];
    if (op.kind === "iota") return algebra.scalarOf(lane);
    if (op.kind === "elementwise") return algebra.apply(op.name, ...inputs.map((input) => at(input, row, lane)));
    if (op.kind === "reshape") {
      if (lanesOf(a.shape) === lanesOf(shape)) return at(a, row, lane);
      const flat = lane.plus(row, lanesOf(shape));
      const sourceRow = a.size === lanesOf(a.shape) ? ZERO : algebra.quotient(flat, lanesOf(a.shape));
      return at(a, sourceRow, flat.plus(sourceRow, -lanesOf(a.shape)));
    }
    if (op.kind === "broadcast" && a.size === 1) return at(a, ZERO, ZERO);
    const coordinates = coordinatesOf(algebra, shape, row, lane);
    switch (op.kind) {
      case "broadcast":
        return atCoordinates(a, coordinates.slice(coordinates.length - a.shape.length));
      case "transpose":
        return atCoordinates(
          a,
          op.axes.map((_, axis) => coordinates[op.axes.indexOf(axis)]!),
        );
      case "slice":
        return atCoordinates(a, coordinates.with(op.axis, coordinates[op.axis]!.plus(op.start)));
      case "concat":
        return joined(inputs, op.axis, coordinates);
      case "gather":
        if (b.shape.length === 0) return picked(a, Index.of(at(b, ZERO, ZERO)), coordinates, false);
        return picked(a, Index.of(at(b, row, lane)), coordinates, a.shape[0]! <= LONGEST_SELECTION);
      case "reduce": {
        const entries = range(a.shape[op.axis]!).map((k) => atCoordinates(a, coordinates.with(op.axis, Index.of(k))));
        return combineAll(entries, (x, y) => algebra.apply(primitiveFor(op.name, dtype), x, y));
      }
      // A fused product. The other kinds are stored, and so never come here.
      default: {
        const axis = a.shape.length - 2;
        const [first, ...others] = range(lanesOf(a.shape)).map((k): [Scalar, Scalar] => [
          atCoordinates(a, [...coordinates.slice(0, axis + 1), Index.of(k)]),
          atCoordinates(b, coordinates.with(axis, Index.of(k))),
        ]);
        return others.reduce(
          (sum, factors) => algebra.apply("mulAdd", ...factors, sum),
          algebra.apply("mul", ...first!),
        );
      }
    }
  }

  return { at, compute };
}
