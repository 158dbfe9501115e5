// npm test [-- --quick | --long] [FILTER...]: runs each test/*.test.ts whose name contains a filter, in its own process.

import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { findAdapter, HOW_TO_GET_AN_ADAPTER, SKIP_NOTICE } from "../test/support/adapter.ts";

const PROCESSES = 2;
const MINUTES_A_FILE = 15;
const DURATIONS = ".cache/test-durations.json";
const filesOf = (names) => names.split(/\s+/).map((name) => `${name}.test.ts`);
/** Long simulations, and tests that need a browser or Redis. They run under `--long`, or when a filter names them. */
const LONG = filesOf(`audit audit-faults backend-choice book-resume bound-and-greeks contract-examples export gpu-races
  gpu-shape greeks-terms grid-terms keeping manual markets paths policy-life price-doubts quasi-random queue recompute report
  report-data report-reading report-terms risk rl-allowed rl-episodes rounds stages terms-learning terms-properties web
  web-faults web-form web-machine`);
/** These compile many shaders. A plain `npm test` runs them without WebGPU, and `--long` runs them with it. */
const MANY_SHADERS = filesOf(`engine-edges engine-kernels engine-replay learning simulation`);
/** `--quick` leaves these out too, so a new file is in it until it is listed. */
const SLOW = filesOf(`auto book bound-terms engine-edges engine-hosts engine-lifetime engine-lookup engine-properties
  formats greeks grid hedging learning report-regions rl simulation solver stored strict walkthrough`);
/** Compiling shaders is slow on a software adapter, so under `--quick` only this file is shown the adapter. */
const QUICK_WEBGPU = "engine-ops.test.ts";
const UVU_SUMMARY = /\n {2}Total: +(\d+)\n {2}Passed: +(\d+)\n {2}Skipped: +(\d+)\n {2}Duration: .*\n\n/;
const DAWN_NOISE = [
  /^error: XDG_RUNTIME_DIR .*\n/gm,
  /Warning: max\w+ artificially reduced .*\n/g,
  /Warning: .*\n - While initializing adapter .*\n +at .*\n+/g,
];

const words = process.argv.slice(2);
const [isQuick, isLong] = [words.includes("--quick"), words.includes("--long")];
const filters = words.filter((word) => word !== "--quick" && word !== "--long");
const totals = { passed: 0, failed: 0, skipped: 0 };
const failures = [];
const lackedWebGpu = [];

function fail(reason, count = 1) {
  failures.push(reason);
  totals.failed += count;
}

function isShownAdapter(file) {
  if (isQuick) return file === QUICK_WEBGPU;
  return isLong || filters.length > 0 || !MANY_SHADERS.includes(file);
}

