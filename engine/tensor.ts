// A tensor is a node in a graph: calling its methods traces a computation and computes nothing.

import { checkCount, checkCounts } from "./arguments.ts";
import type { Op } from "./op.ts";
import { type Primitive, type PrimitiveName, PRIMITIVES, primitiveFor } from "./primitives.ts";
import { batchMatmul, product } from "./products.ts";
import { type Axes, logSumExp, max, mean, min, type ReduceOptions, reduceOver, sum } from "./reductions.ts";
import { argmax, gather, take, withEntry } from "./indexing.ts";
import { runningTotals } from "./running-totals.ts";
import {
  axisOf,
  broadcastShapes,
  checkFits,
  checkShape,
  type DType,
  range,
  sameShape,
  type Shape,
  shapeOfSize,
  showShape,
  sizeOf,
  sumOf,
} from "./shape.ts";

/** A number stands for a constant of the other operand's type. */
export type Operand = Tensor | number;

/** The methods that are rows of the table of primitives, as they stand. */
// oxlint-disable-next-line no-unsafe-declaration-merging -- the table defines each of them
export interface Tensor {
  add(other: Operand): Tensor;
  sub(other: Operand): Tensor;
  mul(other: Operand): Tensor;
  div(other: Operand): Tensor;
  /** this·factor + term, in one rounding where the back end can. */
  mulAdd(factor: Operand, term: Operand): Tensor;
  abs(): Tensor;
  relu(): Tensor;
  sqrt(): Tensor;
  /** To the nearest integer, and halves to the even one. */
  round(): Tensor;
  floor(): Tensor;
  exp(): Tensor;
  log(): Tensor;
  /** eˣ − 1 */
  expm1(): Tensor;
  /** ln(1 + x) */
  log1p(): Tensor;
  sigmoid(): Tensor;
  /** ln(1 + eˣ) */
  softplus(): Tensor;
  tanh(): Tensor;
  sin(): Tensor;
  cos(): Tensor;
  /** sin(πx) */
  sinPi(): Tensor;
  erf(): Tensor;
  normalCdf(): Tensor;
  /** The inverse of `normalCdf`. */
  normalQuantile(): Tensor;
  /** Φ(−|x|)/φ(x): the normal tail without the Gaussian factor that makes it underflow. */
  millsRatio(): Tensor;
  stopGradient(): Tensor;
  less(other: Operand): Tensor;
  lessEqual(other: Operand): Tensor;
  equal(other: Operand): Tensor;
}

// oxlint-disable-next-line no-unsafe-declaration-merging
export class Tensor {
  /** @internal */
  readonly op: Op;
  /** @internal */
  readonly inputs: readonly Tensor[];
  readonly shape: Shape;
  readonly dtype: DType;
  /** @internal The name given by `named`. */
  label?: string;
  /** @internal Of a variable: whether some device holds another value than its first. */
  declare hasChanged?: true;

  /** @internal */
  constructor(op: Op, inputs: readonly Tensor[], shape: Shape, dtype: DType = inputs[0]!.dtype) {
    checkShape(shape);
    this.op = op;
    this.inputs = inputs;
    this.shape = shape;
    this.dtype = dtype;
  }

  static {
    checkCounts(this.prototype, { derive: 4, apply: 3, transpose: 1, slice: 3, pad: 4, gather: 2, take: 2, with: 3 });
    // Each primitive is a method, unless the class has its own of that name.
    for (const [name, { takes }] of Object.entries(PRIMITIVES) as [PrimitiveName, Primitive][]) {
      (this.prototype as unknown as Record<string, unknown>)[name] ??= function (this: Tensor, ...given: Operand[]) {
        checkCount(name, given, takes.length - 1);
        return this.apply(name, ...takes.slice(1).map((_, i) => given[i]!));
      };
    }
  }

  get size(): number {
    return sizeOf(this.shape);
  }

  toString(): string {
    const name = this.label === undefined ? "" : ` "${this.label}"`;
    return `Tensor${name} ${this.dtype} ${showShape(this.shape)} (evaluate gives its values)`;
  }

  /** @internal What Node's `console.log` shows. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  /** This tensor under a name, which profiles and error messages show. A variable is named in place. */
  named(name: string): Tensor {
    if (typeof name !== "string") throw new TypeError(`A name is a string, not ${typeof name}`);
    const isLeaf = this.op.kind === "variable" || this.op.kind === "parameter";
    const named = isLeaf ? this : this.derive(this.op, this.inputs, this.shape);
    named.label = name;
    return named;
  }

