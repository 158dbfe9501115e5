// `compare --report` and `reproduce`, as built, and their reports in Chromium with no network.

import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { openDevice } from "../engine/index.ts";
import { readTrade } from "../pricing/trade/trade.ts";
import { EXPERIMENTS } from "../web/measure/paper.ts";
import { study } from "../web/measure/study.ts";
import { reportPage } from "../web/report/html.ts";
import { assertRelative } from "./support/assert.ts";
import { checkFigures, launch, saved, visit, withChromium } from "./support/browser.ts";
import { baseTrade, referenceCase } from "./support/cases.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const cli = join(root, "dist/cli.js");
assert.is(spawnSync(process.execPath, ["scripts/build.js"], { cwd: root, stdio: "inherit" }).status, 0);

const folder = mkdtempSync(join(tmpdir(), "report-"));
const read = (name) => readFileSync(join(folder, name), "utf8");
const write = (name, text) => writeFileSync(join(folder, name), text);
const wordsOf = (line) => [cli, ...line.split(" "), "--backend", "wasm"];
const run = (line, input) => spawnSync(process.execPath, wordsOf(line), { cwd: folder, encoding: "utf8", input });
function succeed(line, input) {
  const { status, stdout, stderr } = run(`${line} --json`, input);
  assert.is(status, 0, stderr);
  return JSON.parse(stdout);
}

