// Inputs of kinds that have broken other engines. Odd lengths and transposes are in support/op-cases.ts.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { constant, evaluate, grad, iota, openDevice, Random, scan, seedWords, variable } from "../engine/index.ts";
import { adam, initAdam } from "../rl/index.ts";
import { assertAllNear, assertRejects, assertRelative } from "./support/assert.ts";
import { BACKENDS, FAST_BACKENDS, sharedDevices } from "./support/devices.ts";
import { sampleVariable } from "./support/op-cases.ts";

const deviceFor = sharedDevices(test);
const vector = (...values) => variable([values.length], values);

function testOn(backends, name, body) {
  for (const backend of backends) {
    test(`${name}, on ${backend}`, async () => {
      const device = await deviceFor(backend);
      // Adding 0 turns −0 into 0.
      const compute = async (...outputs) => (await evaluate(device, outputs)).map((y) => Array.from(y, (v) => v + 0));
      await body({ device, compute, backend });
    });
  }
}

testOn(FAST_BACKENDS, "adding 1 past 128 MiB is right, or refused by its limit", async ({ device, backend }) => {
  const length = 33_554_433;
  const x = variable([length], new Uint8Array(length).fill(2).fill(7, -1));
  const adding = () => evaluate(device, [x.add(1)]);
  if (backend === "webgpu") return assertRejects(adding, /needs \d+ bytes, above this device's limit of 134217728/);
  const [sums] = await adding();
  assert.is(sums.length, length);
  assert.is(sums.at(-1), 8);
  assert.is(
    sums.findIndex((sum) => sum !== 3),
    length - 1,
  );
});

testOn(FAST_BACKENDS, "every element past 65,535 workgroups is right", async ({ device }) => {
  const length = 65_535 * 64 * 4 + 1029;
  const [values] = await evaluate(device, [iota(length).add(1)]);
  let right = 0;
  for (let i = 0; i < length; i++) right += Number(values[i] === i + 1);
  assert.is(right, length);
});

testOn(FAST_BACKENDS, "more rows than 65,535 workgroups are each summed", async ({ device }) => {
  const rows = 65_540;
  const [sums] = await evaluate(device, [iota(rows).reshape([rows, 1]).broadcastTo([rows, 260]).sum(1)]);
  assert.ok(sums.length === rows && sums.every((sum, row) => sum === 260 * row));
});

testOn(BACKENDS, "a sum of 12 inputs is 78, and each gradient is 1", async ({ compute }) => {
  const inputs = Array.from({ length: 12 }, (_, i) => variable([], [i + 1]));
  const sum = inputs.reduce((a, b) => a.add(b));
  assert.equal((await compute(sum, ...grad(sum, inputs))).flat(), [78, ...Array(12).fill(1)]);
});

testOn(BACKENDS, "tanh of ±1000 is ±1, with gradient 0", async ({ compute }) => {
  const x = vector(1000, -1000);
  assert.equal((await compute(x.tanh(), ...grad(x.tanh().sum(), [x]))).flat(), [1, -1, 0, 0]);
});

testOn(BACKENDS, "the square of [−2, 0, 3] has gradient [−4, 0, 6]", async ({ compute }) => {
  const x = vector(-2, 0, 3);
  assert.equal(await compute(...grad(x.square().sum(), [x])), [[-4, 0, 6]]);
});

testOn(BACKENDS, "softmax of extreme logits has entropy 0 and gradient 0, along either axis", async ({ compute }) => {
  for (const logits of [vector(-0.03, -1e9, -1e9), vector(1000, -1000)]) {
    const zeros = Array(logits.size).fill(0);
    for (const x of [logits, logits.reshape([logits.size, 1])]) {
      const entropy = x.softmax(0).mul(x.logSoftmax(0)).sum().neg();
      const results = await compute(x.softmax(0), entropy, ...grad(entropy, [logits]));
      assert.equal(results, [zeros.with(0, 1), [0], zeros]);
    }
  }
});

testOn(BACKENDS, "kinks and ties follow the documented conventions", async ({ compute }) => {
  const [zero, tied] = [vector(0), vector(2, 5, 5)];
  const slope = (y, x) => grad(y.sum(), [x])[0];
  const atZero = [zero.relu(), zero.abs(), zero.maximum(0), zero.minimum(0), zero.clamp(0, 1), zero.millsRatio()];
  assert.equal((await compute(...atZero.map((y) => slope(y, zero)))).flat(), [0, 0, 0.5, 0.5, 0.5, 0]);
  assert.equal(await compute(slope(tied.max(), tied), tied.argmax(0), zero.sign()), [[0, 0.5, 0.5], [1], [0]]);
  assert.equal(await compute(vector(0.5, 1.5, 2.5, -0.5).round()), [[0, 2, 2, 0]]);
  assert.equal(await compute(vector(-3, 2.9, 1e20).toUint()), [[0, 2, 2 ** 32 - 256]]);
});

testOn(BACKENDS, "a compiled draw differs in four runs, and repeats with its seed", async ({ device }) => {
  const [random, runs] = [Random.fromSeed(5), variable([], [0], "uint32")];
  const draw = random.stream(runs).normal([3]);
  const program = await device.compile({ outputs: [draw], updates: [[runs, runs.add(1)]] });
  const before = { ...device.stats };
  async function fourDraws(seed) {
    await program.write(random.seed, seedWords(seed));
    await program.write(runs, [0]);
    const draws = [];
    while (draws.length < 4) draws.push(await program.run().then(async () => (await program.read(draw)).join()));
    return draws;
  }
  const [first, other, again] = [await fourDraws(5), await fourDraws(2 ** 32 + 5), await fourDraws(5)];
  assert.is(new Set([...first, ...other]).size, 8);
  assert.equal(again, first);
  assert.equal([device.stats.compilations, device.stats.allocations], [before.compilations, before.allocations]);
});

testOn(BACKENDS, "a loop that adds 1, 70,000 times, gives 70,000", async ({ compute }) => {
  const { state } = scan(70_000, { count: vector(0) }, ({ count }) => ({ state: { count: count.add(1) } }));
  assert.equal(await compute(state.count), [[70_000]]);
});

testOn(FAST_BACKENDS, "sums and products over 300,000 terms lose none", async ({ compute }) => {
  const terms = 300_000;
  const ones = variable([terms], new Uint8Array(terms).fill(1));
  const [row, column] = [ones.reshape([1, terms]), ones.reshape([terms, 1])];
  const totals = [ones.sum(), column.sum(0), row.matmul(column), ones.toUint().sum(), iota(terms).max().add(1)];
  assert.equal((await compute(...totals)).flat(), Array(5).fill(terms));
  assertAllNear((await compute(ones.softmax(0).slice(0, 1).mul(terms)))[0], [1], 1e-6);
});

testOn(BACKENDS, "a graph 50,000 ops deep is differentiated and run", async ({ compute }) => {
  const [x, step] = [vector(3), vector(1)];
  let y = x;
  for (let depth = 0; depth < 50_000; depth++) y = y.add(step);
  assert.equal(await compute(y, ...grad(y, [x, step])), [[50_003], [1], [50_000]]);
});

testOn(BACKENDS, "a chain of 5,000 views is differentiated and run", async ({ compute }) => {
  const x = variable([2, 3], [1, 2, 3, 4, 5, 6]);
  let y = x;
  for (let depth = 0; depth < 5000; depth++) y = y.transpose();
  assert.equal(await compute(...grad(y.square().sum(), [x])), [[2, 4, 6, 8, 10, 12]]);
});

testOn(FAST_BACKENDS, "a column is read whole from memory that a shorter one has used", async ({ compute }) => {
  let x = variable([], [1]);
  for (const rows of [3, 2, 2, 3]) {
    const counts = iota(rows).toFloat().add(1).reshape([rows, 1]);
    x = counts.broadcastTo([rows, 4]).mul(x).sum(1).square().max().sqrt();
  }
  assertAllNear((await compute(x))[0], [12 * 8 * 8 * 12], 1e-5);
});

testOn(BACKENDS, "many paths look up a long table", async ({ compute }) => {
  const [entries, paths] = [300_000, 16_384];
  const table = variable(
    [entries],
    Float32Array.from({ length: entries }, (_, i) => -i),
  );
  const [values] = await compute(table.gather(iota(paths).mul(17)));
  assert.ok(values.length === paths && values.every((value, path) => value === -17 * path));
});

testOn(["wasm"], "a loop may take sums of sums that depend on the step alone", async ({ compute }) => {
  const noise = (step) => Random.fromSeed(1).atStep(step).uniform([40, 40, 1]).mean();
  const { state } = scan(2, { x: variable([8]) }, ({ x }, step) => ({ state: { x: x.add(noise(step)) } }));
  const [expected] = await evaluate(await deviceFor("reference"), [state.x]);
  assertAllNear((await compute(state.x))[0], expected, 1e-6);
});

testOn(BACKENDS, "updates are all computed from the old values", async ({ device }) => {
  const [a, b] = [vector(0), vector(1)];
  const updates = [
    [a, b],
    [b, a.add(b)],
  ];
  const program = await device.compile({ updates });
  await Promise.all(Array.from({ length: 11 }, () => program.run()));
  assert.equal([...(await program.read(a)), ...(await program.read(b))], [89, 144]);
});

testOn(BACKENDS, "a reused program starts from its own values", async ({ device, compute }) => {
  assert.equal(await compute(vector(1, 2).mul(11)), [[11, 22]]);
  const { compilations } = device.stats;
  assert.equal(await compute(vector(3, 4).mul(11)), [[33, 44]]);
  assert.equal(await compute(variable([2]).mul(11)), [[0, 0]]);
  assert.is(device.stats.compilations, compilations);
  assert.equal(await compute(vector(3, 4).mul(12)), [[36, 48]]);
});

testOn(BACKENDS, "a variable keeps the values that it was made with", async ({ compute }) => {
  const values = [1, 2];
  const x = variable([2], values);
  values.fill(9).push(9);
  assert.equal(await compute(x.add(1)), [[2, 3]]);
});

testOn(BACKENDS, "a misused program says what is wrong", async ({ device }) => {
  const x = vector(1, 2);
  const y = x.exp();
  const program = await device.compile({ outputs: [y] });
  await assertRejects(() => program.read(y), /Run the program before/);
  await assertRejects(() => program.read(x.neg()), /not an output or a variable/);
  await assertRejects(() => program.write(y, [1, 2]), /not a variable of this program/);
  await assertRejects(() => program.write(x, [1]), /takes 2 values, not 1/);
  await assertRejects(() => program.write(x, [1, NaN]), /NaN is not a finite float32/);
  await assertRejects(() => program.write(x, [1e39, 1]), /1e\+39 is not a finite float32/);
  await assertRejects(() => device.compile({ updates: [[y, x]] }), /Only a variable can be updated/);
  await assertRejects(() => device.compile({ updates: [[x, x.sum()]] }), /float32 \[2\], but its next value is/);
  program.dispose();
  await assertRejects(() => program.run(), /program has been disposed/);
});

async function adamLosses(device, batch = 7) {
  const parameters = [[5, 3], [5, 1], [1, 5], [1, 1]].map(sampleVariable); // prettier-ignore
  const [w0, b0, w1, b1] = parameters;
  const state = Object.fromEntries(
    Object.entries(initAdam({ w0, b0, w1, b1 })).map(([name, x]) => [
      name,
      parameters.includes(x) ? x : variable(x.shape),
    ]),
  );
  const fit = w1
    .matmul(
      w0
        .matmul(sampleVariable([3, batch], 4))
        .add(b0)
        .tanh(),
    )
    .add(b1);
  const loss = fit
    .sub(sampleVariable([1, batch], 5))
    .square()
    .mean();
  const updates = Object.entries(adam(state, loss, 0.05)).map(([name, next]) => [state[name], next]);
  const program = await device.compile({ outputs: [loss], updates });
  const losses = [];
  while (losses.length < 10) losses.push(await program.run().then(async () => (await program.read(loss))[0]));
  return losses;
}

testOn(BACKENDS, "ten Adam steps on a 3-5-1 network follow PyTorch", async ({ device, backend }) => {
  // PyTorch 2.13 in float64, from the same weights and data.
  const expected = [
    0.720794663, 0.310683965, 0.12768117, 0.0697180028, 0.0714886449, 0.0953553768, 0.121289013, 0.139320324,
    0.143991143, 0.133822199,
  ];
  const tolerance = backend === "reference" ? 1e-8 : 1e-4;
  (await adamLosses(device)).forEach((loss, step) => assertRelative(loss, expected[step], tolerance, `step ${step}`));
});

test("ten Adam steps give the same bits on 1 and 2 threads", async () => {
  const devices = await Promise.all([1, 2].map((threads) => openDevice({ backend: "wasm", threads })));
  for (const batch of [7, 70_001])
    assert.equal(await adamLosses(devices[1], batch), await adamLosses(devices[0], batch));
  await Promise.all(devices.map((device) => device.dispose()));
  assert.ok(devices[1].stats.submits > 0, "a batch of 7 alone would never reach the second thread");
});

testOn(["reference"], "Φ agrees with mpmath, far into the tail", async ({ compute }) => {
  const points = [-30, -8, -2.5, -2, -1.9, -0.3, 1];
  const expected = [
    4.906713927148187e-198, 6.220960574271784e-16, 0.006209665325776135, 0.02275013194817921, 0.028716559816001807,
    0.3820885778110474, 0.8413447460685429,
  ];
  const [values] = await compute(vector(...points).normalCdf());
  values.forEach((value, i) => assertRelative(value, expected[i], 1e-13, `Φ(${points[i]})`));
});

test("a malformed graph is refused while it is traced", () => {
  const x = variable([2, 3]);
  const refusals = [
    [() => x.add(vector(1, 2)), /\[2, 3\] and \[2\] do not broadcast/],
    [() => x.add(iota(3)), /add needs a float32 operand, not uint32/],
    [() => x.matmul(x), /matmul takes \[M, K\] and \[K, \.\.\.\]/],
    [() => x.matmul(2), /matmul takes/],
    [() => constant(1).matmul(constant(1)), /matmul takes/],
    [() => x.reshape([4]), /Cannot reshape/],
    [() => x.sum(2), /has no axis 2/],
    [() => x.slice(1, 3), /Cannot slice 1 to 3/],
    [() => x.gather(2), /gather was given an index past the end of an axis of length 2/],
    [() => x.transpose([0, 0]), /not an order of the axes/],
    [() => x.mul(NaN), /NaN is not a finite float32/],
    [() => iota(3).add(-1), /-1 is not a finite uint32/],
    [() => variable([1.5]), /A shape is whole numbers/],
    [() => variable([2], [1, undefined]), /undefined is not a finite float32/],
    [() => variable([1], [1], "float64"), /float32 or uint32, not float64/],
    [() => variable([0]).max(), /no largest/],
    [() => grad(x, [x]), /needs a scalar/],
    [() => Random.fromSeed(-1), /A seed is a whole number/],
    [() => Random.fromSeed(1).stream(iota(3)), /A stream is named by a scalar/],
    [() => scan(0, { x }, (state) => ({ state })), /1 or more steps/],
    [() => scan(2, { x }, () => ({ state: { x: x.sum() } })), /State "x" is float32 \[2, 3\]/],
  ];
  for (const [build, pattern] of refusals) assert.throws(build, pattern, `${build.toString()} should be refused`);
});

test.run();
