// The benchmark's arithmetic and checks, with peers that report made-up times. Nothing here depends on the clock.

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { build } from "esbuild";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { checkAgreement } from "../bench/agreement.ts";
import { measure } from "../bench/measure.ts";
import { checkCheckout } from "../bench/node/checkout.ts";
import { readOptions } from "../bench/node/options.ts";
import { probe } from "../bench/peaks.ts";
import { CASES, select } from "../bench/suite.ts";
import { showMeasurements } from "../bench/tables.ts";
import { timeInTurns } from "../bench/timing.ts";
import { benchmark as benchmarkOnPage } from "../web/page/worker/benchmark.ts";
import { hasWebGpu } from "./support/adapter.ts";
import { assertAllNear, assertRejects, assertRelative } from "./support/assert.ts";
import { runCli, scratchFile } from "./support/cli.ts";
import { sharedDevices } from "./support/devices.ts";
import { withFakeGpu } from "./support/fake-gpu.ts";
import { whilePatched } from "./support/faults.ts";

const deviceFor = sharedDevices(test);
const caseNamed = (name) => select(CASES, [name])[0];
const SOUND = { checked: true, notes: [] };
const effort = { rounds: 1, milliseconds: 1 };

/** Row-major, in float64. */
function product(left, right) {
  const [[rows, depth], [, columns]] = [left.shape, right.shape];
  const values = Array.from({ length: rows * columns }, (_, i) => {
    let sum = 0;
    for (let k = 0; k < depth; k++)
      sum += left.values[Math.floor(i / columns) * depth + k] * right.values[k * columns + (i % columns)];
    return sum;
  });
  return { shape: [rows, columns], values };
}

const peerOf = (name, milliseconds, { isNative = false, error = 0 } = {}) => ({
  name,
  isNative,
  prepare: async ({ left, right }) => ({
    run: async () => milliseconds,
    read: async () => product(left, right).values.map((value, i) => value + (i === 77 ? error : 0)),
    dispose() {},
  }),
});

async function measureAgainst(...peers) {
  return (await measure(caseNamed("matmul-64"), [{ device: await deviceFor("wasm") }], { peers, effort }))[0];
}

test("the ratio is against the faster JavaScript peer", async () => {
  const absent = { name: "absent", prepare: async () => undefined };
  const result = await measureAgainst(
    peerOf("slow", 9),
    absent,
    peerOf("fast", 4),
    peerOf("native", 1, { isNative: true }),
  );
  assertRelative(result.ratio, 4 / result.milliseconds, 1e-12);
  assertRelative(result.rate, 524_288 / (1e6 * result.milliseconds), 1e-12);
  assert.equal(
    result.peers.map(({ name, milliseconds }) => `${name} ${milliseconds}`),
    ["slow 9", "fast 4", "native 1"],
  );
  assert.is((await measureAgainst()).ratio, null);
});

test("growth is the time for a unit of work, over that at the usual size", async () => {
  const sized = (amount, milliseconds) => {
    const prepare = async () => ({ run: async () => milliseconds, dispose() {} });
    return { name: "sized", amount, unit: "GB/s", setUp: () => ({ prepare }) };
  };
  const subjects = [{ device: await deviceFor("wasm") }];
  const [{ growth }] = await measure({ ...sized(1000, 30), usual: sized(100, 2) }, subjects, { effort });
  assertRelative(growth, 1.5, 1e-12);
});

test("another checkout is timed on its own case and device, and compared by rate", async () => {
  const [device, otherDevice] = [await deviceFor("wasm"), { info: {} }];
  const sized = (name, amount, milliseconds, own = device) => {
    const prepare = async (given) => ({ run: async () => (given === own ? milliseconds : NaN), dispose() {} });
    return { name, amount, unit: "GB/s", setUp: () => ({ prepare }) };
  };
  const cases = [{ ...sized("both", 500, 60, otherDevice), usual: sized("usual", 100, 3, otherDevice) }];
  const subjects = [{ device, other: { device: otherDevice, cases } }];
  const [{ against }] = await measure(sized("both", 1000, 30), subjects, { effort });
  assert.is(against.milliseconds, 60);
  assertAllNear([against.ratio, against.growth], [4, 4], 1e-12);
  assert.is((await measure(sized("new", 1000, 30), subjects, { effort }))[0].against, null);

  const wrong = { ...caseNamed("matmul-128"), name: "matmul-64" };
  await assertRejects(
    () => measure(caseNamed("matmul-64"), [{ device, other: { device, cases: [wrong] } }], { effort }),
    /On matmul-64, the other checkout gave 16384 values/,
  );
  assert.throws(() => checkCheckout("docs"), /must be a built checkout of this project, but docs lacks engine/);
});

