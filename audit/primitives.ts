// Every row of the table of primitives against its float64 meaning. A row with no entry in `TOLERANCES` is held to
// one rounding on every input, so a new op is audited without being listed here.

import { type DType, evaluate, type Tensor, variable } from "../engine/index.ts";
import { type PrimitiveName, PRIMITIVES } from "../engine/primitives.ts";
import { evaluateOp } from "../engine/reference.ts";
import { magnitudesOf, ulpsBetween } from "../engine/rounding.ts";
import { range } from "../engine/shape.ts";
import { type Context, type Finding, isReference, Sampler, show, worstOf } from "./check.ts";

interface Tolerance {
  ulps: number;
  reason: string;
  /** The largest magnitude of an operand. The default is the largest float32. */
  within?: number;
}

const LARGEST = (2 - 2 ** -23) * 2 ** 127;
const SMALLEST_NORMAL = 2 ** -126;
/** Beyond this, WGSL promises nothing for a division. */
const LARGEST_DIVISOR = 2 ** 126;

const ONE_ROUNDING: Tolerance = { ulps: 1, reason: "One rounding, which WGSL may take in either direction." };
const EXACT: Tolerance = { ulps: 0, reason: "Nothing is rounded." };
const EXP = "WGSL allows exp 3 + 2|x| ULP.";
const POLYNOMIAL = "A polynomial good to half an ULP, whose last few operations each round.";
const CDF = "Φ is millsRatio times exp(−x²/2), where WGSL allows 3 + x² ULP and the rounding of x² adds as much.";
const POW = "The exponent magnifies the error of the base's logarithm, taken between √½ and √2.";
const SINE: Tolerance = {
  ulps: 6,
  reason: "As sinPi, after reducing the angle to within 2⁻²⁸. From |x| = 1 up, a result counts as at least 2⁻⁵.",
};
const ON_TOP_OF_EXP: Tolerance[] = [
  { ulps: 12, within: 1, reason: `${EXP} A sum, and a division or a log, follow.` },
  { ulps: 188, reason: `${EXP} A sum, and a division or a log, follow.` },
];

const TOLERANCES: Partial<Record<PrimitiveName, Tolerance[]>> = {
  div: [{ ulps: 2.5, within: LARGEST_DIVISOR, reason: "WGSL allows a division 2.5 ULP." }],
  mulAdd: [{ ulps: 2, reason: "The product and the sum may each round." }],
  sqrt: [{ ulps: 6.5, reason: "WGSL allows it to be 1/inverseSqrt: up to 4 ULP of the result, and then 2.5." }],
  exp: [
    { ulps: 5, within: 1, reason: EXP },
    { ulps: 181, within: 89, reason: EXP },
  ],
  log: [{ ulps: 4, reason: POLYNOMIAL }],
  log1p: [{ ulps: 5, reason: "As log, after one more rounding where 1 + x is far from 1." }],
  expm1: [
    { ulps: 14, within: 1, reason: `${EXP} Subtracting 1 can magnify that 2.5 times.` },
    { ulps: 181, within: 89, reason: EXP },
  ],
  sigmoid: ON_TOP_OF_EXP,
  softplus: ON_TOP_OF_EXP,
  pow: [
    { ulps: 16, within: 4, reason: POW },
    { ulps: 256, reason: POW },
  ],
  sin: [SINE],
  cos: [SINE],
  erf: [{ ulps: 32, reason: "From ½ up it is 1 − 2Φ(−√2·x), with the error of Φ." }],
  normalQuantile: [
    { ulps: 16, within: 1, reason: "A ratio of polynomials in the root of a log, each of which rounds." },
  ],
  sinPi: [{ ulps: 4, reason: POLYNOMIAL }],
  tanh: [
    { ulps: 16, reason: "A ratio of two polynomials, each of which rounds, with WGSL's allowance for the division." },
  ],
  millsRatio: [
    { ulps: 16, within: LARGEST_DIVISOR, reason: "A polynomial in a reciprocal, whose 2.5 ULP it magnifies fivefold." },
  ],
  normalCdf: [
    { ulps: 32, within: 2, reason: CDF },
    { ulps: 360, reason: CDF },
  ],
};

const SAMPLES = 16_384;
const WORD_EDGES = [0, 1, 2, 31, 2 ** 23, 2 ** 24 + 1, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 256, 2 ** 32 - 1];
/** The ends of the format, ties for rounding, and the points at which a recipe changes branch or saturates. */
const FLOAT_EDGES = [
  [0, 2 ** -149, 2 ** -127, SMALLEST_NORMAL, 1 - 2 ** -24, 1, 1 + 2 ** -23, 2 ** 23, 2 ** 31, 2 ** 32, LARGEST],
  [0.5, 1.5, 2.5, 2 ** 23 - 0.5],
  [Math.PI / 2, Math.PI, 0.625, Math.SQRT1_2, Math.SQRT2, Math.LN2 / 2, 10, 13, 86.5, 87.5, 88.72283, 1000],
].flatMap((edges) => edges.flatMap((edge) => [edge, -edge]));

