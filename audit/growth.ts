// Finds the op at which a result's error grows most, and says why. The device gives out the value of every op, as in
// checking mode, but here float64 goes its own way, so that errors build up as they do in the result.

import { COMPILER_FAULT, expressionOf, faultOf, hasInfinity, witnessOf } from "../engine/checking.ts";
import { type Device, evaluate, type Tensor } from "../engine/index.ts";
import { type Environment, evaluateOp } from "../engine/reference.ts";
import { findBeyondRounding, largestOf, magnitudesOf, MOST_ULPS, ulpsBetween, UNDERFLOW } from "../engine/rounding.ts";
import { show, worstOf } from "./check.ts";
import { type Discrepancy, inFloat64, orderOf } from "./float64.ts";

export type Names = (node: Tensor) => string | undefined;

/** Something of an op in each precision. */
type Both<Value> = { actual: Value; expected: Value };

/** One op at one step, and the element at which it is furthest out. */
interface Suspect extends Both<Float64Array> {
  node: Tensor;
  steps: readonly number[];
  operands: Both<Float64Array>[];
  index: number;
  /** Its error over that of its worst operand. */
  growth: number;
}

type Measure = (node: Tensor, values: Both<Float64Array>) => { error: number; index: number };

/** Less than this is the ordinary rounding of one op. */
const NOTABLE_GROWTH = 16;

const errorAt = ({ actual, expected }: Both<ArrayLike<number>>, i: number, magnitude = expected[i]): number =>
  Number.isFinite(actual[i]) ? ulpsBetween(actual[i]!, expected[i]!, magnitude) : Infinity;

const byElement: Measure = ({ size }, values) => worstOf(size, (i) => errorAt(values, i));

const byLargest: Measure = ({ size }, values) => {
  const largest = largestOf(values.expected);
  return worstOf(size, (i) => errorAt(values, i, largest));
};

/** Infinities on which the two precisions agree become 0. */
function unmasked({ actual, expected }: Both<Float64Array>): Both<Float64Array> {
  const clear = (value: number, i: number): number =>
    actual[i] === expected[i] && !Number.isFinite(value) ? 0 : value;
  return { actual: actual.map(clear), expected: expected.map(clear) };
}

/** In a large tensor some small element is always far out, harmlessly, so the measure follows the result's own fault. */
function measureFor(discrepancy: Discrepancy): Measure {
  const { result, index, expected } = discrepancy;
  if (errorAt(discrepancy, index, largestOf(expected)) > MOST_ULPS) return byLargest;
  return (node, values) =>
    node.size === result.size ? { error: errorAt(values, index), index } : byLargest(node, values);
}

function causeOf({ node, operands, actual, index }: Suspect): string {
  if (node.op.kind === "shader") return "the shader does not give what its reference does";
  const own = operands.map((operand) => operand.actual);
  const [value, repeated] = [actual[index]!, evaluateOp(node, own)];
  const isLost = ({ actual, expected }: Both<Float64Array>): boolean =>
    actual[index] === 0 && expected[index] !== 0 && Math.abs(expected[index]!) < UNDERFLOW;
  if (node.op.kind === "elementwise" && operands.some(isLost)) return "an operand is too small for float32";
  if (!Number.isFinite(value) || !Number.isFinite(Math.fround(repeated[index]!))) {
    const hasZero = node.op.kind === "elementwise" && own.at(-1)![index] === 0;
    if (hasZero) return "it has no finite value at 0";
    return Number.isNaN(repeated[index]) ? "it is undefined there" : "it overflows float32";
  }
  if (faultOf(node, own, actual, repeated)) return "the back end computes it wrongly, even from its own operands";
  if (magnitudesOf(node, own, repeated)[index]! > NOTABLE_GROWTH * Math.abs(value)) {
    return "its terms nearly cancel, which leaves little but their rounding errors";
  }
  const isDiscrete = [node, ...node.inputs].some(({ dtype }) => dtype !== "float32");
  return isDiscrete ? "rounding has turned a near tie" : "it magnifies what rounding has taken from its operands";
}

function describeSuspect(suspect: Suspect, names: Names): string {
  const { node, steps, operands, index } = suspect;
  const showIn = (precision: keyof Both<unknown>, digits: number): string => {
    const from = operands.map((operand) => show(operand[precision][index]!, digits)).join(" and ");
    return `${show(suspect[precision][index]!)}${node.op.kind === "elementwise" ? ` from ${from}` : ""}`;
  };
  const place = `${expressionOf(node, 2, names)}${steps.length > 0 ? `, at step ${steps.join(", ")}` : ""}`;
  const figures = `There float32 gives ${showIn("actual", 9)}, and float64 ${showIn("expected", 15)}.`;
  return `The error grows at ${place}: ${causeOf(suspect)}. ${figures}`;
}

/** In sentences. */
export async function explainError(
  device: Device,
  discrepancy: Discrepancy,
  variables: Environment,
  names: Names,
): Promise<string> {
  const { result, actual, expected } = discrepancy;
  const isBeyondRounding = (from: Float64Array): boolean =>
    findBeyondRounding([result], variables, [actual], [from]) === 0;
  const miscompiled = `This is not the function's error: ${COMPILER_FAULT}.`;
  let witness;
  try {
    witness = witnessOf(orderOf([result]));
  } catch {
    if (isBeyondRounding(expected))
      return "Rounding cannot explain this error: the compiler or the back end is at fault.";
    return "There are too many values to find the op at which the error grows: try smaller inputs.";
  }
  const seen = witness.valuesIn(await evaluate(device, witness.outputs));
  if (isBeyondRounding(seen(result, []) ?? expected)) return miscompiled;

  function worstBy(measure: Measure): Suspect | undefined {
    const [own, errors] = [new Map(variables), new Map<Tensor, number>()];
    let worst: Suspect | undefined;
    inFloat64([result], variables, (values) => (node, expected, steps) => {
      const actual = seen(node, steps) ?? expected;
      own.set(node, actual);
      if (node.dtype !== "float32" && node !== result) return expected;
      const operands = node.inputs.map((input) => ({ actual: own.get(input)!, expected: values.get(input)! }));
      const mayMask = node.op.kind === "constant" || hasInfinity(operands.map((operand) => operand.actual));
      const { error, index } = measure(node, mayMask ? unmasked({ actual, expected }) : { actual, expected });
      errors.set(node, error);
      // A loop's state and results only pass on what its ops have made.
      if (node.inputs.length === 0 || node.inputs[0]!.op.kind === "loop") return expected;
      const growth = error / node.inputs.reduce((most, input) => Math.max(most, errors.get(input) ?? 0), 1);
      if (growth > (worst?.growth ?? NOTABLE_GROWTH)) {
        worst = { node, steps, operands, actual, expected, index, growth };
      }
      return expected;
    });
    return worst;
  }
  const suspect = worstBy(measureFor(discrepancy)) ?? worstBy(byElement);
  if (suspect) return describeSuspect(suspect, names);
  return isBeyondRounding(expected) ? miscompiled : "No one op is the cause: the error builds up over many.";
}