  /** @internal A new node, for the files that this one imports. */
  derive(op: Op, inputs: readonly Tensor[], shape: Shape, dtype = this.dtype): Tensor {
    return new Tensor(op, inputs, shape, dtype);
  }

  /** @internal Applies a primitive to this tensor and any further operands, with broadcasting. */
  apply(family: PrimitiveName, ...others: Operand[]): Tensor {
    const name = primitiveFor(family, this.dtype);
    const { takes, gives } = PRIMITIVES[name];
    const resolve = (dtype: DType | "any"): DType => (dtype === "any" ? this.dtype : dtype);
    const operands = [this, ...others].map((operand, i) => asTensor(operand, resolve(takes[i]!), family));
    const shape = broadcastShapes(operands.map((operand) => operand.shape));
    const inputs = operands.map((operand) => operand.broadcastTo(shape));
    return new Tensor({ kind: "elementwise", name }, inputs, shape, resolve(gives));
  }

  /** A constant of this tensor's shape and type. */
  filledWith(value: number): Tensor {
    return constant(value, this.shape, this.dtype);
  }

  /** value − this */
  subFrom(value: number): Tensor {
    return this.filledWith(value).sub(this);
  }
  maximum(other: Operand): Tensor {
    return extreme("maximum", "atLeast", this, other);
  }
  minimum(other: Operand): Tensor {
    return extreme("minimum", "atMost", this, other);
  }
  clamp(min: Operand, max: Operand): Tensor {
    return this.maximum(min).minimum(max);
  }
  neg(): Tensor {
    return this.mul(-1);
  }
  square(): Tensor {
    return this.mul(this);
  }
  reciprocal(): Tensor {
    return this.filledWith(1).div(this);
  }
  /** −1, 0 or 1. */
  sign(): Tensor {
    return this.greater(0).select(1, this.less(0).select(-1, 0));
  }
  pow(exponent: Operand): Tensor {
    // These few are faster as products, and as accurate.
    if (exponent === 2 || exponent === 3 || exponent === 4)
      return this.mul(exponent > 2 ? this.pow(exponent - 1) : this);
    return this.apply("pow", exponent);
  }

  greater(other: Operand): Tensor {
    return asTensor(other, this.dtype, "greater").less(this);
  }
  greaterEqual(other: Operand): Tensor {
    return asTensor(other, this.dtype, "greaterEqual").lessEqual(this);
  }

  /** Of a comparison: `whenTrue` where it holds, else `whenFalse`. */
  select(whenTrue: Operand, whenFalse: Operand): Tensor {
    const dtype = [whenTrue, whenFalse].find((operand) => operand instanceof Tensor)?.dtype ?? "float32";
    return asTensor(whenTrue, dtype, "select").apply("select", whenFalse, this);
  }

  /** These four are bitwise on uint32, and logical on comparisons. */
  and(other: Operand): Tensor {
    return this.dtype === "bool" ? this.select(other, this) : this.apply("and", other);
  }
  or(other: Operand): Tensor {
    return this.dtype === "bool" ? this.select(this, other) : this.apply("or", other);
  }
  xor(other: Operand): Tensor {
    return this.dtype === "bool" ? this.select(asTensor(other, "bool", "xor").not(), other) : this.apply("xor", other);
  }
  not(): Tensor {
    if (this.dtype === "uint32") return this.xor(2 ** 32 - 1);
    return asTensor(this, "bool", "not").select(this.filledWith(0), 1);
  }
  shiftLeft(bits: number): Tensor {
    return this.apply("shiftLeft", checkShift(bits));
  }
  shiftRight(bits: number): Tensor {
    return this.apply("shiftRight", checkShift(bits));
  }

  toFloat(): Tensor {
    if (this.dtype === "bool") return this.select(1, 0);
    return this.dtype === "float32" ? this : this.apply("toFloat");
  }

  /** Rounds towards zero, and saturates. */
  toUint(): Tensor {
    if (this.dtype === "bool") return this.select(constant(1, [], "uint32"), 0);
    return this.dtype === "uint32" ? this : this.apply("toUint");
  }

