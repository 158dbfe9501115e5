// What replay costs, counted rather than timed.

import { spawnSync } from "node:child_process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { constant, openDevice, Random, scan, stack, variable } from "../engine/index.ts";
import { a2c, train } from "../rl/index.ts";
import { baseTrade } from "./support/cases.ts";
import { FAST_BACKENDS } from "./support/devices.ts";
import { sampleVariable } from "./support/op-cases.ts";

/** Steer a noisy walk towards zero. */
const walkOf = (steps, hasScale) => ({
  steps,
  actions: 2,
  reset: (batch) => ({ x: constant(0, [batch]) }),
  observe: ({ x }, step) => ({ features: stack([x, step.toFloat()]), scale: hasScale ? x.filledWith(1) : undefined }),
  step({ x }, action, _step, random) {
    const next = x.add(action.toFloat().sub(0.5)).add(random.normal(x.shape));
    return { state: { x: next }, reward: next.abs().neg() };
  },
});

function simulationOf(paths, steps) {
  const [random, drift] = [Random.fromSeed(1), variable([], [0.01])];
  const { state } = scan(steps, { x: constant(1, [paths]) }, ({ x }, step) => ({
    state: { x: x.mul(random.atStep(step).normal([paths]).mulAdd(0.1, drift).exp()) },
  }));
  return { mean: state.x.mean(), drift, seed: random.seed };
}

async function onDevice(options, action) {
  const device = await openDevice(options);
  try {
    return await action(device);
  } finally {
    await device.dispose();
  }
}

/** How far each of the device's totals moves during `action`. */
async function countDuring(device, action) {
  const before = { ...device.stats };
  await action();
  await device.finish();
  return Object.fromEntries(Object.entries(device.stats).map(([name, total]) => [name, total - before[name]]));
}

const countOneRun = (options, output) =>
  onDevice(options, async (device) => {
    const program = await device.compile({ outputs: [output] });
    return { ...(await countDuring(device, () => program.run())), held: device.stats.bytes };
  });

/** The counts for one more iteration of a run. */
const countIteration = (backend, steps, hasScale = true) =>
  onDevice({ backend, threads: 1 }, async (device) => {
    const learner = (iterations) => a2c(walkOf(steps, hasScale), { iterations, batchSize: 100, hidden: [128] });
    const countRun = (iterations) => countDuring(device, () => train(device, learner(iterations)));
    await countRun(1);
    const [few, many] = [await countRun(2), await countRun(22)];
    return Object.fromEntries(Object.keys(many).map((name) => [name, (many[name] - few[name]) / 20]));
  });

for (const backend of FAST_BACKENDS) {
  test(`writing, running and reading again compiles and allocates nothing, on ${backend}`, () =>
    onDevice({ backend }, async (device) => {
      const { mean, drift, seed } = simulationOf(4096, 8);
      const program = await device.compile({ outputs: [mean] });
      assert.ok(device.stats.bytes > 0);
      const means = new Set();
      const { compilations, allocations, bytes } = await countDuring(device, async () => {
        for (let run = 0; run < 20; run++) {
          await program.write(drift, [run / 100]);
          await program.write(seed, [run, 0]);
          await program.run();
          means.add((await program.read(mean))[0]);
        }
      });
      assert.is(means.size, 20);
      assert.equal({ compilations, allocations, bytes }, { compilations: 0, allocations: 0, bytes: 0 });
    }));

  test(`a simulation's memory does not grow with its steps, on ${backend}`, async () => {
    const short = await countOneRun({ backend }, simulationOf(65_536, 4).mean);
    const long = await countOneRun({ backend }, simulationOf(65_536, 40).mean);
    assert.ok(long.held - short.held < 4 * 65_536, `${short.held} bytes, then ${long.held}`);
  });
}

test("an A2C iteration on wasm is a few calls, however long the episode, and allocates nothing", async () => {
  const [short, long] = [await countIteration("wasm", 10), await countIteration("wasm", 30)];
  assert.equal(long, { ...short, compilations: 0, allocations: 0, reads: 0, submits: 0, bytes: 0 });
  assert.ok(short.dispatches > 0 && short.dispatches <= 16, `${short.dispatches} calls`);
});

test("measuring a scale that the environment does not give adds a few calls to an A2C iteration", async () => {
  const [given, measured] = [await countIteration("wasm", 30), await countIteration("wasm", 30, false)];
  assert.ok(measured.dispatches <= given.dispatches + 4, `${given.dispatches} calls, then ${measured.dispatches}`);
});

test("two threads share a whole simulation in one hand-over, and leave small work alone", async () => {
  const options = { backend: "wasm", threads: 2 };
  assert.is((await countOneRun(options, simulationOf(65_536, 32).mean)).submits, 1);
  assert.is((await countOneRun(options, simulationOf(64, 32).mean)).submits, 0);
});

if (FAST_BACKENDS.includes("webgpu")) {
  test("an A2C iteration on webgpu is one submit, however long the episode, and allocates nothing", async () => {
    const [short, long] = [await countIteration("webgpu", 10), await countIteration("webgpu", 30)];
    for (const { dispatches, ...others } of [short, long]) {
      assert.equal(others, { compilations: 0, allocations: 0, reads: 0, submits: 1, bytes: 0 });
      assert.ok(dispatches > 0 && dispatches <= 16, `${dispatches} dispatches`);
    }
  });

  test("a simulation on webgpu takes no more dispatches for more steps", async () => {
    const short = await countOneRun({ backend: "webgpu" }, simulationOf(4096, 4).mean);
    const long = await countOneRun({ backend: "webgpu" }, simulationOf(4096, 40).mean);
    assert.equal([long.dispatches, long.submits], [short.dispatches, 1]);
  });

  test("a network with few inputs is one dispatch on webgpu, and never stores its hidden layer", async () => {
    const hidden = sampleVariable([128, 4], 1)
      .matmul(sampleVariable([4, 8192], 2))
      .relu();
    const { dispatches, held } = await countOneRun({ backend: "webgpu" }, sampleVariable([4, 128], 3).matmul(hidden));
    assert.is(dispatches, 1);
    assert.ok(held < (4 * hidden.size) / 4, `${held} bytes`);
  });
}

/** What `price` starts, in a process of its own. */
function startedBy(trade, options) {
  const source = `
    import { price } from "./pricing/index.ts";
    let workers = 0;
    process.on("worker", () => workers++);
    await price(...${JSON.stringify([trade, options])});
    const hasDawn = process.report.getReport().sharedObjects.some((file) => file.includes("dawn"));
    console.log(JSON.stringify({ workers, hasDawn }));`;
  const args = ["--import", "tsx", "--input-type=module", "--eval", source];
  const { stdout, stderr, status } = spawnSync(process.execPath, args, { encoding: "utf8" });
  assert.is(status, 0, stderr);
  return JSON.parse(stdout);
}

test("a closed-form price loads no GPU library and starts no worker, as a simulation does", () => {
  const closedForm = baseTrade({ contract: { steps: "continuous" } });
  assert.equal(startedBy(closedForm, { threads: 2 }), { workers: 0, hasDawn: false });
  const simulation = { method: "call-rule", threads: 2, paths: 2 ** 18 };
  assert.is(startedBy(baseTrade(), { ...simulation, backend: "wasm" }).workers, 1);
  if (!FAST_BACKENDS.includes("webgpu")) return;
  assert.ok(startedBy(baseTrade(), { method: "call-rule", paths: 1024, backend: "webgpu" }).hasDawn);
});

test.run();
