import { suite } from "uvu";
import * as assert from "uvu/assert";
import { constant, evaluate, iota, Random } from "../engine/index.ts";
import { normalCdf } from "../engine/normal.ts";
import { range } from "../engine/shape.ts";
import { compare, price } from "../pricing/index.ts";
import { GroupedTally, intervalOf, Tally } from "../pricing/base/statistics.ts";
import { quasiRandomNormals, SHIFTS } from "../pricing/market/quasi-random.ts";
import { Job } from "../pricing/simulation/job.ts";
import { tallyPaths } from "../pricing/simulation/stream.ts";
import { assertAgrees, assertAllNear, assertNear, assertRelative } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { BASE_PRICE, baseTrade, referenceCase } from "./support/cases.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";

const test = suite("quasi-random");
const deviceFor = sharedDevices(test);
const byRule = async (trade, options) =>
  price(trade, { method: "call-rule", device: await deviceFor("wasm"), ...options });
const SECOND_DRAW = { index: constant(1, [], "uint32"), count: 2 };
const normalsOf = (paths) => quasiRandomNormals(iota(paths))(Random.fromSeed(3), [3, paths], SECOND_DRAW);

/** Over 60 seeds, honest errors give a root mean square of 1.03 ± 0.1. */
async function assertHonest(label, estimateWith) {
  let squares = 0;
  for (const seed of range(60)) {
    const [value, standardError, truth] = await estimateWith(seed);
    squares += ((value - truth) / standardError) ** 2;
  }
  assertNear(Math.sqrt(squares / 60), 1.03, 0.35, label);
}

test("each shift puts two of its 64 points in each of 32 equally likely cells", async () => {
  const [normals] = await evaluate(await deviceFor("reference"), [normalsOf(64 * SHIFTS)]);
  for (const row of range(3)) {
    for (const shift of range(SHIFTS)) {
      const cells = range(64).map((point) => Math.floor(32 * normalCdf(normals[(64 * row + point) * SHIFTS + shift])));
      assert.equal(
        cells.sort((a, b) => a - b),
        range(64).map((i) => i >> 1),
      );
    }
  }
  assert.is(new Set(normals.subarray(0, SHIFTS)).size, SHIFTS);
});

for (const backend of FAST_BACKENDS) {
  test(`${backend} draws the reference's points`, async () => {
    const [expected] = await evaluate(await deviceFor("reference"), [normalsOf(1024)]);
    const [actual] = await evaluate(await deviceFor(backend), [normalsOf(1024)]);
    assertAllNear([...actual], [...expected], 3e-6);
  });
}

test("the tally, and where it stops, have the same bits for any chunk size and number of threads", async () => {
  const trace = (chunk, random, normals) => [normals(random, [2, chunk], SECOND_DRAW).max(0)];
  const tallyWith = (threads, work) =>
    Job.run(baseTrade(), { backend: "wasm", threads }, async (job) => {
      const stream = { stage: "simulating", paths: 2 ** 16, work, random: job.random("pricing"), isQuasiRandom: true };
      const [tally] = await tallyPaths(job, trace, stream, ([{ count }]) => count === 24_576);
      return [tally.count, tally.mean, tally.standardError];
    });
  const [count, mean, standardError] = await tallyWith(1, 1);
  assert.equal(await tallyWith(2, 1e6), [24_576, mean, standardError]);
  assert.is(count, 24_576);
  assertAgrees({ price: mean, standardError }, 1 / Math.sqrt(Math.PI));
});

test("a grouped tally takes its error from the groups, of whatever sizes", () => {
  const tallyOf = (tally, ...parts) => (parts.forEach((part) => tally.add(part)), tally);
  // The groups' means are 2, 3 and 7, and their standard deviation is √7.
  const even = tallyOf(new GroupedTally(3), [1, 2], [9, 3, 4, 5]);
  assertAllNear([even.mean, even.standardError, even.independent], [4, Math.sqrt(7 / 3), 3], 1e-12);
  // The sums are 10 and 2, where 8 and 4 would be each group's share.
  assertNear(tallyOf(new GroupedTally(2), [1, 2, 9]).standardError, Math.sqrt(2 * 8) / 3, 1e-12);
  // The central moments of 0, 0, 3 add up to 6 and 6, and the standard error is 1.
  for (const few of [tallyOf(new GroupedTally(32), [0, 0, 3]), tallyOf(new Tally(), [3, 0, 0])]) {
    assertAllNear([few.standardError, few.skewness, few.independent], [1, 6 / 27, 3], 1e-12);
  }
});

