import { buildSync } from "esbuild";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { audit, auditTrade } from "../audit/index.ts";
import { command } from "../cli/commands/audit.ts";
import { PRIMITIVES } from "../engine/primitives.ts";
import { price } from "../pricing/index.ts";
import { auditPage } from "../web/audit-report.ts";
import { assertNear, assertRejects } from "./support/assert.ts";
import { BASE_PRICE, baseTrade, referenceCase } from "./support/cases.ts";
import { BACKENDS, FAST_BACKENDS } from "./support/devices.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "audit-"));
test.after(() => rmSync(folder, { recursive: true }));

function run(words, options) {
  return spawnSync(process.execPath, ["--import", "tsx", "cli/main.ts", "audit", ...words], {
    cwd: root,
    encoding: "utf8",
    ...options,
  });
}

const failuresIn = ({ checks }) => checks.filter(({ passed }) => !passed);

test("the whole audit passes on every back end, and covers every primitive", () => {
  const page = join(folder, "machine.html");
  const { status, stdout, stderr } = run(["--json", "--report", page]);
  assert.ok(stdout, stderr);
  const report = JSON.parse(stdout);
  assert.equal(failuresIn(report), []);
  assert.equal([status, report.passed, report.seed], [0, true, 1]);
  assert.equal(report.devices.map(({ backend }) => backend).sort(), BACKENDS.toSorted());
  assert.match(report.runtime, process.versions.node);
  for (const { name, measured, limit, reason } of report.checks) assert.ok(measured >= 0 && limit >= 0 && reason, name);
  for (const backend of FAST_BACKENDS) {
    const checks = report.checks.filter((check) => check.backend === backend);
    assert.is(new Set(checks.map(({ section }) => section)).size, 8);
    assert.equal(
      Object.keys(PRIMITIVES).filter((op) => !checks.some(({ name }) => name === op)),
      [],
    );
  }
  const html = readFileSync(page, "utf8");
  assert.is(html.match(/<td class="passed">/g).length, report.checks.length);
  assert.not.match(html, /<script|<link|src=|href=|url\(/);
});

test("a missing WebGPU is noted, unless it was asked for", async () => {
  const gpu = { requestAdapter: async () => null };
  const original = Object.getOwnPropertyDescriptor(globalThis, "navigator");
  Object.defineProperty(globalThis, "navigator", { value: { gpu }, configurable: true });
  try {
    const { passed, notes } = await audit({ sections: ["kernels"] });
    assert.equal([passed, notes], [true, ["webgpu was not audited: no WebGPU adapter was found."]]);
    await assertRejects(() => audit({ backend: "webgpu" }), /no WebGPU adapter/);
  } finally {
    delete globalThis.navigator;
    if (original) Object.defineProperty(globalThis, "navigator", original);
  }
});

test("the seed changes what is measured, and repeats it", async () => {
  const measure = async (seed) => (await audit({ backend: "reference", sections: ["gradients"], seed })).checks;
  const [first, other, again] = [await measure(0), await measure(2 ** 53 - 1), await measure(0)];
  assert.equal(again, first);
  assert.not.equal(other, first);
});

test("an audit can be stopped", async () => {
  const controller = new AbortController();
  let checks = 0;
  const onCheck = () => ++checks === 3 && controller.abort(new Error("enough"));
  await assertRejects(() => audit({ backend: "wasm", signal: controller.signal, onCheck }), /^enough$/);
  assert.is(checks, 3);
});

test("a trade's budget is of the price that `price` gives, and measures its distance from the exact one", async () => {
  const { trade, optimum, callRule } = referenceCase("rule-falls-short");
  const options = { method: "call-rule", backend: "wasm", paths: 400_000 };
  const [{ passed, budget }, result] = [await auditTrade(trade, options), await price(trade, options)];
  assert.ok(passed);
  assert.is(budget.price, result.price);
  const sides = result.interval.map((end) => Math.abs(end - result.price));
  assert.is(budget.sampling.amount, Math.max(...sides));
  // Student's quantile for the 32 shifts.
  assertNear(Math.min(...sides), 2.0395 * result.standardError, 1e-3 * result.standardError);
  assertNear(budget.price + budget.distance.amount, optimum, 1e-4 * optimum);
  assertNear(budget.distance.amount, optimum - callRule, 4 * result.standardError + 1e-3 * callRule);
  assert.ok(budget.rounding.amount !== 0 && Math.abs(budget.rounding.amount) < 1e-5 * optimum);
});

test("with no exact price the distance is to the upper bound, and with no bound it is unknown", async () => {
  const assets = Array(3).fill({ spot: 100, volatility: 0.3 });
  const quick = { method: "constant", backend: "wasm", paths: 2000 };
  const tiny = { boundPaths: 16, boundNodes: 8, boundIterations: 5 };
  const bounded = await auditTrade(baseTrade({ market: { assets }, contract: { steps: 2 } }), { ...quick, ...tiny });
  assert.equal(bounded.checks.map(({ name, passed }) => [name, passed])[1], ["not above the upper bound", true]);
  assert.ok(bounded.budget.distance.amount > 0);

  const basket = { market: { assets: Array(13).fill(assets[0]) }, contract: { steps: 1, holding: "simultaneous" } };
  const { passed, budget } = await auditTrade(baseTrade(basket), { ...quick, paths: 200 });
  assert.equal([passed, budget.distance.amount], [true, undefined]);
  assert.match(budget.distance.detail, /^unknown.*8192 choices/);
});

test("a continuous trade, and trades with no risk, have budgets too", async () => {
  const { trade, optimum } = referenceCase("continuous-account+10");
  const continuous = await auditTrade(trade);
  assert.ok(continuous.passed && continuous.checks.length === 1);
  assertNear(continuous.budget.price, optimum, 1e-5);
  const volatile = (volatility) => baseTrade({ asset: { volatility }, contract: { steps: "continuous", maturity: 5 } });
  assert.ok((await auditTrade(volatile(2))).passed);
  await assertRejects(() => auditTrade(volatile(5)), /audited against the grid, which cannot price this trade/);
  for (const steps of [10, "continuous"]) {
    for (const parts of [{ asset: { volatility: 0 } }, { contract: { maturity: 0 } }]) {
      const riskless = baseTrade({ ...parts, contract: { ...parts.contract, steps, account: 5 } });
      const report = await auditTrade(riskless, { backend: "wasm", paths: 64 });
      assert.equal([failuresIn(report), report.budget.price], [[], 5]);
    }
  }
});

test("the command prints a trade's budget, and its page escapes the user's text", () => {
  const page = join(folder, "trade.html");
  const input = JSON.stringify(baseTrade({ asset: { name: '</pre><img src=x> & "co"' } }));
  const { status, stdout } = run(["-", "--backend", "wasm", "--report", page], { input });
  assert.is(status, 0);
  assert.match(
    stdout,
    /\nSampling error .*\nFloat32 against float64 .*\nDistance from the true price .*\n[^]*Passed 2 checks/,
  );
  assertNear(Number(/exact price is (\S+)/.exec(stdout)[1]), BASE_PRICE, 1e-4);
  const html = readFileSync(page, "utf8");
  assert.match(html, "&#60;/pre&#62;&#60;img src=x&#62; &#38; ");
  assert.not.match(html, "<img");
});

test("the page escapes what a driver or an error says, and lists failures first", () => {
  const text = "<b id='x'>";
  const check = { section: text, name: text, backend: "wasm", measured: NaN, limit: 1, passed: false };
  const devices = [{ backend: "webgpu", adapter: text }];
  const checks = [{ ...check, unit: text, reason: text, detail: text }];
  const html = auditPage({
    passed: false,
    version: text,
    runtime: text,
    seed: 1,
    seconds: 1,
    devices,
    notes: [text],
    checks,
  });
  assert.not.match(html, "<b id");
  assert.match(html, /FAILED 1 of 1 check<[^]*<h2>Failures/);
});

test("the manual's example runs", async () => {
  const [, source] = /```js\n([^]*?)```/.exec(readFileSync(join(root, "docs/numerics.md"), "utf8"));
  const entry = JSON.stringify(new URL("../audit/index.ts", import.meta.url));
  const file = join(folder, "example.mjs");
  writeFileSync(
    file,
    source.replace('"passport-options/audit"', entry).replace(/console.log\((.*)\);/, "export default [$1];"),
  );
  assert.match((await import(pathToFileURL(file))).default.join(), /^true,add,the exact price is 12.9189/);
});

test("bad usage is refused before any work", async () => {
  await assertRejects(() => audit({ sections: ["everything"] }), /^sections must be a list from primitives, kernels/);
  await assertRejects(() => audit({ sections: [] }), /^sections must be/);
  await assertRejects(() => audit({ backend: "reference", sections: ["kernels"] }), /^sections .*reference/);
  await assertRejects(() => audit({ seed: -1 }), /^seed must be a whole number/);
  await assertRejects(() => audit({ sed: 1 }), /did you mean "seed"/);
  await assertRejects(() => auditTrade(baseTrade(), { greeks: true }), /has no field "greeks"/);
  await assertRejects(() => auditTrade(baseTrade({ asset: { spot: -1 } })), /^market.assets\[0\].spot must be/);

  const file = join(folder, "trade.json");
  writeFileSync(file, JSON.stringify(baseTrade()));
  const invoke = (operand, flags) => () => command.run({ operand, flags });
  await assertRejects(invoke("", { paths: 9 }), /^paths applies only with a TRADE/);
  await assertRejects(invoke(file, { sections: ["prices"] }), /^sections applies only without a TRADE/);
  await assertRejects(invoke(file, { report: file }), /is one of the inputs/);
  await assertRejects(invoke("", { report: join(folder, "no", "page.html") }), /cannot write/);
});

const executablePath = [process.env.CHROME_PATH, "/usr/bin/chromium", "/usr/bin/google-chrome"].find(
  (path) => path && existsSync(path),
);

async function auditInBrowser() {
  const entryPoints = [join(root, "audit/index.ts")];
  buildSync({ entryPoints, outfile: join(folder, "audit.js"), bundle: true, globalName: "library" });
  writeFileSync(join(folder, "index.html"), '<meta charset="utf-8"><script src="audit.js"></script>');
  const env = { ...process.env, VK_ICD_FILENAMES: undefined };
  const browser = await chromium.launch({ executablePath, env, args: ["--enable-unsafe-webgpu"] });
  try {
    const page = await browser.newPage();
    await page.goto(pathToFileURL(join(folder, "index.html")).href);
    const report = await page.evaluate('library.audit({ sections: ["primitives"] })');
    assert.equal(failuresIn(report), []);
    assert.equal([...new Set(report.checks.map(({ backend }) => backend))], ["webgpu", "wasm"]);
    assert.match(report.runtime, "Chrome");
    const { budget } = await page.evaluate(
      `library.auditTrade(${JSON.stringify(baseTrade())}, { backend: "wasm", paths: 500 })`,
    );
    assertNear(budget.price + budget.distance.amount, BASE_PRICE, 1e-4);
  } finally {
    await browser.close();
  }
}

if (executablePath || process.env.CI) test("the audit runs in a browser, on its WebGPU too", auditInBrowser);
else test.skip("the audit runs in a browser: set CHROME_PATH to one", auditInBrowser);

test.run();
