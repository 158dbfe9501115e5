// Normal draws that are spread evenly, for the mean over one period from one state.

import {
  constant,
  getOrCreate,
  iota,
  modulo,
  type Operand,
  type Random,
  range,
  rowsOf,
  type Shape,
  type Tensor,
  type Tensors,
  tile,
  variable,
} from "../../engine/internals.ts";
import { foldedNormals } from "./quasi-random.ts";

const COMPONENTS = 64;
const GENERATORS = new Map<number, number[]>();

/** A rank-1 lattice of 2ᵏ points, each component chosen to lower the worst-case error of those so far. */
function searchGenerator(points: number): number[] {
  const factors = range(points).map((k) => 1 + 2 * ((k / points) * (k / points - 1) + 1 / 6));
  // The odd numbers below half of the points, or 128 that are spread over them.
  const count = Math.min(Math.ceil(points / 4), 128);
  const candidates = range(count).map((i) => 2 * Math.floor(i * Math.max(1, points / 512 - 0.01)) + 1);
  let products = factors.map(() => 1);
  return range(COMPONENTS).map(() => {
    const errors = candidates.map((z) =>
      products.reduce((sum, product, k) => sum + product * factors[(k * z) % points]!, 0),
    );
    const best = candidates[errors.indexOf(Math.min(...errors))]!;
    products = products.map((product, k) => product * factors[(k * best) % points]!);
    return best;
  });
}

/** Which of the lattice's points each draw takes, and which block of its components: both uint32. */
type Part = Tensors<"point" | "block">;

/** [dimensions, draws·paths]. The generator is odd, so points half the lattice apart are antithetic. */
function latticeNormals(dimensions: number, draws: number, paths: number, random: Random, part: Part): Tensor {
  const strides = getOrCreate(GENERATORS, draws, () => searchGenerator(draws)).map((z) => (z * 2 ** 32) / draws);
  const component = modulo(iota(dimensions).add(part.block.mul(dimensions)), COMPONENTS).minimum(COMPONENTS - 1);
  const stride = variable([COMPONENTS], strides, "uint32").gather(component).reshape([dimensions, 1]);
  const shift = tile(random.stream("shift").bits([dimensions, paths]), draws);
  return foldedNormals(shift.add(stride.mul(part.point)));
}

/**
 * A generator for draws·paths lanes, where `draws` is a power of two from 4. A path's normals are a lattice with a
 * random shift, so each draw alone is exactly as random as any other, and their mean is unbiased in any market.
 * Numbered streams, such as sub-steps, take further components. Named ones take the points in an order of their own.
 */
export function spreadOver(draws: number, paths: number, random: Random, given?: Part): Random {
  const draw = iota(draws * paths).div(paths);
  const bits = (name: string): Tensor => tile(random.stream(name).bits([paths]), draws);
  const part = given ?? { point: draw.mul(bits("order").or(1)), block: constant(0, [], "uint32") };
  const plain = (): Random => random.onPaths(bits("paths").add(draw));
  return Object.assign(plain(), {
    isSpread: true,
    stream(id: string | Operand) {
      const next = typeof id === "string" ? undefined : { ...part, block: part.block.add(id) };
      return spreadOver(draws, paths, random.stream(id), next);
    },
    atStep: (step: Operand) => spreadOver(draws, paths, random.atStep(step)),
    normal: (shape: Shape) =>
      shape.at(-1) === draws * paths
        ? latticeNormals(rowsOf(shape), draws, paths, random, part).reshape(shape)
        : plain().normal(shape),
  });
}

/**
 * For a generator from `spreadOver`, and sub-steps that each take normals of one `shape`. Their `sums` matter most, so
 * they take the lattice's best components. `share` gives a sub-step its normals, from what is left of the sums.
 */
export function brownianBridge(random: Random, shape: Shape, subSteps: number) {
  if (subSteps === 1 || !("isSpread" in random)) return undefined;
  return {
    sums: random.normal(shape).mul(Math.sqrt(subSteps)),
    share(sums: Tensor, subStep: Tensor): Tensor {
      const part = subStep.toFloat().subFrom(subSteps).reciprocal();
      return random.stream(subStep.add(1)).normal(shape).mulAdd(part.subFrom(1).relu().sqrt(), sums.mul(part));
    },
  };
}
