// A GPU runs workgroups and invocations in any order, and need not clear workgroup memory. A software adapter keeps one
// order, which would hide a race. So each program also runs in the opposite order, with that memory full of NaN.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { evaluate, grad, openDevice, Random, scan } from "../engine/index.ts";
import { price } from "../pricing/index.ts";
import { hasWebGpu } from "./support/adapter.ts";
import { assertAllNear } from "./support/assert.ts";
import { baseTrade } from "./support/cases.ts";
import { withFakeGpu } from "./support/fake-gpu.ts";

function reversedAndPoisoned(code) {
  const poison = [...code.matchAll(/var<workgroup> (\w+): array<(\w+), (\d+)>/g)].map(
    ([, name, type, length]) => `for (var i = place; i < ${length}; i += 64) { ${name}[i] = ${type}(bits); }`,
  );
  const start = `own: vec3u, @builtin(local_invocation_index) place: u32, @builtin(num_workgroups) groups: vec3u) {
    var bits = 0x7fc00001u;
    ${poison.join("\n")}
    workgroupBarrier();
    let thread = 63 - place;
    let id = groups - 1 - own;`;
  const changed = code.replace(/id: vec3u, @builtin\(local_invocation_index\) thread: u32\) \{/, start);
  assert.is.not(changed, code);
  return changed;
}

const on = (rewrite, work, subgroup) =>
  withFakeGpu({ rewrite, subgroup }, async () => {
    const device = await openDevice("webgpu");
    return work(device).finally(() => device.dispose());
  });

const random = Random.fromSeed(5);
const normal = (name, shape) => random.stream(name).normal(shape).apply("copy");

function kernels(device) {
  const [left, right, table] = [normal("a", [70, 150]), normal("b", [150, 530]), normal("c", [300, 8])];
  const product = left.matmul(right);
  const rows = random.uniform([900]).mul(300).floor().minimum(299).toUint();
  const weights = normal("w", [5, 5]);
  const loop = scan(3, { x: normal("x", [5, 200]) }, ({ x }) => ({ state: { x: weights.matmul(x).tanh() } }));
  return evaluate(device, [
    product.softmax(1),
    product.sum(),
    normal("t", [200, 400]).transpose().mul(2),
    loop.state.x,
    ...grad(table.take(rows).square().sum(), [table]),
  ]);
}

if (hasWebGpu()) {
  test("every kind of kernel gives the same bits", async () => {
    assert.equal(await on(reversedAndPoisoned, kernels), await on(undefined, kernels));
  });

  test("so do those that use subgroups, which agree with those that do not", async () => {
    // Every adapter's subgroups have at least four invocations.
    const [plain, shuffled] = [await on(undefined, kernels), await on(undefined, kernels, [4, 128])];
    assert.equal(await on(reversedAndPoisoned, kernels, [4, 128]), shuffled);
    assertAllNear(shuffled[0], plain[0], 1e-6);
  });

  test("so do a price and its Greeks", async () => {
    const options = { method: "call-rule", paths: 512, greeks: true };
    const priced = async (device) => ({ ...(await price(baseTrade(), { ...options, device })), seconds: 0 });
    assert.equal(await on(reversedAndPoisoned, priced), await on(undefined, priced));
  });

  test("a missing barrier is found", async () => {
    const planted = (code) => reversedAndPoisoned(code.replaceAll("workgroupBarrier();", ""));
    assert.not.equal(await on(planted, kernels), await on(undefined, kernels));
  });
}

test.run();