test("a clock that ticks once a millisecond still times a run of a hundredth of that", async () => {
  let time = 0;
  const coarse = () => () => Math.floor((time += 1e-4));
  const runner = { run: async () => void (time += 0.01) };
  const [{ milliseconds }] = await whilePatched(performance, "now", coarse, () => timeInTurns([runner], effort));
  assertRelative(milliseconds, 0.01, 0.03);
});

test("a peak is the best that any probe of its unit has reached", async () => {
  const probeOf = (unit, ...speeds) => ({ unit, speed: async () => 1e6 * speeds.shift() });
  const [probes, peaks] = [{ all: [probeOf("GFLOPS", 3, 9, 1), probeOf("GFLOPS", 5, 4, 2), probeOf("GB/s", 70)] }, {}];
  for (const unit of ["GFLOPS", "GFLOPS", "M path-steps/s", "GFLOPS"]) await probe(probes, unit, peaks);
  assert.equal(peaks, { GFLOPS: 9 });
});

test("a peer with one wrong entry is not timed", async () => {
  await assertRejects(() => measureAgainst(peerOf("wrong", 1, { error: 0.01 })), /On matmul-64, wrong gave .* at 77/);
  await assertRejects(() => measureAgainst(peerOf("wrong", 1, { error: NaN })), /wrong gave NaN/);
});

test("estimates must agree to within their noise", () => {
  const { work } = caseNamed("simulate-rule").setUp();
  checkAgreement(work, "near", [0.0852, 0.0003], [0.085, 0.0003]);
  assert.throws(() => checkAgreement(work, "far", [0.088, 0.0003], [0.085, 0.0003]), /far gave 0.088/);
});

test("our network gives the peers' layout", async () => {
  const { work, prepare } = caseNamed("mlp-forward-128").setUp();
  const layer = (x, weights, biases, floor) => {
    const { shape, values } = product(x, weights);
    return { shape, values: values.map((value, i) => Math.max(value + biases.values[i % shape[1]], floor)) };
  };
  const expected = layer(layer(work.inputs, ...work.network.slice(0, 2), 0), ...work.network.slice(2), -Infinity);
  const runner = await prepare(await deviceFor("wasm"));
  await runner.run();
  assertAllNear(await runner.read(), expected.values, 1e-5);
});

const ROW = { name: "a", backend: "wasm", adapter: "SIMD", threads: 1, compileMilliseconds: 7, peers: [], ...SOUND };
const linesOf = (...rows) =>
  showMeasurements(rows.map((row) => ({ ...ROW, ratio: null, ...row })))
    .join("\n")
    .replace(/ +/g, " ")
    .split("\n")
    .filter((line) => line !== "" && !line.startsWith("| -"));

test("the tables put strict mode and threads beside one thread, and name the losses", () => {
  const peers = [{ name: "other", milliseconds: 15 }];
  const lines = linesOf(
    { milliseconds: 10, ratio: 1.5, rate: 2, unit: "GB/s", peak: 8, share: 0.25, peers },
    { milliseconds: 20, ratio: 0.75, adapter: "plain SIMD", notes: ["A doubt."] },
    { milliseconds: 8, ratio: 1.875, threads: 2, notes: ["A doubt."] },
  );
  assert.equal(lines, [
    "### SIMD, 1 thread",
    "| Case | Ours, ms | other, ms | Ratio | Rate | Of peak | Strict, ms | 2 threads, ms | Compile, ms |",
    "| a | 10.0 | 15.0 | 1.50× | 2.00 GB/s | 25.0% | 20.0 | 8.00 | 7 |",
    "- Measured peaks: 8.00 GB/s.",
    "- In strict mode, a JavaScript peer is faster on `a` (0.750×).",
    "- `a`: A doubt.",
  ]);
});

test("the tables show the other checkout, and growth", () => {
  const against = { milliseconds: 30, ratio: 3, growth: 151 };
  assert.equal(linesOf({ milliseconds: 10, growth: 60, against }, { threads: 2, growth: 1, against }).slice(1), [
    "| Case | Ours, ms | Other, ms | Against other | Growth | Other's growth | 2 threads against other | Compile, ms |",
    "| a | 10.0 | 30.0 | 3.00× | 60.0× | 151× | 3.00× | 7 |",
  ]);
});

