import { readFileSync } from "node:fs";
import fc from "fast-check";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { evaluate, readTensors, variable, variablesOf } from "../engine/index.ts";
import { under } from "../engine/named.ts";
import { loadTensors, saveTensors } from "../engine/safetensors.ts";
import { loadPolicy } from "../pricing/index.ts";
import { mlp } from "../rl/index.ts";
import { assertAllNear, assertRejects } from "./support/assert.ts";
import { BACKENDS, sharedDevices } from "./support/devices.ts";
import { headerOf, withHeader } from "./support/policy-file.ts";

const test = suite("safetensors");
const deviceFor = sharedDevices(test);
const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url));
const fromPyTorch = fixture("safetensors/pytorch.safetensors");

function withEntry(bytes, name, changes) {
  const { header } = headerOf(bytes);
  return withHeader(bytes, JSON.stringify({ ...header, [name]: { ...header[name], ...changes } }));
}

test("PyTorch's file gives PyTorch's values exactly, for every type", () => {
  const expected = JSON.parse(fixture("safetensors/pytorch.json").toString());
  const { tensors, metadata, dtypes } = loadTensors(fromPyTorch);
  assert.equal(metadata, expected.metadata);
  assert.equal(Object.keys(tensors).sort(), Object.keys(expected.tensors).sort());
  for (const [name, { shape, values }] of Object.entries(tensors)) {
    const listed = expected.tensors[name].values.match(/\S+/g) ?? [];
    assert.equal([shape, values.length], [expected.tensors[name].shape, listed.length], name);
    listed.forEach((text, i) => assert.ok(Object.is(values[i], Number(text)), `${name}: ${values[i]} for ${text}`));
  }
  const types = ["bf16", "scalar", "i8"].map((name) => `${dtypes[name]} ${tensors[name].values.constructor.name}`);
  assert.equal(types, ["BF16 Float32Array", "I64 Uint32Array", "I8 Float64Array"]);
});

test("PyTorch's network gives PyTorch's outputs", async () => {
  const { tensors } = loadTensors(fromPyTorch);
  const { inputs, ...weights } = variablesOf({ inputs: tensors.inputs, ...under("net", tensors) });
  const [outputs] = await evaluate(await deviceFor("wasm"), [mlp("net", weights, inputs.transpose()).transpose()]);
  assertAllNear(outputs, tensors.outputs.values, 1e-6);
});

test("what is saved is aligned, and loads the same", () => {
  const { tensors, metadata } = loadTensors(fromPyTorch);
  const odd = { ["__proto__"]: { shape: [], values: new Float32Array([1, 2]).subarray(1) }, ...tensors };
  const bytes = saveTensors(odd, metadata);
  const { length, header } = headerOf(bytes);
  assert.equal([length % 8, header.f64.data_offsets[0] % 8], [0, 0]);
  const loaded = loadTensors(Buffer.concat([Buffer.of(0), bytes]).subarray(1));
  assert.equal(loaded.metadata, metadata);
  const listOf = (record) => Object.entries(record).map(([name, x]) => `${name} ${x.shape} ${x.values}`);
  assert.equal(listOf(loaded.tensors).sort(), listOf(odd).sort());
  assert.equal(loadTensors(saveTensors({})).tensors, {});
});

for (const backend of BACKENDS) {
  test(`variables keep their values and types through a file, on ${backend}`, async () => {
    const device = await deviceFor(backend);
    const state = { weights: variable([2], [1.5, -2]), count: variable([], [2 ** 32 - 1], "uint32") };
    const shared = await device.share(Object.values(state));
    const { weights, count } = variablesOf(loadTensors(saveTensors(await readTensors(shared, state))).tensors);
    assert.equal((await evaluate(device, [weights, count.add(2)])).map(String), ["1.5,-2", "1"]);
    shared.dispose();
  });
}

test("a damaged file is refused with the cause", async () => {
  const pair = { shape: [2], values: new Float32Array([1, 2]) };
  const bytes = saveTensors({ a: pair, b: pair });
  for (const [damaged, message] of [
    [bytes.subarray(0, 5), /truncated: it has only 5 bytes/],
    [bytes.subarray(0, 20), /truncated: it ends inside its header/],
    [bytes.subarray(0, -1), /truncated: it ends before tensor "b" does/],
    [Buffer.concat([bytes, Buffer.alloc(3)]), /3 bytes belong to no tensor/],
    [Buffer.from("PK\x03\x04 a zip archive, as torch.save writes"), /not a safetensors file/],
    [bytes.with(7, 1), /claims a header of/],
    [withHeader(bytes, "{a"), /header is not JSON/],
    [withEntry(bytes, "b", { data_offsets: [4, 12] }), /tensors overlap/],
    [withEntry(bytes, "b", { shape: [3] }), /entry for tensor "b" is not valid/],
    [withEntry(bytes, "b", { dtype: "toString" }), /entry for tensor "b" is not valid/],
    [withEntry(bytes, "b", { dtype: "F8_E4M3", shape: [8] }), /tensor "b" of type F8_E4M3, which cannot be read/],
    [withEntry(bytes, "b", { dtype: "I64", shape: [] }), /integer of 2\^53 or more in tensor "b"/],
    ["model.safetensors", /takes a file's bytes/],
  ]) {
    await assertRejects(() => loadTensors(damaged), message);
  }
  const flips = fc.tuple(fc.nat(headerOf(fromPyTorch).length + 7), fc.nat(7));
  const loadsOrExplains = ([at, bit]) => {
    try {
      return Object.keys(loadTensors(fromPyTorch.with(at, fromPyTorch[at] ^ (1 << bit))).tensors).length > 0;
    } catch (error) {
      return error instanceof RangeError && error.message.startsWith("The file ");
    }
  };
  fc.assert(fc.property(flips, loadsOrExplains), { seed: 1, numRuns: 1000 });
});

test("what cannot be saved is named", () => {
  const values = new Float32Array(2);
  for (const w of [variable([2]), { shape: [2], values: [1, 2] }, { shape: [3], values }, { values }]) {
    assert.throws(() => saveTensors({ w }), /Cannot save "w"/);
  }
  assert.throws(() => saveTensors({ __metadata__: { shape: [2], values } }), /Cannot save "__metadata__"/);
  assert.throws(() => saveTensors({}, { note: "a\ud83d" }), /"a\\ud83d": it has half of a surrogate pair/);
  assert.throws(() => saveTensors({ "\ude00": { shape: [2], values } }), /half of a surrogate pair/);
  assert.is(loadTensors(saveTensors({}, { note: "\ud83d\ude00" })).metadata.note, "😀");
  assert.throws(() => saveTensors({}, { epoch: 3 }), /metadata "epoch" must be a string/);
});

test("a policy whose weights are relabelled as integers is refused, though its checksum holds", async () => {
  const bytes = withEntry(fixture("stored/between-releases/format-2-a2c.safetensors"), "actor.0.bias", {
    dtype: "U32",
  });
  await assertRejects(() => loadPolicy(bytes), /entry for tensor "actor.0.bias" is not valid/);
});

test.run();
