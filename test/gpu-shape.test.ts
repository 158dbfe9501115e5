// The shape of the shipped preset's work on a GPU, counted at the WebGPU API. The dispatches are counted and not run.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { evaluate, iota, openDevice, variable } from "../engine/index.ts";
import { price, train } from "../pricing/index.ts";
import { hasWebGpu } from "./support/adapter.ts";
import { referenceCase } from "./support/cases.ts";
import { withFakeGpu } from "./support/fake-gpu.ts";

const { market, contract } = referenceCase("four-us-stocks").trade;
const fourStocks = (steps) => ({ market, contract: { ...contract, steps } });
const untrained = async (trade) => (await train(trade, { backend: "wasm", iterations: 0, paths: 2 })).policy;

/** Runs `action` with a device, and with `count`, which gives what a call adds to each of the adapter's totals. */
const onGpu = (action) =>
  withFakeGpu({ isDry: true }, async (seen) => {
    const opened = await openDevice({ backend: "webgpu" });
    const programs = [];
    let updating = 0;
    const device = {
      ...opened,
      async compile(options) {
        if (options.updates?.length > 0) updating++;
        return programs[programs.push(await opened.compile(options)) - 1];
      },
    };
    async function count(call) {
      const [{ maps, pipelines }, { reads }] = [seen, device.stats];
      seen.dispatches.length = programs.length = updating = 0;
      const result = await call();
      await device.finish();
      // A program that is disposed hands back what it updated, in one more map that nothing waits for.
      const [waits, unawaited] = [device.stats.reads - reads, seen.maps - maps - (device.stats.reads - reads)];
      assert.ok(unawaited >= 0 && unawaited <= updating, `${waits} reads, ${unawaited} maps, ${updating} programs`);
      return {
        result,
        programs,
        dispatches: [...seen.dispatches],
        reads: waits,
        pipelines: seen.pipelines - pipelines,
      };
    }
    await action(device, count).finally(() => opened.dispose());
  });

/** The share of a program's arithmetic that is in dispatches of 16,384 invocations or more. */
function wideShare(program) {
  const lines = program.describe().matchAll(/dispatch \d+: (\d+) invocations, about (\d+) instructions, (\d+) times/g);
  const dispatches = [...lines].map(([, invocations, work, runs]) => ({
    invocations: +invocations,
    work: work * runs,
  }));
  const total = (list) => list.reduce((sum, { work }) => sum + work, 0);
  return total(dispatches.filter(({ invocations }) => invocations >= 16_384)) / total(dispatches);
}

const largest = (programs) => programs.toSorted((a, b) => b.describe().length - a.describe().length)[0];

