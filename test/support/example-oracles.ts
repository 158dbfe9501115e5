// The prices that the programs in examples/ should find, computed with none of the package's code.

import { uniforms } from "./grid-oracles.ts";

/**
 * examples/capped-payoff.js, by dynamic programming on a lattice of log-spots and accounts, for a holder who takes the
 * best of `positionsAt(account)`, and may stop at the cap. Twice as fine a lattice moves each price by less than 0.2%.
 */
export function cappedPrice(positionsAt) {
  const [steps, cap, deviation] = [10, 15, 0.3 / Math.sqrt(10)];
  const [perDeviation, reach, middle] = [5, 20, 60];
  const [lowest, cell, accounts] = [-90, 0.5, 241];
  const spotAt = (node) => 100 * Math.exp(((node - middle) * deviation) / perDeviation);
  const spots = Array.from({ length: 2 * middle + 1 }, (_, node) => spotAt(node));
  const moves = Array.from({ length: 2 * reach + 1 }, (_, k) => k - reach);
  const growths = moves.map((move) => spotAt(middle + move) / 100);
  const densities = moves.map((move) => Math.exp(-((move / perDeviation + deviation / 2) ** 2) / 2));
  const total = densities.reduce((sum, density) => sum + density);

  const row = (valueAt) => Float64Array.from({ length: accounts }, (_, j) => valueAt(lowest + j * cell));
  let values = spots.map(() => row((account) => Math.min(Math.max(account, 0), cap)));
  function expected(later, node, account, position) {
    let sum = 0;
    for (let k = 0; k < moves.length; k++) {
      const next = later[Math.min(Math.max(node + moves[k], 0), 2 * middle)];
      const after = account + position * spots[node] * (growths[k] - 1);
      const place = Math.min(Math.max((after - lowest) / cell, 0), accounts - 1.001);
      const below = Math.floor(place);
      sum += densities[k] * (next[below] + (place - below) * (next[below + 1] - next[below]));
    }
    return sum / total;
  }
  for (let step = 0; step < steps; step++) {
    const later = values;
    values = spots.map((_, node) =>
      row((account) => Math.max(...positionsAt(account).map((position) => expected(later, node, account, position)))),
    );
  }
  return values[middle][-lowest / cell];
}

/** Holding one asset of examples/path-dependent-volatility.js: a put at the money, with a standard error of 0.2%. */
export function pathDependentPut() {
  const [uniform, paths, steps] = [uniforms(1), 300_000, 12];
  let sum = 0;
  for (let path = 0; path < paths; path++) {
    let [logGrowth, variance] = [0, 0.09];
    for (let step = 0; step < steps; step++) {
      const shock = Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
      logGrowth += Math.sqrt(variance / steps) * shock - variance / steps / 2;
      variance = variance * (0.6 + 0.1 * (shock - 1) ** 2) + 0.2 * 0.09;
    }
    sum += 100 * Math.max(1 - Math.exp(logGrowth), 0);
  }
  return sum / paths;
}
