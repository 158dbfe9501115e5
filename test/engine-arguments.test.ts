// Calls in the habits of NumPy and PyTorch: each works, or says what to write.

import { inspect } from "node:util";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  concat,
  constant,
  evaluate,
  iota,
  openDevice,
  Random,
  scan,
  stack,
  tensor,
  variable,
  variablesOf,
} from "../engine/index.ts";
import { assertRejects } from "./support/assert.ts";
import { sharedDevices } from "./support/devices.ts";

const deviceFor = sharedDevices(test);
const x = tensor([[1, 2, 6], [4, 5, 3]]); // prettier-ignore

test("each call gives the shape and values that NumPy does", async () => {
  const [p, q] = [tensor([0, 0, 1, 1]).equal(1), tensor([0, 1, 0, 1]).equal(1)];
  const word = tensor([12], "uint32");
  const calls = [
    [x.mean(1, { keepDims: true }), [2, 1], [3, 4]],
    [x.sum(1, { keepDims: false }), [2], [9, 12]],
    [x.sum(undefined, { keepDims: true }), [1, 1], [21]],
    [x.sum([]), [2, 3], [1, 2, 6, 4, 5, 3]],
    [x.argmax(-1, { keepDims: true }), [2, 1], [2, 1]],
    [x.take(2, -1), [2], [6, 3]],
    [x.gather(-1), [3], [4, 5, 3]],
    [x.take(-3, 1), [2], [1, 4]],
    [x.slice(1), [1, 3], [4, 5, 3]],
    [x.slice(-2, undefined, 1), [2, 2], [2, 6, 5, 3]],
    [x.slice(0, -1, -1), [2, 2], [1, 2, 4, 5]],
    [x.pad(1, 0), [3, 3], [0, 0, 0, 1, 2, 6, 4, 5, 3]],
    [x.pad(0, 1, -1, -Infinity), [2, 4], [1, 2, 6, -Infinity, 4, 5, 3, -Infinity]],
    [x.with(-1, 0), [2, 3], [1, 2, 6, 0, 0, 0]],
    [x.with(1, tensor([7, 8]), 1), [2, 3], [1, 7, 6, 4, 8, 3]],
    [x.with(x.argmax(1), 9, 1), [2, 3], [1, 2, 9, 4, 9, 3]],
    [x.add(tensor([0, -Infinity, -Infinity])).softmax(1), [2, 3], [1, 0, 0, 1, 0, 0]],
    [variablesOf({ mask: { shape: [2], values: Float32Array.of(0, -Infinity) } }).mask, [2], [0, -Infinity]],
    [x.reshape([-1, 2]), [3, 2], [1, 2, 6, 4, 5, 3]],
    [stack([x.gather(0), x.gather(1)], 1), [3, 2], [1, 4, 2, 5, 6, 3]],
    [stack([tensor([1, 2]), constant(7)], -1), [2, 2], [1, 7, 2, 7]],
    [tensor(5), [], [5]],
    [tensor([[], []]), [2, 0], []],
    [tensor([Float32Array.of(1, 2), [3, 4]]), [2, 2], [1, 2, 3, 4]],
    [tensor([[1n], [2n]], "uint32"), [2, 1], [1, 2]],
    [variable([2], BigInt64Array.of(3n, 0n), "uint32"), [2], [3, 0]],
    [stack([p.or(q), p.xor(q), p.not()]), [3, 4], [0, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0, 0]],
    [concat([word.or(10), word.not()]), [2], [14, 2 ** 32 - 13]],
  ];
  for (const backend of ["reference", "wasm"]) {
    const results = await evaluate(
      await deviceFor(backend),
      calls.map(([result]) => result),
    );
    calls.forEach(([result, ...expected], i) => assert.equal([result.shape, [...results[i]]], expected, `call ${i}`));
  }
});

