// Rewrites sums, softmaxes and products into the few forms that have kernels, and merges ops that are equal. It also
// keeps every loop inside a kernel short, because some WebGPU drivers silently end one after 65,535 iterations.

import { concat } from "../join.ts";
import { getOrCreate, topologicalOrder } from "../graph.ts";
import { copyGraph } from "../loop.ts";
import { isBatched, product, swapAxes } from "../products.ts";
import { lanesOf, range, rowsOf, sizeOf } from "../shape.ts";
import { constant, Tensor } from "../tensor.ts";
import {
  DEEPEST_PRODUCT,
  LARGEST_INNER_PRODUCT,
  LARGEST_PARTIAL_SUM,
  LONGEST_LOOP,
  LONGEST_UNROLLED_SUM,
  MOST_VIEWED_PARTS,
  SHALLOWEST_INNER_PRODUCT,
  SHORTEST_DOT,
  SHORTEST_TRANSPOSED_SIDE,
} from "../tuning.ts";
import type { Target } from "./target.ts";

/** Whether reading a tensor takes more than one contiguous load. */
export function isScattered(tensor: Tensor): boolean {
  for (let node = tensor; ; node = node.inputs[0]!) {
    const { op } = node;
    if (op.kind === "broadcast" || (op.kind === "elementwise" && op.name === "stopGradient")) continue;
    if (op.kind !== "reshape" && op.kind !== "slice") return ["concat", "gather", "transpose"].includes(op.kind);
    if (lanesOf(node.shape) !== lanesOf(node.inputs[0]!.shape)) return true;
  }
}

/** Gives the first of the nodes so far that apply the same op to the same inputs, so that it is computed once. */
function merger(): (node: Tensor) => Tensor {
  const [ids, known] = [new Map<Tensor, number>(), new Map<string, Tensor>()];
  return (node) => {
    const { op, inputs, shape, dtype } = node;
    if (op.kind === "variable" || op.kind === "parameter") return node;
    const operands = inputs.map((input) => getOrCreate(ids, input, () => ids.size));
    const key = `${Object.values(op).join()} ${dtype}[${shape.join()}](${operands.join()})`;
    return getOrCreate(known, key, () => node);
  };
}