test("the tables give a group's geometric mean, the losses, and what was not checked", () => {
  const lines = linesOf({ name: "a", group: "g", ratio: 0.5 }, { name: "b", group: "g", ratio: 8, checked: false });
  assert.equal(lines.slice(-3), [
    "- The geometric mean of the 2 ratios in `g` is 2.00×.",
    "- A JavaScript peer is faster on `a` (0.500×).",
    "- Too large to check against `reference`: `b`.",
  ]);
});

test("a filter is a whole name or a part of one, and mistakes are named", () => {
  const namesFor = (...filters) => select(CASES, filters).map(({ name }) => name);
  assert.equal(namesFor("mlp-train", "-narrow"), ["softmax-narrow", "mlp-train"]);
  assert.equal(namesFor("forward"), ["mlp-forward-128", "mlp-forward"]);
  assert.equal(namesFor("shapes").slice(0, 2), ["vector-matrix", "matrix-vector"]);
  assert.throws(() => namesFor("fourier"), /No case matches "fourier". There are: matmul-64/);
  assert.throws(() => readOptions(["--threads", "0"]), /--threads must be a whole number from 1, not 0/);
  assert.throws(() => readOptions(["--backend", "cuda"]), /--backend must be wasm or webgpu/);
});

test("the command prints JSON, and needs no peer", () => {
  const flags = ["matmul-64", "size", "--backend", "wasm", "--threads", "2", "--rounds", "1", "--no-peers", "--json"];
  flags.push("--against", ".");
  const { stdout, stderr, status } = spawnSync(process.execPath, ["--import", "tsx", "scripts/bench.js", ...flags], {
    encoding: "utf8",
  });
  assert.is(status, 0, stderr);
  const { results, sizes } = JSON.parse(stdout);
  const [{ name, backend, threads, ratio, peak, against }, ...others] = results;
  assert.equal([name, backend, threads, ratio, others], ["matmul-64", "wasm", 2, null, []]);
  assert.ok(peak > 0 && against.ratio > 0);
  const library = sizes.find(({ name }) => name === "passport-options");
  assert.ok(sizes[0].kilobytes < library.firstKilobytes && library.firstKilobytes < library.kilobytes);
});

test("the command's report names the machine, and holds the same figures", async () => {
  const page = scratchFile("bench.html");
  const flags = "--backend wasm --threads 1 --rounds 1 --json --report".split(" ");
  const { stdout } = await runCli(["bench", "matmul-64", ...flags, page]);
  const [{ machine, results }, text] = [JSON.parse(stdout), readFileSync(page, "utf8")];
  assert.match(text, /<title>Benchmark: no GPU<[^]*matmul-64/);
  for (const part of [machine.node, `${results[0].milliseconds.toPrecision(3)} ms`]) assert.match(text, part);
  assert.not.match(text, "<script");
});

test("a GPU's runs are queued, so that the wait for it is not what is timed", async () => {
  const counts = { queued: 0, waits: 0 };
  const runner = { enqueue: async () => counts.queued++, run: async () => (counts.waits++, 0.01) };
  const [{ milliseconds, median, quartiles }] = await timeInTurns([runner], { rounds: 1, milliseconds: 0 });
  assertAllNear([milliseconds, median, ...quartiles], [0.01, 0.01, 0.01, 0.01], 1e-9);
  assert.ok(counts.queued >= 1999 && counts.waits < 10, JSON.stringify(counts));
});

if (hasWebGpu()) {
  test("the page's benchmark keeps the processor's times when the GPU is lost", async () => {
    let news;
    const request = { backends: ["wasm", "webgpu"], names: ["matmul-64", "softmax-narrow"] };
    const lose = ({ devices }) => devices.forEach((device) => device.destroy());
    await withFakeGpu({ onDispatch: lose }, () => benchmarkOnPage(request, (latest) => (news = latest)));
    assert.equal(
      news.results.map(({ name, backend }) => `${name} ${backend}`),
      ["matmul-64 wasm", "softmax-narrow wasm"],
    );
    assert.is(news.failures.length, 2);
  });
}

test("our side bundles for a browser", async () => {
  const entryPoints = ["index", "suite", "tables"].map((file) => `bench/${file}.ts`);
  const { metafile } = await build({ entryPoints, bundle: true, outdir: "none", write: false, metafile: true });
  const packages = Object.keys(metafile.inputs).flatMap((file) => /node_modules\/([^/]+)/.exec(file)?.[1] ?? []);
  assert.equal([...new Set(packages)], ["tinybench"]);
});

test.run();
