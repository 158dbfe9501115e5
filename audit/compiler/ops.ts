// The ops that random graphs are made of. Each keeps its operands inside its domain, and its result of moderate size.

import {
  concat,
  constant,
  type DType,
  grad,
  iota,
  Random,
  type Shape,
  stack,
  type Tensor,
} from "../../engine/index.ts";
import { range, sizeOf } from "../../engine/shape.ts";

/** The choices that an op can make. */
export interface Chooser {
  /** A whole number below `count`. */
  pick(count: number): number;
  oneOf<Item>(items: readonly Item[]): Item;
  /** The length of a new axis beside `size` elements, such that the tensor is not too large. */
  length(size: number): number;
  /** An earlier tensor or a new variable, which broadcasts to `shape`. */
  like(shape: Shape, dtype?: DType): Tensor;
  /** uint32: the step of the innermost loop, or else a variable. It is below 8. */
  step: Tensor;
}

/** `x` is float32, and has at least one axis. */
export type RandomOp = (x: Tensor, choose: Chooser) => Tensor;

type NotAnOp =
  "op" | "inputs" | "shape" | "dtype" | "label" | "hasChanged" | "size" | "toString" | "derive" | "apply" | "reduce";
type Method = Exclude<Extract<keyof Tensor, string>, NotAnOp>;

const positive = (x: Tensor): Tensor => x.square().add(0.5);
const axisIn = (x: Tensor, choose: Chooser): number => choose.pick(2 * x.shape.length) - x.shape.length;
const whole = (shape: Shape, choose: Chooser, dtype?: DType): Tensor => choose.like(shape, dtype).broadcastTo(shape);
const operandOf = (x: Tensor, choose: Chooser) => (choose.pick(4) ? choose.like(x.shape, x.dtype) : choose.pick(2));
const wordsOf = (x: Tensor, choose: Chooser): Tensor => whole(x.shape, choose, "uint32");

/** Each of these methods, with an operand, on a tensor of one of the types that it takes. */
function binary<Name extends Method>(dtypes: DType[], ...names: Name[]): Record<Name, RandomOp> {
  const opOf =
    (name: Name): RandomOp =>
    (x, choose) => {
      const dtype = choose.oneOf(dtypes);
      const first = dtype === "float32" ? x : dtype === "bool" ? x.less(0) : wordsOf(x, choose);
      return first[name as "add"](operandOf(first, choose));
    };
  return Object.fromEntries(names.map((name) => [name, opOf(name)])) as Record<Name, RandomOp>;
}

/** Each of these methods, on what `domain` makes of a tensor. */
function unary<Name extends Method>(domain: (x: Tensor) => Tensor, ...names: Name[]): Record<Name, RandomOp> {
  return Object.fromEntries(names.map((name) => [name, (x: Tensor) => domain(x)[name as "exp"]()])) as never;
}

function reduction(name: "sum" | "mean" | "max" | "min" | "logSumExp"): RandomOp {
  return (x, choose) => {
    const axes = choose.oneOf([axisIn(x, choose), undefined, range(x.shape.length).filter(() => choose.pick(2))]);
    const values = name === "logSumExp" || choose.pick(6) ? x : wordsOf(x, choose).and(0xffff);
    return values[name](axes, { keepDims: choose.pick(2) === 1 });
  };
}

/** Of this shape or a scalar, and below `length`. Some are provably so, and the others are checked as they run. */
function indexBelow(length: number, shape: Shape, choose: Chooser): Tensor {
  const words = choose.pick(3) ? choose.like(shape, "uint32").add(choose.step) : choose.step;
  return choose.pick(2) ? words.minimum(length - 1) : words.sub(words.div(length).mul(length));
}

/** Another shape of the same size: the same prime factors, grouped anew. */
function regrouped(size: number, choose: Chooser): Shape {
  const shape = range(1 + choose.pick(4)).fill(1);
  for (let factor = 2, left = size; left > 1; factor++) {
    for (; left % factor === 0; left /= factor) shape[choose.pick(shape.length)]! *= factor;
  }
  return shape;
}