test("an extra or misplaced argument is refused with its cause", () => {
  const random = Random.fromSeed(1);
  const refusals = [
    [() => x.round(2), /round takes at most 0 arguments, not 1/],
    [() => x.transpose(0, 1), /transpose takes at most 1 argument, not 2/],
    [() => x.slice(0, 2, 1, 2), /slice takes at most 3/],
    [() => x.argmax([0, 1]), /has no axis 0,1/],
    [() => x.take(2), /take was given an index past the end of an axis of length 2/],
    [() => x.gather(-4, 1), /gather was given an index past the end of an axis of length 3/],
    [() => x.gather(0.5), /0.5 is not a finite uint32/],
    [() => x.slice(-3), /Cannot slice -3 to 2 from axis 0 of \[2, 3\]/],
    [() => x.slice(0, 1.5), /A shape is whole numbers/],
    [() => x.pad(-1, 0), /A shape is whole numbers/],
    [() => x.with(0, x), /\[2, 3\] does not broadcast to \[3\]/],
    [() => x.with(0, iota(3)), /with needs a float32 operand, not uint32/],
    [() => variable([4, 5, 2]).matmul(x), /not \[4, 5, 2\] and \[2, 3\]. For .* write a.batchMatmul\(b\)/],
    [() => variablesOf({ mask: { shape: [1], values: Float32Array.of(NaN) } }), /"mask": NaN is not/],
    [() => x.less(2).min(), /Convert a comparison with toFloat/],
    [() => x.less(2).argmax(0), /Convert a comparison with toFloat/],
    [() => x.toUint().logSumExp(), /logSumExp needs a float32 operand, not uint32/],
    [() => x.reshape(6), /A shape is a list such as \[2, 3\], not 6/],
    [() => x.reshape([-1, -1]), /A shape is whole numbers/],
    [() => x.reshape([-1, 4]), /Cannot reshape \[2, 3\] to \[-1, 4\]/],
    [() => x.sum(0, true), /are \{ keepDims: true \}, not true/],
    [() => x.sum(0, { keepdim: true }), /are \{ keepDims: true \}, not \{"keepdim":true\}/],
    [() => x.sum([1, -1]), /name one axis twice/],
    [() => x.max(x), /has no axis Tensor float32 \[2, 3\]/],
    [() => x.cumsum(), /has no axis undefined/],
    [() => x.not(), /not needs a bool operand/],
    [() => x.add(1e39), /not a finite float32/],
    [() => iota(2).add(Infinity), /not a finite uint32/],
    [() => iota(2, 5), /iota takes at most 1 argument/],
    [() => concat(x, x), /concat\(\[a, b\], axis\)/],
    [() => stack([x, 1]), /stack\(\[a, b\], axis\)/],
    [() => constant(1, "uint32"), /A shape is a list/],
    [() => constant(1, [], "int32"), /no type int32/],
    [() => tensor([[1, 2], [3]]), /differ in shape: \[2\] and \[1\]/],
    [() => tensor([1, [2]]), /differ in shape: \[\] and \[1\]/],
    [() => tensor([1, null]), /null is not a finite float32/],
    [() => tensor([1n, -1n], "uint32"), /-1 is not a finite uint32/],
    [() => random.normal([3], 0, 2), /normal takes at most 1 argument, not 3/],
    [() => scan(2, { x }, (state) => ({ state }), { reversed: true }), /scan are \{ reverse: true \}/],
  ];
  for (const [build, pattern] of refusals) assert.throws(build, pattern, `${build.toString()} should be refused`);
});

test("openDevice refuses a misspelt option", () =>
  assertRejects(() => openDevice({ bakend: "wasm" }), /has no option "bakend"; it has backend, threads/));

test("a printed tensor shows its name, type and shape", () => {
  assert.is(String(x), "Tensor float32 [2, 3] (evaluate gives its values)");
  assert.match(inspect({ y: x.less(0).named("mask") }), 'y: Tensor "mask" bool [2, 3]');
});

test.run();
