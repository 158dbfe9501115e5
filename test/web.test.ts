// The browser page, as `npm run web` serves it and as a static file, in Chromium on both back ends.

import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { KERNEL_CASES } from "../bench/cases.ts";
import { price as priceOf } from "../pricing/index.ts";
import { explain } from "../web/page/backends.ts";
import { assertNear, assertRelative } from "./support/assert.ts";
import { checkFigures, launch, saved, visit, withChromium } from "./support/browser.ts";
import { BASE_PRICE, baseTrade, referenceCase } from "./support/cases.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "page-"));
const WEB = ["--import", "tsx", "scripts/web.js"];
const web = (...words) => spawnSync(process.execPath, [...WEB, ...words], { cwd: root, encoding: "utf8" });

const servers = [];
async function serve(...words) {
  const server = spawn(process.execPath, [...WEB, "--port", "0", ...words], {
    cwd: root,
    stdio: ["ignore", "pipe", 2],
  });
  servers.push(server);
  const [line] = await Promise.race([once(server.stdout, "data"), once(server, "exit")]);
  return /http:\S+/.exec(line)[0];
}
const [isolated, plain] = await Promise.all([serve(), serve("--no-isolation")]);

const inBrowser = withChromium(test);
let browser;
const open = async (url, work, options) => visit((browser ??= await launch()), url, work, options);
test.after(async () => {
  for (const server of servers) server.kill();
  await browser?.close();
  rmSync(folder, { recursive: true });
});

const press = (page, name) => page.getByRole("button", { name }).click();
const status = (page, pattern) => page.getByRole("status").filter({ hasText: pattern }).textContent();
const ending = (page) => status(page, /^(Done|Error|Cancelled)/);
const backendOf = (page) => page.locator("#backend", { hasText: /Using|unavailable|failed/ }).textContent();

async function fill(page, trade, fields = {}) {
  await page.getByRole("textbox", { name: "Trade" }).fill(typeof trade === "string" ? trade : JSON.stringify(trade));
  for (const [label, value] of Object.entries(fields)) {
    await (typeof value === "boolean"
      ? page.getByLabel(label).setChecked(value)
      : page.getByLabel(label).fill(JSON.stringify(value)));
  }
}

/** The text of the result's row with this heading, and the numbers in it. */
async function row(page, name) {
  const cells = page.locator("tr", { has: page.getByRole("rowheader", { name, exact: true }) }).locator("td");
  const text = (await cells.allTextContents()).join(" ");
  return { text, numbers: (text.match(/-?\d+\.\d+/g) ?? []).map(Number) };
}

async function priceBase(page, backend, fields) {
  await fill(page, baseTrade(), { Iterations: 20, Paths: 4096, "Upper bound": false, Greeks: false, ...fields });
  await press(page, "Price it");
  assert.is(await ending(page), "Done.");
  const [price, standardError] = (await row(page, "Price")).numbers;
  assertNear(price, BASE_PRICE, 5 * standardError);
  assert.ok(standardError < 0.002 * BASE_PRICE);
  assertRelative((await row(page, "Exact price")).numbers[0], BASE_PRICE, 1e-5);
  assert.match((await row(page, "Method")).text, `4,096 paths, ${backend}`);
  assert.equal(await checkFigures(page), ["Learning curve", "Differences from the optimum", "Strategy map"]);
}

test("the server is on loopback, and serves the page and nothing else", async () => {
  assert.is(new URL(isolated).hostname, "127.0.0.1");
  const policyOf = async (url) => (await fetch(url)).headers.get("Cross-Origin-Embedder-Policy");
  assert.equal([await policyOf(isolated), await policyOf(plain)], ["require-corp", null]);
  assert.is((await fetch(`${isolated}package.json`)).status, 404);
});

test("a port that is taken, or is no port, is named", () => {
  const { port } = new URL(isolated);
  const [taken, bad] = [web("--port", port), web("--port", "http")];
  assert.equal([taken.status, bad.status], [1, 2]);
  assert.match(taken.stderr, `Port ${port} is in use`);
  assert.match(bad.stderr, '--port must be from 0 to 65535, not "http"');
});

