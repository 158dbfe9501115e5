// The `reference` back end: it interprets the graph as traced, one op at a time, in float64. It shares nothing with
// the compiler, and so checks it.

import type { Backend, Executable, Graph } from "./backend.ts";
import { topologicalOrder } from "./graph.ts";
import type { Loop } from "./op.ts";
import { PRIMITIVES, primitiveFor } from "./primitives.ts";
import { range, rowsOf, type Shape, sizeOf, stridesOf } from "./shape.ts";
import type { Tensor } from "./tensor.ts";

export type Environment = Map<Tensor, Float64Array>;

/** Sees each value as it is made, at these steps of the loops around it, and gives the value to go on with. */
export type Review = (
  node: Tensor,
  value: Float64Array,
  steps: readonly number[],
  operands: Float64Array[],
) => Float64Array;

function tabulate(size: number, valueAt: (index: number) => number): Float64Array {
  const values = new Float64Array(size);
  for (let i = 0; i < size; i++) values[i] = valueAt(i);
  return values;
}

/** Reads `source` with one stride for each axis of `shape`. */
function restride(source: Float64Array, shape: Shape, strides: readonly number[], offset = 0): Float64Array {
  return tabulate(sizeOf(shape), (index) => {
    let position = offset;
    for (let axis = shape.length - 1; axis >= 0; index = Math.floor(index / shape[axis--]!)) {
      position += (index % shape[axis]!) * strides[axis]!;
    }
    return source[position]!;
  });
}

function stretch(source: Float64Array, from: Shape, to: Shape): Float64Array {
  const strides = to.map((_, axis) => (from.at(axis - to.length)! > 1 ? stridesOf(from).at(axis - to.length)! : 0));
  return restride(source, to, strides);
}

/** Maps each line of `source` along an axis to a line of `length` values. */
function mapLines(
  source: Float64Array,
  shape: Shape,
  axis: number,
  length: number,
  map: (line: Float64Array) => ArrayLike<number>,
): Float64Array {
  const [outer, count, inner] = [sizeOf(shape.slice(0, axis)), shape[axis]!, sizeOf(shape.slice(axis + 1))];
  const result = new Float64Array(outer * length * inner);
  for (let o = 0; o < outer; o++) {
    for (let i = 0; i < inner; i++) {
      const line = map(tabulate(count, (k) => source[(o * count + k) * inner + i]!));
      for (let k = 0; k < length; k++) result[(o * length + k) * inner + i] = line[k]!;
    }
  }
  return result;
}

/** The entry of `table` that each element of `shape` picks. */
function picks(table: Shape, indices: Float64Array, shape: Shape): Float64Array {
  const rest = table.slice(1);
  const stride = sizeOf(rest);
  const offsets = stretch(
    tabulate(stride, (i) => i),
    rest,
    shape,
  );
  return offsets.map((offset, i) => Math.min(indices[i % indices.length]!, table[0]! - 1) * stride + offset);
}

function sumOver(count: number, term: (index: number) => number): number {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += term(i);
  return sum;
}

function softmax(line: Float64Array, log: boolean): Float64Array {
  const largest = line.reduce((a, b) => Math.max(a, b));
  const total = sumOver(line.length, (i) => Math.exp(line[i]! - largest));
  return line.map((x) => (log ? x - largest - Math.log(total) : Math.exp(x - largest) / total));
}

