// Random programs of every op agree with `reference` on each back end, and their gradients with central differences.
// `npm run fuzz` hunts for longer.

import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Sampler } from "../audit/check.ts";
import { programOf } from "../audit/compiler/graphs.ts";
import { orderOf, variablesBehind } from "../audit/float64.ts";
import { checkGradient, weigh } from "../audit/gradients.ts";
import { openDevice } from "../engine/index.ts";
import { FAST_BACKENDS } from "./support/devices.ts";
import { openWarmDevice, recipes, tryRandomPrograms } from "./support/random-programs.ts";

for (const { numRuns, seed, ...options } of [
  { backend: "wasm", threads: 1, numRuns: 400, seed: 1 },
  { backend: "wasm", threads: 2, numRuns: 200, seed: 2 },
  { backend: "webgpu", numRuns: 15, seed: 3 },
].filter(({ backend }) => FAST_BACKENDS.includes(backend))) {
  test(`${numRuns} random programs agree with reference, with ${JSON.stringify(options)}`, async () => {
    const device = await openWarmDevice(options);
    const { submits } = device.stats;
    const tried = await tryRandomPrograms(device, { numRuns, seed }).finally(() => device.dispose());
    assert.is(tried, numRuns);
    if (options.threads > 1) assert.ok(device.stats.submits > submits, "no program reached the second thread");
  });
}

test("random programs have every kind of op, nested and reversed loops, updates, and indices to check", () => {
  const seen = new Set();
  function note(nodes, depth) {
    for (const { op } of nodes) {
      seen.add(op.kind);
      if (op.kind !== "loop") continue;
      seen
        .add(`loop ${depth + 1} deep`)
        .add(`reverse ${op.loop.reverse}`)
        .add(`checked ${op.loop.isChecked}`);
      note(op.loop.body, depth + 1);
    }
  }
  for (const { outputs, updates, fuse } of fc.sample(recipes, { numRuns: 400, seed: 1 }).map(programOf)) {
    note(orderOf(outputs), 0);
    seen.add(`updates ${updates.length > 0}`).add(`fuse ${fuse}`);
  }
  const kinds = `constant variable iota elementwise broadcast reshape transpose slice concat index gather reduce
    softmax matmul inner scatter final stacked`.split(/\s+/);
  const wanted = [...kinds, "loop 3 deep", "reverse true", "checked true", "updates true", "fuse false"];
  assert.equal(
    wanted.filter((trait) => !seen.has(trait)),
    [],
  );
});

test("the gradients of random programs agree with central differences", async () => {
  const device = await openDevice("reference");
  const property = fc.asyncProperty(recipes, async (recipe) => {
    const sampler = new Sampler(2);
    const results = programOf(recipe).outputs.filter(({ dtype }) => dtype === "float32");
    const sources = variablesBehind(results).filter(({ dtype }) => dtype === "float32");
    fc.pre(sources.length > 0 && results.every(({ size }) => size <= 300));
    // One more term in every source keeps each gradient away from 0, where a relative error means nothing.
    const scalar = [...results, ...sources].map((x) => weigh(x, sampler)).reduce((sum, term) => sum.add(term));
    const { measured, detail } = await checkGradient(device, sampler, { scalar, sources });
    assert.ok(measured <= 1e-5, detail);
  });
  await fc.assert(property, { numRuns: 40, seed: 1, includeErrorInReport: true });
});

test.run();
