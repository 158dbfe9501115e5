// The shaders that each kind of work would give a hardware GPU. The work itself runs on `wasm`, so that every stage gets
// real numbers from the one before it.

import { LARGE_CASE } from "../../bench/cases.ts";
import { CASES } from "../../bench/suite.ts";
import { openDevice } from "../../engine/index.ts";
import { range } from "../../engine/shape.ts";
import { price } from "../../pricing/index.ts";
import { withFakeGpu } from "../../test/support/fake-gpu.ts";

const EMPTY_SHADER = "@compute @workgroup_size(1) fn main() {}";
const DISPATCH =
  /\/\/ dispatch \d+: \d+ invocations, about (\d+) instructions, (\d+) times([^]*?)(?=\n\n\/\/ dispatch|$)/g;

function tradeOn(count) {
  const assets = range(count).map((i) => ({ spot: 100 + i, volatility: 0.2 + i / 500 }));
  return { market: { assets, correlation: 0.3 }, contract: { maturity: 1, steps: 12 } };
}

const STAGES = {
  "call-rule": { method: "call-rule", paths: 4096 },
  // Training, today's choice, the price, the bound and the Greeks.
  solver: { method: "a2c", iterations: 1, paths: 4096, boundPaths: 32, greeks: true },
};

export const WORKLOADS = [
  ...[2, 4, 10, 50].flatMap((count) =>
    Object.entries(STAGES).map(([stage, options]) => ({
      name: `${stage}-${count}`,
      run: (device) => price(tradeOn(count), { device, ...options }),
    })),
  ),
  ...[...CASES, LARGE_CASE].map((each) => ({ name: each.name, run: (device) => each.setUp().prepare(device) })),
];

/** For each program that `run` compiles, a map from each shader's source to its instructions in one run. */
export function shadersOf(run) {
  return withFakeGpu({ isDry: true, subgroup: [32, 64], rewrite: () => EMPTY_SHADER }, async () => {
    const [gpu, wasm] = [await openDevice("webgpu"), await openDevice({ backend: "wasm", threads: 1 })];
    const programs = [];
    async function compile(options) {
      const [program, shaders] = [await gpu.compile(options), new Map()];
      for (const [, work, runs, source] of program.describe().matchAll(DISPATCH)) {
        shaders.set(source, (shaders.get(source) ?? 0) + work * runs);
      }
      programs.push(shaders);
      program.dispose();
      return wasm.compile(options);
    }
    await run({ ...wasm, info: gpu.info, compile });
    await Promise.all([gpu.dispose(), wasm.dispose()]);
    return programs;
  });
}
