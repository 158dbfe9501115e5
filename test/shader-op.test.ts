// A user's WGSL as an op, and copies between a program and a user's GPUBuffer.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { create, globals } from "webgpu";
import { Sampler } from "../audit/check.ts";
import { auditFunction } from "../audit/index.ts";
import { benchmark } from "../bench/index.ts";
import { evaluate, grad, openDevice, scan, variable } from "../engine/index.ts";
import { shaderOp } from "../engine/shader-op.ts";
import { hasWebGpu } from "./support/adapter.ts";
import { assertAllNear, assertRejects } from "./support/assert.ts";
import { sharedDevices } from "./support/devices.ts";

const deviceFor = sharedDevices(test);
const sampler = new Sampler(1);

const WGSL = `override M: u32; override N: u32; override K: u32;
@group(0) @binding(0) var<storage, read> a: array<f32>;
@group(0) @binding(1) var<storage, read> b: array<f32>;
@group(0) @binding(2) var<storage, read_write> c: array<f32>;
@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.y >= M || id.x >= N) { return; }
  var sum = 0.0;
  for (var k = 0u; k < K; k++) { sum += a[id.y * K + k] * b[k * N + id.x]; }
  c[id.y * N + id.x] = sum;
}`;

/** A product, with a part of its WGSL replaced. */
const productWith = (from = "", to = "", changes = {}) =>
  shaderOp({
    reference: (a, b) => a.matmul(b),
    wgsl: WGSL.replace(from, to),
    workgroups: (a, b) => [Math.ceil(b.shape[1] / 8), Math.ceil(a.shape[0] / 8)],
    constants: (a, b) => ({ M: a.shape[0], K: a.shape[1], N: b.shape[1] }),
    ...changes,
  });

const product = productWith();
const [a, b] = [sampler.variable([13, 50]), sampler.variable([50, 7])];

test("off the GPU the reference runs, and the audit and the benchmark say so", async () => {
  const broken = productWith("fn main", "nonsense");
  const [actual, expected] = await evaluate(await deviceFor("wasm"), [broken(a, b), a.matmul(b)]);
  assert.equal(actual, expected);
  assert.match((await auditFunction(broken, [a, b], { backend: "wasm" })).notes[0], /NOT RUN/);
  const row = await benchmark({ name: "mine", trace: () => broken(a, b) }, { backend: "wasm", rounds: 1 });
  assert.match(row.notes[0], /NOT RUN/);
});

test("a wrong definition or call is refused by name", () => {
  assert.throws(() => productWith("", "", { workgroup: 1 }), /no option "workgroup"/);
  assert.throws(() => productWith("", "", { wgsl: undefined }), /wgsl of shaderOp must be a string/);
  assert.throws(
    () => productWith("", "", { workgroups: () => 1.5 })(a, b),
    /whole numbers from 1 to 65535, not \[1.5\]/,
  );
  assert.throws(() => productWith("", "", { reference: () => [a] })(a, b), /must give one tensor/);
  assert.throws(() => product(a, 2), /takes tensors alone/);
});

