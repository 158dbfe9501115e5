// NaN, infinity and very large arguments.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { constant, evaluate, grad, iota, scan, tensor, variable } from "../engine/index.ts";
import { assertAllNear, assertNear } from "./support/assert.ts";
import { BACKENDS, FAST_BACKENDS, sharedDevices } from "./support/devices.ts";

const deviceFor = sharedDevices(test);
const valuesOf = async (backend, outputs) => (await evaluate(await deviceFor(backend), outputs)).map((x) => [...x]);

for (const backend of ["reference", "wasm"]) {
  test(`a NaN on either side passes through maximum, minimum, clamp and relu on ${backend}`, async () => {
    const [nan, three] = [tensor(-1).sqrt(), tensor(3)];
    const outputs = [three, constant(3)].flatMap((x) => [
      x.maximum(nan),
      nan.maximum(x),
      x.minimum(nan),
      nan.minimum(x),
      x.clamp(nan, 5),
      x.clamp(0, nan),
    ]);
    outputs.push(nan.clamp(0, 1), nan.relu());
    assert.equal(
      (await valuesOf(backend, outputs)).flat(),
      outputs.map(() => NaN),
    );
  });

  test(`pow follows C for infinities and NaN on ${backend}`, async () => {
    const [infinity, nan] = [tensor(1).div(0), tensor(-1).sqrt()];
    const outputs = [
      infinity.neg().pow(tensor([0.5, -0.5, 5, 6, 0])),
      ...[infinity, nan].map((exponent) => tensor([1, -1, -2]).pow(exponent)),
    ];
    assert.equal(await valuesOf(backend, outputs), [
      [Infinity, 0, -Infinity, Infinity, 1],
      [1, 1, Infinity],
      [1, NaN, NaN],
    ]);
  });

  test(`a NaN in any place passes through max, min, softmax and logSumExp on ${backend}`, async () => {
    for (const length of [2, 7, 70]) {
      // NaN on the diagonal, and 1 elsewhere.
      const x = iota(length)
        .equal(iota(length).reshape([-1, 1]))
        .select(-1, 1)
        .sqrt();
      const outputs = [0, 1].flatMap((axis) => [x.max(axis), x.min(axis), x.softmax(axis), x.logSumExp(axis)]);
      for (const values of await valuesOf(backend, outputs)) assert.ok(values.every(Number.isNaN), `length ${length}`);
    }
  });
}

for (const backend of BACKENDS) {
  test(`the loser of a maximum gets no gradient on ${backend}, though the slope after it is infinite`, async () => {
    const [v, zero] = [tensor(-1), tensor(0)];
    const roots = [constant(0).maximum(v), v.maximum(0), zero.maximum(v), v.maximum(zero), zero.minimum(v.neg())];
    const pair = tensor([-1, 0]);
    const slopes = [...roots.map((x) => grad(x.sqrt(), [v])[0]), grad(pair.max().sqrt(), [pair])[0].gather(0)];
    assert.equal((await valuesOf(backend, slopes)).flat().map(Math.abs), [0, 0, 0, 0, 0, 0]);
  });

  test(`the slope of sinPi is ±π at large whole numbers on ${backend}`, async () => {
    const x = tensor([2 ** 23, 2 ** 23 + 1, -(2 ** 23) - 1, 2 ** 22 + 0.5, 2 ** 30, 0]);
    const [slopes] = await valuesOf(backend, grad(x.sinPi().sum(), [x]));
    assertAllNear(
      slopes,
      [1, -1, -1, 0, 1, 1].map((sign) => sign * Math.PI),
      1e-6,
    );
  });

  test(`a causal mask of −∞ gives exact zeros and finite gradients on ${backend}`, async () => {
    const scores = variable([3, 3]);
    const masked = iota(3)
      .lessEqual(iota(3).reshape([3, 1]))
      .select(scores, -Infinity);
    const expected = [1, 0, 0, 1 / 2, 1 / 2, 0, 1 / 3, 1 / 3, 1 / 3];
    const outputs = [masked.softmax(1), masked.transpose().softmax(0).transpose()];
    for (const values of await valuesOf(backend, [...outputs, ...grad(masked.logSumExp(1).sum(), [scores])])) {
      values.forEach((value, i) => assertNear(value, expected[i], 1e-6 * expected[i]));
    }
  });
}

for (const backend of FAST_BACKENDS) {
  test(`sin and cos on ${backend} are within 3e-7 up to 10,000 and at every exponent, and never pass 1`, async () => {
    const angles = Float32Array.from({ length: 2 ** 17 }, (_, i) =>
      i % 2 ? (i / 2 ** 16 - 1) * 1e4 : (-1) ** (i / 2) * 2 ** ((i / 2 ** 17) * 147 - 19),
    );
    const [sines, cosines] = await valuesOf(backend, [tensor(angles).sin(), tensor(angles).cos()]);
    assertAllNear(sines, Array.from(angles, Math.sin), 3e-7);
    assertAllNear(cosines, Array.from(angles, Math.cos), 3e-7);
    assert.ok([...sines, ...cosines].every((value) => Math.abs(value) <= 1));
  });

  test(`cumsum on ${backend} counts exactly along a long axis`, async () => {
    const length = 70_001;
    const [totals] = await valuesOf(backend, [iota(length).cumsum(0)]);
    assert.is(totals.length, length);
    assert.ok(totals.every((total, i) => total === (i * (i + 1)) / 2));
  });

  test(`a long cumsum of a loop's inputs compiles on ${backend}`, async () => {
    const length = 70_001;
    const inputs = variable([2, length], new Float32Array(2 * length).fill(0.5));
    const { sum } = scan(2, { sum: variable([length]) }, ({ sum }, step) => ({
      state: { sum: sum.add(inputs.gather(step).mul(2).cumsum(0)) },
    })).state;
    const [sums] = await valuesOf(backend, [sum]);
    assert.ok(sums.length === length && sums.every((total, i) => total === 2 * (i + 1)));
  });
}

test.run();