const inBrowser = withChromium(test);
let browser;
async function open(name, work, width) {
  await visit((browser ??= await launch()), pathToFileURL(join(folder, name)).href, work, { width, offline: true });
}
test.after(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

const NAMES = ["</script><script>alert(1)</script>", '<!--<img src="picture.png" onerror="alert(2)">$&'];
const ODD_NAMES = {
  market: { assets: NAMES.map((name) => ({ name, spot: 1, volatility: 0.2 })), correlation: 1 },
  contract: { maturity: 1, steps: 2 },
};
const TINY = "--iterations 4 --paths 512";
const STUDY_FIGURES = [
  "Values",
  "Learning curves",
  "Account paths",
  "Deep hedging before and after training",
  "Strategy map",
  "Differences from the optimum",
  "At maturity",
  "Price surfaces",
];

test("compare --report prints what compare does, and saves the data beside the page", () => {
  write("<b>&amp;.json", JSON.stringify(ODD_NAMES));
  const line = `compare <b>&amp;.json --methods a2c,deep-hedging ${TINY}`;
  const printed = succeed(`${line} --report odd.html`);
  assert.equal(printed.strategies, succeed(line).strategies);
  const [{ trade, comparison }] = JSON.parse(read("odd.data.json")).studies;
  assert.equal([trade, comparison], [ODD_NAMES, printed]);
});

inBrowser("the report opens offline, wide and narrow, and shows users' text as text", async () => {
  for (const width of [1280, 360]) {
    await open(
      "odd.html",
      async (page) => {
        assert.equal(await checkFigures(page), STUDY_FIGURES);
        assert.equal([await page.title(), await page.textContent("h1")], Array(2).fill("Strategies for <b>&amp;.json"));
        const headings = await page.locator("h4").allTextContents();
        for (const name of NAMES) assert.ok(headings.includes(`a2c: +1 ${name}`), name);
        assert.equal([await page.locator("script").count(), await page.locator("img, b").count()], [2, 0]);
        assert.equal(JSON.parse(await saved(page, "Save the figures' data")), JSON.parse(read("odd.data.json")));
      },
      width,
    );
  }
});

test("a saved policy is drawn too, for a trade from standard input", () => {
  const trade = JSON.stringify(baseTrade({ contract: { steps: 2 } }));
  succeed(`train - --out policy.safetensors ${TINY}`, trade);
  succeed("compare - --policy policy.safetensors --methods constant --paths 512 --report policy.html", trade);
  const [{ curves, paths, surfaces }] = JSON.parse(read("policy.data.json")).studies;
  assert.equal([curves, paths.map(({ method }) => method), surfaces.policies[0].critic.length], [[], ["policy"], 13]);
});

inBrowser("trades of every kind are drawn", async () => {
  const heston = { meanReversion: 1, longRunVolatility: 0.2, volOfVol: 0.5, correlation: -0.5 };
  const assets = [{}, {}, { heston }].map((dynamics) => ({ spot: 1e-6, volatility: 0.3, ...dynamics }));
  const live = { steps: undefined, dates: [0.3, 0.9], position: [0.5], strike: 5, limits: [0, 1], accrual: "none" };
  const trades = {
    still: baseTrade({ asset: { volatility: 0 }, contract: { account: 5 } }),
    worthless: baseTrade({ asset: { volatility: 0 }, contract: { steps: 1, account: -5 } }),
    expired: baseTrade({ contract: { maturity: 0, steps: 1, account: -5 } }),
    live: baseTrade({ asset: { spot: 1e9 }, contract: live }),
    many: { market: { assets }, contract: { maturity: 0.1, steps: 2 } },
  };
  const device = await openDevice({ backend: "wasm", threads: 1 });
  const options = { device, methods: ["a2c", "random"], iterations: 2, batchSize: 16, paths: 64 };
  const studies = [];
  for (const [title, trade] of Object.entries(trades)) {
    studies.push(await study(title, trade, options, { distributionPaths: 100, surfacePaths: 4 }));
  }
  await device.dispose();
  const { map, paths, notes } = studies.find(({ title }) => title === "expired");
  assert.equal(
    [map, paths, notes],
    [undefined, [], ["No trading date is left, so there are no paths or map of choices."]],
  );
  write("kinds.html", reportPage({ title: "Kinds", notes: [], version: "0", seconds: 0, studies }));
  await open("kinds.html", async (page) => {
    const titles = await checkFigures(page);
    const count = (wanted) => titles.filter((title) => title === wanted).length;
    assert.equal(["Account paths", "Price surfaces", "Differences from the optimum"].map(count), [4, 5, 3]);
  });
});

test("the experiments are the paper's trades", () => {
  const correlations = ["+0.0", "-0.9", "-0.5", "-0.1", "+0.1", "+0.5", "+0.9"];
  const names = [
    "one-asset-32-steps",
    "one-asset-32-steps",
    "paper-symmetric",
    ...correlations.map((text) => `paper-asymmetric${text}`),
  ];
  const termsOf = ({ trade }) => JSON.stringify(readTrade(trade), (_, value) => value?.toFixed?.(9) ?? value);
  assert.equal(EXPERIMENTS.map(termsOf), names.map(referenceCase).map(termsOf));
});

test("reproduce runs the experiments asked for, and makes its folder", () => {
  const { report, data, experiments } = succeed("reproduce --out new/paper --quick --only symmetric,losses,gradients");
  assert.equal(
    [report, data],
    ["report.html", "report.data.json"].map((name) => join("new/paper", name)),
  );
  assertRelative(experiments[0].exact.price, referenceCase("paper-symmetric").optimum, 2e-4);
  const { notes, gradientNoise } = JSON.parse(read(data));
  assert.match(notes.at(-1), "quick run");
  assert.equal(
    gradientNoise.map(({ steps, samples }) => [steps, samples.length]),
    [8, 16, 32, 64, 128, 256, 512].map((steps) => [steps, 512]),
  );
});

inBrowser("its report has the figures about the learners too, and draws a panel when it is scrolled to", async () => {
  await open("new/paper/report.html", async (page) => {
    const last = page.locator(".plot").last();
    assert.is(await last.innerHTML(), "");
    await page.getByRole("link", { name: "Gradients" }).click();
    await last.locator("svg").waitFor();
    const titles = await checkFigures(page);
    const others = ["Total variation against Kullback-Leibler", "Gradient variance against the number of steps"];
    assert.equal(titles, [...STUDY_FIGURES.filter((title) => !title.startsWith("Deep")), ...others]);
  });
});

inBrowser("it finds each figure by its number in the paper, and explains the strategies' names", async () => {
  const inPaper = { 2: "Total variation", 3: "Gradient variance", 7: "Account paths", 8: "At maturity", 9: "Price" };
  async function check(page) {
    for (const [number, title] of Object.entries(inPaper)) {
      await page.getByRole("link", { name: `Figure ${number}`, exact: true }).press("Enter");
      assert.match(await page.textContent(":target figcaption"), `Figure ${number} in the paper${title}`);
    }
    const explained = await page.locator(".glossary dt").allTextContents();
    assert.equal(explained.sort(), ["a2c", "call-rule", "constant", "grid", "pg", "random"]);
  }
  for (const width of [1280, 360]) await open("new/paper/report.html", check, width);
});

test("each of the paper's 16 figures has one place", () => {
  const numbers = EXPERIMENTS.flatMap(({ inPaper }) => Object.values(inPaper));
  const inThreeParts = [12, 13, 15, 16].flatMap((number) => ["a", "b", "c"].map((part) => `${number}${part}`));
  // Figures 2 and 3 are of no market.
  assert.equal(numbers.sort(), [...[1, 4, 5, 6, 7, 8, 9, 10, 11, 14].map(String), ...inThreeParts].sort());
});

test("bad usage is refused before any work, and replaces nothing", () => {
  const trade = JSON.stringify(baseTrade());
  write("trade.data.json", trade);
  mkdirSync(join(folder, "taken.html"));
  const before = readdirSync(folder);
  const refusals = {
    "compare trade.data.json --report trade.html": "cannot write trade.data.json: it is one of the inputs",
    "compare trade.data.json --report other.json": "--report must name a file that ends in .html",
    "compare trade.data.json --report nowhere/a.html": "its folder does not exist",
    "compare trade.data.json --report taken.html": "it is a folder",
    "compare trade.data.json --report a.html --paths 1": "--paths must be",
    reproduce: "--out is missing",
    "reproduce --out trade.data.json": "--out must be a folder",
    "reproduce --out unmade --only symetric": "--only must be one of one-asset,",
    "reproduce --out unmade --seed 0.5": "--seed must be",
  };
  for (const [line, message] of Object.entries(refusals)) {
    const { status, stderr } = run(line);
    assert.is(status, 2, line);
    assert.match(stderr, message);
  }
  assert.equal([readdirSync(folder), read("trade.data.json")], [before, trade]);
});

test("Ctrl-C leaves the last report as it was", async () => {
  const before = read("new/paper/report.html");
  const child = spawn(process.execPath, wordsOf("reproduce --out new/paper"), { cwd: folder });
  await once(child.stderr, "data");
  child.kill("SIGINT");
  assert.equal(await once(child, "exit"), [130, null]);
  assert.ok(read("new/paper/report.html") === before);
  assert.equal(readdirSync(join(folder, "new/paper")), ["report.data.json", "report.html"]);
});

test("the plotting library is inside the build, with its licence, and only reports load it", () => {
  const chunks = readdirSync(join(root, "dist/cli")).map((name) => join(root, "dist/cli", name));
  function loadsPlot(start) {
    const loaded = new Set([cli, ...chunks.filter((chunk) => chunk.includes(`${start}-`))]);
    assert.ok(loaded.size > 1, start);
    for (const file of loaded) {
      for (const [, name] of readFileSync(file, "utf8").matchAll(/^(?:import|import .* from|} from) "(.*)";$/gm)) {
        assert.not.match(name, /^(esbuild|@observablehq)/);
        if (existsSync(join(dirname(file), name))) loaded.add(join(dirname(file), name));
      }
    }
    return [...loaded].some((file) => /@observablehq\/plot: Copyright/.test(readFileSync(file, "utf8")));
  }
  assert.equal(["/approach", "/compare", "/reproduce"].map(loadsPlot), [false, false, true]);
});

test.run();
