// Random graphs on random shapes: values and gradients agree on every back end, fused or not.
// For a longer hunt, set PROPERTY_SCALE to multiply the number of graphs, and PROPERTY_SEED.

import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Sampler } from "../audit/check.ts";
import { checkGradient } from "../audit/gradients.ts";
import { topologicalOrder } from "../engine/graph.ts";
import { concat, grad, iota, Random, scan, variable } from "../engine/index.ts";
import { interpret } from "../engine/reference.ts";
import { FAST_BACKENDS, sharedDevices } from "./support/devices.ts";

const deviceFor = sharedDevices(test);
const LENGTHS = [1, 2, 3, 4, 5, 8, 9, 17, 33, 67];
const MOST_ELEMENTS = 3000;
const TOLERANCE = 1e-4;

/** Each makes a tensor from `x`. `t.like(shape)` gives another operand, and `t.pick(n)` a number below n. */
const OPS = {
  add: (x, t) => x.add(t.like(x.shape)),
  mul: (x, t) => x.mul(t.like(x.shape)),
  mulAdd: (x, t) => t.like(x.shape).mulAdd(x, t.like(x.shape)),
  div: (x, t) => t.like(x.shape).div(x.square().add(0.5)),
  maximum: (x, t) => x.maximum(t.like(x.shape)),
  select: (x, t) => x.less(t.like(x.shape)).select(x.neg(), t.like(x.shape)),
  unary: (x, t) => x[["relu", "abs", "tanh", "normalCdf", "millsRatio", "stopGradient"][t.pick(6)]](),
  bounded: (x, t) => x.tanh().add(1.5)[["exp", "log", "sqrt", "sinPi"][t.pick(4)]](),
  noise: (x, t) => x.add(Random.fromSeed(1).atStep(t.step).normal(x.shape)),
  reduce: (x, t) => x[["mean", "sum", "max", "min"][t.pick(4)]](t.axis(x)),
  total: (x) => x.sub(x.mean()),
  softmax: (x, t) => x[t.pick(2) ? "softmax" : "logSoftmax"](t.axis(x)),
  broadcast: (x, t) => x.broadcastTo([t.length(x), ...x.shape]),
  widen: (x, t) => x.reshape([...x.shape, 1]).mul(t.like([t.length(x)])),
  flatten: (x) => x.reshape([x.size]),
  reshape: (x) => x.reshape(x.shape.toReversed()),
  transpose(x, t) {
    const axes = [...x.shape.keys()];
    return x.transpose([...axes.splice(t.axis(x), 1), ...(t.pick(2) ? axes : axes.toReversed())]);
  },
  slice(x, t) {
    const axis = t.axis(x);
    const start = t.pick(x.shape[axis]);
    return x.slice(start, start + 1 + t.pick(x.shape[axis] - start), axis);
  },
  concat(x, t) {
    const axis = t.axis(x);
    const shape = x.shape.with(axis, t.pick(2) ? x.shape[axis] : 1 + t.pick(5));
    return concat([t.like(shape).broadcastTo(shape), x], axis);
  },
  gather(x, t) {
    const axis = t.axis(x);
    const lanes = x.shape.toSpliced(axis, 1).at(-1) ?? 7;
    return x.gather(t.pick(2) ? t.step : iota(lanes).mul(5).and(7), axis);
  },
  argmax: (x, t) => x.gather(t.like(x.shape).broadcastTo(x.shape).argmax(0)),
  matmul: (x, t) =>
    t
      .whole([t.length(x.gather(0)), x.shape[0]])
      .matmul(x)
      .div(Math.sqrt(x.shape[0])),
  gram(x) {
    const flat = x.reshape([x.shape[0], x.size / x.shape[0]]);
    return x.shape[0] > 40 ? x : flat.matmul(flat.transpose()).div(flat.shape[1]);
  },
};

/** The choices for one op. Shrinking makes them small, and so makes the graph simple. */
const choices = fc.array(fc.nat(999), { minLength: 8, maxLength: 8 });
const op = fc.record({ name: fc.constantFrom(...Object.keys(OPS)), choices });
const listOf = (item, maxLength) => fc.array(item, { minLength: 1, maxLength, size: "max" });
const loopOf = (item) => fc.record({ body: listOf(item, 4), choices });
const mostly = (common, rare) => fc.oneof({ arbitrary: common, weight: 6 }, rare);
const recipesOf = (mostOps) =>
  fc.record({
    shape: fc
      .array(fc.constantFrom(...LENGTHS), { minLength: 1, maxLength: 3 })
      .filter((shape) => sizeOf(shape) < 1000),
    ops: listOf(mostly(op, loopOf(mostly(op, loopOf(op)))), mostOps),
  });
const sizeOf = (shape) => shape.reduce((a, b) => a * b, 1);
const fits = (from, to) => from.length <= to.length && from.every((n, i) => n === 1 || n === to.at(i - from.length));

