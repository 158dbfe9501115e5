// Searches for the multiplier of the lattice in pricing/market/quasi-random.ts: `node scripts/lattice.js`.
//
// The first 2ᵐ points depend only on the multiplier's low m bits. So the search keeps the best few candidates at each
// size, and tries both values of the next bit. A candidate's score is summed over the sizes so far.

const BITS = { fewest: 9, exhaustive: 14, most: 18 };
const KEPT = 16;
const DIMENSIONS = [8, 16, 32, 64];
/** A small weight makes pairs and triples of dimensions count most. */
const WEIGHT = 0.02;

/** Σ ln P₂ over `DIMENSIONS`. P₂ is the squared worst-case error of the lattice, averaged over its shifts. */
function scoreOf(multiplier, bits) {
  const points = 2 ** bits;
  const sums = new Float64Array(DIMENSIONS.at(-1));
  for (let point = 0; point < points; point++) {
    let [product, coordinate] = [1, point];
    for (let dimension = 0; dimension < sums.length; dimension++) {
      const x = coordinate / points;
      product *= 1 + WEIGHT * 2 * Math.PI ** 2 * (x * x - x + 1 / 6);
      sums[dimension] += product - 1;
      coordinate = Math.imul(coordinate, multiplier) & (points - 1);
    }
  }
  return DIMENSIONS.reduce((score, count) => score + Math.log(sums[count - 1] / points), 0);
}

// A multiplier of 5 modulo 8 has the longest cycle of powers. One of 3 modulo 8 is the mirror image of such a one.
let candidates = Array.from({ length: 2 ** BITS.fewest / 8 }, (_, i) => ({ multiplier: 8 * i + 5, score: 0 }));
for (let bits = BITS.fewest; bits <= BITS.most; bits++) {
  const ranked = candidates
    .map(({ multiplier, score }) => ({ multiplier, score: score + scoreOf(multiplier, bits) }))
    .sort((a, b) => a.score - b.score);
  candidates = (bits < BITS.exhaustive ? ranked : ranked.slice(0, KEPT)).flatMap(({ multiplier, score }) => [
    { multiplier, score },
    { multiplier: multiplier + 2 ** bits, score },
  ]);
}
console.log(candidates[0].multiplier);
