// The table of element-wise primitives. A row gives the float64 meaning, the WGSL, the WebAssembly SIMD and the
// gradient side by side, and none is optional, so no op can fall back to scalar or host code.

import * as float32 from "./float32-math.ts";
import { erf, millsRatio, normalCdf, normalQuantile } from "./normal.ts";
import type { DType } from "./shape.ts";
import type { Tensor } from "./tensor.ts";
import type { Code } from "./wasm/instructions/code.ts";
import * as f32x4 from "./wasm/instructions/f32x4.ts";
import * as i32x4 from "./wasm/instructions/i32x4.ts";
import { divideUint, keepingNaN } from "./wasm/instructions/sequences.ts";
import * as v128 from "./wasm/instructions/v128.ts";

/** The op in terms of other primitives, inlined where a back end has no good instruction for it. */
export type Recipe = (a: Tensor, b: Tensor, c: Tensor) => Tensor;

export interface Primitive {
  /** `any` is the type of the first operand. */
  takes: readonly (DType | "any")[];
  gives: DType | "any";
  reference: (a: number, b: number, c: number) => number;
  /** An expression in $0, $1 and $2, which are all scalars or all vectors. $f32, $u32 and $i32 are types of that width. */
  wgsl: string | Recipe;
  /** Instructions that consume the operands from the stack. */
  wasm: Code | Recipe;
  /** Used in place of `wasm` where relaxed SIMD is available. */
  relaxedWasm?: Code;
  /** The last operand is a constant, which WebAssembly wants as a scalar. */
  immediate?: true;
  /** Each operand's cotangent, given the cotangent `g` of the result `y`. Empty where no gradient flows. */
  gradient: (g: Tensor, y: Tensor, a: Tensor, b: Tensor, c: Tensor) => Tensor[];
}

const none = (): Tensor[] => [];
const unary = { takes: ["float32"], gives: "float32" } as const;
const binary = { takes: ["float32", "float32"], gives: "float32" } as const;
const comparison = { takes: ["float32", "float32"], gives: "bool", gradient: none } as const;
const integer = { takes: ["uint32", "uint32"], gives: "uint32", gradient: none } as const;
const integerComparison = { ...integer, gives: "bool" } as const;
const fromUint = { takes: ["uint32"], gives: "float32", gradient: none } as const;
const toUint = { takes: ["float32"], gives: "uint32", gradient: none } as const;
const identity = { takes: ["any"], gives: "any", reference: (a: number) => a, wgsl: "$0", wasm: [] } as const;
const onBothBackends = (recipe: Recipe) => ({ wgsl: recipe, wasm: recipe });

const scratch = new DataView(new ArrayBuffer(4));
const LARGEST_UINT_IN_FLOAT32 = 2 ** 32 - 256;

/** Sends `g` to whichever operand wins, and 0 to the other. A tie splits it, which is what a central difference sees. */
function toWinner(g: Tensor, first: Tensor, second: Tensor): Tensor[] {
  const share = first.equal(second).select(g.mul(0.5), g);
  return [first.less(second).select(0, share), second.less(first).select(0, share)];
}

function wherePositive(a: Tensor, b: Tensor): Tensor {
  return a.apply("wherePositive", b);
}

function roundHalfToEven(a: number): number {
  return Math.abs(a % 1) === 0.5 ? 2 * Math.round(a / 2) : Math.round(a);
}

const maximum = {
  ...binary,
  reference: (a, b) => Math.max(a, b),
  wgsl: "max($0, $1)",
  gradient: (g, _, a, b) => toWinner(g, a, b),
} satisfies Partial<Primitive>;

const minimum = {
  ...binary,
  reference: (a, b) => Math.min(a, b),
  wgsl: "min($0, $1)",
  gradient: (g, _, a, b) => toWinner(g, a, b).reverse(),
} satisfies Partial<Primitive>;