function trace({ shape, ops }) {
  const sampler = new Sampler(1);
  const inputs = [];
  const fresh = (shape) => (inputs.push(sampler.variable(shape)), inputs.at(-1));

  /** Applies ops in turn. Each takes one of the latest tensors, and may share any earlier one. */
  function extend(earlier, ops, step) {
    const pool = [...earlier];
    for (const { name, body, choices } of ops) {
      let used = 0;
      const pick = (count) => choices[used++ % choices.length] % count;
      const like = (shape) => {
        const candidates = pool.filter((tensor) => fits(tensor.shape, shape));
        return candidates[pick(candidates.length + 1)] ?? fresh(shape.map((length) => (pick(3) ? length : 1)));
      };
      const length = (x) => Math.max(1, Math.min(LENGTHS[pick(LENGTHS.length)], Math.floor(MOST_ELEMENTS / x.size)));
      const t = { pick, like, length, step, axis: (x) => pick(x.shape.length), whole: fresh };
      const chosen = pool.at(pick(4) === 3 ? -1 - pick(pool.length) : -1);
      const x = chosen.shape.length > 0 ? chosen : chosen.reshape([1]);
      pool.push(...(body ? loop(x, pool, body, t) : [OPS[name](x, t)]));
    }
    return pool;
  }

  function loop(start, pool, body, { pick, like }) {
    const steps = 1 + pick(4);
    const table = fresh([steps, ...start.shape]);
    const { state, outputs } = scan(
      steps,
      { x: start, other: like(start.shape) },
      ({ x, other }, step) => {
        const inside = extend([...pool, table.gather(step), other, x], body, step);
        const next = inside.findLast((tensor) => fits(tensor.shape, x.shape));
        const last = inside.at(-1);
        const nextOther = fits(last.shape, other.shape) ? other.mul(last).tanh() : other.add(last.mean().tanh());
        return { state: { x: next.add(other).tanh().broadcastTo(x.shape), other: nextOther }, outputs: { last } };
      },
      { reverse: pick(2) === 1 },
    );
    return pick(2) || outputs.last.size > MOST_ELEMENTS ? [state.other, state.x] : [state.x, outputs.last];
  }

  const results = extend([fresh(shape)], ops, variable([], [1], "uint32")).slice(-3);
  const loss = results.map((result) => result.mul(sampler.variable(result.shape)).sum()).reduce((a, b) => a.add(b));
  return { loss, inputs, outputs: [...results, ...grad(loss, inputs)] };
}

function interpreted(outputs, review) {
  const order = topologicalOrder(outputs, (node) => node.inputs);
  const variables = order.filter((node) => node.op.kind === "variable");
  const values = new Map(variables.map((node) => [node, Float64Array.from(node.op.initial)]));
  interpret(order, values, review);
  return outputs.map((output) => values.get(output));
}

/** The largest error in any output, relative to that output's largest value or to 1. */
function gapBetween(actual, expected) {
  const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return largest(
    expected.map((values, k) => largest(values.map((v, i) => v - actual[k][i])) / Math.max(1, largest(values))),
  );
}

/** Leaves out a graph that rounding alone upsets, such as one that compares two values that are equal in theory. */
function stableValues(outputs) {
  const expected = interpreted(outputs);
  const rounded = interpreted(outputs, (node, value) => (node.dtype === "float32" ? value.map(Math.fround) : value));
  fc.pre(gapBetween(rounded, expected) < TOLERANCE / 20);
  return expected;
}

function forRandomGraphs(count, mostOps, property) {
  const { PROPERTY_SCALE = 1, PROPERTY_SEED = 1 } = process.env;
  const settings = { numRuns: count * Number(PROPERTY_SCALE), seed: Number(PROPERTY_SEED), maxSkipsPerRun: 1 };
  return fc.assert(fc.asyncProperty(recipesOf(mostOps), property), { ...settings, includeErrorInReport: true });
}

for (const [backend, fuse, count, mostOps] of [
  ["wasm", true, 30, 10],
  ["wasm", false, 6, 6],
  ["webgpu", true, 6, 3],
].filter(([backend]) => FAST_BACKENDS.includes(backend))) {
  test(`random graphs agree with reference on ${backend}, ${fuse ? "fused" : "unfused"}`, () =>
    forRandomGraphs(count, mostOps, async (recipe) => {
      const { outputs } = trace(recipe);
      const expected = stableValues(outputs);
      const program = await (await deviceFor(backend)).compile({ outputs, fuse });
      await program.run();
      const gap = gapBetween(await Promise.all(outputs.map((output) => program.read(output))), expected);
      program.dispose();
      assert.ok(gap <= TOLERANCE, `the gap is ${gap}`);
    }));
}

test("the gradients of random graphs agree with central differences", () =>
  forRandomGraphs(15, 6, async (recipe) => {
    const { loss, inputs } = trace(recipe);
    // One more term in every input keeps each gradient away from 0, where a relative error means nothing.
    const scalar = inputs.reduce((sum, input) => sum.add(input.sum()), loss);
    const device = await deviceFor("reference");
    const { measured, detail } = await checkGradient(device, new Sampler(2), { scalar, sources: inputs });
    assert.ok(measured <= 1e-5, detail);
  }));

test.run();