/** A few parts, or more than the compiler would view. */
const partsBeside = (x: Tensor, choose: Chooser): number => Math.min(choose.length(x.size), choose.oneOf([2, 3, 40]));

function generator(choose: Chooser): Random {
  const random = Random.fromSeed(1).stream(choose.oneOf(["name", 1, choose.step]));
  return choose.pick(2) ? random.atStep(choose.step) : random;
}

const ELEMENTWISE = {
  ...binary(["float32", "float32", "uint32"], "add", "sub", "mul", "maximum", "minimum"),
  ...binary(["float32", "uint32"], "less", "lessEqual", "greater", "greaterEqual", "equal"),
  ...binary(["bool", "uint32"], "and", "or", "xor"),
  ...unary((x) => x, "neg", "square", "abs", "sign", "relu", "round", "floor", "stopGradient", "toUint"),
  ...unary((x) => x, "sigmoid", "softplus", "tanh", "sin", "cos", "sinPi", "erf", "normalCdf", "millsRatio"),
  ...unary(positive, "reciprocal", "sqrt", "log", "log1p"),
  ...unary((x) => x.tanh(), "exp", "expm1"),
  ...unary((x) => x.tanh().mulAdd(0.49, 0.5), "normalQuantile"),
  subFrom: (x) => x.subFrom(1),
  mulAdd: (x, choose) => x.mulAdd(operandOf(x, choose), operandOf(x, choose)),
  div: (x, choose) =>
    choose.pick(4) ? x.div(positive(choose.like(x.shape))) : wordsOf(x, choose).div(choose.like(x.shape, "uint32")),
  pow: (x, choose) => positive(x.tanh()).pow(choose.oneOf([2, 3, -1.5, choose.like(x.shape).tanh()])),
  clamp: (x, choose) => x.clamp(-0.5, operandOf(x, choose)),
  select: (x, choose) => choose.like(x.shape, "bool").select(x, operandOf(x, choose)),
  not: (x, choose) => choose.like(x.shape, choose.oneOf(["bool", "uint32"])).not(),
  shiftLeft: (x, choose) => wordsOf(x, choose).shiftLeft(choose.pick(32)),
  shiftRight: (x, choose) => wordsOf(x, choose).shiftRight(choose.pick(32)),
  toFloat: (x, choose) =>
    wordsOf(x, choose)
      .toFloat()
      .mul(2 ** -32),
  filledWith: (x, choose) => x.filledWith(choose.pick(3)),
  named: (x) => x.named("x"),
} satisfies Record<string, RandomOp>;

