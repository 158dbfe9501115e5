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

/** Just enough work to be worth a GPU, beside one thread. */
const LARGE = { method: "call-rule", threads: 1, paths: 6_500_000, varianceReduction: false };
const inexactExp = (code) => code.replaceAll(/\bexp\(/g, "1.001 * exp(");
const loseAt = (count) => (seen) => seen.dispatches.length === count && seen.devices[0].destroy();

if (hasWebGpu()) {
  test("small work never opens the GPU", () =>
    withFakeGpu({}, async (seen) => {
      const result = await price(baseTrade(), { method: "a2c", iterations: 20, paths: 4096, greeks: true });
      assert.equal(result.backends, { training: "wasm", simulating: "wasm", bounding: "wasm", greeks: "wasm" });
      assert.is(seen.devices.length, 0);
    }));

  test("large work goes to the GPU, with the adapter's own limits, and small stages stay on wasm", () =>
    withFakeGpu({}, async (seen) => {
      const result = await price(baseTrade(), { ...LARGE, method: "a2c", iterations: 100, paths: 2_800_000 });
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

  test("work to a tolerance starts on wasm, and moves to the GPU once it turns out to be large", () =>
    withFakeGpu({}, async (seen) => {
      const gpusOpen = [];
      const onProgress = () => void gpusOpen.push(seen.devices.length);
      const result = await price(baseTrade(), { ...LARGE, paths: undefined, tolerance: 4.5e-4, onProgress });
      assert.equal([gpusOpen[0], gpusOpen[1], result.backend], [0, 1, "webgpu"]);
      assertAgrees(result, BASE_PRICE);
    }));

  test("a GPU that disagrees with wasm is not used, and a note says so", () =>
    withFakeGpu({ rewrite: inexactExp }, async () => {
      const result = await price(baseTrade(), LARGE);
      assert.is(result.backend, "wasm");
      assert.match(result.notes.join(), /The GPU \(Acme GPU\) failed a check against wasm.*it gave/);
      assertAgrees(result, BASE_PRICE);

      const device = await openDevice();
      assert.equal([device.info.backend, device.info.notes], ["wasm", result.notes]);
      await device.dispose();
    }));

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

  test("a program above the GPU's limits runs on wasm, with a note", () =>
    withFakeGpu({ limits: { maxStorageBufferBindingSize: 2 ** 16 } }, async () => {
      const result = await price(baseTrade(), LARGE);
      assert.is(result.backend, "wasm");
      assert.match(result.notes.join(), /Work moved from the GPU to wasm.*limit of 65536/);
    }));

  test("after the GPU is lost, wasm goes on from the same path", async () => {
    const result = await withFakeGpu({ onDispatch: loseAt(60) }, () => price(baseTrade(), LARGE));
    assert.match(result.notes.join(), /Work moved from the GPU to wasm. WebGPU failed/);
    // A path that was missed or counted twice would change the mean by more than rounding does.
    const unbroken = await price(baseTrade(), { ...LARGE, backend: "wasm" });
    assert.equal([result.backend, result.paths], ["wasm", LARGE.paths]);
    assert.ok(Math.abs(result.price - unbroken.price) < 0.05 * unbroken.standardError);
  });

  test("training that loses its GPU is done again on wasm", () =>
    withFakeGpu({ onDispatch: loseAt(12) }, async () => {
      const result = await train(baseTrade(), { threads: 1, batchSize: 4096, iterations: 200, paths: 2 ** 15 });
      assert.is(result.backends.training, "wasm");
      assert.match(result.notes.join(), /Work moved from the GPU to wasm/);
      assertAgrees(result, BASE_PRICE);
    }));

  test("a named back end is obeyed, however small or large the work, and its failure is an error", async () => {
    const small = { method: "constant", paths: 64, backend: "webgpu" };
    await withFakeGpu({ isDry: true }, async (seen) => {
      assert.equal((await price(baseTrade(), small)).backends, { simulating: "webgpu" });
      const stop = new AbortController();
      const large = { ...LARGE, backend: "wasm", signal: stop.signal, onProgress: () => stop.abort() };
      await assertRejects(() => price(baseTrade(), large), /abort/);
      assert.is(seen.devices.length, 1);
    });
    await withFakeGpu({ onDispatch: loseAt(1) }, () => assertRejects(() => price(baseTrade(), small), /WebGPU failed/));
  });
}

test.run();
