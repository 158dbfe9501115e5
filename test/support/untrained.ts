import * as assert from "uvu/assert";

/**
 * The first seed whose untrained policy is worth 3% less than `optimum`. On one asset, about one seed in four starts at
 * the optimum by chance, and a test with such a seed would pass with no learning. `priceWith(options)` gives a result.
 */
export async function seedThatMustLearn(priceWith, optimum) {
  for (let seed = 1; seed <= 10; seed++) {
    const { interval } = await priceWith({ seed, iterations: 0, paths: 2048 });
    if (interval[1] < 0.97 * optimum) return seed;
  }
  return assert.unreachable("ten untrained policies are all near the optimum");
}
