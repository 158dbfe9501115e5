// What `auto` does on a machine with a GPU.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { openDevice } from "../engine/index.ts";
import { price, train } from "../pricing/index.ts";
import { formatProvenance } from "../web/format.ts";
import { hasWebGpu } from "./support/adapter.ts";
import { assertAgrees, assertRejects } from "./support/assert.ts";
import { BASE_PRICE, baseTrade } from "./support/cases.ts";
import { withFakeGpu } from "./support/fake-gpu.ts";

const PATHS = { method: "call-rule", threads: 1, paths: 2 ** 18, varianceReduction: false };
const inexactExp = (code) => code.replaceAll(/\bexp\(/g, "1.001 * exp(");
const loseAt = (count) => (seen) => seen.dispatches.length === count && seen.devices[0].destroy();

/**
 * Runs `work(options, seen)` under a clock that only these move: each report of progress, each dispatch on the GPU and
 * each shader that it compiles. By default the processor is slow and the GPU takes no time.
 */
async function timed({ report = 1000, dispatch = 0, shader = 0, rewrite = (code) => code, onDispatch, ...gpu }, work) {
  let now = 1;
  performance.now = () => now;
  const hooks = {
    rewrite: (code) => ((now += shader), rewrite(code)),
    onDispatch: (seen) => ((now += dispatch), onDispatch?.(seen)),
  };
  const onProgress = () => void (now += report);
  return withFakeGpu({ ...gpu, ...hooks }, (seen) => work({ onProgress }, seen)).finally(() => delete performance.now);
}

const priceOn = (machine) => timed(machine, (options) => price(baseTrade(), { ...PATHS, ...options }));

if (hasWebGpu()) {
  test("short work never opens the GPU", () =>
    timed({ report: 1 }, async (options, seen) => {
      const result = await price(baseTrade(), { ...options, method: "a2c", iterations: 20, paths: 4096, greeks: true });
      assert.equal(result.backends, { training: "wasm", simulating: "wasm", bounding: "wasm", greeks: "wasm" });
      assert.is(seen.devices.length, 0);
    }));

  test("long work goes to a faster GPU, with the adapter's own limits, and short stages stay on wasm", () =>
    timed({}, async ({ onProgress }, seen) => {
      const slowToSimulate = ({ stage }) => stage === "simulating" && onProgress();
      const result = await price(baseTrade(), { ...PATHS, method: "a2c", iterations: 100, onProgress: slowToSimulate });
      assert.equal(
        [result.backend, result.backends],
        ["webgpu", { training: "wasm", simulating: "webgpu", bounding: "wasm" }],
      );
      assert.match(formatProvenance(result), /webgpu \(training.*bounding on wasm\)/);
      assertAgrees(result, BASE_PRICE);
      assert.is(seen.requiredLimits.maxBufferSize, seen.adapterLimits.maxBufferSize);
      assert.is(
        seen.requiredLimits.maxStorageBuffersPerShaderStage,
        seen.adapterLimits.maxStorageBuffersPerShaderStage,
      );
    }));

  test("a GPU that runs or compiles too slowly is tried once, and changes no bit of the result", async () => {
    const expected = await price(baseTrade(), { ...PATHS, backend: "wasm" });
    for (const machine of [{ dispatch: 1000 }, { shader: 100_000 }]) {
      await timed(machine, async (options, seen) => {
        const result = await price(baseTrade(), { ...PATHS, ...options });
        assert.equal([result.backend, result.price, result.notes], ["wasm", expected.price, []]);
        assert.ok(seen.devices.length === 1 && seen.dispatches.length > 0);
      });
    }
  });

  test("work to a tolerance starts on wasm, and moves to the GPU once it turns out to be long", () =>
    timed({}, async ({ onProgress }, seen) => {
      const gpusOpen = [];
      const watch = () => (onProgress(), gpusOpen.push(seen.devices.length));
      const result = await price(baseTrade(), { ...PATHS, paths: undefined, tolerance: 2e-3, onProgress: watch });
      assert.equal([gpusOpen[0], gpusOpen.at(-1), result.backend], [0, 1, "webgpu"]);
      assertAgrees(result, BASE_PRICE);
    }));

  test("a GPU that disagrees with wasm is not used, and a note says so", async () => {
    const result = await priceOn({ rewrite: inexactExp });
    assert.is(result.backend, "wasm");
    assert.match(result.notes.join(), /The GPU \(Acme GPU\) failed a check against wasm.*it gave/);
    assertAgrees(result, BASE_PRICE);

    const device = await withFakeGpu({ rewrite: inexactExp }, () => openDevice());
    assert.equal([device.info.backend, device.info.notes], ["wasm", result.notes]);
    await device.dispose();
  });

  test("a GPU whose only fault is in the shader for products is not used", () =>
    withFakeGpu({ rewrite: (code) => code.replaceAll("= fma(vec4f(left", "= fma(1.01 * vec4f(left") }, async () => {
      const device = await openDevice();
      await device.dispose();
      assert.is(device.info.backend, "wasm");
      assert.match(device.info.notes[0], /failed a check against wasm.*it gave/);
    }));

  test("a GPU that cannot compile a shader is not used, and one that passes its check is", async () => {
    const chosen = (fault) =>
      withFakeGpu(fault, () => openDevice().then(async (device) => (await device.dispose(), device.info)));
    const broken = await chosen({ rewrite: (code) => `${code} nonsense` });
    assert.is(broken.backend, "wasm");
    assert.match(broken.notes[0], /failed a check.*WebGPU failed/);
    const { backend, notes } = await chosen({});
    assert.equal([backend, notes], ["webgpu", []]);
  });

  test("a program above the GPU's limits runs on wasm, with a note", async () => {
    const result = await priceOn({ limits: { maxStorageBufferBindingSize: 2 ** 16 } });
    assert.is(result.backend, "wasm");
    assert.match(result.notes.join(), /Work moved from the GPU to wasm.*limit of 65536/);
  });

  test("after the GPU is lost, wasm goes on from the same path", async () => {
    const long = { ...PATHS, paths: 2 ** 20 };
    const all = await timed(
      {},
      async (options, seen) => (await price(baseTrade(), { ...long, ...options }), seen.dispatches.length),
    );
    const result = await timed({ onDispatch: loseAt(all - 2) }, (options) =>
      price(baseTrade(), { ...long, ...options }),
    );
    assert.match(result.notes.join(), /Work moved from the GPU to wasm. WebGPU failed/);
    // A path that was missed or counted twice would change the mean by more than rounding does.
    const unbroken = await price(baseTrade(), { ...long, backend: "wasm" });
    assert.equal([result.backend, result.paths], ["wasm", long.paths]);
    assert.ok(Math.abs(result.price - unbroken.price) < 0.05 * unbroken.standardError);
  });

  test("long training starts again on a faster GPU, and on wasm once more if that is lost", async () => {
    const settings = { threads: 1, lookAhead: false, batchSize: 256, iterations: 200, paths: 2 ** 13 };
    const trainOn = (machine) => timed(machine, (options) => train(baseTrade(), { ...settings, ...options }));
    const [kept, lost] = [await trainOn({}), await trainOn({ onDispatch: loseAt(300) })];
    assert.equal([kept.backends.training, lost.backends.training], ["webgpu", "wasm"]);
    assert.match(lost.notes.join(), /Work moved from the GPU to wasm/);
    for (const result of [kept, lost]) assertAgrees(result, BASE_PRICE);
  });

  test("a named back end is obeyed, however small or large the work, and its failure is an error", async () => {
    const small = { method: "constant", paths: 64, backend: "webgpu" };
    await withFakeGpu({ isDry: true }, async (seen) => {
      assert.equal((await price(baseTrade(), small)).backends, { simulating: "webgpu" });
      const stop = new AbortController();
      const large = { ...PATHS, backend: "wasm", signal: stop.signal, onProgress: () => stop.abort() };
      await assertRejects(() => price(baseTrade(), large), /abort/);
      assert.is(seen.devices.length, 1);
    });
    await withFakeGpu({ onDispatch: loseAt(1) }, () => assertRejects(() => price(baseTrade(), small), /WebGPU failed/));
  });
}

test.run();