if (hasWebGpu()) {
  for (const steps of [12, 252]) {
    test(`an A2C iteration of ${steps} steps is at most 30 dispatches with either batch, or 60 if it looks ahead`, () =>
      onGpu(async (device, count) => {
        for (const [settings, most] of [
          [{ lookAhead: false }, 30],
          [{ lookAhead: false, batchSize: steps === 12 ? 256 : 32 }, 30],
          [{ lookAhead: true }, 60],
        ]) {
          const dispatchesFor = async (iterations) =>
            (await count(() => train(fourStocks(steps), { device, ...settings, iterations, paths: 2 }))).dispatches
              .length;
          const each = (await dispatchesFor(2)) - (await dispatchesFor(1));
          assert.ok(each > 0 && each <= most, `${each} dispatches`);
        }
      }));

    test(`pricing 16,384 paths of ${steps} steps is at most 20 dispatches, which are wide`, () =>
      onGpu(async (device, count) => {
        const policy = await untrained(fourStocks(steps));
        const { dispatches, programs } = await count(() =>
          price(fourStocks(steps), { device, policy, paths: 16_384, upperBound: false }),
        );
        assert.ok(dispatches.length <= 20, `${dispatches.length} dispatches`);
        // The first program makes today's choice.
        assert.ok(wideShare(programs[1]) >= 0.9, `${wideShare(programs[1])}`);
      }));
  }

  test("training on a GPU is wide, and takes one read for each report, with none of Adam's state", () =>
    onGpu(async (device, count) => {
      const reports = [];
      const onProgress = ({ stage, policy }) => stage === "training" && reports.push(policy);
      const { result, reads, programs } = await count(() =>
        train(fourStocks(12), { device, onProgress, lookAhead: false }),
      );
      assert.is(result.policy.settings.batchSize, 16_384);
      assert.ok(wideShare(largest(programs)) >= 0.9, `${wideShare(largest(programs))}`);
      // The others are for the features' scales, the first and last weights, the price, and today's position.
      assert.is(reads, reports.length + 5);
      assert.ok(reports.length >= 25 && reads <= 60, `${reads} reads`);
      assert.equal(Object.keys(reports[0].tensors).sort(), Object.keys(result.policy.tensors).sort());

      const narrow = await count(() => train(fourStocks(12), { device, onProgress, lookAhead: false, batchSize: 256 }));
      assert.is(narrow.result.policy.iterations, 1500);
      assert.ok(narrow.reads <= 60, `${narrow.reads} reads`);

      const ahead = await count(() => train(fourStocks(12), { device, onProgress, iterations: 300 }));
      assert.is(ahead.result.policy.settings.batchSize, 1376);
      assert.ok(wideShare(largest(ahead.programs)) >= 0.8, `${wideShare(largest(ahead.programs))}`);
      assert.ok(ahead.reads <= 60, `${ahead.reads} reads`);
    }));

  test("no dispatch is long enough for a watchdog to end it, or has too many workgroups", () =>
    onGpu(async (device) => {
      const [square, long] = [variable([4096, 4096]), variable([5_000_000])];
      const program = await device.compile({ outputs: [square.matmul(square), long.exp()] });
      const found = [...program.describe().matchAll(/(\d+) invocations, about (\d+) instructions, (\d+) times/g)];
      assert.ok(found.every(([, invocations, work]) => invocations <= 64 * 65_535 && work <= 1.61e10));
      assert.ok(found.reduce((sum, [, , work, runs]) => sum + work * runs, 0) >= 4096 ** 3);
    }));

  test("a kernel that is cut into pieces computes every element once", async () => {
    const [device, count] = [await openDevice("webgpu"), 4_300_000];
    const [values] = await evaluate(device, [iota(count).mul(3)]).finally(() => device.dispose());
    assert.ok(values.length === count && values.every((value, i) => value === 3 * i));
  });

  test("another number of paths compiles no shader, and takes no more lanes than it needs", () =>
    onGpu(async (device, count) => {
      const options = { device, method: "call-rule" };
      assert.ok((await count(() => price(fourStocks(12), { ...options, paths: 4096 }))).pipelines > 0);
      for (const paths of [1000, 20_000, 300_000]) {
        const { pipelines, dispatches } = await count(() => price(fourStocks(12), { ...options, paths }));
        const widest = Math.max(...dispatches);
        assert.is(pipelines, 0);
        assert.is(widest, Math.ceil(paths / Math.ceil(paths / 2 ** 18) / 64));
      }
    }));

  test("the backward pass takes a few dispatches for each step and one read for each group of paths, and the bound reads once", () =>
    onGpu(async (device, count) => {
      const options = {
        device,
        method: "constant",
        paths: 1024,
        greeks: true,
        upperBound: true,
        boundIterations: 0,
        boundPaths: 16,
      };
      const bounded = await count(() => price(fourStocks(4), options));
      const unbounded = { device, method: "constant", paths: 1024, greeks: true };
      const [few, many] = [
        await count(() => price(fourStocks(4), unbounded)),
        await count(() => price(fourStocks(24), unbounded)),
      ];
      assert.equal(bounded.result.backends, {
        simulating: "webgpu",
        greeks: "webgpu",
        fitting: "webgpu",
        bounding: "webgpu",
      });
      // Each step's slopes are summed over the paths. The Greeks and the hedge each take 32 groups.
      const perStep = (many.dispatches.length - few.dispatches.length) / 20 / 64;
      assert.ok(perStep <= 7, `${perStep} dispatches`);
      // The price, the position and the account's reach. For the bound, V's scales, its weights, today's choice, its value and the paths.
      assert.equal([few.reads, many.reads, bounded.reads], [64 + 3, 64 + 3, 64 + 8]);
    }));
}

test.run();
