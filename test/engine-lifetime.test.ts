// Threads, memory, failure and exit. Whatever could abort or hang runs in a process of its own.

import { buildSync } from "esbuild";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { evaluate, grad, openDevice, Random, scan, variable } from "../engine/index.ts";
import { openDevice as openOnlyWasm } from "../engine/only-wasm.ts";
import { assertRejects } from "./support/assert.ts";
import { BACKENDS, FAST_BACKENDS } from "./support/devices.ts";

// Workers do not inherit the TypeScript loader, so other processes get a bundle.
const bundle = new URL("../.cache/engine-lifetime.js", import.meta.url);
const entry = fileURLToPath(new URL("../engine/index.ts", import.meta.url));
buildSync({ entryPoints: [entry], outfile: fileURLToPath(bundle), bundle: true, format: "esm" });

/** The lines that a script prints. It must end by itself, with code 0. */
function runScript(source) {
  const script = `import { evaluate, iota, openDevice } from "${bundle.href}";\n${source}`;
  const child = spawnSync(process.execPath, ["--expose-gc", "--input-type=module", "--eval", script], {
    cwd: new URL("..", import.meta.url),
    encoding: "utf8",
  });
  assert.is(child.status, 0, `ended with ${child.signal ?? child.status}: ${child.stderr}`);
  return child.stdout.trim().split("\n");
}

/** Enough work to be shared among threads. */
function randomWalks(paths, steps) {
  const [random, drift] = [Random.fromSeed(3), variable([], [0.01])];
  const { state } = scan(steps, { x: variable([paths]) }, ({ x }, step) => ({
    state: { x: x.add(random.atStep(step).normal([paths]).mulAdd(0.1, drift)).tanh() },
  }));
  const mean = state.x.mean();
  return [state.x, mean, ...grad(mean, [drift])];
}

test("1, 2 and 3 threads give the same bits", async () => {
  const results = [];
  for (const threads of [1, 2, 3]) {
    const device = await openDevice({ backend: "wasm", threads });
    results.push(await evaluate(device, randomWalks(100_003, 16)));
    assert.is(device.stats.submits > 0, threads > 1, "work is handed to the workers");
    await device.dispose();
  }
  assert.equal(results[1], results[0]);
  assert.equal(results[2], results[0]);
});

test("the death of a worker in mid-run rejects that call and every later one", async () => {
  const device = await openDevice({ backend: "wasm", threads: 2 });
  const outputs = randomWalks(200_000, 50);
  const program = await device.compile({ outputs });
  const online = once(process, "worker").then(([worker]) => (worker.ref(), once(worker, "online").then(() => worker)));
  const [worker] = await Promise.all([online, program.run()]);
  void worker.terminate();
  await assertRejects(async () => {
    for (let run = 0; run < 1000; run++) await program.run().then(() => new Promise(setImmediate));
  }, /A worker thread failed/);
  await assertRejects(() => program.read(outputs[1]), /A worker thread failed/);
  await device.dispose();
});

for (const backend of FAST_BACKENDS) {
  test(`memory levels off over 1,000 programs of varying size, on ${backend}`, async () => {
    const device = await openDevice({ backend });
    const peaks = [0, 0];
    for (let i = 0; i < 1000; i++) {
      const length = 1 + ((i * 7919) % 20_011);
      const x = variable([length], new Float32Array(length).fill(i));
      // A software adapter is slow to compile a shader, so most of its programs only hold memory.
      const [values] = await evaluate(device, [backend === "wasm" || i % 25 === 0 ? x.abs() : x]);
      assert.is(values.at(-1), i);
      const half = Math.floor(i / 500);
      peaks[half] = Math.max(peaks[half], device.stats.bytes);
    }
    assert.is(device.stats.compilations, 1000);
    // All of them together would need 80 MB.
    assert.ok(peaks[1] <= 1.25 * peaks[0] && peaks[1] < 4e6, `peaks of ${peaks.join(" and ")} bytes`);
    await device.dispose();
  });
}

for (const backend of BACKENDS) {
  test(`the process exits by itself, with garbage collected at every turn, on ${backend}`, () => {
    const lines = runScript(`
      for (const dispose of [true, true, false]) {
        const device = await openDevice({ backend: "${backend}", threads: 2 });
        gc();
        const computing = evaluate(device, [iota(${backend === "reference" ? 9 : 8e6}).toFloat().tanh().max()]);
        gc();
        console.log(Math.round((await computing)[0][0]));
        if (dispose) await device.dispose();
        gc();
        await new Promise((resolve) => setTimeout(resolve, 20));
        gc();
      }`);
    assert.equal(lines, ["1", "1", "1"]);
  });
}

test("inside two workers, wasm and auto work, and webgpu is a catchable error", () => {
  const inWorker = `
    import("${bundle.href}").then(async ({ evaluate, iota, openDevice }) => {
      const outcomes = [];
      for (const backend of ["wasm", "auto", "webgpu"]) {
        try {
          const device = await openDevice({ backend });
          outcomes.push((await evaluate(device, [iota(5).sum()]))[0][0]);
          await device.dispose();
        } catch (error) {
          outcomes.push(error.message);
        }
      }
      console.log(outcomes.join());
    });`;
  const lines = runScript(`
    import { Worker } from "node:worker_threads";
    for (const _ of [1, 2]) new Worker(${JSON.stringify(inWorker)}, { eval: true, execArgv: [] });`);
  assert.is(lines.length, 2);
  for (const line of lines) assert.match(line, /^10,10,.*main thread/);
});

if (FAST_BACKENDS.includes("webgpu")) {
  test("a WebGPU device destroyed in mid-run gives no number", () => {
    const lines = runScript(`
      globalThis.dawn = (await import("webgpu")).create([]);
      const gpuDevice = await (await dawn.requestAdapter()).requestDevice();
      const device = await openDevice({ backend: "webgpu", gpuDevice });
      const total = iota(1e6).toFloat().tanh().sum();
      const program = await device.compile({ outputs: [total] });
      await program.run();
      await program.read(total);
      await program.run();
      gpuDevice.destroy();
      for (const call of [() => program.read(total), program.run, device.finish, () => evaluate(device, [iota(2)])]) {
        console.log(await call().then(String, (error) => error.message));
      }
      await device.dispose();`);
    assert.is(lines.length, 4);
    for (const line of lines) assert.match(line, /^WebGPU failed/);
  });
}

test("a disposed device, and options that make no sense, are refused", async () => {
  const device = await openDevice({ backend: "wasm" });
  await Promise.all([device.dispose(), device.dispose()]);
  await assertRejects(() => evaluate(device, [variable([1])]), /device has been disposed/);
  await assertRejects(() => openDevice({ backend: "cuda" }), /auto, webgpu, wasm or reference, not cuda/);
  await assertRejects(() => openDevice({ threads: 0 }), /threads must be a whole number/);
  await assertRejects(() => openDevice({ backend: "webgpu", strict: true }), /no strict mode/);
});

test("a back end's name alone opens that back end, or is refused", async () => {
  const device = await openDevice("reference");
  assert.is(device.info.backend, "reference");
  await device.dispose();
  await assertRejects(() => openDevice("cuda"), /auto, webgpu, wasm or reference, not cuda/);
  await assertRejects(() => openOnlyWasm("webgpu"), /engine\/wasm cannot take backend: webgpu/);
});

test.run();