test("a skewed mean's interval is longer on the side of its tail", () => {
  const [low, high] = intervalOf({ mean: 0, standardError: 1, skewness: 0.3 }, 32);
  assertNear(low, -2.03951, 1e-5);
  // Hall's cubic takes the studentised error at that end to Student's quantile.
  assertNear(-high + 0.1 * high ** 2 - (0.09 / 27) * high ** 3 + 0.05, low, 1e-9);
  assertAllNear(intervalOf({ mean: 0, standardError: 1, skewness: -0.3 }, 32), [-high, -low], 1e-12);
});

test("the points cut the error under Black-Scholes, Heston and a user's market, and can be turned off", async () => {
  const heston = { meanReversion: 2, longRunVolatility: 0.25, volOfVol: 0.5, correlation: -0.6 };
  const market = {
    martingale: true,
    step({ volatilities, duration, random, shocks }) {
      const deviation = volatilities.mul(duration.sqrt());
      return { growth: deviation.mul(shocks(random).sub(deviation.mul(0.5))).exp() };
    },
  };
  for (const [trade, options] of [
    [referenceCase("four-us-stocks").trade, {}],
    [baseTrade({ asset: { heston } }), { method: "constant" }],
    [baseTrade(), { method: "constant", market }],
  ]) {
    const quasi = await byRule(trade, { ...options, paths: 2 ** 15 });
    const pseudo = await byRule(trade, { ...options, paths: 2 ** 15, quasiRandom: false });
    assertAgrees(pseudo, quasi.price, 4 * quasi.standardError);
    assert.ok(quasi.standardError < 0.75 * pseudo.standardError, `${quasi.standardError}, ${pseudo.standardError}`);
  }
});

test("a user's market may draw many times in a period", async () => {
  const market = {
    martingale: true,
    step({ volatilities, duration, random, shocks }) {
      const deviation = volatilities.mul(duration.sqrt());
      const sum = shocks(random).add(shocks(random.stream("second")));
      return { growth: deviation.mul(sum.mul(Math.SQRT1_2).sub(deviation.mul(0.5))).exp() };
    },
  };
  assertAgrees(await byRule(baseTrade(), { method: "constant", market, paths: 2 ** 15 }), 11.92354);
});

test("intervals cover the exact price over 100 seeds, at a tolerance and far out of the money", async () => {
  for (const { account, ...options } of [
    { account: 0, tolerance: 7e-5 },
    { account: -120, paths: 5000 },
    { account: -150, paths: 2048 },
  ]) {
    const trade = baseTrade({ contract: { account, steps: 6 } });
    const exact = (await price(trade, { method: "grid" })).price;
    let covered = 0;
    for (const seed of range(100)) {
      const [low, high] = (await byRule(trade, { ...options, seed })).interval;
      if (low <= exact && exact <= high) covered++;
    }
    // Sound intervals do worse once in 700.
    assert.ok(covered >= 88, `${covered} of 100 at an account of ${account}`);
  }
});

test("differences and Greeks have errors of the right size", async () => {
  const [device, call] = [await deviceFor("wasm"), blackScholesCall(100, 100, 0.3, 1).price];
  await assertHonest("difference", async (seed) => {
    const { strategies } = await compare(baseTrade(), {
      methods: ["call-rule", "constant"],
      paths: 2000,
      device,
      seed,
    });
    return [strategies[1].difference.price, strategies[1].difference.standardError, call - BASE_PRICE];
  });
  // With no strike and no account, the price is proportional to the spot.
  await assertHonest("delta", async (seed) => {
    const { greeks } = await byRule(baseTrade(), { greeks: true, paths: 1024, seed });
    return [greeks.delta[0], greeks.standardErrors.delta[0], BASE_PRICE / 100];
  });
});

test("sampling stops on a whole lattice, and the interval is that of 32 samples", async () => {
  const { paths, price, standardError, interval } = await byRule(baseTrade(), { tolerance: 3e-5 });
  assert.ok(standardError <= 3e-5 * price && standardError > 1e-5 * price);
  assert.match(paths.toString(2), /^11?0+$/);
  assertRelative(Math.min(price - interval[0], interval[1] - price), 2.03951 * standardError, 1e-5);
  for (const paths of [2, 33, 1001]) assert.is((await byRule(baseTrade(), { paths })).paths, paths);
});

test.run();