/** The type makes an entry compulsory for every method of a tensor. */
const STRUCTURAL: Record<Exclude<Method, keyof typeof ELEMENTWISE>, RandomOp> & Record<string, RandomOp> = {
  outer: (x, choose) => x.reshape([...x.shape, 1]).mul(whole([choose.length(x.size)], choose)),
  broadcastTo: (x, choose) => x.broadcastTo([choose.length(x.size), ...x.shape]),
  reshape: (x, choose) => x.reshape(regrouped(x.size, choose)),
  transpose(x, choose) {
    const left = range(x.shape.length);
    return x.transpose(x.shape.map(() => left.splice(choose.pick(left.length), 1)[0]!));
  },
  slice(x, choose) {
    const axis = axisIn(x, choose);
    const count = 1 + choose.pick(x.shape.at(axis)!);
    return x.slice(-count, choose.pick(2) ? undefined : x.shape.at(axis)! - choose.pick(count), axis);
  },
  pad: (x, choose) => x.pad(choose.pick(3), choose.pick(6), axisIn(x, choose), choose.pick(2)),
  concat(x, choose) {
    const axis = axisIn(x, choose);
    const other = (): Tensor => whole(x.shape.with(axis, choose.oneOf([x.shape.at(axis)!, 1, 3, 0])), choose);
    return concat(range(partsBeside(x, choose)).map(other).toSpliced(choose.pick(2), 0, x), axis);
  },
  stack: (x, choose) => stack([x, ...range(partsBeside(x, choose)).map(() => choose.like(x.shape))], axisIn(x, choose)),
  gather(x, choose) {
    const axis = axisIn(x, choose);
    const [length, rest] = [x.shape.at(axis)!, x.shape.toSpliced(axis, 1)];
    const shape = choose.pick(2) ? rest : [choose.length(sizeOf(rest)), ...rest];
    return x.gather(choose.pick(4) ? indexBelow(length, shape, choose) : choose.pick(2 * length) - length, axis);
  },
  take(x, choose) {
    const axis = axisIn(x, choose);
    const shape = [choose.length(x.size / x.shape.at(axis)!)];
    return x.take(indexBelow(x.shape.at(axis)!, shape, choose).broadcastTo(shape), axis);
  },
  /** With many indices into a long table, this is a scatter. */
  gradientOfTake(x, choose) {
    const upstream = choose.pick(2) ? x : x.reshape([-1]);
    const [count, ...row] = upstream.shape as [number, ...number[]];
    const table = constant(0, [choose.length(sizeOf(row)), ...row]);
    const indices = indexBelow(table.shape[0]!, [count], choose).broadcastTo([count]);
    return grad(table.take(indices).mul(upstream).sum(), [table])[0]!;
  },
  with(x, choose) {
    const axis = axisIn(x, choose);
    const rest = x.shape.toSpliced(axis, 1);
    return x.with(choose.pick(3) ? indexBelow(x.shape.at(axis)!, rest, choose) : -1, choose.like(rest), axis);
  },
  matmul(x, choose) {
    const depth = x.shape[0]!;
    return whole([choose.length(Math.max(depth, x.size / depth)), depth], choose)
      .matmul(x)
      .div(Math.sqrt(depth));
  },
  batchMatmul(x, choose) {
    const left = x.shape.length > 1 ? x : x.reshape([1, -1]);
    const [batch, depth] = [left.shape.slice(choose.pick(2) ? 0 : -2, -2), left.shape.at(-1)!];
    const columns = choose.length(Math.max(sizeOf(batch) * depth, x.size / depth));
    return left.batchMatmul(whole([...batch, depth, columns], choose)).div(Math.sqrt(depth));
  },
  /** Passes through a tensor with no elements. */
  empty(x, choose) {
    const axis = axisIn(x, choose);
    const none = x.slice(0, 0, axis).exp();
    const results = [
      none.sum(axis),
      none.pad(1, 0, axis),
      x.take(iota(0), axis).sum(axis),
      whole([2, 0], choose).matmul(x.slice(0, 0)),
    ];
    return choose.oneOf(results).add(x.mean());
  },
  sum: reduction("sum"),
  mean: reduction("mean"),
  max: reduction("max"),
  min: reduction("min"),
  logSumExp: reduction("logSumExp"),
  argmax: (x, choose) => x.argmax(axisIn(x, choose)),
  cumsum: (x, choose) => (choose.pick(6) ? x : wordsOf(x, choose)).cumsum(axisIn(x, choose)),
  softmax: (x, choose) => x.softmax(axisIn(x, choose)),
  logSoftmax: (x, choose) => x.logSoftmax(axisIn(x, choose)),
  iota: (x, choose) => iota(x.shape.at(-1)!).add(choose.step),
  constant: (x, choose) => constant(1, x.shape, choose.oneOf(["float32", "uint32", "bool"])),
  random(x, choose) {
    const random = choose.pick(3)
      ? generator(choose)
      : generator(choose).onPaths(choose.like(x.shape.slice(-1), "uint32"));
    return random[choose.oneOf(["uniform", "normal", "bits"] as const)](x.shape);
  },
  categorical: (x, choose) => generator(choose).categorical(positive(x.slice(0, Math.min(5, x.shape[0]!)))),
};

const FAVOURITES = "matmul batchMatmul gather take gradientOfTake concat slice transpose reshape sum outer".split(" ");

/** Each list is drawn from equally often, so most ops move data, which is where a compiler goes wrong. */
export const KINDS_OF_OP: [name: string, op: RandomOp][][] = [
  Object.entries(ELEMENTWISE),
  Object.entries(STRUCTURAL),
  FAVOURITES.map((name) => [name, STRUCTURAL[name]!]),
];
