// The tools for finding a fault: checking mode, and a program's description.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { evaluate, grad, openDevice, scan, variable } from "../engine/index.ts";
import { assertRejects } from "./support/assert.ts";
import { BACKENDS, FAST_BACKENDS } from "./support/devices.ts";
import { inexactExp, matmulWithoutLastColumn, openFaultyDevice, wrongUnlessRead } from "./support/faults.ts";
import { OP_CASES, sampleVariable } from "./support/op-cases.ts";

async function using(opening, action) {
  const device = await opening;
  await action(device).finally(() => device.dispose());
}

for (const backend of FAST_BACKENDS) {
  test(`sound programs pass checking mode, on ${backend}`, () =>
    using(openDevice({ backend, check: true }), async (device) => {
      const chosen = backend === "wasm" ? /^(?!length|matmul \d|softmax)/ : /^(transcendentals|loop)$/;
      const cases = OP_CASES.filter(([name]) => chosen.test(name));
      assert.ok(cases.length >= 2);
      for (const [, shapes, build] of cases) {
        const inputs = shapes.map(sampleVariable);
        const result = build(...inputs);
        const [values] = await evaluate(device, [result, ...grad(result.square().sum(), inputs)]);
        assert.is(values.length, result.size);
      }
    }));

  test(`checking mode blames the compiler when each op is right and the program is not, on ${backend}`, () =>
    using(openFaultyDevice({ backend, check: true }, wrongUnlessRead), async (device) => {
      const x = variable([2], [1, 2]);
      await assertRejects(() => evaluate(device, [x.exp().sum()]), /at reduce add\(exp.*the compiler is at fault/);
      const program = await device.compile({ updates: [[x, x.exp().neg()]] });
      await assertRejects(() => program.run(), /the compiler is at fault/);
      assert.equal([...(await program.read(x))], [1, 2], "the failed run changes nothing");
    }));

  test(`checking mode does not blame the compiler for what rounding does, on ${backend}`, () =>
    using(openDevice({ backend, check: true }), async (device) => {
      // The logistic map doubles any difference in rounding at each step.
      const { state } = scan(60, { x: variable([2], [0.3, 0.7]) }, ({ x }) => ({
        state: { x: x.sub(x.square()).mul(4) },
      }));
      const [values] = await evaluate(device, [state.x]);
      assert.ok(values.every((value) => value >= 0 && value <= 1));
      // The exact sum fits in float32, but the partial sums do not.
      const [sum] = await evaluate(device, [variable([3, 1], [1, 2 ** -30, -1]).sum(0)]);
      assert.ok(Math.abs(sum[0]) <= 2 ** -30);
    }));

  test(`checking mode names the op that leaves reference, on ${backend}`, async () => {
    const [weights, x] = [sampleVariable([9, 9], 1), sampleVariable([9, 5], 2)];
    const y = weights.matmul(x.tanh()).mul(2).exp().sum();
    await using(openFaultyDevice({ backend, check: true }, inexactExp), (device) =>
      assertRejects(() => evaluate(device, [y]), /at exp\(mul\(matmul\(…\), 2\)\) of shape \[9, 5\]: element \[0, 0\]/),
    );
    await using(openFaultyDevice({ backend, check: true }, matmulWithoutLastColumn), (device) =>
      assertRejects(() => evaluate(device, [y]), /at matmul\(variable, tanh\(variable\)\).* element \[0, 4\] is 0;/),
    );
  });
}

for (const backend of BACKENDS) {
  test(`checking mode finds the run and step at which a value stops being finite, on ${backend}`, () =>
    using(openDevice({ backend, check: true }), async (device) => {
      const start = variable([2], [9, 5]);
      const { state } = scan(3, { x: start, best: start }, ({ x, best }) => ({
        state: { x: x.sub(1), best: best.minimum(x.reciprocal()) },
      }));
      const program = await device.compile({ outputs: [state.best], updates: [[start, state.x]] });
      await program.run();
      const message = /at div\(1, parameter\) of shape \[2\], at step 2: element \[1\] is Infinity, from 1 and 0/;
      await assertRejects(() => program.run(), message);
      assert.equal([...(await program.read(start))], [6, 2], "the failed run changes nothing");
    }));
}

test("checking mode lets a mask's infinities through, but not the NaN of a row that is all masked", () =>
  using(openDevice({ backend: "wasm", check: true }), async (device) => {
    const x = variable([2], [1, 2]);
    const masked = (level) => x.greater(level).select(x, -Infinity).named("scores").softmax(0);
    assert.equal([...(await evaluate(device, [masked(1)]))[0]], [0, 1]);
    await assertRejects(() => evaluate(device, [masked(2)]), /at softmax\(scores\) .* is NaN/);
  }));

test("checking mode refuses a run too large to keep", () =>
  using(openDevice({ backend: "wasm", check: true }), async (device) => {
    const { state } = scan(1000, { x: variable([100_000]) }, ({ x }) => ({ state: { x: x.exp() } }));
    await assertRejects(() => evaluate(device, [state.x]), /above its limit of 67108864/);
  }));

for (const backend of FAST_BACKENDS) {
  test(`a program describes its kernels and memory, fused or not, on ${backend}`, () =>
    using(openDevice({ backend }), async (device) => {
      const outputs = [variable([8]).exp().add(1).sqrt()];
      const [fused, unfused] = await Promise.all(
        [true, false].map(async (fuse) => (await device.compile({ outputs, fuse })).describe()),
      );
      const kernels = (text) => text.match(/^ *kernel \d+/gm).length;
      assert.equal([kernels(fused), kernels(unfused)], [1, 3]);
      assert.match(fused, /memory\n[^]*variable of 1 × 8 at byte \d+/);
      assert.is(fused.includes("@compute"), backend === "webgpu");
    }));
}

test.run();
