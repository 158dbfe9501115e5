// Graphs that the compiler has got wrong, or could not compile in reasonable time.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { checkOverlap } from "../engine/compiler/overlap.ts";
import { concat, evaluate, grad, iota, scan, tensor, variable } from "../engine/index.ts";
import { range, sizeOf } from "../engine/shape.ts";
import { assertAllNear } from "./support/assert.ts";
import { BACKENDS, FAST_BACKENDS, sharedDevices } from "./support/devices.ts";

const deviceFor = sharedDevices(test);

/** p gains (1 + 2 + 3)·(1 + 2) in each of two steps. Nothing reads q, which alone needs exp(a + b). */
function loopWithUnreadState() {
  const [a, b] = [tensor([1, 2, 3]), tensor([[1], [2]])];
  return scan(2, { p: variable([2]), q: variable([2, 3]) }, ({ p, q }) => ({
    state: { p: p.add(a.mul(b).sum()), q: q.add(p.sum()).mul(a.add(b).exp()) },
  })).state.p;
}

for (const backend of BACKENDS) {
  test(`a state that nobody reads leaves the others alone, on ${backend}`, async () => {
    const [p] = await evaluate(await deviceFor(backend), [loopWithUnreadState()]);
    assert.equal([...p], [36, 36]);
  });
}

for (const backend of FAST_BACKENDS) {
  // A software adapter takes some seconds over the longer one.
  const count = backend === "wasm" ? 200 : 30;
  test(`a chain of ${count} joins and its gradient compile, on ${backend}`, async () => {
    const start = variable([count, 8], range(count * 8).fill(1));
    let x = start;
    for (let i = 1; i < count; i++) x = concat([x.slice(0, i), x.slice(i - 1, i).tanh(), x.slice(i + 1)]);
    const [rows, slopes] = [[1], [1]];
    for (let i = 1; i < count; i++) rows.push(Math.tanh(rows[i - 1]));
    for (let i = 1; i < count; i++) slopes.push(slopes[i - 1] * (1 - rows[i] ** 2));
    const outputs = [x.gather(7, 1), grad(x.sum(), [start])[0].gather(0)];
    const [column, gradient] = await evaluate(await deviceFor(backend), outputs);
    assertAllNear(column, rows, 1e-5);
    assertAllNear(gradient, range(8).fill(slopes.reduce((sum, slope) => sum + slope)), 1e-4);
  });

  test(`a loop reads a table of bools that all lanes share, on ${backend}`, async () => {
    const { isOdd } = scan(16, { last: variable([1]) }, ({ last }) => ({
      state: { last: last.subFrom(1) },
      outputs: { isOdd: last.greater(0) },
    })).outputs;
    const { total } = scan(3, { total: variable([1, 64]) }, ({ total }) => ({
      state: { total: total.add(isOdd.select(total.add(1), 0).sum(0)) },
    })).state;
    const [actual] = await evaluate(await deviceFor(backend), [total]);
    assert.equal([...actual], range(64).fill(9 ** 3 - 1));
  });

  test(`a deep product of equal terms is within 512 ULP, on ${backend}`, async () => {
    const depth = 16_000;
    const filled = (shape, value) => variable(shape, new Float32Array(sizeOf(shape)).fill(value));
    const products = [
      [depth, 32],
      [depth, 2, 8],
    ].map((shape) => filled([20, depth], 1).matmul(filled(shape, 0.1)));
    for (const actual of await evaluate(await deviceFor(backend), products))
      assert.ok(
        actual.every((sum) => Math.abs(sum - 1600) <= 512 * 2 ** -13),
        `${actual[0]}`,
      );
  });

  test(`a chain of 40 look-ups of a table in itself compiles, on ${backend}`, async () => {
    let jumps = iota(101).add(1).with(-1, 0);
    for (let i = 0; i < 40; i++) jumps = jumps.take(jumps);
    const [actual] = await evaluate(await deviceFor(backend), [jumps]);
    assert.equal(
      [...actual],
      range(101).map((i) => (i + 2 ** 40) % 101),
    );
  });
}

test("the check of a memory plan refuses each way of storing over a live buffer, and no sound plan", () => {
  const [a, b, c] = range(3).map(() => ({ rows: 2 }));
  const kernel = (buffer, ...read) => ({ jobs: [{ place: { buffer }, reads: read.map((buffer) => ({ buffer })) }] });
  const scope = (kind, ...body) => ({ kind, body });
  /** The second row of a is the first of b, and c is apart. */
  const isRefused = (steps, { bank = 1, pinned = [] } = {}) => {
    const placements = new Map([a, b, c].map((buffer, i) => [buffer, { bank, offset: [0, 4, 12][i], stride: 4 }]));
    try {
      return (checkOverlap(steps, pinned, placements), false);
    } catch ({ message }) {
      return /compiler is at fault/.test(message);
    }
  };
  const inTurn = [kernel(a), kernel(c, a), kernel(b), kernel(c, b)];
  const sound = [
    isRefused(inTurn),
    isRefused([scope("repeat", ...inTurn)]),
    isRefused([scope("segment", ...inTurn)], { bank: 0 }),
  ];
  assert.equal(sound, [false, false, false]);
  const faults = {
    "before a load": isRefused([kernel(a), kernel(b), kernel(c, a)]),
    "over its own operand": isRefused([kernel(a), kernel(b, a)]),
    "over a variable": isRefused([kernel(b)], { pinned: [a] }),
    "before the next step's load": isRefused([kernel(a), scope("repeat", ...inTurn.slice(1))]),
    "over an earlier step's output": isRefused([scope("repeat", kernel(b), kernel(c, b), kernel(a)), kernel(c, a)]),
    "while another block is behind": isRefused([scope("segment", ...inTurn)]),
  };
  for (const [name, wasRefused] of Object.entries(faults)) assert.ok(wasRefused, name);
});

test.run();
