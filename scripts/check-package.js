// Installs the package into empty projects, as users would, and checks the command, the library and browser bundles.

import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { findAdapter } from "../test/support/adapter.ts";
import { assertNear } from "../test/support/assert.ts";
import { BASE_PRICE, baseTrade } from "../test/support/cases.ts";

const COMMAND = "node_modules/.bin/passport-options";
const VITE = "vite@8";
/** As docs/library.md gives them. */
const GIT_FLAGS = ["--allow-git=root", "--allow-scripts="];
/**
 * What a page imports: every export, or just `only`. Its bundle has a `limit` in kB, or modules that it `lacks`. Vite
 * splits a bundle, and `atFirst` limits what a browser then fetches before any work asks for more.
 */
const PAGES = [
  { entry: "passport-options/engine", limit: 47.6 },
  { entry: "passport-options/engine/wasm", limit: 33.3, lacks: /webgpu|shaders|reference/ },
  { entry: "passport-options/engine/webgpu", lacks: /wasm\/(?!instructions)|reference/ },
  { entry: "passport-options", limit: 119 },
  { entry: "passport-options", only: "price", atFirst: 25 },
  { entry: "passport-options", only: "estimate", limit: 5 },
  { entry: "passport-options/engine", only: "grad", lacks: /compiler|webgpu|shaders|reference/ },
  { entry: "passport-options/audit", only: "auditFunction", lacks: /pricing\/(simulation|trade)|audit\/prices/ },
  {
    entry: "passport-options/bench",
    only: "benchmark",
    lacks: /pricing\/(simulation|trade)|bench\/cases/,
    uses: "tinybench",
  },
];

const { version } = JSON.parse(readFileSync("package.json", "utf8"));
const scratch = mkdtempSync(join(tmpdir(), "passport-options-"));
const tool = (name) => resolve("node_modules/.bin", name);

/** Rejects unless the exit code is 0. */
async function run(cwd, command, ...args) {
  try {
    return await promisify(execFile)(command, args, { cwd, timeout: 300_000 });
  } catch (error) {
    throw new Error(`In ${cwd}: ${error.message}${error.stdout}`);
  }
}

async function packTarball() {
  const { stdout } = await run(".", "npm", "pack", "--silent", "--pack-destination", scratch);
  return join(scratch, stdout.trim());
}

