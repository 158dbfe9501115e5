// Normal draws that are spread evenly, for the means inside the bound: their noise is what loosens it.

import { concat, iota, type Random, type Tensor, variable } from "../../engine/index.ts";
import { boxMuller } from "../../engine/random.ts";
import { modulo, tile } from "../../engine/batch.ts";

/** Equal steps, the golden ratio, and then the roots of the primes from 2, none a rational multiple of another. */
function stridesOf(count: number, points: number): number[] {
  const primes: number[] = [];
  for (let n = 2; primes.length < count; n++) if (primes.every((prime) => n % prime !== 0)) primes.push(n);
  const strides = [1 / points, (1 + Math.sqrt(5)) / 2, ...primes.filter((prime) => prime !== 5).map(Math.sqrt)];
  return strides.slice(0, count).map((stride) => Math.floor((stride % 1) * 2 ** 32));
}

/**
 * [dimensions, draws·paths] standard normals, in antithetic pairs. A path's draws are a lattice of 32-bit fractions
 * with a random shift, so each draw alone is exactly as random as any other, and their mean is unbiased.
 */
export function latticeNormals(dimensions: number, draws: number, paths: number, random: Random): Tensor {
  const [planes, points] = [Math.ceil(dimensions / 2), draws / 2];
  const draw = iota(draws * paths).div(paths);
  const strides = stridesOf(2 * planes, points);
  const [radii, angles] = ["radius", "angle"].map((name, parity) => {
    const stride = variable(
      [planes, 1],
      strides.filter((_, i) => i % 2 === parity),
      "uint32",
    );
    return tile(random.stream(name).bits([planes, paths]), draws).add(stride.mul(modulo(draw, points)));
  });
  return concat(boxMuller([radii!, angles!]))
    .slice(0, dimensions)
    .mul(draw.less(points).select(1, -1));
}
