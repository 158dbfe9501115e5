// `auditFunction` on sound and unsound functions, and on a faulty device.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { auditFunction } from "../audit/index.ts";
import { grad, Random, scan, variable } from "../engine/index.ts";
import { variableFrom } from "../engine/named.ts";
import { assertRejects } from "./support/assert.ts";
import { classifier, CLOSE_VALUES, SOUND, twoPassVariance, UNSOUND } from "./support/audited-functions.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";
import { assertExampleHolds } from "./support/example.ts";
import { inexactExp, openFaultyDevice, wrongUnlessRead } from "./support/faults.ts";

const deviceFor = sharedDevices(test);
const auditOnWasm = async (fn, inputs, options) =>
  auditFunction(fn, inputs, { device: await deviceFor("wasm"), ...options });
const failuresOf = ({ checks }) => checks.filter(({ passed }) => !passed);

for (const backend of FAST_BACKENDS) {
  // Shaders are slow to compile, and WGSL promises nothing of an overflow.
  const chosen = (cases) =>
    Object.entries(cases).filter(([name]) => backend === "wasm" || /variance|softplus/.test(name));

  for (const [name, [fn, inputs]] of chosen(SOUND)) {
    test(`${name} passes, on ${backend}`, async () => {
      const report = await auditFunction(fn, inputs, { device: await deviceFor(backend) });
      assert.equal(failuresOf(report), []);
      assert.ok(report.passed && report.checks.length > 0);
    });
  }

  for (const [name, [fn, inputs, section, explanation]] of chosen(UNSOUND)) {
    test(`${name} fails with its cause, on ${backend}`, async () => {
      const report = await auditFunction(fn, inputs, { device: await deviceFor(backend) });
      const [first] = failuresOf(report);
      assert.equal([report.passed, first.section, first.backend], [false, section, backend]);
      assert.match(first.detail, explanation, first.detail);
    });
  }
}

test("an error is measured in ULP at the worst element, and the limit can be set", async () => {
  // 2²⁴ + 0.75 rounds to 2²⁴, where the last place is 2.
  const audit = (ulps) =>
    auditOnWasm((x) => x.add(2 ** 24), [variable([3], [2, 0.75, 0.5])], { ulps, gradients: false });
  const [{ measured, unit, passed, detail }, ...others] = (await audit()).checks;
  assert.equal([measured, unit, passed, others], [0.375, "ULP", true, []]);
  assert.match(detail, "element [1] is 16777216, and float64 gives 16777216.8");
  assert.is((await audit(0.25)).passed, false);
});

test("small elements may be judged beside the largest, as the failure suggests", async () => {
  const [fn, inputs] = UNSOUND["log(1 + x)"];
  assert.match(failuresOf(await auditOnWasm(fn, inputs))[0].detail, 'set scale to "largest"');
  assert.ok((await auditOnWasm(fn, inputs, { scale: "largest" })).passed);
});

test("chaos has no right digit, and is not blamed on the gradient rules", async () => {
  const logistic = (x) => scan(60, { x }, ({ x }) => ({ state: { x: x.mul(x.subFrom(1)).mul(3.9) } })).state;
  const failures = failuresOf(await auditOnWasm(logistic, [variable([2], [0.3, 0.4])]));
  assert.match(failures[0].reason, "no right digit");
  assert.ok(failures.every(({ section }) => section !== "differences"));
});

test("each output is checked against each float input that it uses, and an idle input is noted", async () => {
  const inputs = [Random.fromSeed(1).normal([3]), variable([], [2]).named("rate"), variable([])];
  const { checks, notes } = await auditOnWasm((x, rate) => ({ scaled: x.mul(rate), best: x.argmax(0) }), inputs);
  assert.equal(
    checks.map(({ section, name }) => `${section}: ${name}`),
    [
      "values: output scaled",
      "values: output best",
      "gradients: gradient of output scaled for input 0",
      "differences: gradient of output scaled for input 0",
      "gradients: gradient of output scaled for rate",
      "differences: gradient of output scaled for rate",
    ],
  );
  assert.equal(notes, ["No output depends on input 2."]);
});

test("weights that start from a random draw are audited at their values, as inputs or not", async () => {
  const [weights, others] = [1, 2].map((seed) => variableFrom(Random.fromSeed(seed).normal([4])));
  assert.ok((await auditOnWasm((x) => x.div(others).square().log(), [weights])).passed);
  assert.not.ok((await auditOnWasm((x) => x.mul(others.mul(x).stopGradient()), [weights])).passed);
});

test("a stopGradient that is meant passes, and a function may use grad itself", async () => {
  const [fn, inputs] = UNSOUND["a misplaced stopGradient"];
  assert.ok((await auditOnWasm(fn, inputs, { holdStopped: true })).passed);
  assert.ok((await auditOnWasm((x) => grad(x.exp().sum().log(), [x]), [variable([2], [1, 2])])).passed);
});

test("a faulty back end is told from a faulty formula", async () => {
  const device = await openFaultyDevice({ backend: "wasm", threads: 1 }, inexactExp);
  const report = await auditFunction((x) => x.exp().mul(3), [variable([2], [0.1, 0.2])], { device });
  await device.dispose();
  assert.match(failuresOf(report)[0].detail, "grows at exp(input 0): the back end computes it wrongly");
});

test("a faulty compiler is told from rounding", async () => {
  const device = await openFaultyDevice({ backend: "wasm", threads: 1 }, wrongUnlessRead);
  const report = await auditFunction((x) => x.exp().mul(3), [variable([2], [0.1, 0.2])], { device });
  await device.dispose();
  assert.match(failuresOf(report)[0].detail, "the compiler is at fault");
  for (const [fn, inputs] of Object.values(UNSOUND)) {
    for (const { detail } of failuresOf(await auditOnWasm(fn, inputs))) assert.not.match(detail, "compiler");
  }
});

test("a mask of −Infinity may be an input", async () => {
  const inputs = [variable([3], [1, 2, 3]), variable([3], [0, -Infinity, 0])];
  assert.equal(
    failuresOf(await auditOnWasm((x, mask) => [x.add(mask).logSoftmax(0), x.add(mask).softmax(0)], inputs)),
    [],
  );
});

test("a large network passes, though some of its units are within rounding of their kinks", async () => {
  assert.equal(failuresOf(await auditOnWasm(...classifier(8, 128, 512))), []);
});

test("it opens and closes a device of its own, and refuses bad usage", async () => {
  const { passed, devices } = await auditFunction(twoPassVariance, [CLOSE_VALUES], { backend: "wasm", threads: 1 });
  assert.equal([passed, devices[0].backend], [true, "wasm"]);
  await assertRejects(() => auditOnWasm(twoPassVariance, CLOSE_VALUES), /^inputs must be a list of tensors/);
  await assertRejects(() => auditOnWasm(twoPassVariance, ["1"]), /^inputs\[0\] must be a tensor/);
  await assertRejects(() => auditOnWasm(() => [CLOSE_VALUES, 1], []), /^fn must give tensors, but its output 1 is 1/);
  await assertRejects(() => auditOnWasm(async (x) => x, [CLOSE_VALUES]), /its output is a promise/);
  await assertRejects(() => auditOnWasm(twoPassVariance, [CLOSE_VALUES], { ulp: 4 }), /did you mean "ulps"/);
});

test("the manual's example prints what its comments say", () =>
  assertExampleHolds("docs/numerics.md", "Auditing a function"));

test.run();
