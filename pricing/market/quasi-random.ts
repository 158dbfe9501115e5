// Randomised quasi-Monte Carlo: shocks from one lattice, under independent random shifts. Each path alone is exactly as
// random as a pseudo-random one, so every mean stays unbiased. The paths of one shift are spread evenly and so depend on
// each other: errors must come from the differences between the shifts.

import { type Random, type Tensor, variable } from "../../engine/internals.ts";

/** A power of two. Fewer would each have a finer lattice, but give a noisier standard error. */
export const SHIFTS = 32;

/** Which of a path's `count` draws this is: `index` is a uint32 scalar. */
export interface DrawNumber {
  index: Tensor;
  count: number;
}

/** [rows, paths] independent standard normals. Each draw needs a `random` and a number of its own. */
export type Normals = (random: Random, shape: readonly number[], draw: DrawNumber) => Tensor;

export const pseudoRandomNormals: Normals = (random, shape) => random.normal(shape);

function reverseBits(word: Tensor): Tensor {
  return [0x55555555, 0x33333333, 0x0f0f0f0f, 0x00ff00ff, 0x0000ffff].reduce((bits, mask, stage) => {
    const width = 2 ** stage;
    return bits.shiftRight(width).and(mask).or(bits.and(mask).shiftLeft(width));
  }, word);
}

/** 1, base, base², …, modulo 2³². */
function powersOf(base: number, count: number): number[] {
  const powers = [1];
  while (powers.length < count) powers.push(Math.imul(powers.at(-1)!, base) >>> 0);
  return powers;
}

/**
 * Φ⁻¹(1 − |2x − 1|), for 32-bit fractions x. The fold makes the integrand periodic, which a lattice needs. It is taken
 * from the nearer tail, so that float32 resolves both.
 */
export function foldedNormals(x: Tensor): Tensor {
  const doubled = x.shiftLeft(1).or(1);
  const tail = doubled.minimum(doubled.subFrom(0)).apply("smallToFloat");
  const lower = tail.mul(2 ** -32).normalQuantile();
  const isUpper = x.sub(2 ** 30).less(2 ** 31);
  return isUpper.select(lower.neg(), lower);
}

/**
 * For the paths with the uint32 `numbers`. Path p is point p ÷ SHIFTS under shift p mod SHIFTS. Coordinate j of point i
 * is φ(i)·MULTIPLIERʲ modulo 1, where φ reverses the bits: the first 2ᵐ points are a Korobov lattice, for every m.
 */
export function quasiRandomNormals(numbers: Tensor): Normals {
  /** Found by scripts/lattice.js. */
  const MULTIPLIER = 77717;
  const [shifts, points] = [numbers.and(SHIFTS - 1), reverseBits(numbers.shiftRight(Math.log2(SHIFTS)))];
  return (random, shape, { index, count }) => {
    const rows = shape[0]!;
    const byRow = powersOf(MULTIPLIER, rows + 1);
    const ofDraw = variable([count], powersOf(byRow.pop()!, count), "uint32").gather(index);
    const strides = variable([rows, 1], byRow, "uint32").mul(ofDraw);
    return foldedNormals(points.mul(strides).add(random.onPaths(shifts).bits(shape)));
  };
}

/** The least number of paths from `paths` up that is 2ᵐ or 3·2ᵐ. Between these the points are spread less evenly. */
export function evenCountFrom(paths: number): number {
  let power = 2;
  while (2 * power < paths) power *= 2;
  return paths <= 1.5 * power ? 1.5 * power : 2 * power;
}