export function lower(
  roots: readonly Tensor[],
  target: Target,
  updates: ReadonlyMap<Tensor, Tensor>,
): (node: Tensor) => Tensor {
  const copies = new Map<Tensor, Tensor>();
  const copied = (x: Tensor): Tensor => getOrCreate(copies, x, () => x.apply("copy"));
  const contiguous = (x: Tensor): Tensor => (isScattered(x) ? copied(x) : x);

  /** Cuts the depth into parts of one length, which make a batch, and then adds the parts' products. */
  function matmulInParts(a: Tensor, b: Tensor, length: number): Tensor {
    const [depth, axis] = [lanesOf(a.shape), a.shape.length - 2];
    const count = Math.floor(depth / length);
    const whole = count * length;
    const batch = a.shape.slice(0, -2);
    const parts = matmul(
      swapAxes(a.slice(0, whole, -1).reshape([...a.shape.slice(0, -1), count, length]), -3),
      b.slice(0, whole, axis).reshape([...batch, count, length, sizeOf(b.shape.slice(axis + 1))]),
    );
    const sum = reduce(parts, "add", axis).reshape([...a.shape.slice(0, -1), ...b.shape.slice(axis + 1)]);
    return whole === depth ? sum : sum.add(matmul(a.slice(whole, depth, -1), b.slice(whole, depth, axis)));
  }

  /** For a right side too narrow to fill a quad: the depth goes in the lanes. */
  function dotProducts(a: Tensor, b: Tensor): Tensor {
    const columns = contiguous(swapAxes(b));
    const terms = a.reshape(a.shape.toSpliced(-1, 0, 1)).mul(columns.reshape(columns.shape.toSpliced(-2, 0, 1)));
    return terms.reduce("add", a.shape.length).reshape(terms.shape.slice(0, -1));
  }

  function matmul(a: Tensor, b: Tensor): Tensor {
    const [height, depth] = a.shape.slice(-2) as [number, number];
    if (b.shape.length === 1) return matmul(a, b.reshape([depth, 1])).reshape([height]);
    const size = (b.size / depth) * height;
    const hasLayers = b.shape.length > a.shape.length;
    const isNarrow = lanesOf(b.shape) < 4 && !hasLayers && depth >= SHORTEST_DOT;
    if (isNarrow && depth <= LONGEST_LOOP && !isScattered(a)) return dotProducts(a, b);
    if (!isBatched(a) && !hasLayers && size <= LARGEST_INNER_PRODUCT && depth >= SHALLOWEST_INNER_PRODUCT)
      return inner(a, b.transpose());
    const longest = Math.min(hasLayers ? Infinity : target.depthOfPart({ height, depth, size }), DEEPEST_PRODUCT);
    if (depth > longest) return matmulInParts(a, b, longest);
    return product(...target.sidesOf(a, b, { copied, contiguous }));
  }

  function inner(a: Tensor, b: Tensor): Tensor {
    const [rows, columns, length] = [a.shape[0]!, b.shape[0]!, sizeOf(a.shape.slice(1))];
    const flat = (x: Tensor): Tensor => x.reshape([x.shape[0]!, length]);
    const isShallow =
      length === 1 || (Math.min(rows, columns) >= SHORTEST_TRANSPOSED_SIDE && length <= Math.max(rows, columns));
    if (rows * columns > LARGEST_PARTIAL_SUM || isShallow) return matmul(flat(a), flat(b).transpose());
    const lanes = lanesOf(a.shape);
    const span = target.spanOf(lanes);
    const turns = (length / lanes) * Math.ceil(Math.min(span, lanes) / target.lanesInATurn);
    if (length > lanes && turns > LONGEST_LOOP) return inner(flat(a), flat(b));
    const parts = new Tensor(
      { kind: "inner" },
      [contiguous(a), contiguous(b)],
      [Math.ceil(lanes / span), rows, columns],
    );
    return reduce(parts, "add", 0).reshape([rows, columns]);
  }

  /** Reduces each whole group of entries, and then those totals with the entries left over. */
  function reduceInStages(x: Tensor, name: "add" | "maximum", axis: number, group: number): Tensor {
    const length = x.shape[axis]!;
    const count = Math.floor(length / group);
    const grouped = x.slice(0, count * group, axis).reshape(x.shape.toSpliced(axis, 1, count, group));
    const totals = reduce(grouped, name, axis + 1).reshape(x.shape.with(axis, count));
    return reduce(concat([totals, x.slice(count * group, length, axis)], axis), name, axis);
  }

  function reduce(x: Tensor, name: "add" | "maximum", axis: number): Tensor {
    const [length, rows] = [x.shape[axis]!, rowsOf(x.shape)];
    if (axis < x.shape.length - 1)
      return length > LONGEST_UNROLLED_SUM ? reduceInStages(x, name, axis, 16) : x.reduce(name, axis);
    if (name === "add" && x.dtype === "float32" && length >= 64 && rows <= 2 * length) {
      // As a product with ones, a sum over a batch runs block by block beside whatever made the batch.
      return inner(x.reshape([rows, length]), constant(1, [1, length])).reshape(x.shape.with(axis, 1));
    }
    return length > LONGEST_LOOP ? reduceInStages(x, name, axis, 1024) : x.reduce(name, axis);
  }

  function softmax(x: Tensor, axis: number, log: boolean): Tensor {
    const shifted = x.sub(reduce(x, "maximum", axis));
    const weights = shifted.exp();
    const total = reduce(weights, "add", axis);
    return log ? shifted.sub(total.log()) : weights.mul(total.reciprocal());
  }

  /** Copies the parts one after another, which needs them stacked by rows. */
  function joined(parts: readonly Tensor[], axis: number): Tensor {
    const { shape } = parts[0]!;
    if (shape.length === 1) {
      const column = joined(
        parts.map((part) => part.reshape([part.size, 1])),
        0,
      );
      return column.reshape([column.size]);
    }
    const order = range(shape.length).with(0, axis).with(axis, 0);
    return copied(concat(parts.map((part) => part.transpose(order)))).transpose(order);
  }

  function rewrite(node: Tensor): Tensor {
    const { op, shape } = node;
    const [a, b] = node.inputs as [Tensor, Tensor];
    if (op.kind === "shader") return target.runsWgsl ? op.kernel.lower(node, updates) : a;
    if ([node, ...node.inputs].some(({ size }) => size === 0)) return constant(0, shape, node.dtype);
    if (op.kind === "index") return a;
    if (op.kind === "matmul") return matmul(a, b);
    if (op.kind === "inner") return inner(a, b);
    if (op.kind === "scatter") return target.scatter(a, b, shape);
    if (op.kind === "concat" && node.inputs.length > MOST_VIEWED_PARTS) return joined(node.inputs, op.axis);
    // As a view, it would find each lane's place by a division, and then fetch that place from every part.
    if (op.kind === "reshape" && a.op.kind === "concat" && a.inputs.length > 2 && lanesOf(shape) !== lanesOf(a.shape))
      return joined(a.inputs, a.op.axis).reshape(shape);
    if (op.kind === "reduce") return reduce(a, op.name, op.axis);
    const needsRecipe = op.kind === "softmax" && (op.axis < shape.length - 1 || lanesOf(shape) > LONGEST_LOOP);
    return needsRecipe ? softmax(a, op.axis, op.log) : node;
  }

  const merged = merger();
  const rewritten = new Map<Tensor, Tensor>();
  return copyGraph(topologicalOrder(roots), new Map(), (node) =>
    getOrCreate(rewritten, (node = merged(node)), () => rewrite(node)),
  );
}