export function evaluateOp(node: Tensor, operands: Float64Array[]): Float64Array {
  const { op, shape, size, inputs } = node;
  const [a, b = a, c = a] = operands as [Float64Array, ...Float64Array[]];
  const from = inputs[0]?.shape ?? [];
  const strides = stridesOf(from);
  switch (op.kind) {
    case "constant":
      return new Float64Array(size).fill(op.value);
    case "iota":
      return tabulate(size, (i) => i);
    case "elementwise": {
      const { reference } = PRIMITIVES[op.name];
      return tabulate(size, (i) => reference(a[i]!, b[i]!, c[i]!));
    }
    case "broadcast":
      return stretch(a, from, shape);
    case "reshape":
    case "index":
    case "shader":
      return a;
    case "transpose":
      return restride(
        a,
        shape,
        op.axes.map((axis) => strides[axis]!),
      );
    case "slice":
      return restride(a, shape, strides, op.start * strides[op.axis]!);
    case "concat": {
      const result = new Float64Array(size);
      const outer = sizeOf(shape.slice(0, op.axis));
      for (let o = 0, end = 0; o < outer; o++) {
        for (const part of operands) {
          const run = part.length / outer;
          result.set(part.subarray(o * run, (o + 1) * run), end);
          end += run;
        }
      }
      return result;
    }
    case "gather":
      return picks(from, b, shape).map((entry) => a[entry]!);
    case "scatter": {
      const sums = new Float64Array(size);
      picks(shape, b, from).forEach((entry, i) => (sums[entry]! += a[i]!));
      return sums;
    }
    case "reduce": {
      const { reference } = PRIMITIVES[primitiveFor(op.name, node.dtype)];
      return mapLines(a, from, op.axis, 1, (line) => [line.reduce((x, y) => reference(x, y, 0))]);
    }
    case "softmax":
      return mapLines(a, from, op.axis, from[op.axis]!, (line) => softmax(line, op.log));
    case "matmul": {
      const [height, depth] = from.slice(-2) as [number, number];
      const columns = size / rowsOf(from);
      const result = new Float64Array(size);
      a.forEach((factor, i) => {
        const [row, k] = [Math.floor(i / depth), i % depth];
        const [to, start] = [row * columns, (Math.floor(row / height) * depth + k) * columns];
        for (let column = 0; column < columns; column++) result[to + column]! += factor * b[start + column]!;
      });
      return result;
    }
    case "inner": {
      const [depth, columns] = [strides[0]!, shape[1]!];
      return tabulate(size, (i) =>
        sumOver(depth, (k) => a[Math.floor(i / columns) * depth + k]! * b[(i % columns) * depth + k]!),
      );
    }
    default:
      throw new TypeError(`A ${op.kind} has no value of its own`);
  }
}

/** Adds the value of each node, in topological order, to `values`, which holds the variables. */
export function interpret(
  nodes: readonly Tensor[],
  values: Environment,
  review: Review = (_, value) => value,
  steps: readonly number[] = [],
): void {
  /** Gives the final state, and those of the recorded values that are read. */
  function evaluateLoop(node: Tensor, loop: Loop, initial: Float64Array[]) {
    const stacked: Float64Array[] = [];
    for (const { op, inputs, size } of nodes) {
      if (op.kind === "stacked" && inputs[0] === node) stacked[op.index] = new Float64Array(size);
    }
    let state = initial;
    for (const step of loop.reverse ? range(loop.steps).reverse() : range(loop.steps)) {
      const inside = [...steps, step];
      const given = [Float64Array.of(step), ...state];
      [loop.step, ...loop.state].forEach((x, i) => values.set(x, review(x, given[i]!, inside, [])));
      interpret(loop.body, values, review, inside);
      loop.recorded.forEach((x, index) => stacked[index]?.set(values.get(x)!, step * x.size));
      state = loop.next.map((x) => values.get(x)!);
    }
    return { final: state, stacked };
  }

  const loops = new Map<Tensor, ReturnType<typeof evaluateLoop>>();
  for (const node of nodes) {
    const { op, inputs } = node;
    const operands = inputs.map((input) => values.get(input)!);
    if (op.kind === "loop") {
      loops.set(node, evaluateLoop(node, op.loop, operands));
    } else if (op.kind !== "variable") {
      const isResult = op.kind === "final" || op.kind === "stacked";
      const value = isResult ? loops.get(inputs[0]!)![op.kind][op.index]! : evaluateOp(node, operands);
      values.set(node, review(node, value, steps, operands));
    }
  }
}

async function build({ outputs, updates }: Graph): Promise<Executable> {
  const order = topologicalOrder([...outputs, ...updates.values()]);
  const kept: Environment = new Map();
  return {
    bytes: 0,
    write: (variable, values) => void kept.set(variable, Float64Array.from(values)),
    async run() {
      const values = new Map(kept);
      interpret(order, values);
      for (const output of outputs) kept.set(output, values.get(output)!);
      for (const [variable, next] of updates) kept.set(variable, values.get(next)!);
    },
    read: async (tensors) =>
      tensors.map((x) => (x.dtype === "float32" ? Float64Array : Uint32Array).from(kept.get(x)!)),
    dispose: () => kept.clear(),
  };
}

export function openReference(): Backend {
  return {
    info: {
      backend: "reference",
      adapter: "float64 interpreter",
      software: false,
      threads: 1,
      strict: false,
      notes: [],
    },
    build,
    finish: async () => {},
    dispose: async () => {},
  };
}
