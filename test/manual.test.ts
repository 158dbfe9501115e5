// Runs the code and the examples that the manual shows, against the built package.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { readSection } from "../bench/node/sections.ts";
import { price } from "../pricing/index.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { assertRelative } from "./support/assert.ts";
import { referenceCase } from "./support/cases.ts";
import { ROOT, runNode, scratchFile } from "./support/cli.ts";

const read = (file) => readFileSync(join(ROOT, file), "utf8");
const DOCS = readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`);
const ALL_PAGES = ["README.md", ...DOCS];
const blocksIn = (file, language) =>
  [...read(file).matchAll(/^```(\w+)\n([^]*?)^```/gm)].flatMap(([, tag, code]) => (tag === language ? [code] : []));

/** The compatibility test runs the release's programs, so one is run here only if it has changed since. */
function testUnlessFrozen(source, frozen, name, body) {
  if (!frozen || source !== read(`test/fixtures/release-0.1.0/${frozen}`)) test(name, body);
}
const testExample = (file, name, body) =>
  testUnlessFrozen(read(`examples/${file}`), `examples/${file}`, `${file}: ${name}`, body);

async function linesPrintedBy(args, input) {
  const { code, stdout, stderr } = await runNode(args, { input });
  assert.is(code, 0, stderr);
  return stdout.trim().split("\n");
}

async function pricesPrintedBy(example) {
  const lines = await linesPrintedBy([`examples/${example}`, "wasm"]);
  return Object.fromEntries(lines.map((line) => line.split(" ")).map(([method, value]) => [method, Number(value)]));
}

const PAGES = [
  ["README.md", "programs/readme.js"],
  ["docs/library.md", "programs/library.js"],
  ["docs/estimate.md"],
  ["docs/rl.md"],
  ["docs/training.md"],
];

for (const [file, frozen] of PAGES) {
  const source = blocksIn(file, "js").join("\n");
  testUnlessFrozen(source, frozen, `the code in ${file} prints what its comments say`, async () => {
    const comments = [...source.matchAll(/\/\/ (.*)/g)].map(([, comment]) => comment);
    assert.ok(comments.length > 0);
    assert.equal(await linesPrintedBy(["--input-type=module"], source), comments);
  });
}

test("the manual's trade file is valid, and the example trades are the reference cases", async () => {
  assert.is((await price(JSON.parse(blocksIn("docs/contract.md", "json")[0]))).kind, "exact");
  for (const name of ["four-us-stocks", "paper-symmetric", "rule-falls-short"]) {
    assert.equal(JSON.parse(read(`examples/${name}.json`)), referenceCase(name).trade);
  }
});

testExample("capped-payoff.js", "learning beats a simple rule, and holding is a call spread", async () => {
  const { a2c, custom, constant } = await pricesPrintedBy("capped-payoff.js");
  assertRelative(constant, blackScholesCall(100, 100, 0.3, 1).price - blackScholesCall(100, 115, 0.3, 1).price, 0.01);
  assert.ok(constant < custom && custom < a2c && a2c < 15, `${constant}, ${custom}, ${a2c}`);
});

testExample("path-dependent-volatility.js", "learning beats holding, which is close to a flat call", async () => {
  const { a2c, constant } = await pricesPrintedBy("path-dependent-volatility.js");
  assertRelative(constant, blackScholesCall(100, 100, 0.3, 1).price, 0.05);
  assert.ok(a2c > 1.05 * constant, `${a2c} against ${constant}`);
});

testExample("rl.js", "the thermostat heats when it is cold", async () => {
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