  broadcastTo(shape: Shape): Tensor {
    if (sameShape(this.shape, shape)) return this;
    if (!sameShape(broadcastShapes([this.shape, shape]), shape)) {
      throw new RangeError(`Shape ${showShape(this.shape)} does not broadcast to ${showShape(shape)}`);
    }
    if (this.op.kind === "constant") return constant(this.op.value, shape, this.dtype);
    return new Tensor({ kind: "broadcast" }, [this], shape);
  }

  /** One length may be −1, which stands for whatever is left. */
  reshape(lengths: Shape): Tensor {
    const shape = shapeOfSize(lengths, this.size);
    if (sizeOf(shape) !== this.size)
      throw new RangeError(`Cannot reshape ${showShape(this.shape)} to ${showShape(lengths)}`);
    if (this.op.kind === "constant") return constant(this.op.value, shape, this.dtype);
    return sameShape(this.shape, shape) ? this : new Tensor({ kind: "reshape" }, [this], shape);
  }

  /** Axis i of the result is axis `axes[i]` of this tensor. The default reverses them. */
  transpose(axes: readonly number[] = range(this.shape.length).reverse()): Tensor {
    const identity = range(this.shape.length);
    if (axes.length !== identity.length || !identity.every((axis) => axes.includes(axis))) {
      throw new RangeError(`${showShape(axes)} is not an order of the axes of ${showShape(this.shape)}`);
    }
    if (sameShape(axes, identity)) return this;
    const shape = axes.map((axis) => this.shape[axis]!);
    return new Tensor({ kind: "transpose", axes }, [this], shape);
  }

  /** Entries `from` up to but not including `to` along an axis. Either counts from the end if it is negative. */
  slice(from = 0, to?: number, along = 0): Tensor {
    const axis = axisOf(this.shape, along);
    const length = this.shape[axis]!;
    const [start, end] = [from, to ?? length].map((edge) => (edge < 0 ? edge + length : edge)) as [number, number];
    if (!(Number.isInteger(start) && 0 <= start && start <= end && end <= length)) {
      throw new RangeError(`Cannot slice ${from} to ${to ?? length} from axis ${axis} of ${showShape(this.shape)}`);
    }
    if (end - start === length) return this;
    return new Tensor({ kind: "slice", axis, start }, [this], this.shape.with(axis, end - start));
  }

  /** With this many entries of `value` before and after its own, along an axis. */
  pad(before: number, after: number, along = 0, value = 0): Tensor {
    const axis = axisOf(this.shape, along);
    const filling = (length: number): Tensor => constant(value, this.shape.with(axis, length), this.dtype);
    return join([filling(before), this, filling(after)], axis);
  }

  /**
   * Picks along an axis, which the result lacks; the other axes broadcast against the uint32 `index`. So a scalar
   * picks a row, [paths] picks one entry per column of [K, paths], and any index looks up a table of shape [K].
   */
  gather(index: Operand, axis = 0): Tensor {
    return gather(this, asIndex(index, "gather"), axis);
  }

  /** As NumPy's `take`: the shape of the uint32 `indices` replaces the axis. */
  take(indices: Operand, axis = 0): Tensor {
    return take(this, asIndex(indices, "take"), axis);
  }

  /** A copy that has `value` in place of what `gather(index, axis)` picks. Both broadcast to the other axes. */
  with(index: Operand, value: Operand, axis = 0): Tensor {
    return withEntry(this, asIndex(index, "with"), asTensor(value, this.dtype, "with"), axis);
  }

  /** [...batch, M, K] × [...batch, K, N] → [...batch, M, N], with the batch axes broadcast. */
  batchMatmul(other: Tensor): Tensor {
    return batchMatmul(asTensor(this, "float32", "batchMatmul"), asTensor(other, "float32", "batchMatmul"));
  }

  /** [M, K] × [K, ...rest] → [M, ...rest] */
  matmul(other: Tensor): Tensor {
    const [left, right] = [this, other].map((side) => asTensor(side, "float32", "matmul").shape) as [Shape, Shape];
    if (left.length !== 2 || left[1] !== right[0]) {
      const given = `${showShape(left)} and ${showShape(right)}`;
      throw new RangeError(`matmul takes [M, K] and [K, ...], not ${given}. For [..., M, K], write a.batchMatmul(b)`);
    }
    return product(this, other);
  }

