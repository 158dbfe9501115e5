// Runs the code and the examples that the manual shows, against the built package.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { readSection } from "../bench/node/sections.ts";
import { OUTPUT_FLAGS } from "../cli/common-flags.ts";
import { readArguments } from "../cli/flags.ts";
import { readTrade } from "../pricing/host.ts";
import { price } from "../pricing/index.ts";
import { hasWebGpu } from "./support/adapter.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { assertRejects, assertRelative } from "./support/assert.ts";
import { BASE_PRICE, referenceCase } from "./support/cases.ts";
import { ROOT, runNode, scratchFile } from "./support/cli.ts";
import { cappedPrice, pathDependentPut } from "./support/example-oracles.ts";

const read = (file) => readFileSync(join(ROOT, file), "utf8");
const DOCS = readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`);
const ALL_PAGES = ["README.md", ...DOCS];
const EXAMPLES = readdirSync(join(ROOT, "examples"));
const blocksIn = (file, language) =>
  [...read(file).matchAll(/^```(\w+)\n([^]*?)^```/gm)].flatMap(([, tag, code]) => (tag === language ? [code] : []));

async function linesPrintedBy(args, input) {
  const { code, stdout, stderr } = await runNode(args, { input });
  assert.is(code, 0, stderr);
  return stdout.trim().split("\n");
}

async function pricesPrintedBy(example) {
  const lines = await linesPrintedBy([`examples/${example}`, "wasm"]);
  return Object.fromEntries(lines.map((line) => line.split(" ")).map(([method, value]) => [method, Number(value)]));
}

const commentsIn = (source) => [...source.matchAll(/\/\/ (.*)/g)].map(([, comment]) => comment);
const call = (strike) => blackScholesCall(100, strike, 0.3, 1).price;

/** The sample covariance of two assets' weekly log returns, for a year. */
function covariance(...histories) {
  const [x, y] = histories.map((prices) => prices.slice(1).map((price, i) => Math.log(price / prices[i])));
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  return ((mean(x.map((value, i) => value * y[i])) - mean(x) * mean(y)) * 52 * x.length) / (x.length - 1);
}
const [ALPHA, BETA] = [
  [103, 101, 104, 102, 105],
  [50, 51, 53, 52, 52.5],
];

/** The prices and estimates that a page's program must print, found in another way. */
const FIGURES = {
  "README.md": [`${BASE_PRICE.toFixed(3)} exact`],
  "docs/library.md": [
    // From an empty account, the price less half the account is even in the account.
    `${BASE_PRICE.toFixed(1)} 0.50`,
    // The price is nearly in proportion to the volatility.
    [-0.05, 0.05].map((change) => ((BASE_PRICE * change) / 0.3).toFixed(0)).join(" "),
    // One toss wins or loses 30, first with a cap of 20 and then without.
    (20 / 2).toFixed(1),
    (30 / 2).toFixed(1),
  ],
  "docs/estimate.md": [
    `52.5 ${Math.sqrt(covariance(BETA, BETA)).toFixed(3)}`,
    (covariance(ALPHA, BETA) / Math.sqrt(covariance(ALPHA, ALPHA) * covariance(BETA, BETA))).toFixed(3),
  ],
};
/** The tests of the engine, the benchmark and the audit run these, but for the program that is run below. */
const RUN_ELSEWHERE = ["docs/engine.md", "docs/benchmarks.md", "docs/numerics.md"];

for (const page of ALL_PAGES.filter((page) => !RUN_ELSEWHERE.includes(page))) {
  const source = blocksIn(page, "js").join("\n");
  if (source === "" && !(page in FIGURES)) continue;
  test(`the code in ${page} prints what its comments say`, async () => {
    const printed = await linesPrintedBy(["--input-type=module"], source);
    assert.equal(printed, commentsIn(source));
    for (const figure of FIGURES[page] ?? []) assert.ok(printed.includes(figure), `${page} should print ${figure}`);
  });
}

test("the audit in docs/numerics.md passes, and finds the true price", async () => {
  const source = blocksIn("docs/numerics.md", "js").find((block) => block.includes("auditTrade"));
  const [line] = await linesPrintedBy(["--input-type=module"], source);
  assertRelative(Number(/^true .* the exact price is (\S+)/.exec(line)?.[1]), BASE_PRICE, 1e-5, line);
});

test("every command line in the manual has flags that its command takes", async () => {
  const script = ALL_PAGES.flatMap((page) => blocksIn(page, "sh")).join("");
  const lines = new Set([...script.matchAll(/^(?:npx )?passport-options (.* --[^#>|\n]*)/gm)].map(([, line]) => line));
  assert.ok(lines.size > 20);
  async function parse(line) {
    const [name, ...words] = line.trim().split(/ +/);
    const { command } = await import(`../cli/commands/${name}.ts`);
    readArguments(words, { ...command.flags, ...OUTPUT_FLAGS });
  }
  for (const line of lines) await parse(line);
  await assertRejects(() => parse("price trade.json --no-such-flag"), /no-such-flag/);
});

test("the manual's trade file is valid, and the example trades are valid or are reference cases", async () => {
  assert.is((await price(JSON.parse(blocksIn("docs/contract.md", "json")[0]))).kind, "exact");
  for (const file of EXAMPLES.filter((name) => name.endsWith(".json"))) readTrade(JSON.parse(read(`examples/${file}`)));
  const renamed = { "one-asset": "one-asset-spot-100", continuous: "continuous-account+0" };
  for (const name of ["four-us-stocks", "paper-symmetric", "rule-falls-short", ...Object.keys(renamed)]) {
    assert.equal(JSON.parse(read(`examples/${name}.json`)), referenceCase(renamed[name] ?? name).trade);
  }
});

test("some test runs each program in examples/", () => {
  const tests = readdirSync(join(ROOT, "test")).filter((name) => name.endsWith(".test.ts"));
  const sources = tests.map((name) => read(`test/${name}`)).join("");
  const isRun = (name) => new RegExp(`["/]${name}"`).test(sources);
  assert.equal(
    EXAMPLES.filter((name) => name.endsWith(".js") && !isRun(name)),
    [],
  );
});

test("capped-payoff.js: each strategy is within 1% of dynamic programming, or of a call spread", async () => {
  const { a2c, custom, constant } = await pricesPrintedBy("capped-payoff.js");
  const [best, rule] = [() => [-1, 0, 1], (account) => [account < 15 ? -1 : 0]].map(cappedPrice);
  assertRelative(a2c, best, 0.01, "a2c");
  assertRelative(custom, rule, 0.01, "custom");
  assertRelative(constant, call(100) - call(115), 0.01, "constant");
});

test("path-dependent-volatility.js: holding is a put in that market, and learning beats it", async () => {
  const { a2c, constant } = await pricesPrintedBy("path-dependent-volatility.js");
  assertRelative(constant, pathDependentPut(), 0.01);
  assert.ok(a2c > 1.05 * constant, `${a2c} against ${constant}`);
});

test("shader-matmul.js: each of its products is right, on sizes that no tile divides", async () => {
  const { matmulBy, NAIVE, TILED } = await import("../examples/shader-matmul.js");
  const { auditFunction } = await import("passport-options/audit");
  const { variable } = await import("passport-options/engine");
  const wave = (rows, columns) =>
    variable(
      [rows, columns],
      Array.from({ length: rows * columns }, (_, i) => Math.sin(i)),
    );
  const backend = hasWebGpu() ? "webgpu" : "wasm";
  for (const wgsl of [NAIVE, TILED]) {
    assert.ok((await auditFunction(matmulBy(wgsl, 8), [wave(13, 21), wave(21, 9)], { backend })).passed);
  }
});

test("the manual stays short", () => {
  const words = DOCS.filter((page) => page.endsWith(".md")).flatMap((page) => read(page).match(/\S+/g));
  assert.ok(words.length <= 30_000, `${words.length} words`);
});

test("rl.js: the thermostat heats when it is cold", async () => {
  const lines = await linesPrintedBy(["examples/rl.js", "wasm"]);
  assert.equal(lines, ["-3°: heater on", "-0.5°: heater on", "0.5°: heater off", "3°: heater off"]);
});

test("cart-pole.js: the pole stays up", async () => {
  const lines = await linesPrintedBy(["examples/cart-pole.js", "wasm"]);
  const lengths = lines.map((line) => Number(/: (\S+) steps/.exec(line)[1]));
  // A mean of 195 steps out of 200 is the usual mark for having solved it.
  assert.ok(lengths[0] < 40 && lengths.at(-1) >= 195, lengths.join(" "));
});

test("classifier.js: a new process loads the weights, and is as accurate", async () => {
  const args = ["examples/classifier.js", "wasm", scratchFile("classifier.safetensors")];
  const [[trained], [loaded]] = [await linesPrintedBy(args), await linesPrintedBy(args)];
  assert.ok(Number(/^trained: (\S+)%/.exec(trained)[1]) > 95, trained);
  assert.is(loaded, trained.replace("trained", "loaded"));
});

test("every link in the manual leads to a file and a heading, and the README lists every page", () => {
  const anchorsOf = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  for (const page of ALL_PAGES) {
    for (const [link, path, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      assert.ok(existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor)), `${page}: ${link}`);
    }
  }
  assert.equal(
    DOCS.filter((page) => !read("README.md").includes(`(${page})`)),
    [],
  );
});

test("each table of npm run accuracy has one place in the manual, and each place has a table", async () => {
  const help = await linesPrintedBy(["--import", "tsx", "scripts/accuracy/main.js", "--help"]);
  const tables = help.flatMap((line) => /^  ([\w-]+) +\d+ s /.exec(line)?.[1] ?? []);
  const places = ALL_PAGES.flatMap((page) =>
    [...read(page).matchAll(/^<!-- \/accuracy (.*) -->$/gm)].map(([, name]) => name),
  );
  assert.ok(tables.includes("grid"));
  const byName = (a, b) => a.localeCompare(b);
  assert.equal(places.toSorted(byName), tables.toSorted(byName));
});

test("two processes that write sections of one page lose neither's text", async () => {
  const section = (name) => `<!-- ${name} -->\n<!-- /${name} -->\n`;
  const page = scratchFile("page.md", `Above\n${section("first")}Between\n${section("second")}Below\n`);
  const appendingTo = (name) => `import { readSection, writeSection } from "./bench/node/sections.ts";
    const [page, name] = ${JSON.stringify([page, name])};
    for (let i = 0; i < 300; i++) await writeSection(page, name, readSection(page, name).trim() + "$&");`;
  await Promise.all(
    ["first", "second"].map((name) => linesPrintedBy(["--import", "tsx", "--input-type=module"], appendingTo(name))),
  );
  for (const name of ["first", "second"]) assert.is(readSection(page, name).trim(), "$&".repeat(300));
  assert.match(readFileSync(page, "utf8"), /^Above\n[^]*\nBetween\n[^]*\nBelow\n$/);
});

test.run();
