// Hosts that refuse threads or memory. The engine goes on with less and says so, or names the cause.

import { spawnSync } from "node:child_process";
import { buildSync } from "esbuild";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { evaluate, iota, openDevice, scan, variable } from "../engine/index.ts";
import { assertAgrees, assertRejects, assertRelative } from "./support/assert.ts";
import { launch, withChromium } from "./support/browser.ts";
import { baseTrade } from "./support/cases.ts";
import { ROOT } from "./support/cli.ts";

// Enough work to start the workers. The mean of sin²(πk/8) over whole periods is 1/2.
const WORK = `
  const device = await engine.openDevice({ backend: "wasm", threads: 3 });
  const mean = engine.iota(4e6).toFloat().div(8).sinPi().square().mean();
  const [[value]] = await engine.evaluate(device, [mean]);`;

/** Runs `work` on a device with two threads, whose host grants only the memories that `grants` accepts. */
async function withMemory(grants, work) {
  const { Memory } = WebAssembly;
  WebAssembly.Memory = function (limits) {
    if (!grants(limits)) throw new RangeError("could not allocate memory");
    return new Memory(limits);
  };
  const device = await openDevice({ backend: "wasm", threads: 2 }).finally(() => (WebAssembly.Memory = Memory));
  const [[mean]] = await evaluate(device, [iota(4e6).toFloat().div(8).sinPi().square().mean()]);
  assertRelative(mean, 0.5, 1e-5);
  await work(device);
  await device.dispose();
}

test("a host that refuses nothing gets no note, even if the device closes before its workers are up", () =>
  withMemory(
    () => true,
    async (device) => {
      await device.dispose();
      assert.equal([device.info.threads, device.info.notes], [2, []]);
    },
  ));

test("where a large shared memory is refused, threads share a smaller one", () =>
  withMemory(
    ({ maximum }) => maximum <= 5000,
    async (device) => {
      assert.equal([device.info.threads, device.stats.submits > 0], [2, true]);
      assert.equal(device.info.notes, ["The system limits WebAssembly memory to 256 MiB."]);
      await assertRejects(() => evaluate(device, [variable([7e7])]), /above the limit of 268435456/);
    },
  ));

test("where all shared memory is refused, one thread does the work", () =>
  withMemory(
    ({ shared }) => !shared,
    ({ info }) => {
      assert.is(info.threads, 1);
      assert.equal(info.notes, ["The system refused shared memory, so WebAssembly runs on one thread."]);
    },
  ));

test("memory that cannot grow is reported with the size that was needed", async () => {
  const device = await openDevice({ backend: "wasm", threads: 1 });
  const grow = Object.getOwnPropertyDescriptor(WebAssembly.Memory.prototype, "grow");
  WebAssembly.Memory.prototype.grow = () => assert.unreachable("no room");
  const compiling = evaluate(device, [variable([1e6])]);
  await assertRejects(() => compiling, /need 4\d{6} bytes .* the system refused/).finally(() =>
    Object.defineProperty(WebAssembly.Memory.prototype, "grow", grow),
  );
  assert.equal([...(await evaluate(device, [iota(3)]))[0]], [0, 1, 2]);
  await device.dispose();
});

if (process.platform === "linux") {
  test("under ulimit -v, the message gives a way out, and it works", () => {
    const command = `ulimit -v 4000000; "$0" dist/cli.js price examples/one-asset.json --method constant --strict --threads 1`;
    const priceWith = (NODE_OPTIONS) =>
      spawnSync("sh", ["-c", command, process.execPath], { cwd: ROOT, env: { NODE_OPTIONS }, encoding: "utf8" });
    const { status, stderr } = priceWith("");
    assert.is(status, 1, stderr);
    assert.match(stderr, /refused a WebAssembly memory.*ulimit -v/);
    assert.match(priceWith(/NODE_OPTIONS=(\S+)/.exec(stderr)[1]).stdout, /Price +11\.92/);
  });
}

test("where Node may not start workers, one thread does the work", () => {
  const flag = process.allowedNodeEnvironmentFlags.has("--permission") ? "--permission" : "--experimental-permission";
  const script = `import * as engine from "./dist/engine.js"; ${WORK} console.log(JSON.stringify([value, device.info]));`;
  const args = [flag, "--allow-fs-read=*", "--input-type=module", "--eval", script];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" });
  assert.is(status, 0, stderr);
  const [value, { threads, notes }] = JSON.parse(stdout);
  assertRelative(value, 0.5, 1e-5);
  assert.equal([threads, notes.length], [1, 1]);
  assert.match(notes[0], /could not start.*restricted/);
});

withChromium(test)("on an isolated page that forbids blob: workers, one thread does the work", async () => {
  const options = { entryPoints: ["engine/index.ts"], absWorkingDir: ROOT, globalName: "engine" };
  const [{ text }] = buildSync({ ...options, bundle: true, write: false }).outputFiles;
  const headers = {
    "content-type": "text/html; charset=utf-8",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-embedder-policy": "require-corp",
    "content-security-policy": "worker-src 'self'",
  };
  const browser = await launch({ hasWebGpu: false });
  try {
    const page = await browser.newPage();
    await page.route("**", (route) => route.fulfill({ headers, body: `<script>${text}</script>` }));
    await page.goto("http://localhost/");
    const [atFirst, value, again, { threads, notes }] = await page.evaluate(`(async () => {
      const atFirst = (await engine.openDevice({ backend: "wasm", threads: 3 })).info.threads;
      ${WORK}
      for (let turn = 0; turn < 3000 && device.info.threads > 1; turn++) await new Promise((go) => setTimeout(go, 10));
      return [atFirst, value, (await engine.evaluate(device, [mean]))[0][0], device.info];
    })()`);
    assertRelative(value, 0.5, 1e-5);
    assert.equal([atFirst, again, threads, notes.length], [3, value, 1, 1]);
    assert.match(notes[0], "content security policy");
  } finally {
    await browser.close();
  }
});

withChromium(test)("long work goes on in a page whose timers are held back, as a hidden tab's are", async () => {
  const options = { entryPoints: ["pricing/index.ts"], absWorkingDir: ROOT, globalName: "pricing" };
  const [{ text }] = buildSync({ ...options, bundle: true, write: false }).outputFiles;
  const browser = await launch({ hasWebGpu: false });
  try {
    const page = await browser.newPage();
    await page.addScriptTag({ content: text });
    const [result, timers] = await page.evaluate(`(async () => {
      let timers = 0;
      const { setTimeout } = window;
      window.setTimeout = (...given) => (timers++, setTimeout(...given));
      const options = { method: "call-rule", backend: "wasm", paths: 2 ** 20 };
      return [await pricing.price(${JSON.stringify(baseTrade())}, options), timers];
    })()`);
    assertAgrees(result, 12.91896, 1e-4);
    assert.is(timers, 0);
  } finally {
    await browser.close();
  }
});

test("a very long loop lets the event loop turn between its steps", async () => {
  const device = await openDevice({ backend: "wasm", threads: 1 });
  const { state } = scan(300_000, { x: variable([16, 64]) }, ({ x }) => ({ state: { x: x.add(1).floor().abs() } }));
  const program = await device.compile({ outputs: [state.x] });
  let turns = 0;
  const clock = setInterval(() => turns++);
  await program.run().finally(() => clearInterval(clock));
  assert.equal([(await program.read(state.x)).at(-1), turns > 0], [300_000, true]);
  await device.dispose();
});

test.run();
