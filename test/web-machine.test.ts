// The page's Benchmark and Audit tabs in Chromium, and a price and an audit in Firefox.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertNear, assertRelative } from "./support/assert.ts";
import { checkFigures, saved } from "./support/browser.ts";
import { BASE_PRICE, baseTrade } from "./support/cases.ts";
import { firefoxPath, visitInFirefox } from "./support/firefox.ts";
import {
  assertInView,
  chromiumTests,
  ending,
  field,
  finish,
  link,
  press,
  resizing,
  numbersIn,
  serve,
} from "./support/page.ts";

const [isolated, plain] = await Promise.all([serve(test), serve(test, "--no-isolation")]);
const { inBrowser } = chromiumTests(test);

inBrowser(
  "one click times both back ends, explains them, and takes no software adapter for a GPU",
  `${plain}#tab=benchmark`,
  async (page) => {
    await page.getByText("A case is one fixed piece of work").waitFor();
    await page.getByText("A software adapter is not a GPU").waitFor();
    await press(page, "Run the benchmark");
    await page.getByText("Multiplies two 64 × 64 matrices").waitFor();
    await press(page, "Cancel");
    assert.is(await ending(page), "Cancelled.");

    assert.is(await page.locator(".headline").textContent(), "No GPU was measured");
    const headings = ["Case", "WebAssembly", "WebGPU (software)", "WebGPU is"];
    assert.equal(await page.locator(".times thead th").allTextContents(), headings);
    await page.getByText("GFLOPS is billions").waitFor();
    await resizing(page, async () => {
      assert.equal(await checkFigures(page), ["Time for one run"]);
      const lastCell = page.locator(".times td").nth(2);
      await lastCell.evaluate((cell) => cell.closest("table").scrollIntoView({ block: "center" }));
      await assertInView(lastCell);
    });

    const { complete, results } = JSON.parse(await saved(page, "Save the results as JSON"));
    const pair = results.slice(0, 2);
    assert.equal([complete, ...pair.map(({ backend }) => backend)], [false, "wasm", "webgpu"]);
    // Without isolation the clock ticks every 0.1 ms, which is longer than this case takes on WebAssembly.
    for (const { rate, milliseconds } of pair) assertRelative(rate * 1e6 * milliseconds, 2 * 64 ** 3, 1e-9);
  },
);

inBrowser(
  "the audit passes, can be saved, and is not shown under another back end's name",
  `${isolated}#tab=audit`,
  async (page) => {
    await finish(page, "Run the audit");
    const { passed, checks, runtime } = JSON.parse(await saved(page, "Save the results as JSON"));
    assert.equal([passed, checks[0].backend], [true, "wasm"]);
    assert.match(runtime, "Chrome");
    assert.match(await saved(page, "Save every check as a page"), checks.at(-1).name.slice(0, 5));

    await resizing(page, async () => {
      for (const [choice, isStale] of [
        ["WebAssembly", false],
        ["WebGPU", true],
      ]) {
        await field(page, "Back end").selectOption(choice);
        assert.is(await page.getByText("Out of date").isVisible(), isStale);
        assert.match(await page.locator(".subject").textContent(), /^\s*For WebAssembly/);
      }
      await checkFigures(page);
    });
    await press(page, "Run the audit");
    await press(page, "Cancel");
    assert.is(await ending(page), "Cancelled.");
    assert.is(await page.locator(".headline").textContent(), `Passed ${checks.length} checks`);
    await field(page, "Back end").selectOption("WebAssembly");
    assert.ok(await page.getByText("From an earlier run").isVisible());
  },
);

async function priceAndAudit(page) {
  const textOf = (selector) => page.$eval(selector, ({ textContent }) => textContent);
  async function run() {
    await page.click("[type=submit]");
    await page.waitForSelector("[role=status].failed, [role=status]::-p-text(Done.)");
    assert.is(await textOf("[role=status]"), "Done.");
  }
  assert.match(await page.evaluate("navigator.userAgent"), "Firefox");
  await run();
  assertRelative(Number(await textOf(".headline")), BASE_PRICE, 1e-5);
  const [price, standardError] = numbersIn(await textOf(".learner td"));
  assertNear(price, BASE_PRICE, 5 * standardError);
  assert.ok(standardError < 0.002 * BASE_PRICE);
  assert.equal(await checkFigures(page), ["Learning curve", "Strategy map", "Differences from the optimum"]);

  await page.click("#audit-tab");
  await run();
  assert.match(await textOf(".headline"), /^Passed \d+ checks$/);
}

if (firefoxPath) {
  test("Firefox prices a trade, learns it, and passes the audit", async () => {
    const settings = { method: "a2c", backend: "wasm", iterations: 20, paths: 4096, upperBound: false };
    assert.equal(await visitInFirefox(link(isolated, baseTrade(), settings), priceAndAudit), []);
  });
} else {
  console.log("The page was NOT tested in Firefox: install it, or set FIREFOX_PATH.");
}

test.run();
