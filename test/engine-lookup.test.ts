// Looking entries up, the gradient of that, and finding the largest. Expected values are worked out here in plain loops.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { evaluate, grad, scan, stack, variable } from "../engine/index.ts";
import { range, sizeOf } from "../engine/shape.ts";
import { assertAllNear, assertRejects } from "./support/assert.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";

const deviceFor = sharedDevices(test);
const indicesOf = (values, shape = [values.length]) => variable(shape, values, "uint32");
const gradientOf = (table, picked, weights) => grad(picked.mul(variable(picked.shape, weights)).sum(), [table])[0];

/** The gradient of a weighted look-up along the middle axis of [outer, length, inner], and what it should be. */
function lookUp(shape, axis, picks, weightAt) {
  const [length, inner] = [shape[axis], sizeOf(shape.slice(axis + 1))];
  const table = variable(shape);
  const picked = table.take(indicesOf(picks), axis);
  const weights = Float32Array.from(range(picked.size), weightAt);
  const expected = new Float64Array(table.size);
  weights.forEach((weight, i) => {
    const [outer, pick] = [Math.floor(i / inner / picks.length), picks[Math.floor(i / inner) % picks.length]];
    expected[(outer * length + pick) * inner + (i % inner)] += weight;
  });
  return { gradient: gradientOf(table, picked, weights), expected };
}

const scattered = (count, below) => range(count).map((i) => (i * i * 31) % below);

for (const backend of ["reference", ...FAST_BACKENDS]) {
  test(`${backend}: a look-up's gradient adds repeated indices, along any axis`, async () => {
    for (const [shape, axis] of [
      [[50, 7], 0],
      [[3, 50], 1],
    ]) {
      // prettier-ignore
      const { gradient, expected } = lookUp(shape, axis, scattered(70, 50), (i) => Math.sin(i));
      assertAllNear((await evaluate(await deviceFor(backend), [gradient]))[0], expected, 1e-6);
    }
  });

  test(`${backend}: the gradient of a gather whose index differs in each lane`, async () => {
    const [table, picks] = [variable([40, 5]), scattered(60 * 5, 40)];
    const expected = new Float64Array(table.size);
    picks.forEach((pick, i) => (expected[pick * 5 + (i % 5)] += i));
    const gradient = gradientOf(table, table.gather(indicesOf(picks, [60, 5])), range(300));
    assert.equal([...(await evaluate(await deviceFor(backend), [gradient]))[0]], [...expected]);
  });

  test(`${backend}: an index past the end makes the read reject, wherever it is used`, async () => {
    const device = await deviceFor(backend);
    const [table, last] = [variable([5, 3]), indicesOf([0, 1, 5])];
    const inLoop = (steps, pick) =>
      scan(steps, { x: variable([3]) }, ({ x }, step) => ({ state: { x: x.add(pick(step, x)) } })).state.x;
    const lookUps = {
      take: [table.take(last), ...grad(table.take(last).sum(), [table]), table.take(indicesOf([2 ** 32 - 1]))],
      gather: [
        table.gather(last),
        inLoop(6, (step) => table.gather(step)),
        inLoop(3, (outer) => inLoop(4, (inner) => table.gather(inner.add(outer)))),
        inLoop(3, (step) => table.gather(step.equal(1).select(last, 0))),
      ],
      with: [table.with(last, 1)],
    };
    for (const [name, outputs] of Object.entries(lookUps)) {
      const message = new RegExp(`^${name} was given an index past the end of an axis of length 5$`);
      for (const output of outputs) await assertRejects(() => evaluate(device, [output]), message);
    }
    const sound = [table.take(last.minimum(4)), inLoop(5, (step) => table.gather(step.subFrom(4)))];
    const [good, bad] = await Promise.allSettled([evaluate(device, sound), evaluate(device, lookUps.with)]);
    assert.equal([good.status, bad.status], ["fulfilled", "rejected"]);
  });

  test(`${backend}: a run with a bad index changes no variable, and the next read says so`, async () => {
    const device = await deviceFor(backend);
    const [index, total] = [indicesOf([1]), variable([1])];
    const picked = variable([2], [10, 20]).take(index);
    const program = await device.compile({ outputs: [picked], updates: [[total, total.add(picked)]] });
    const runWith = (position) => program.write(index, [position]).then(() => program.run());
    for (const position of [1, 2, 0]) await runWith(position);
    await assertRejects(() => evaluate(device, [total]), /take was given an index past the end/);
    assert.equal([...(await program.read(total))], [30]);

    await runWith(2);
    for (const _ of range(2)) await assertRejects(() => program.read(picked), /past the end/);
    await runWith(1);
    assert.equal([...(await program.read(picked))], [20]);

    await runWith(7);
    program.dispose();
    await assertRejects(() => evaluate(device, [total]), /past the end/);
    assert.equal([...(await evaluate(device, [total]))[0]], [50]);
  });

  test(`${backend}: argmax gives the first of the largest, along each axis`, async () => {
    const values = range(70 * 300).map((i) => (i * i) % 97);
    const x = variable([70, 300], values);
    const firstLargest = (line) => line.indexOf(Math.max(...line));
    const [down, across] = await evaluate(await deviceFor(backend), [x.argmax(0), x.argmax(1)]);
    assert.equal(
      [...down],
      range(300).map((j) => firstLargest(range(70).map((i) => values[300 * i + j]))),
    );
    assert.equal(
      [...across],
      range(70).map((i) => firstLargest(values.slice(300 * i, 300 * i + 300))),
    );
  });
}

