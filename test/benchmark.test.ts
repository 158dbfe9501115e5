// `benchmark` on a user's kernels, the check that comes before any timing, and the `bench` command.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { Sampler } from "../audit/check.ts";
import { compareWithBaseline, readBaseline } from "../bench/baseline.ts";
import { benchmark } from "../bench/index.ts";
import { compileRunner } from "../bench/runner.ts";
import { constant, grad, scan, variable } from "../engine/index.ts";
import { assertRejects, assertRelative } from "./support/assert.ts";
import { CLOSE_VALUES, onePassVariance, SOUND } from "./support/audited-functions.ts";
import { runCli } from "./support/cli.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";
import { assertExampleHolds } from "./support/example.ts";
import { inexactExp, matmulWithoutLastColumn, openFaultyDevice } from "./support/faults.ts";

const deviceFor = sharedDevices(test);
const sampler = new Sampler(1);
const ONE_THREAD = { backend: "wasm", threads: 1 };

/** What the check says of a first run, on a sound device or on one that computes `corrupt(op)` for each op. */
async function verdictOn(traced, { corrupt, alwaysCheck = false } = {}) {
  const device = await (corrupt ? openFaultyDevice(ONE_THREAD, corrupt) : deviceFor("wasm"));
  const runner = await compileRunner(device, traced);
  await runner.run();
  return runner.verify(alwaysCheck).finally(() => (corrupt ? device : runner).dispose());
}

for (const backend of FAST_BACKENDS) {
  test(`a kernel gets its time, its rate and its share of the peak, on ${backend}`, async () => {
    const trace = () =>
      sampler
        .variable([8, 16])
        .matmul(sampler.variable([16, 32]))
        .named("layer");
    const row = await benchmark({ name: "mine", trace, flops: 8192 }, { backend, threads: 2 });
    assert.equal([row.name, row.backend, row.unit, row.checked, row.notes], ["mine", backend, "GFLOPS", true, []]);
    assertRelative(row.rate, 8192 / row.milliseconds / 1e6, 1e-12);
    assertRelative(row.bandwidth, (4 * (128 + 512 + 256)) / row.milliseconds / 1e6, 1e-12);
    assertRelative(row.share, row.rate / row.peak, 1e-12);
    assert.ok(row.compileMilliseconds > 0);
    assert.match(row.profile.map(({ name }) => name).join(), "layer");
  });
}

test("a result that float32 gets wrong is refused", async () => {
  const trace = () => [CLOSE_VALUES.sum(), onePassVariance(CLOSE_VALUES)];
  const message = /variance was not timed, .* in output 1, the value is .*, and float64 gives 0\.0125/;
  await assertRejects(() => benchmark({ name: "variance", trace }, ONE_THREAD), message);
  await assertRejects(() => verdictOn({ outputs: [CLOSE_VALUES.exp()] }), /is Infinity/);
});

