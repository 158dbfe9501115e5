// Programs and policies that run without the library.

import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Sampler } from "../audit/check.ts";
import { exportProgram } from "../engine/export.ts";
import { evaluate, openDevice, Random, scan, variable } from "../engine/index.ts";
import { savePolicy, simulate, train } from "../pricing/index.ts";
import { assertRejects } from "./support/assert.ts";
import { runCli } from "./support/cli.ts";

const sampler = new Sampler(1);
const importText = (js) => import(`data:text/javascript,${encodeURIComponent(js)}`);

async function exported(program) {
  const { js, wasm } = await exportProgram(program);
  return (await importText(js)).default(wasm);
}

async function strictly(work) {
  const device = await openDevice({ strict: true });
  return work(device).finally(() => device.dispose());
}

test("an exported program gives the bits of strict wasm, run after run, through loops, look-ups and sums", async () => {
  const [x, picks] = [variable([5, 7]), variable([3], undefined, "uint32")];
  const weights = sampler.variable([5, 5]);
  const step = ({ h }, i) => ({
    state: {
      h: weights
        .matmul(h)
        .add(Random.fromSeed(2).atStep(i).normal([5, 7]))
        .softmax(1),
    },
  });
  const { h } = scan(4, { h: x }, step, { reverse: true }).state;
  const outputs = { h, total: h.mul(x).sum(), "a row": h.take(picks), isLarge: x.greater(0), weights };
  const run = await exported({ inputs: { x, picks, unused: variable([1]) }, outputs });
  await strictly(async (device) => {
    const program = await device.compile({ outputs: Object.values(outputs) });
    for (const seed of [1, 2, 3]) {
      const inputs = { x: Array.from({ length: 35 }, (_, i) => Math.sin(seed * i)), picks: [4, seed, 0], unused: [0] };
      await Promise.all([program.write(x, inputs.x), program.write(picks, inputs.picks), program.run()]);
      assert.equal(Object.values(run(inputs)), await program.readAll(Object.values(outputs)));
    }
  });
  const good = { x: new Float32Array(35), picks: [0, 0, 0], unused: [0] };
  assert.throws(() => run({ ...good, picks: [0, 5, 0] }), /past the end/);
  assert.throws(() => run({ ...good, picks: [0, -1, 0] }), /picks cannot hold -1/);
  assert.throws(() => run({ ...good, x: good.x.with(3, NaN) }), /x cannot hold NaN/);
  assert.throws(() => run({ ...good, x: undefined }), /x takes 35 values/);
  assert.is(run(good).total[0], 0);
});

test("trained weights are exported from their device, and never as they were before", () =>
  strictly(async (device) => {
    const [x, w] = [variable([1]), variable([1], [1]).named("w")];
    await (await device.compile({ updates: [[w, w.add(2)]] })).run();
    const program = { inputs: { x }, outputs: { y: x.mul(w) } };
    await assertRejects(() => exportProgram(program), /w has been trained or written: give exportProgram its device/);
    assert.equal([...(await exported({ ...program, device }))({ x: [5] }).y], [15]);
    assert.equal([...(await evaluate(device, [w]))[0]], [3]);
  }));

test("what cannot be exported is refused by name", async () => {
  const x = variable([2]);
  await assertRejects(() => exportProgram({ inputs: { x: x.exp() }, outputs: { x } }), /input "x" must be a variable/);
  await assertRejects(() => exportProgram({ inputs: { x }, outputs: [x] }), /outputs .* must be a record/);
  await assertRejects(() => exportProgram({ inputs: { x }, outputs: { x }, updates: [] }), /no option "updates"/);
});

test("a network takes at most 4 kB beside its weights, and loads where compiling from bytes is forbidden", async () => {
  const x = variable([8, 1]);
  const layer = (input, width) =>
    variable([width, input.shape[0]])
      .matmul(input)
      .add(variable([width, 1], Array(width).fill(1)));
  const y = layer(layer(layer(x, 32).tanh(), 32).relu(), 4).softmax(0);
  // The weights are all 0 or 1, so they take no room.
  const { js, wasm } = await exportProgram({ inputs: { x }, outputs: { y } });
  assert.ok(gzipSync(js).length + gzipSync(wasm).length <= 4000 && !/\bimport\b/.test(js));

  const [module, { instantiate }] = [new WebAssembly.Module(wasm), WebAssembly];
  WebAssembly.instantiate = async (code, imports) => {
    if (code instanceof WebAssembly.Module) return instantiate(code, imports);
    throw new WebAssembly.CompileError("Wasm code generation disallowed by embedder");
  };
  try {
    assert.equal(
      [...(await (await importText(js)).default(module))({ x: new Float32Array(8) }).y],
      [0.25, 0.25, 0.25, 0.25],
    );
    await assertRejects(
      () => strictly((device) => evaluate(device, [y])),
      /allow 'wasm-unsafe-eval', or use exportProgram/,
    );
  } finally {
    WebAssembly.instantiate = instantiate;
  }
});