async function runUvu(file) {
  const pattern = `^${file.replace(/\W/g, "\\$&")}$`;
  const noAdapter = !isShownAdapter(file) && { PASSPORT_OPTIONS_TEST_ADAPTER: "" };
  const child = spawn(process.execPath, ["--import", "tsx", "node_modules/uvu/bin.js", "test", pattern, "--no-color"], {
    env: { ...process.env, ...noAdapter, FORCE_COLOR: undefined },
    stdio: ["ignore", "pipe", "pipe"],
    timeout: MINUTES_A_FILE * 60_000,
    killSignal: "SIGKILL",
  });
  let [stdout, stderr] = ["", ""];
  child.stdout.setEncoding("utf8").on("data", (text) => (stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (stderr += text));
  // A server that a test left running would hold the pipes open for ever.
  child.on("exit", () => setTimeout(() => child.stdio.forEach((pipe) => pipe?.destroy()), 2000).unref());
  const [code, signal] = await once(child, "close");
  const ending = child.killed ? `a hang, stopped after ${MINUTES_A_FILE} minutes` : (signal ?? `exit code ${code}`);
  return { stdout, stderr, clean: code === 0, ending };
}

/** uvu's exit code is not enough: it is 0 when a `before` hook throws, and when no test is registered. */
function record(file, { stdout, stderr, clean, ending }, seconds) {
  const summary = UVU_SUMMARY.exec(stdout);
  const [total = 0, passed = 0, skipped = 0] = summary?.slice(1).map(Number) ?? [];
  const failedBefore = totals.failed;
  totals.passed += passed;
  totals.skipped += skipped;
  if (stdout.includes(SKIP_NOTICE)) lackedWebGpu.push(file);
  const hint = stdout.includes(" FAIL ") ? "" : " (a hook threw, and uvu does not show its error)";
  if (!summary) fail(`${file}: ended early with ${ending}`);
  else if (passed < total) fail(`${file}: ${total - passed} of ${total} tests${hint}`, total - passed);
  else if (!clean) fail(`${file}: its tests passed, but it ended with ${ending}`);
  else if (total === 0 && !lackedWebGpu.includes(file)) fail(`${file}: ran no test`);

  const hidden = totals.failed === failedBefore ? DAWN_NOISE : [];
  const messages = hidden.reduce((text, noise) => text.replace(noise, ""), stderr);
  const report = stdout.replace(UVU_SUMMARY, "").replace(`${file}\n`, "").replace(`${SKIP_NOTICE}\n`, "");
  console.log(`${file} (${seconds.toFixed(1)} s)\n${report}${messages}`);
}

/** Longest first, by the last run's times, so that the processes finish together. */
async function runAll(files) {
  const durations = existsSync(DURATIONS) ? JSON.parse(readFileSync(DURATIONS, "utf8")) : {};
  const expected = (file) => durations[file] ?? Number.MAX_VALUE;
  const queue = files.toSorted((a, b) => expected(b) - expected(a)).values();
  const work = async () => {
    for (const file of queue) {
      const start = performance.now();
      const outcome = await runUvu(file);
      durations[file] = (performance.now() - start) / 1000;
      record(file, outcome, durations[file]);
    }
  };
  await Promise.all(Array.from({ length: PROCESSES }, work));
  mkdirSync(".cache", { recursive: true });
  writeFileSync(DURATIONS, JSON.stringify(durations));
}

function isLeftOut(file) {
  if (isQuick) return LONG.includes(file) || SLOW.includes(file);
  return filters.length === 0 && !MANY_SHADERS.includes(file) && LONG.includes(file) !== isLong;
}

function chooseFiles(filter) {
  const files = readdirSync("test").filter((file) => file.endsWith(".test.ts") && `test/${file}`.includes(filter));
  if (files.length === 0) fail(`no test file matches "${filter}"`);
  return files;
}

if (spawnSync(process.execPath, ["scripts/build.js"], { stdio: "inherit" }).status !== 0) fail("the build");
const adapter = findAdapter();
console.log(`WebGPU adapter: ${adapter || "none"}\n`);
const chosen = [...new Set(filters.length > 0 ? filters.flatMap(chooseFiles) : chooseFiles(""))];
const leftOut = chosen.filter(isLeftOut);
await runAll(chosen.filter((file) => !leftOut.includes(file)));
if (isQuick) console.log(`--quick left out ${leftOut.length} slow files, and used WebGPU only in ${QUICK_WEBGPU}.`);
else if (!isLong && leftOut.length > 0) console.log("For the long files, and more on WebGPU: npm test -- --long");
if (leftOut.length > 0 && leftOut.length === chosen.length) fail("every file was left out");

if (!adapter) {
  const driver = process.env.VK_ICD_FILENAMES;
  console.log(`No WebGPU adapter was found${driver ? ` with VK_ICD_FILENAMES=${driver}` : ""}.`);
  if (lackedWebGpu.length > 0) console.log(`Skipped the WebGPU tests in ${lackedWebGpu.join(", ")}.`);
  console.log(`${HOW_TO_GET_AN_ADAPTER}\n`);
  if (process.env.CI) fail("CI is set, and there is no WebGPU adapter");
}
if (totals.skipped > 0) console.log(`${totals.skipped} skipped by test.skip or test.only`);
if (totals.skipped > 0 && process.env.CI) fail("CI is set, and tests were skipped");
for (const reason of failures) console.log(`FAILED ${reason}`);
console.log(`${totals.passed} passed, ${totals.failed} failed`);
process.exitCode = totals.failed === 0 ? 0 : 1;