const table = {
  add: { ...binary, reference: (a, b) => a + b, wgsl: "$0 + $1", wasm: f32x4.add, gradient: (g) => [g, g] },
  sub: { ...binary, reference: (a, b) => a - b, wgsl: "$0 - $1", wasm: f32x4.sub, gradient: (g) => [g, g.neg()] },
  mul: {
    ...binary,
    reference: (a, b) => a * b,
    wgsl: "$0 * $1",
    wasm: f32x4.mul,
    gradient: (g, _, a, b) => [g.mul(b), g.mul(a)],
  },
  div: {
    ...binary,
    reference: (a, b) => a / b,
    wgsl: "$0 / $1",
    wasm: f32x4.div,
    gradient: (g, y, _, b) => [g.div(b), g.div(b).mul(y).neg()],
  },
  mulAdd: {
    takes: ["float32", "float32", "float32"],
    gives: "float32",
    reference: (a, b, c) => a * b + c,
    wgsl: "fma($0, $1, $2)",
    wasm: (a, b, c) => a.mul(b).add(c),
    relaxedWasm: f32x4.relaxedMulAdd,
    gradient: (g, _, a, b) => [g.mul(b), g.mul(a), g],
  },
  maximum: { ...maximum, wasm: keepingNaN(f32x4.pmax) },
  minimum: { ...minimum, wasm: keepingNaN(f32x4.pmin) },
  /** The same two, faster, for a second operand that is not NaN. */
  atLeast: { ...maximum, wasm: f32x4.pmax },
  atMost: { ...minimum, wasm: f32x4.pmin },
  abs: {
    ...unary,
    reference: Math.abs,
    wgsl: "abs($0)",
    wasm: [v128.splat(0x7fffffff), v128.and],
    gradient: (g, _, a) => [g.mul(a.sign())],
  },
  relu: {
    ...unary,
    reference: (a) => Math.max(a, 0),
    ...onBothBackends((a) => a.maximum(0)),
    gradient: (g, y) => [wherePositive(g, y)],
  },
  /** The gradient of relu as one op, so that a backward pass needs the activations and no mask. */
  wherePositive: {
    ...binary,
    reference: (a, b) => (b > 0 ? a : 0),
    wgsl: "select($f32(), $0, $1 > $f32())",
    wasm: [v128.splat(0), f32x4.gt, v128.and],
    gradient: (g, _y, _a, b) => [wherePositive(g, b)],
  },
  sqrt: { ...unary, reference: Math.sqrt, wgsl: "sqrt($0)", wasm: f32x4.sqrt, gradient: (g, y) => [g.mul(0.5).div(y)] },
  round: { ...unary, reference: roundHalfToEven, wgsl: "round($0)", wasm: f32x4.nearest, gradient: none },
  floor: { ...unary, reference: Math.floor, wgsl: "floor($0)", wasm: f32x4.floor, gradient: none },
  exp: { ...unary, reference: Math.exp, wgsl: "exp($0)", wasm: float32.exp, gradient: (g, y) => [g.mul(y)] },
  log: { ...unary, reference: Math.log, ...onBothBackends(float32.log), gradient: (g, _, a) => [g.div(a)] },
  expm1: { ...unary, reference: Math.expm1, ...onBothBackends(float32.expm1), gradient: (g, _, a) => [g.mul(a.exp())] },
  log1p: {
    ...unary,
    reference: Math.log1p,
    ...onBothBackends(float32.log1p),
    gradient: (g, _, a) => [g.div(a.add(1))],
  },
  pow: {
    ...binary,
    // As in C. JavaScript takes 1 to the power NaN, and ±1 to an infinite power, to be NaN.
    reference: (a, b) => (a === 1 || (a === -1 && Math.abs(b) === Infinity) ? 1 : a ** b),
    ...onBothBackends(float32.pow),
    gradient(g, y, a, b) {
      // Where 0ᵇ is flat, a base of 1 gives that slope of 0 in place of 0·∞.
      const baseFor = (isFlat: Tensor): Tensor => a.equal(0).and(isFlat).select(1, a);
      return [g.mul(b).mul(baseFor(b.equal(0)).pow(b.sub(1))), g.mul(y).mul(baseFor(b.greaterEqual(0)).log())];
    },
  },
  sigmoid: {
    ...unary,
    reference: (a) => Math.exp(Math.min(a, 0)) / (1 + Math.exp(-Math.abs(a))),
    ...onBothBackends(float32.sigmoid),
    // 1 − y would lose its digits as y nears 1.
    gradient: (g, y, a) => [g.mul(y).mul(a.neg().sigmoid())],
  },
  softplus: {
    ...unary,
    reference: (a) => Math.max(a, 0) + Math.log1p(Math.exp(-Math.abs(a))),
    ...onBothBackends(float32.softplus),
    gradient: (g, _, a) => [g.mul(a.sigmoid())],
  },
  tanh: {
    ...unary,
    reference: Math.tanh,
    ...onBothBackends(float32.tanh),
    // Every op depends on g. A separate 1 − y² would be computed with y, and stored beside it.
    gradient: (g, y) => [g.sub(g.mul(y).mul(y))],
  },
  sinPi: {
    ...unary,
    reference: (a) => (Math.round(a) % 2 ? -1 : 1) * Math.sin(Math.PI * (a - Math.round(a))),
    ...onBothBackends(float32.sinPi),
    gradient(g, _, a) {
      // cos(πa) = sin(π(½ − |a|)). Whole turns are dropped first, or the ½ would be rounded away.
      const turn = float32.withinTurn(a);
      return [g.mul(turn.less(0).select(turn, turn.neg()).add(0.5).sinPi()).mul(Math.PI)];
    },
  },
  sin: {
    ...unary,
    reference: Math.sin,
    ...onBothBackends((a) => float32.sine(a, 0)),
    gradient: (g, _, a) => [g.mul(a.cos())],
  },
  cos: {
    ...unary,
    reference: Math.cos,
    ...onBothBackends((a) => float32.sine(a, 1)),
    gradient: (g, _, a) => [g.mul(a.sin()).neg()],
  },
  millsRatio: {
    ...unary,
    reference: (a) => millsRatio(Math.abs(a)),
    ...onBothBackends(float32.millsRatio),
    gradient: (g, y, a) => [g.mul(a.mul(y).sub(a.sign()))],
  },
  normalCdf: {
    ...unary,
    reference: normalCdf,
    ...onBothBackends(float32.normalCdf),
    gradient: (g, _, a) => [g.mul(float32.normalPdf(a))],
  },
  normalQuantile: {
    ...unary,
    reference: normalQuantile,
    ...onBothBackends(float32.normalQuantile),
    gradient: (g, y) => [g.div(float32.normalPdf(y))],
  },
  erf: {
    ...unary,
    reference: erf,
    ...onBothBackends(float32.erf),
    gradient: (g, _, a) => [g.mul(a.square().neg().exp()).mul(2 / Math.sqrt(Math.PI))],
  },

  less: { ...comparison, reference: (a, b) => Number(a < b), wgsl: "$0 < $1", wasm: f32x4.lt },
  lessEqual: { ...comparison, reference: (a, b) => Number(a <= b), wgsl: "$0 <= $1", wasm: f32x4.le },
  equal: { ...comparison, reference: (a, b) => Number(a === b), wgsl: "$0 == $1", wasm: f32x4.eq },
  select: {
    takes: ["any", "any", "bool"],
    gives: "any",
    reference: (a, b, condition) => (condition ? a : b),
    wgsl: "select($1, $0, $2)",
    wasm: v128.bitselect,
    relaxedWasm: i32x4.relaxedSelect,
    gradient: (g, _y, _a, _b, condition) => [condition.select(g, 0), condition.select(0, g)],
  },
  /** The identity. The compiler uses it to put a value in memory. */
  copy: { ...identity, gradient: (g) => [g] },
  stopGradient: { ...identity, gradient: none },

  addUint: { ...integer, reference: (a, b) => (a + b) >>> 0, wgsl: "$0 + $1", wasm: i32x4.add },
  subUint: { ...integer, reference: (a, b) => (a - b) >>> 0, wgsl: "$0 - $1", wasm: i32x4.sub },
  mulUint: { ...integer, reference: (a, b) => Math.imul(a, b) >>> 0, wgsl: "$0 * $1", wasm: i32x4.mul },
  divUint: { ...integer, reference: (a, b) => Math.floor(a / (b || 1)), wgsl: "$0 / $1", wasm: divideUint },
  maximumUint: { ...integer, reference: (a, b) => Math.max(a, b), wgsl: "max($0, $1)", wasm: i32x4.max },
  minimumUint: { ...integer, reference: (a, b) => Math.min(a, b), wgsl: "min($0, $1)", wasm: i32x4.min },
  lessUint: { ...integerComparison, reference: (a, b) => Number(a < b), wgsl: "$0 < $1", wasm: i32x4.lt },
  lessEqualUint: { ...integerComparison, reference: (a, b) => Number(a <= b), wgsl: "$0 <= $1", wasm: i32x4.le },
  equalUint: { ...integerComparison, reference: (a, b) => Number(a === b), wgsl: "$0 == $1", wasm: i32x4.eq },
  and: { ...integer, reference: (a, b) => (a & b) >>> 0, wgsl: "$0 & $1", wasm: v128.and },
  or: { ...integer, reference: (a, b) => (a | b) >>> 0, wgsl: "$0 | $1", wasm: v128.or },
  xor: { ...integer, reference: (a, b) => (a ^ b) >>> 0, wgsl: "$0 ^ $1", wasm: v128.xor },
  shiftLeft: { ...integer, immediate: true, reference: (a, b) => (a << b) >>> 0, wgsl: "$0 << $1", wasm: i32x4.shl },
  shiftRight: { ...integer, immediate: true, reference: (a, b) => a >>> b, wgsl: "$0 >> $1", wasm: i32x4.shr },

  toFloat: { ...fromUint, reference: (a) => a, wgsl: "$f32($0)", wasm: f32x4.fromUnsigned },
  /** `toFloat` below 2³¹, where processors have one instruction for it. */
  smallToFloat: { ...fromUint, reference: (a) => a | 0, wgsl: "$f32(bitcast<$i32>($0))", wasm: f32x4.fromSigned },
  toUint: {
    ...toUint,
    reference: (a) => Math.trunc(Math.min(Math.max(a, 0), LARGEST_UINT_IN_FLOAT32)) >>> 0,
    wgsl: `$u32(clamp($0, $f32(), $f32(${LARGEST_UINT_IN_FLOAT32})))`,
    wasm: [v128.splatFloat(LARGEST_UINT_IN_FLOAT32), f32x4.pmin, i32x4.fromFloat],
  },
  floatBits: {
    ...toUint,
    reference: (a) => (scratch.setFloat32(0, a), scratch.getUint32(0)),
    wgsl: "bitcast<$u32>($0)",
    wasm: [],
  },
  fromBits: {
    ...fromUint,
    reference: (a) => (scratch.setUint32(0, a), scratch.getFloat32(0)),
    wgsl: "bitcast<$f32>($0)",
    wasm: [],
  },
} satisfies Record<string, Primitive>;

export type PrimitiveName = keyof typeof table;
export const PRIMITIVES: Record<PrimitiveName, Primitive> = table;

/** The uint32 twin of a primitive, where it has one and the operands call for it. */
export function primitiveFor(name: PrimitiveName, dtype: DType): PrimitiveName {
  const twin = `${name}Uint`;
  return dtype === "uint32" && twin in table ? (twin as PrimitiveName) : name;
}