/** Every pair of edges; then, in turn, values spread over all exponents and values of everyday size. */
function operandValues(dtype: DType, position: number, within: number, sampler: Sampler): Float64Array {
  const edges = dtype === "float32" ? FLOAT_EDGES : WORD_EDGES;
  const anyMagnitude = (): number => 2 ** sampler.between(-126, Math.log2(within)) * (sampler.word() % 2 ? -1 : 1);
  const everyday = (reach: number): number => sampler.between(-1, 1) * Math.min(within, reach);
  return Float64Array.from({ length: SAMPLES }, (_, i) => {
    const edge = position < 2 ? edges[Math.floor(i / edges.length ** position) % edges.length]! : undefined;
    if (dtype !== "float32") return i < edges.length ** 2 ? (edge ?? i % 2) : sampler.word() >>> (i % 32);
    if (i < edges.length ** 2 && edge !== undefined) return Math.fround(Math.min(Math.max(edge, -within), within));
    return Math.fround(i % 2 ? anyMagnitude() : everyday([2, 2, 16, 100][(i >> 1) % 4]!));
  });
}

/** The operands' types. A primitive that takes any type is tried on float32. */
export function operandTypes(name: PrimitiveName): DType[] {
  return PRIMITIVES[name].takes.map((dtype) => (dtype === "any" ? "float32" : dtype));
}

function prepare(name: PrimitiveName, within: number, sampler: Sampler): { node: Tensor; operands: Float64Array[] } {
  const types = operandTypes(name);
  const operands = types.map((dtype, position) => {
    if (PRIMITIVES[name].immediate && position > 0) return new Float64Array(SAMPLES).fill(1 + (sampler.word() % 31));
    const values = operandValues(dtype, position, within, sampler);
    return dtype === "bool" ? values.map((word) => word % 2) : values;
  });
  const [first, ...others] = operands.map((values, position) => {
    if (PRIMITIVES[name].immediate && position > 0) return values[0]!;
    const input = variable([SAMPLES], values, types[position] === "float32" ? "float32" : "uint32");
    return types[position] === "bool" ? input.equal(1) : input;
  });
  return { node: (first as Tensor).apply(name, ...others), operands };
}

/** Each result's error. It is 0 where the exact result overflows or is undefined, which is outside the op's domain. */
function errorsOf(node: Tensor, operands: Float64Array[], actual: ArrayLike<number>): Float64Array {
  const expected = evaluateOp(node, operands);
  if (node.dtype !== "float32") return expected.map((value, i) => Math.abs(actual[i]! - value));
  // One operation rounds its result. Of two, the first may round a term that the second then cancels.
  const magnitudes = operands.length !== 2 ? magnitudesOf(node, operands, expected) : expected;
  return expected.map((value, i) =>
    Math.abs(magnitudes[i]!) <= LARGEST ? ulpsBetween(actual[i]!, value, magnitudes[i]) : 0,
  );
}

export async function* auditPrimitives({ device, seed }: Context): AsyncIterable<Finding> {
  if (isReference(device)) return;
  const sampler = new Sampler(seed);
  const trials = (Object.keys(PRIMITIVES) as PrimitiveName[]).flatMap((name) =>
    (TOLERANCES[name] ?? [undefined]).map((tolerance, i, all) => ({
      name: i < all.length - 1 ? `${name}, |x| ≤ ${tolerance!.within}` : name,
      tolerance,
      ...prepare(name, tolerance?.within ?? LARGEST, sampler),
    })),
  );
  const results = await evaluate(
    device,
    trials.map(({ node }) => node),
  );
  for (const [k, { name, tolerance, node, operands }] of trials.entries()) {
    const actual = results[k]!;
    // A GPU may read a denormal operand as zero, so either reading is right.
    const flushed = operands.map((values) => values.map((x) => (Math.abs(x) < SMALLEST_NORMAL ? Math.trunc(x) : x)));
    const hasDenormal = (i: number): boolean => operands.some((values, j) => values[i] !== flushed[j]![i]);
    const errors = errorsOf(node, operands, actual);
    const ifFlushed = device.info.backend === "webgpu" ? errorsOf(node, flushed, actual) : errors;
    const { error, index } = worstOf(SAMPLES, (i) => Math.min(errors[i]!, hasDenormal(i) ? ifFlushed[i]! : Infinity));
    const { ulps, reason } = tolerance ?? (node.dtype === "float32" ? ONE_ROUNDING : EXACT);
    const input = range(operands.length).map((j) =>
      show(operands[j]![index]!, node.inputs[j]!.dtype === "float32" ? 9 : 10),
    );
    yield {
      name,
      measured: error,
      limit: ulps,
      unit: "ULP",
      reason,
      ...(error > 0 && { detail: `at ${input.join(", ")}` }),
    };
  }
}