test("a hardware adapter is chosen by itself", () => {
  const webgpu = { backend: "webgpu", adapter: "a graphics card", software: false, threads: 1, strict: false };
  assert.is(
    explain("auto", { webgpu, wasm: "not asked" }, false),
    "Using WebGPU on a graphics card. Pricing leaves small work to WebAssembly.",
  );
});

inBrowser("the page prices and draws a trade with exercise, a cost, a cap and a curve", async () => {
  await open(isolated, async (page) => {
    const { trade, optimum } = referenceCase("everything");
    await page.getByLabel("Back end").selectOption("wasm");
    await fill(page, trade, { Iterations: 20, Paths: 4096, Greeks: false, "Upper bound": true });
    await press(page, "Price it");
    assert.is(await ending(page), "Done.");
    assertRelative((await row(page, "Exact price")).numbers[0], optimum, 2e-5);
    assert.match((await row(page, "Terms")).text, "a trading cost of 0.3%; 3 switches left");
    assert.is((await row(page, "Exercise")).text, "not today");
    const [low, high] = (await row(page, "Bracket")).numbers;
    assert.ok(low < optimum && optimum < high, `the bracket is ${low} to ${high}`);
    assert.equal(await checkFigures(page), ["Learning curve", "Differences from the optimum", "Strategy map"]);
  });
});

inBrowser("isolated, it prices on WebAssembly's threads, with a bracket and Greeks", () =>
  open(isolated, async (page) => {
    assert.match(await backendOf(page), /^Using WebAssembly.*emulated on the CPU/);
    if (availableParallelism() > 1) assert.match(await backendOf(page), /\d threads/);
    await priceBase(page, "wasm", { "Upper bound": true, Greeks: true });
    const [bound, error] = (await row(page, "Upper bound")).numbers;
    assert.ok(bound + 5 * error > BASE_PRICE && bound < 1.05 * BASE_PRICE, `the bound is ${bound}`);
    const [low, high] = (await row(page, "Bracket")).numbers;
    assert.ok(low < BASE_PRICE && BASE_PRICE < high && high > bound + error, `the bracket is ${low} to ${high}`);
    // At an account of 0 the price is in proportion to the spot.
    const [hedge, hedgeError, delta, deltaError] = (await row(page, "Asset 1")).numbers;
    assertNear(delta, BASE_PRICE / 100, 5 * deltaError);
    // The grid's holder is short. A long one is worth the same, and takes one more unit to hedge.
    const isLong = (await row(page, "Position")).text.startsWith("+");
    const { greeks } = await priceOf(baseTrade(), { greeks: true });
    assertNear(hedge, greeks.hedge[0] + (isLong ? 1 : 0), 5 * hedgeError);
  }),
);

inBrowser("without isolation and in a narrow window, it prices on either back end", () =>
  open(
    plain,
    async (page) => {
      assert.match(await backendOf(page), /1 thread.*cross-origin isolated/);
      await priceBase(page, "wasm");
      await page.getByLabel("Back end").selectOption("webgpu");
      await page.getByText(/Using WebGPU on .*a software adapter/).waitFor();
      // Training takes most of a minute to compile on a software adapter, so only CI waits for it.
      if (process.env.CI) await priceBase(page, "webgpu");
      await fill(page, baseTrade(), { Iterations: 0 });
      const prices = [];
      for (const backend of ["webgpu", "wasm"]) {
        await page.getByLabel("Back end").selectOption(backend);
        await press(page, "Price it");
        assert.is(await ending(page), "Done.");
        assert.match((await row(page, "Method")).text, backend);
        assert.equal(await checkFigures(page), ["Differences from the optimum", "Strategy map"]);
        prices.push((await row(page, "Price")).numbers);
      }
      // The same policy meets the same paths, so the two differ by far less than their standard error.
      assertNear(prices[0][0], prices[1][0], prices[1][1] / 10);
    },
    { width: 360 },
  ),
);