for (const backend of FAST_BACKENDS) {
  test(`${backend}: 250,000 look-ups of 10,000 entries need little memory, and give the same bits each time`, async () => {
    // Most go to one entry, where a plain float32 sum would drift. Entries differ in size by a factor of 10³⁰.
    const picks = range(250_000).map((i) => (i % 4 ? 7 : (i / 4) % 10_000));
    const { gradient, expected } = lookUp([10_000], 0, picks, (i) => 0.1 * 10 ** ((picks[i] % 31) - 15));
    const device = await deviceFor(backend);
    const before = device.stats.bytes;
    const program = await device.compile({ outputs: [gradient] });
    assert.ok(device.stats.bytes - before < 16e6, `${device.stats.bytes - before} bytes`);
    const runs = await Promise.all(range(3).map(() => (void program.run(), program.read(gradient))));
    program.dispose();
    const ratios = Array.from(runs[0], (sum, i) => sum / expected[i]);
    assertAllNear(
      ratios,
      ratios.map(() => 1),
      3e-7,
    );
    assert.equal(runs.slice(1), [runs[0], runs[0]]);
  });

  test(`${backend}: a look-up inside a loop has a gradient`, async () => {
    const [table, picks] = [variable([40, 3]), scattered(4 * 50, 40)];
    const tokens = indicesOf(picks, [4, 50]);
    const { total } = scan(4, { total: variable([50, 3]) }, ({ total }, step) => ({
      state: { total: total.mulAdd(2, table.take(tokens.gather(step))) },
    })).state;
    const expected = range(40).fill(0);
    picks.forEach((pick, i) => (expected[pick] += 2 ** (3 - Math.floor(i / 50))));
    const [actual] = await evaluate(await deviceFor(backend), grad(total.sum(), [table]));
    assert.equal(
      [...actual],
      expected.flatMap((sum) => [sum, sum, sum]),
    );
  });

  test(`${backend}: a stack of 2,000 rows can be summed`, async () => {
    const rows = range(2000).map(() => variable([28], range(28).fill(1)));
    assert.equal([...(await evaluate(await deviceFor(backend), [stack(rows).sum(0)]))[0]], range(28).fill(2000));
  });
}

for (const backend of ["reference", "wasm"]) {
  test(`${backend}: argmax gives the first NaN`, async () => {
    const x = variable([3, 3], [-1, 9, 1, 9, -1, -1, 1, 9, 4]).sqrt();
    const [across, down] = await evaluate(await deviceFor(backend), [x.argmax(1), x.argmax(0)]);
    assert.equal([[...across], [...down]], [[0, 1, 1], [0, 1, 1]]); // prettier-ignore
  });
}

test.run();
