// Counter-based random numbers: every draw is a pure function of (seed, stream, path, step, row). So the integer
// bits are the same on every back end, for any chunk size and any number of threads.

import { checkCount, checkCounts } from "./arguments.ts";
import { concat } from "./join.ts";
import { checkShape, lanesOf, range, rowsOf, type Shape, showShape } from "./shape.ts";
import { asTensor, constant, iota, type Operand, Tensor } from "./tensor.ts";
import { variable } from "./variable.ts";

type Words = readonly [Tensor, Tensor];

const ROTATIONS = [13, 15, 26, 6, 17, 29, 16, 24];

/** Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011). It needs no high multiply, which WGSL lacks. */
export function threefry(key: Words, counter: Words): Words {
  const KEY_PARITY = 0x1bd11bda;
  const schedule = [...key, key[0].xor(key[1]).xor(KEY_PARITY)];
  let [x, y] = [counter[0].add(key[0]), counter[1].add(key[1])];
  for (const round of range(20)) {
    const rotation = ROTATIONS[round % 8]!;
    x = x.add(y);
    y = y
      .shiftLeft(rotation)
      .xor(y.shiftRight(32 - rotation))
      .xor(x);
    if (round % 4 < 3) continue;
    const injection = (round + 1) / 4;
    x = x.add(schedule[injection % 3]!);
    y = y.add(schedule[(injection + 1) % 3]!.add(injection));
  }
  return [x, y];
}

/** The low and high words of a seed, for writing to `Random.seed`. */
export function seedWords(seed: number): [number, number] {
  if (!Number.isSafeInteger(seed) || seed < 0)
    throw new RangeError(`A seed is a whole number from 0 to 2^53 − 1, not ${seed}`);
  return [seed % 2 ** 32, Math.floor(seed / 2 ** 32)];
}

const asUint = (value: Operand): Tensor => asTensor(value, "uint32", "Random");

/** The middle of one of 2²³ equal cells of (0, 1). Each is exact in float32, so every back end gets the same. */
function toUnitInterval(bits: Tensor): Tensor {
  return bits
    .shiftRight(9)
    .apply("smallToFloat")
    .mulAdd(2 ** -23, 2 ** -24);
}

/** Two independent standard normals from two words of random bits. */
export function boxMuller([x, y]: Words): Words {
  const radius = toUnitInterval(x).log().mul(-2).sqrt();
  const halfTurns = toUnitInterval(y).mulAdd(2, -1);
  return [radius.mul(halfTurns.sinPi()), radius.mul(halfTurns.abs().subFrom(0.5).sinPi())];
}

/** FNV-1a, to number a stream that has a name. */
function hashName(name: string): number {
  return range(name.length).reduce((hash, i) => Math.imul(hash ^ name.charCodeAt(i), 0x01000193), 0x811c9dc5) >>> 0;
}

/**
 * An immutable position in the space of random numbers: drawing twice from one gives the same numbers. Use `stream`
 * for an independent draw, and `atStep` inside a loop. The last axis of a shape is the path.
 */
export class Random {
  /** The uint32 [2] variable that holds `seedWords(seed)`. Writing it reseeds a compiled program. */
  readonly seed: Tensor;
  readonly #key: Words;
  readonly #path: Tensor | undefined;
  readonly #step: Tensor;

  private constructor(seed: Tensor, key: Words, path: Tensor | undefined, step: Tensor) {
    this.seed = seed;
    this.#key = key;
    this.#path = path;
    this.#step = step;
  }

  static {
    checkCounts(this.prototype);
  }

  static fromSeed(seed: number): Random {
    checkCount("fromSeed", arguments, 1);
    const words = variable([2], seedWords(seed), "uint32");
    return new Random(words, [words.gather(0), words.gather(1)], undefined, asUint(0));
  }

  /** An independent generator for each name, number or uint32 scalar, such as an iteration count. */
  stream(id: string | Operand): Random {
    if (id instanceof Tensor && id.shape.length > 0) {
      throw new RangeError(`A stream is named by a scalar, not shape ${showShape(id.shape)}`);
    }
    return typeof id === "string" ? this.#branch(hashName(id), 1) : this.#branch(id, 0);
  }

  /** @internal `stream(name)`, with the name as an input, so that programs that differ only in it share their code. */
  inputStream(name: string): Random {
    return this.#branch(variable([], [hashName(name)], "uint32"), 1);
  }

  #branch(id: Operand, isName: 0 | 1): Random {
    return new Random(this.seed, threefry(this.#key, [asUint(id), asUint(isName)]), this.#path, this.#step);
  }

  atStep(step: Operand): Random {
    return new Random(this.seed, this.#key, this.#path, asUint(step));
  }

  /** Numbers the paths by a uint32 [paths] tensor, in place of 0, 1, 2, …. Paths with one number share their draws. */
  onPaths(numbers: Tensor): Random {
    return new Random(this.seed, this.#key, asUint(numbers), this.#step);
  }

  bits(shape: Shape): Tensor {
    return this.#draw(shape, (words) => words);
  }

  /** Strictly between 0 and 1. */
  uniform(shape: Shape): Tensor {
    return this.#draw(shape, ([x, y]) => [toUnitInterval(x), toUnitInterval(y)]);
  }

  /** The smallest uniform is 2⁻²⁴, so the tails end at 5.77 standard deviations. */
  normal(shape: Shape): Tensor {
    return this.#draw(shape, boxMuller);
  }

  /** A uint32 index along the first axis of `weights`, with probability in proportion to the weight there. */
  categorical(weights: Tensor): Tensor {
    let total = weights.gather(0);
    const partialSums = range(weights.shape[0]! - 1).map((index) => {
      const before = total;
      total = total.add(weights.gather(index + 1));
      return before;
    });
    const threshold = this.uniform(total.shape).mul(total);
    return partialSums.reduce(
      (count, sum) => count.add(sum.less(threshold).toUint()),
      constant(0, total.shape, "uint32"),
    );
  }

  /**
   * Each Threefry block gives two numbers: one for the first half of the rows, and one for the second. The path and
   * the step fill a word of the counter each, so neither can overflow. The block's number goes into the key, from 1,
   * because the key itself is kept for making streams.
   */
  #draw(shape: Shape, transform: (words: Words) => Words): Tensor {
    checkShape(shape);
    const [rows, paths] = [rowsOf(shape), lanesOf(shape)];
    const blocks = Math.ceil(rows / 2);
    /** Odd, so that its multiples differ. It is 2³² over the golden ratio, which spreads them evenly. */
    const KEY_SPACING = 0x9e3779b9;
    const offsets = iota(blocks).reshape([blocks, 1]).add(1).mul(KEY_SPACING);
    const key: Words = [this.#key[0], this.#key[1].add(offsets)];
    return concat(transform(threefry(key, [(this.#path ?? iota(paths)).broadcastTo([blocks, paths]), this.#step])))
      .slice(0, rows)
      .reshape(shape);
  }
}