/** Trains a little, and exports by the command. */
async function exportedPolicy(trade, iterations) {
  const folder = mkdtempSync(join(tmpdir(), "export-"));
  const at = (name) => join(folder, name);
  const { policy } = await train(trade, { iterations, paths: 2, strict: true });
  writeFileSync(at("p.safetensors"), savePolicy(policy));
  writeFileSync(at("trade.json"), JSON.stringify(trade));
  writeFileSync(at("package.json"), '{ "type": "module" }');
  const { code: status, stderr } = await runCli([
    "export",
    at("trade.json"),
    "--policy",
    at("p.safetensors"),
    "--out",
    at("out"),
  ]);
  assert.is(status, 0, stderr);
  const files = ["policy.js", "policy.wasm"].map((name) => readFileSync(at(`out/${name}`)));
  const decide = await (await import(pathToFileURL(at("out/policy.js")))).default(files[1]);
  return { policy, decide, kilobytes: files.reduce((sum, file) => sum + gzipSync(file).length, 0) / 1000 };
}

test("an exported policy takes the positions of `simulate`, with rates, a strike, costs and early exercise", async () => {
  const assets = [
    { spot: 40, volatility: 0.35, dividendYield: 0.03 },
    { spot: 250, volatility: 0.2 },
  ];
  const trade = {
    market: { assets, correlation: 0.4, rate: 0.06 },
    contract: {
      maturity: 2,
      steps: 6,
      strike: 5,
      account: 3,
      limits: [
        [-3, 3],
        [-0.7, 0.3],
      ],
      accrual: "none",
      tradingCost: 0.002,
      exercise: "american",
    },
  };
  const { policy, decide } = await exportedPolicy(trade, 60);
  const { spots, accounts, positions, ends } = await simulate(trade, { policy, paths: 200, strict: true });
  const row = ({ values }, i) => [...values.subarray(2 * i, 2 * i + 2)];
  const seen = new Set();
  for (let path = 0; path < 200; path++) {
    for (let step = 0; step <= Math.min(ends.values[path], 5); step++) {
      const [date, period] = [7 * path + step, 6 * path + step];
      const position = step > 0 ? row(positions, period - 1) : [0, 0];
      const decision = decide({ step, account: accounts.values[date], spots: row(spots, date), position });
      assert.is(decision.exercise, step === ends.values[path]);
      assert.ok(decision.position.every((units, i) => Math.abs(units - row(positions, period)[i]) < 1e-5));
      seen.add(String(decision.position));
    }
  }
  assert.ok(seen.size >= 3, [...seen].join(" "));
  assert.throws(() => decide({ step: 6, account: 0, spots: [1, 1], position: [0, 0] }), /step must be 0 to 5/);
  assert.throws(() => decide({ step: 1, account: 0, spots: [1, 1] }), /position takes 2 values/);
});

test("an exported policy follows a Heston asset's volatility, and ignores what it is told of the others'", async () => {
  const heston = { meanReversion: 1, longRunVolatility: 0.4, volOfVol: 0.8, correlation: -0.3 };
  const assets = [
    { spot: 100, volatility: 0.3, heston },
    { spot: 100, volatility: 0.3 },
  ];
  const { decide } = await exportedPolicy(
    { market: { assets, correlation: 0 }, contract: { maturity: 1, steps: 4 } },
    40,
  );
  const heldAt = (volatilities) =>
    decide({ step: 2, account: -3, spots: [100, 100], volatilities }).position.findIndex(Boolean);
  // The payoff is convex, so the holder wants the asset that moves more.
  for (const other of [0, 0.3, 2]) assert.equal([heldAt([0.6, other]), heldAt([0.05, other])], [0, 1]);
});

test("a policy on ten assets takes at most 15 kB", async () => {
  const assets = Array.from({ length: 10 }, (_, i) => ({ spot: 90 + 3 * i, volatility: 0.2 + i / 100 }));
  const { kilobytes } = await exportedPolicy(
    { market: { assets, correlation: 0.3 }, contract: { maturity: 1, steps: 12 } },
    1,
  );
  assert.ok(kilobytes <= 15, `${kilobytes} kB`);
});

test.run();