inBrowser("the static page works from a file, in a browser with no WebGPU", async () => {
  assert.is(web("--out", join(folder, "site")).status, 0);
  assert.equal(readdirSync(join(folder, "site")), ["index.html"]);
  const bare = await launch({ hasWebGpu: false });
  await visit(
    bare,
    pathToFileURL(join(folder, "site/index.html")).href,
    async (page) => {
      assert.match(await backendOf(page), /^Using WebAssembly.*WebGPU was passed over/);
      await page.getByLabel("Example").selectOption("Continuous trading, in closed form");
      await press(page, "Price it");
      assert.is(await ending(page), "Done.");
      assertRelative((await row(page, "Price")).numbers[0], referenceCase("continuous-account+0").optimum, 1e-6);

      await page.getByLabel("Back end").selectOption("webgpu");
      await page.getByText("WebGPU is unavailable").waitFor();
      await fill(page, baseTrade());
      await press(page, "Price it");
      assert.match(await ending(page), /^Error: .*WebGPU/);
    },
    { offline: true },
  ).finally(() => bare.close());
});

inBrowser("training is drawn as it goes, leaves the page usable, and can be cancelled", () =>
  open(isolated, async (page) => {
    const name = '<img src="picture.png" onerror="alert(1)">';
    await fill(page, baseTrade({ asset: { name } }), { Iterations: 16_000_000 });
    await press(page, "Price it");
    await page.locator(".swatches", { hasText: `+1 ${name}` }).waitFor();
    await page.getByRole("tab", { name: "Audit" }).click();
    assert.ok(await page.getByRole("button", { name: "Run the audit" }).isDisabled());
    await page.getByRole("tab", { name: "Price" }).click();
    assert.match(await status(page, /./), "Training a2c");
    const ended = Promise.all(page.workers().map((worker) => worker.waitForEvent("close")));
    await press(page, "Cancel");
    assert.is(await ending(page), "Cancelled.");
    assert.ok((await ended).length > 0);

    const mistakes = [
      ["{ market", /^Error: The trade is not JSON/],
      [baseTrade({ asset: { volatility: 30 } }), /^Error: market.assets\[0\].volatility is 30.*written 0.3/],
    ];
    for (const [trade, message] of mistakes) {
      await fill(page, trade);
      await press(page, "Price it");
      assert.match(await ending(page), message);
      assert.is(await page.locator("figure").count(), 0);
    }
  }),
);

inBrowser("the benchmark runs on either back end, and what it has measured can be saved", () =>
  open(plain, async (page) => {
    await page.getByRole("tab", { name: "Benchmark" }).click();
    for (const backend of ["wasm", "webgpu"]) {
      await page.getByLabel("Back end").selectOption(backend);
      await press(page, "Run the benchmark");
      await page.getByRole("rowheader", { name: KERNEL_CASES[0].name }).waitFor();
      await press(page, "Cancel");
      await ending(page);
      const { complete, results } = JSON.parse(await saved(page, "Save the results as JSON"));
      assert.equal([complete, results[0].name, results[0].backend], [false, KERNEL_CASES[0].name, backend]);
      // Without isolation the clock ticks every 0.1 ms, which is longer than this case takes on WebAssembly.
      const { rate, milliseconds } = results[0];
      assertRelative(rate * 1e6 * milliseconds, 2 * 64 ** 3, 1e-9);
    }
  }),
);

inBrowser("the audit passes, and can be saved", () =>
  open(isolated, async (page) => {
    await page.getByRole("tab", { name: "Audit" }).click();
    await press(page, "Run the audit");
    assert.is(await ending(page), "Done.");
    const { passed, checks, runtime } = JSON.parse(await saved(page, "Save the results as JSON"));
    assert.equal([passed, checks[0].backend], [true, "wasm"]);
    assert.match(runtime, "Chrome");
    assert.is(await page.getByRole("heading", { level: 3 }).textContent(), `Passed ${checks.length} checks`);
    assert.match(await saved(page, "Save every check as a page"), checks.at(-1).name.slice(0, 5));
  }),
);

test.run();
