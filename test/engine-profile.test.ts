import { test } from "uvu";
import * as assert from "uvu/assert";
import { grad, openDevice, scan, variable } from "../engine/index.ts";
import { assertNear } from "./support/assert.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";
import { sampleVariable } from "./support/op-cases.ts";

const deviceFor = sharedDevices(test);

async function profileOfStep(device, [first, second]) {
  const [weights, x, count] = [sampleVariable([40, 40], 1), sampleVariable([40, 50], 2), variable([])];
  const hidden = weights.matmul(x).tanh().named(first);
  const { y } = scan(6, { y: hidden }, ({ y }) => ({ state: { y: y.softmax(1).named(second) } })).state;
  const outputs = [y, ...grad(hidden.square().sum(), [weights])];
  const program = await device.compile({ outputs, updates: [[count, count.add(1)]] });
  await program.run();
  const kernels = await program.profile();
  assert.equal([...(await program.read(count))], [1], "a profile makes no update");
  program.dispose();
  assert.ok(kernels.every(({ milliseconds }) => milliseconds >= 0));
  assertNear(
    kernels.reduce((sum, { share }) => sum + share, 0),
    1,
    1e-12,
  );
  return kernels.map(({ name }) => name).join("\n");
}

for (const backend of FAST_BACKENDS) {
  test(`${backend}: a profile names each kernel after the tensor that it leads to`, async () => {
    // The second graph differs only in its names.
    for (const [first, second] of [
      ["layer", "attention"],
      ["encoder", "gate"],
    ]) {
      // prettier-ignore
      const names = await profileOfStep(await deviceFor(backend), [first, second]);
      assert.match(names, new RegExp(`(^|; )${first}\\b.*matmul`, "m"));
      assert.match(names, new RegExp(`^${second}: softmax → \\[40, 50\\]`, "m"));
      assert.match(names, new RegExp(`gradient of ${first}: inner`));
    }
  });
}

if (FAST_BACKENDS.includes("webgpu")) {
  test("a GPU device without timestamp queries is timed by the host", async () => {
    const { create } = await import("webgpu");
    const gpu = create([]);
    const gpuDevice = await (await gpu.requestAdapter()).requestDevice();
    assert.not.ok(gpuDevice.features.has("timestamp-query"));
    const device = await openDevice({ gpuDevice });
    assert.match(await profileOfStep(device, ["layer", "attention"]), "attention: softmax");
    await device.dispose();
    gpuDevice.destroy();
    await gpuDevice.lost.then(() => gpu); // Dawn lives as long as `gpu` does
  });
}

test("reference says that it has no profile", async () => {
  const program = await (await deviceFor("reference")).compile({ outputs: [variable([2]).exp()] });
  assert.match(await program.profile().catch(String), "reference has no kernels");
});

test.run();
