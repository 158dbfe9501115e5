// The shapes at which the tuned kernels change their tiles, loops or fusion.

import { test } from "uvu";
import { concat, evaluate, grad, scan } from "../engine/index.ts";
import { range } from "../engine/shape.ts";
import { assertAllNear } from "./support/assert.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";
import { sampleVariable } from "./support/op-cases.ts";

const deviceFor = sharedDevices(test);

function network([inputs, width, outputs], batch) {
  const ones = batch.map(() => 1);
  const shapes = [
    [width, inputs],
    [width, ...ones],
    [outputs, width],
    [inputs, ...batch],
  ];
  const [first, bias, second, x] = shapes.map(sampleVariable);
  const hidden = first.matmul(x).add(bias).relu();
  const result = second.matmul(hidden).div(width);
  return [result, hidden, hidden.sum(0), ...grad(result.square().mean().mul(width), [first, bias, second, x])];
}

function recurrence() {
  const [first, second, start] = [
    [24, 3],
    [3, 24],
    [3, 22],
  ].map(sampleVariable);
  const { state } = scan(3, { x: start }, ({ x }) => ({ state: { x: second.matmul(first.matmul(x).relu()).div(8) } }));
  return [state.x, ...grad(state.x.square().mean(), [first, second])];
}

function alongRows(length) {
  const x = sampleVariable([3, length], 1);
  return [x.softmax(1).mul(length), x.logSoftmax(1), x.max(1), x.abs().mul(1000).toUint().add(1).min(1)];
}

function regrouped(batch) {
  const samples = sampleVariable([5, 6, batch], 1)
    .transpose([1, 0, 2])
    .reshape([6, 5 * batch]);
  return sampleVariable([20, 6], 2).matmul(samples.stopGradient());
}

/** A loop that is cut into laps, with a loop inside it, a state that nothing reads, and a history. */
function laps(reverse) {
  const [start, table] = [sampleVariable([2, 5], 1), sampleVariable([70], 2)];
  const { state, outputs } = scan(
    70,
    { x: start, unread: start },
    ({ x, unread }, step) => {
      const inside = scan(1999, { y: x }, ({ y }) => ({ state: { y: y.minimum(3) } })).state.y;
      return { state: { x: inside.mulAdd(0.9, table.gather(step)), unread: unread.exp() }, outputs: { x } };
    },
    { reverse },
  );
  return [state.x, outputs.x];
}

/** More state than an invocation keeps in registers, and a kernel too tall for a loop inside a shader. */
function tallState(rows) {
  const { state } = scan(3, { x: sampleVariable([rows, 6], 1) }, ({ x }) => ({
    state: { x: x.mulAdd(0.5, x.max(0)) },
  }));
  return state.x;
}

function shortLoop(steps, reverse) {
  const body = ({ x }, step) => ({ state: { x: x.mulAdd(2, step.toFloat().add(1)) } });
  return scan(steps, { x: sampleVariable([2, 5], 1) }, body, { reverse }).state.x;
}

function product(left, right) {
  const [a, b] = [sampleVariable(left, 1), sampleVariable(right, 2)];
  const result = a.batchMatmul(b);
  return [result, ...grad(result.mul(sampleVariable(result.shape, 3)).sum(), [a, b])];
}

function joined(parts, shape, axis) {
  const tensors = range(parts).map((i) => sampleVariable(shape, i));
  return concat(tensors, axis).square();
}

const ROW_LENGTHS = [16, 17, 64, 65, 252, 253, 256, 260, 1023, 4096, 4352];
const CASES = {
  "a 4-128-4 network on 100 rows": network([4, 128, 4], [100]),
  "a 3-17-1 network on 5 rows": network([3, 17, 1], [5]),
  "an 8-37-33 network on 1,101 rows": network([8, 37, 33], [1101]),
  "a 6-32-2 network on 3 groups of 70 rows": network([6, 32, 2], [3, 70]),
  "a shallow layer inside a loop": recurrence(),
  "loops of one, two and three steps, each way": [1, 2, 3].flatMap((steps) => [
    shortLoop(steps, false),
    shortLoop(steps, true),
  ]),
  "loops that are cut into laps": [...laps(false), ...laps(true)],
  "loops with 300 and 1,100 rows of state": [300, 1100].map(tallState),
  "lanes regrouped by divisors that are and are not powers of two": [8, 12, 7].map(regrouped),
  "a vector times a matrix, with depth left over": product([1, 300], [300, 21]),
  "a matrix times three vectors": product([9, 261], [261, 3]),
  "few results of great depth": product([3, 4099], [4099, 5]).slice(0, 1),
  "a batch of tiny products": product([50, 3, 2], [50, 2, 3]),
  "a batch with broadcast axes and narrow rows": product([2, 1, 37, 18], [3, 18, 7]),
  "a batch of deep products": product([2, 3, 600], [2, 600, 11]).slice(0, 1),
  "many parts joined along each kind of axis": [joined(17, [2], 0), joined(17, [2, 3, 2], 1), joined(17, [3, 2], 1)],
  "rows a power of two apart": [sampleVariable([7, 256], 1).transpose(), sampleVariable([5, 512], 1).add(1)],
  ...Object.fromEntries(ROW_LENGTHS.map((length) => [`rows of ${length}`, alongRows(length)])),
};

for (const [name, outputs] of Object.entries(CASES)) {
  for (const backend of FAST_BACKENDS) {
    test(`${name}: ${backend} agrees with reference`, async () => {
      const expected = await evaluate(await deviceFor("reference"), outputs);
      const actual = await evaluate(await deviceFor(backend), outputs);
      actual.forEach((values, i) => {
        // The gradients of a mean over many rows are hardly larger than the tolerance, so they are scaled up to 1.
        const scale = Math.min(
          1,
          expected[i].reduce((most, value) => Math.max(most, Math.abs(value)), 0),
        );
        const scaled = (numbers) => Array.from(numbers, (value) => value / scale);
        assertAllNear(scaled(values), scaled(expected[i]), 2e-5, `output ${i}`);
      });
    });
  }
}

test.run();