test("a faulty back end is refused, in an output, in an update, and in a product too large to repeat", async () => {
  const x = variable([2], [0.1, 0.2]);
  await assertRejects(() => verdictOn({ outputs: [x.exp()] }, { corrupt: inexactExp }), /in output 0, element/);
  await assertRejects(
    () => verdictOn({ outputs: [x.sum()], updates: [[x, x.exp()]] }, { corrupt: inexactExp }),
    /in an update/,
  );

  const [a, b] = [sampler.variable([600, 600]), sampler.variable([600, 600])];
  const large = { outputs: [a.matmul(b).max(1), a.reshape([2, 300, 600]).batchMatmul(b.reshape([2, 600, 300]))] };
  assert.equal(await verdictOn(large), { checked: true, notes: [] });
  await assertRejects(() => verdictOn(large, { corrupt: matmulWithoutLastColumn }), /in (output 0|a product's probe)/);
});

test("ties and kinks that rounding turns, and a saturated gradient, are not taken for faults", async () => {
  const large = variable([], [7]);
  assert.ok((await verdictOn({ outputs: grad(large.tanh(), [large]) })).checked);
  const [compare, [x, y]] = SOUND["ties that rounding turns"];
  assert.ok((await verdictOn({ outputs: [compare(x, y), ...grad(x.mul(3).maximum(y).sum(), [x])] })).checked);
});

test("a kernel too large for reference is marked as unchecked, and overstated work is noted", async () => {
  const trace = () =>
    scan(40_000, { x: sampler.variable([4096]) }, ({ x }) => ({ state: { x: x.mulAdd(0.5, 1).abs() } })).state;
  const { checked, notes } = await benchmark({ name: "long", trace, bytes: 1e15 }, ONE_THREAD);
  assert.is(checked, false);
  assert.match(notes.join(), /NOT CHECKED.*far above the peak/);
});

test("a kernel that may be no work at all is noted", async () => {
  const notesOn = async (output) => (await verdictOn({ outputs: [output] })).notes.join();
  assert.match(await notesOn(constant(2, [64]).exp()), /No output depends on a variable/);
  assert.match(await notesOn(CLOSE_VALUES.reshape([2, 2])), /nothing to compute/);
  assert.match(await notesOn(variable([4, 4]).matmul(variable([4, 4]))), /Every output is 0/);
});

test("bad usage is refused", async () => {
  const kernel = { name: "a", trace: () => CLOSE_VALUES };
  await assertRejects(() => benchmark({ name: "a" }), /^trace is missing/);
  await assertRejects(
    () => benchmark({ ...kernel, trace() {} }),
    /^trace must give tensors, but its output is undefined/,
  );
  await assertRejects(() => benchmark({ ...kernel, flops: 0 }), /^flops must be a number above 0, not 0/);
  await assertRejects(() => benchmark(kernel, { thread: 1 }), /did you mean "threads"/);
});

test("the command measures the cases that its filters name, each checked", async () => {
  const flags = ["--backend", "wasm", "--threads", "1", "--rounds", "1"];
  const { code, stdout, stderr } = await runCli(["bench", "matmul-64", "train-128", ...flags, "--json"]);
  assert.is(code, 0, stderr);
  assert.equal(
    JSON.parse(stdout).results.map(({ name, checked, share }) => [name, checked, share > 0]),
    [
      ["matmul-64", true, true],
      ["mlp-train-128", true, true],
    ],
  );
  const refused = await runCli(["bench", "fourier"]);
  assert.equal([refused.code, refused.stdout], [2, ""]);
  assert.match(refused.stderr, 'No case matches "fourier"');
});

test("a list of kernels is timed in turns, and one with no stated work gets no share of the peak", async () => {
  const x = sampler.variable([1000]);
  const kernels = [
    { name: "stated", size: 1000, trace: () => x.exp(), bytes: 8000 },
    { name: "unstated", trace: () => x.abs() },
  ];
  const rows = await benchmark(kernels, { device: await deviceFor("wasm"), rounds: 4 });
  assert.equal(
    rows.map(({ name, size, share }) => [name, size, share > 0]),
    [
      ["stated", 1000, true],
      ["unstated", undefined, false],
    ],
  );
  for (const { milliseconds, median, quartiles } of rows) {
    assert.ok(milliseconds <= quartiles[0] && quartiles[0] <= median && median <= quartiles[1]);
  }
});

test("a baseline fails a kernel that stays 30% slower, and passes one that was slow only while the machine was busy", async () => {
  const row = (milliseconds) => ({ name: "mine", adapter: "test", threads: 1, milliseconds });
  const baseline = readBaseline({ results: [row(10)] });
  const slowerIn = async (...times) =>
    (await compareWithBaseline(baseline, async () => [row(times.shift() ?? 13)])).slower;
  assert.equal(await slowerIn(), ["mine on test is 30% slower than the baseline."]);
  assert.equal([await slowerIn(11), await slowerIn(30, 20, 10.5)], [[], []]);
  await assertRejects(
    () => compareWithBaseline(baseline, async () => [{ ...row(1), adapter: "other" }]),
    /none of these/,
  );
  assert.throws(() => readBaseline({ results: [{}] }), /what bench --json prints/);
});

test("the manual's example prints what its comments say", () =>
  assertExampleHolds("docs/benchmarks.md", "Your own kernel"));

test.run();