  sum(axis?: Axes, options?: ReduceOptions): Tensor {
    return reduceOver(this, sum, axis, options);
  }
  max(axis?: Axes, options?: ReduceOptions): Tensor {
    return reduceOver(this, max, axis, options);
  }
  min(axis?: Axes, options?: ReduceOptions): Tensor {
    return reduceOver(this, min, axis, options);
  }
  mean(axis?: Axes, options?: ReduceOptions): Tensor {
    return reduceOver(this, mean, axis, options);
  }
  /** ln Σ eˣ, without overflow. */
  logSumExp(axis?: Axes, options?: ReduceOptions): Tensor {
    return reduceOver(asTensor(this, "float32", "logSumExp"), logSumExp, axis, options);
  }
  /** The uint32 position of the largest entry along an axis; the first, on a tie. */
  argmax(axis: number, options?: ReduceOptions): Tensor {
    return reduceOver(this, (x) => argmax(x, axis), axis, options);
  }

  /** Running totals along an axis. */
  cumsum(along: number): Tensor {
    checkNumeric(this);
    const axis = axisOf(this.shape, along);
    return this.shape[axis]! <= 1 || this.size === 0 ? this : runningTotals(this, axis);
  }

  softmax(axis: number): Tensor {
    return normalise(this, axis, false);
  }
  logSoftmax(axis: number): Tensor {
    return normalise(this, axis, true);
  }

  /** @internal Reduces an axis to length 1. */
  reduce(name: "add" | "maximum", axis: number): Tensor {
    checkNumeric(this);
    const [length, shape] = [this.shape[axis], this.shape.with(axis, 1)];
    if (length === 0 && name === "maximum") throw new RangeError("An empty tensor has no largest or smallest entry");
    if (length === 0) return constant(0, shape, this.dtype);
    return length === 1 ? this : new Tensor({ kind: "reduce", name, axis }, [this], shape);
  }
}

function normalise(logits: Tensor, along: number, log: boolean): Tensor {
  const { shape, size } = asTensor(logits, "float32", "softmax");
  const axis = axisOf(shape, along);
  return size === 0 ? logits : new Tensor({ kind: "softmax", axis, log }, [logits], shape);
}

/** @internal */
export function asTensor(operand: Operand, dtype: DType, opName: string): Tensor {
  if (typeof operand === "number") return constant(operand, [], dtype);
  if (operand instanceof Tensor && operand.dtype === dtype) return operand;
  throw new TypeError(
    `${opName} needs a ${dtype} operand, not ${operand instanceof Tensor ? operand.dtype : typeof operand}`,
  );
}

function asIndex(index: Operand, opName: string): Operand {
  return Number.isInteger(index) ? index : asTensor(index, "uint32", opName);
}

/** @internal `concat`, for tensors that are known to fit. */
export function join(tensors: readonly Tensor[], axis: number): Tensor {
  const parts = tensors.filter((tensor) => tensor.shape[axis]! > 0);
  if (parts.length <= 1) return parts[0] ?? tensors[0]!;
  const length = sumOf(parts, (part) => part.shape[axis]!);
  return new Tensor({ kind: "concat", axis }, parts, parts[0]!.shape.with(axis, length));
}

/** Against a float32 constant, which is never NaN, a maximum or minimum takes its faster form. */
function extreme(name: PrimitiveName, faster: PrimitiveName, a: Tensor, other: Operand): Tensor {
  const b = asTensor(other, a.dtype, name);
  const isBound = (x: Tensor): boolean => x.op.kind === "constant" && x.dtype === "float32";
  return isBound(b) ? a.apply(faster, b) : isBound(a) ? b.apply(faster, a) : a.apply(name, b);
}

function checkNumeric({ dtype }: Tensor): void {
  if (dtype === "bool") throw new TypeError("Convert a comparison with toFloat() or toUint() to reduce it");
}

function checkShift(bits: number): number {
  if (Number.isInteger(bits) && bits >= 0 && bits < 32) return bits;
  throw new RangeError(`A shift is 0 to 31 bits, not ${bits}`);
}

/** One value at every position. It is part of the compiled code: use a `variable` for anything that may change. */
export function constant(value: number, shape: Shape = [], dtype: DType = "float32"): Tensor {
  checkCount("constant", arguments, 3);
  if (!["float32", "uint32", "bool"].includes(dtype)) throw new TypeError(`There is no type ${dtype}`);
  checkFits(value, dtype);
  return new Tensor({ kind: "constant", value }, [], shape, dtype);
}

/** The uint32 numbers 0, 1, …, length − 1. */
export function iota(length: number): Tensor {
  checkCount("iota", arguments, 1);
  return new Tensor({ kind: "iota" }, [], [length], "uint32");
}