/** A repository of the working tree, so that changes can be checked before they are committed. */
async function commitCopy() {
  const copy = join(scratch, "repository");
  const { stdout } = await run(".", "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of stdout.split("\0").filter(existsSync)) cpSync(file, join(copy, file));
  await run(copy, "git", "init");
  await run(copy, "git", "add", "--all");
  const settings = ["user.name=check", "user.email=check@example.invalid", "commit.gpgsign=false"];
  await run(copy, "git", ...settings.flatMap((setting) => ["-c", setting]), "commit", "--message", "Copy");
  return `git+${pathToFileURL(copy).href}`;
}

async function install(...args) {
  const project = mkdtempSync(join(scratch, "project-"));
  cpSync("scripts/consumer", project, { recursive: true });
  writeFileSync(join(project, "package.json"), JSON.stringify({ private: true, type: "module" }));
  writeFileSync(join(project, "trade.json"), JSON.stringify(baseTrade()));
  writeFileSync(join(project, "prices.csv"), "date;Nestlé\n2027-01-04;100\n2027-01-05;102,5\n2027-01-06;101", "latin1");
  await run(project, "npm", "install", "--prefer-offline", "--no-audit", ...args);
  return project;
}

/** On one asset the call rule is optimal. */
function checkPrice({ stdout }) {
  const { price, standardError } = JSON.parse(stdout);
  assert.ok(standardError < 0.05 * BASE_PRICE, `the standard error is ${standardError}`);
  assertNear(price, BASE_PRICE, 4 * standardError + 1e-5 * BASE_PRICE, "price");
}

/** The page comes from the package alone: what built it is not installed. */
async function checkServe(project) {
  for (const name of ["esbuild", "@observablehq/plot", "lit-html"]) {
    assert.ok(!existsSync(join(project, "node_modules", name)), `${name} is installed`);
  }
  await run(project, COMMAND, "serve", "--out", "site");
  const page = readFileSync(join(project, "site/index.html"), "utf8");
  assert.match(page, /<title>Passport options<[^]*Price it/);
  const server = spawn(COMMAND, ["serve", "--port", "0"], { cwd: project, stdio: ["ignore", "pipe", 2] });
  const exit = once(server, "exit");
  try {
    const [line] = await Promise.race([once(server.stdout, "data"), exit]);
    const response = await fetch(/http:\S+/.exec(line)[0]);
    assert.ok((await response.text()) === page, "serve does not send the page that --out writes");
  } finally {
    server.kill("SIGINT");
  }
  assert.deepEqual(await exit, [0, null], "how serve ends on Ctrl-C");
}

async function checkAudit(label, project) {
  const { passed, checks } = JSON.parse((await run(project, COMMAND, "audit", "--backend", "wasm", "--json")).stdout);
  assert.ok(passed && checks.length > 0, "the audit did not pass");
  console.log(`ok  ${label}: audit passes ${checks.length} checks`);
}

async function checkCommand(project, hasDawn) {
  const command = (line) => run(project, COMMAND, ...line.split(" "));
  assert.equal(existsSync(join(project, "node_modules/webgpu")), hasDawn, "whether webgpu is installed");
  assert.ok((await command("--version")).stdout.includes(version), `--version does not say ${version}`);
  assert.match(JSON.stringify(JSON.parse((await command("devices --json")).stdout)), /wasm/);
  checkPrice(await command("price trade.json --method call-rule --threads 2 --json"));
  const { payoff } = JSON.parse((await command("paths trade.json --paths 20000 --json")).stdout);
  assertNear(payoff.mean, BASE_PRICE, 0.05 * BASE_PRICE, "the paths' mean payoff");
  const { results } = JSON.parse(
    (await command("bench matmul-64 --backend wasm --threads 2 --rounds 1 --json")).stdout,
  );
  assert.ok(results.length === 1 && results[0].checked && results[0].share > 0, "bench gave no checked rate");
  const own = await command(
    `bench kernels.js --backend ${hasDawn && findAdapter() ? "webgpu" : "wasm"} --rounds 1 --json`,
  );
  assert.deepEqual(
    JSON.parse(own.stdout).results.map(({ name, checked }) => [name, checked]),
    [
      ["engine", true],
      ["shader", true],
    ],
  );
  await command("train trade.json --iterations 50 --out policy.safetensors");
  await command("export trade.json --policy policy.safetensors --out exported");
  await run(project, "node", "exported.js");
  const { assets } = JSON.parse((await command("estimate prices.csv")).stdout);
  assert.deepEqual([assets[0].name, assets[0].spot], ["Nestlé", 101]);
  const onWebGpu = () => command("price trade.json --method call-rule --backend webgpu --paths 16384 --json");
  if (!hasDawn) await assert.rejects(onWebGpu, /optional package "webgpu"/);
  else if (findAdapter()) checkPrice(await onWebGpu());
}

async function checkLibrary(project, hasDawn) {
  assert.deepEqual({ ...(await run(project, "node", "imports.js")) }, { stdout: "", stderr: "" }, "importing printed");
  checkPrice(await run(project, "node", "price.js"));
  await run(project, "node", "own-work.js", hasDawn && findAdapter() ? "webgpu" : "wasm");
  const compile = (...flags) =>
    run(project, tool("tsc"), "types.ts", "--noEmit", "--strict", "--skipLibCheck", "false", ...flags);
  await compile("--module", "preserve", "--lib", "es2022,dom");
  await compile(
    "--module",
    "nodenext",
    "--lib",
    "es2022",
    "--types",
    "node",
    "--typeRoots",
    resolve("node_modules/@types"),
  );
}

/** Each bundles main.js into the folder `out`, with source maps that say where the code came from. */
const BUNDLERS = {
  esbuild: (page, out) =>
    run(
      page,
      tool("esbuild"),
      "main.js",
      "--bundle",
      "--minify",
      "--sourcemap=external",
      `--outdir=${out}`,
      "--log-level=warning",
    ),
  Vite: (page, out) => run(page, "node_modules/.bin/vite", "build", "--sourcemap", "hidden", "--outDir", out),
};

const kilobytesOf = (codes) => codes.reduce((sum, code) => sum + gzipSync(code).length, 0) / 1000;

async function checkBundle(page, name, { entry, only, limit = Infinity, atFirst, lacks, uses }) {
  const imported = only ? `{ ${only} as kept }` : "* as kept";
  writeFileSync(join(page, "main.js"), `import ${imported} from "${entry}"; globalThis.kept = kept;`);
  const out = mkdtempSync(join(page, "out-"));
  const { stderr } = await BUNDLERS[name](page, out);
  assert.equal(stderr, "", `${name} warns about ${entry}:\n${stderr}`);
  const files = readdirSync(out, { recursive: true });
  const read = (ending) => files.filter((file) => file.endsWith(ending)).map((file) => readFileSync(join(out, file)));
  const sources = read(".js.map").flatMap((map) => JSON.parse(map).sources);
  const ours = sources.flatMap((source) => source.split("node_modules/passport-options/dist/modules/")[1] ?? []);
  const others = sources.filter((source) => !/node_modules\/passport-options\/|\.\.\/main\.js$/.test(source));
  const strays = [
    ...others.filter((source) => !source.includes(`node_modules/${uses}/`)),
    ...ours.filter((file) => lacks?.test(file)),
  ];
  const label = `${only ? `${only} from ` : ""}${entry} by ${name}`;
  assert.deepEqual(strays, [], `${label} bundles code that it does not use: ${strays.join(", ")}`);
  assert.ok(ours.length > 0, `${label} bundles nothing of the package`);
  const kilobytes = kilobytesOf(read(".js"));
  const size = `${label}: ${kilobytes.toFixed(1)} kB minified and gzipped${limit < Infinity ? ` (limit ${limit})` : ""}`;
  assert.ok(kilobytes < limit, size);
  console.log(`ok  ${size}`);
  if (!atFirst || name !== "Vite") return;
  const named = readFileSync(join(out, "index.html"), "utf8").match(/assets\/.*?\.js/g);
  const fetched = kilobytesOf(named.map((file) => readFileSync(join(out, file))));
  assert.ok(fetched < atFirst, `${label} fetches ${fetched} kB at first`);
  console.log(`ok  ${label}: ${fetched.toFixed(1)} kB of that for an exact price (limit ${atFirst})`);
}

/** Every bundle is measured, even after one has failed. */
async function checkBundles(tarball) {
  const page = await install(tarball, VITE);
  writeFileSync(join(page, "index.html"), '<script type="module" src="main.js"></script>');
  const faults = [];
  for (const wanted of PAGES) {
    for (const name of Object.keys(BUNDLERS))
      await checkBundle(page, name, wanted).catch(({ message }) => faults.push(message));
  }
  if (faults.length > 0) throw new Error(faults.join("\nFAILED "));
}

/** Gives the last project. */
async function checkInstalls(label, ...args) {
  let project;
  for (const flags of [[], ["--omit=optional"]]) {
    project = await install(...args, ...flags);
    await checkCommand(project, flags.length === 0);
    await checkServe(project);
    await checkLibrary(project, flags.length === 0);
    console.log(
      `ok  ${[label, ...flags].join(" ")}: price, paths, bench, export, estimate, serve, imports, types and threads`,
    );
  }
  return project;
}

async function checkTarball() {
  const tarball = await packTarball();
  await checkAudit("npm pack", await checkInstalls("npm pack", tarball));
  await checkBundles(tarball);
}

const outcomes = await Promise.allSettled([
  checkTarball(),
  commitCopy().then(async (url) => checkAudit("git URL", await checkInstalls("git URL", ...GIT_FLAGS, url))),
]);
const failures = outcomes.filter(({ status }) => status === "rejected");
for (const { reason } of failures) console.error(`FAILED ${reason.message}`);
if (failures.length === 0) rmSync(scratch, { recursive: true });
else console.error(`The projects are kept in ${scratch}`);
process.exitCode = failures.length === 0 ? 0 : 1;