if (hasWebGpu()) {
  test("on the GPU it is the shader that runs", async () => {
    const [doubled, plain] = await evaluate(await deviceFor("webgpu"), [
      productWith("= sum;", "= 2 * sum;")(a, b),
      a.matmul(b).mul(2),
    ]);
    assertAllNear(doubled, plain, 1e-4);
  });

  test("a run is one dispatch, however many rows the result has", async () => {
    const device = await deviceFor("webgpu");
    const before = device.stats.dispatches;
    await evaluate(device, [product(sampler.variable([200, 8]), sampler.variable([8, 12]))]);
    assert.is(device.stats.dispatches - before, 1);
  });

  test("it works on views, after itself, in a loop and under a gradient", async () => {
    const [w, x] = [sampler.variable([8, 8]), sampler.variable([8, 12])];
    function graph(times) {
      const { state, outputs } = scan(3, { x }, ({ x }) => ({
        state: { x: times(w, x).tanh() },
        outputs: { y: times(w, x) },
      }));
      const chain = times(times(b.transpose(), a.transpose()).slice(1, 6), a.mul(0.1));
      return [state.x, outputs.y, chain, times(w, w), ...grad(state.x.sum().add(chain.square().mean()), [w, a])];
    }
    const expected = await evaluate(
      await deviceFor("reference"),
      graph((p, q) => p.matmul(q)),
    );
    const actual = await evaluate(await deviceFor("webgpu"), graph(product));
    actual.forEach((values, i) => assertAllNear(values, expected[i], 1e-4));
  });

  test("it sees each new value of a variable that a program updates", async () => {
    const [held, swap] = [
      variable(
        [4, 4],
        Array.from({ length: 16 }, (_, i) => +(i % 5 === 0)),
      ),
      sampler.variable([4, 4]),
    ];
    const program = await (await deviceFor("webgpu")).compile({ updates: [[held, product(held, swap)]] });
    for (let run = 0; run < 3; run++) await program.run();
    const [expected] = await evaluate(await deviceFor("reference"), [swap.matmul(swap).matmul(swap)]);
    assertAllNear(await program.read(held), expected, 1e-5);
    assert.match((await program.profile()).map(({ name }) => name).join(), "shader");
    program.dispose();
  });

  test("a shader that is at fault gets its line or its element, and the device goes on working", async () => {
    const device = await deviceFor("webgpu");
    for (const [from, to, message] of [
      ["var sum = 0.0", "var sum = zero", /Line 8 of the shader: .*zero[^]*var sum = zero/],
      ["@binding(2)", "@binding(3)", /Line 4 of the shader: .*the result is binding 2/],
      ["read> b", "read_write> b", /Line 3 of the shader: .*var<storage, read>/],
      ["fn main", "fn start", /cannot run: .*main/],
      ["id.y >= M", "id.y >= M - 1", /did not write element \[12, 0\] of its result \[13, 7\]/],
      ["] = sum", "] += sum", /element \[0, 0\] .* or read it first/],
    ]) {
      await assertRejects(() => evaluate(device, [productWith(from, to)(a, b)]), message);
    }
    assert.is((await evaluate(device, [product(a, b)]))[0].length, 91);
  });

  test("the audit, checking mode and the benchmark pass a right shader, and fail one that sums in half precision", async () => {
    const half = productWith(/sum \+= (.*);/, "sum = quantizeToF16(sum + $1);");
    const device = await deviceFor("webgpu");
    const [right, wrong] = [
      await auditFunction(product, [a, b], { device }),
      await auditFunction(half, [a, b], { device }),
    ];
    assert.equal([right.passed, right.notes, wrong.passed], [true, [], false]);
    assert.match(wrong.checks[0].detail, /the shader does not give what its reference does/);

    const checking = await openDevice({ backend: "webgpu", check: true });
    await evaluate(checking, [product(a, b)]);
    await assertRejects(() => evaluate(checking, [half(a, b)]), /Check failed on webgpu at shader.*element \[/);
    await checking.dispose();

    const kernelOf = (op) => ({ name: "mine", trace: () => op(a, b) });
    assert.ok((await benchmark(kernelOf(product), { device, rounds: 1 })).checked);
    await assertRejects(() => benchmark(kernelOf(half), { device }), /failed its check .* element \[/);
  });

  test("a GPUBuffer is written from and read into, whether or not the rows are whole quads", async () => {
    const dawn = create([]);
    const gpuDevice = await (await dawn.requestAdapter()).requestDevice();
    const device = await openDevice({ gpuDevice });
    const { COPY_SRC, COPY_DST, MAP_READ } = globals.GPUBufferUsage;
    for (const shape of [[3, 5], [2, 8], [7]]) {
      const x = variable(shape);
      const [y, values] = [x.mul(2), Float32Array.from({ length: x.size }, (_, i) => i + 1)];
      const [source, target] = [COPY_SRC | COPY_DST, COPY_DST | MAP_READ].map((usage) =>
        gpuDevice.createBuffer({ size: 4 * x.size, usage }),
      );
      gpuDevice.queue.writeBuffer(source, 0, values);
      const [program, reads] = [await device.compile({ outputs: [y] }), device.stats.reads];
      await program.write(x, source);
      await program.run();
      await program.read(y, target);
      assert.is(device.stats.reads, reads);
      await target.mapAsync(globals.GPUMapMode.READ);
      assert.equal(
        [...new Float32Array(target.getMappedRange())],
        Array.from(values, (value) => 2 * value),
      );
      await assertRejects(() => program.write(x, target), /needs \d+ bytes and COPY_SRC/);
      program.dispose();
      assert.equal((await evaluate(device, [x.add(0)]))[0], values);
      const onWasm = await (await deviceFor("wasm")).share([x]);
      await assertRejects(() => onWasm.write(x, source), /A GPUBuffer needs webgpu/);
    }
    await device.dispose();
    gpuDevice.destroy();
    assert.ok(await gpuDevice.lost.then(() => dawn));
  });
}

test.run();
