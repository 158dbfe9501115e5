// Whether a report can be read: with a strike, large numbers and long names; narrow, dark, on paper and by keyboard.

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { openDevice } from "../engine/index.ts";
import { price } from "../pricing/index.ts";
import { auditPage } from "../web/audit-report.ts";
import { formatLike, formatPercent } from "../web/format.ts";
import { study } from "../web/measure/study.ts";
import { reportPage } from "../web/report/html.ts";
import { furtherGreekTables, greekRows } from "../web/risk-tables.ts";
import { assertNear } from "./support/assert.ts";
import { checkFigures, launch, visit, withChromium } from "./support/browser.ts";
import { baseTrade } from "./support/cases.ts";

const NAMES = ["A", "B"].map((share) => `Global Emerging Markets Sustainable Equity Fund, Class ${share}`);
const TRADES = {
  strike: baseTrade({ contract: { steps: 3, strike: 20, account: 20 } }),
  names: {
    market: { assets: NAMES.map((name, i) => ({ name, spot: 38_500 + 2000 * i, volatility: 0.2 })) },
    contract: { maturity: 0.5, steps: 2 },
  },
  far: baseTrade({ contract: { steps: 3, strike: 500 } }),
  terms: baseTrade({
    asset: { dividendYield: 0.08 },
    market: { rate: 0.08 },
    contract: { steps: 3, accrual: "none", exercise: "american", tradingCost: 0.002, account: 1e6, strike: 1e6 },
  }),
};

const folder = mkdtempSync(join(tmpdir(), "report-"));
const inBrowser = withChromium(test);
let browser;
test.after(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

/** Runs `work` on the page at 1280 × 800, and again at 360 px. */
async function atBothWidths(html, work) {
  const file = join(folder, "page.html");
  writeFileSync(file, html);
  await visit((browser ??= await launch({ hasWebGpu: false })), pathToFileURL(file).href, async (page) => {
    for (const width of [1280, 360]) {
      await page.setViewportSize({ width, height: 800 });
      await work(page);
    }
  });
}

const reports = {};
async function reportOn(title) {
  const device = await openDevice({ backend: "wasm", threads: 1 });
  const options = { device, methods: ["a2c", "constant"], iterations: 2, batchSize: 16, paths: 256 };
  const studies = [await study(title, TRADES[title], options, { distributionPaths: 200, surfacePaths: 4 })];
  await device.dispose();
  return reportPage({ title, notes: [], version: "0", seconds: 0, studies });
}

/** Every figure is drawn and sound before `work` runs, and no text is cut off or runs into other text. */
async function read(title, work) {
  await atBothWidths((reports[title] ??= await reportOn(title)), async (page) => {
    const titles = await checkFigures(page);
    assert.equal(await page.evaluate(illegibleText), []);
    await work(page, titles);
  });
}

/** Runs in the browser. */
function illegibleText() {
  const faults = [];
  for (const text of document.querySelectorAll("svg text, th, td, h4, .x-label, .y-label, .swatches span")) {
    const { left, right } = text.getBoundingClientRect();
    const isClipped = text instanceof HTMLElement && text.scrollWidth > text.clientWidth + 1;
    if (left < 0 || right > innerWidth || isClipped) faults.push(`cut off: ${text.textContent}`);
  }
  for (const plot of document.querySelectorAll("figure svg")) {
    const labels = [...plot.querySelectorAll("text")];
    labels.forEach((text, i) => {
      for (const other of labels.slice(0, i)) {
        const [a, b] = [text.getBoundingClientRect(), other.getBoundingClientRect()];
        const overlap = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
        if (a.left < b.right + 2 && b.left < a.right + 2 && overlap > 3)
          faults.push(`${other.textContent} runs into ${text.textContent}`);
      }
    });
  }
  return faults;
}

const figureOf = (page, title) => page.locator("figure", { has: page.getByRole("heading", { name: title }) });

/** The value that a reader takes from a panel's y axis, at the top and the bottom of each of `selector`'s marks. */
async function heightsOf(panel, selector) {
  const spansOf = (marks) =>
    panel
      .locator(marks)
      .evaluateAll((all) => all.map((mark) => mark.getBoundingClientRect()).map((box) => [box.bottom, box.top]));
  const [first, second] = (await spansOf('[aria-label="y-axis tick"] path')).map(([bottom, top]) => (bottom + top) / 2);
  const labels = await panel.locator('[aria-label="y-axis tick label"] text').allTextContents();
  const [low, high] = labels.map((label) => Number(label.replace("−", "-")));
  return (await spansOf(selector)).map((span) =>
    span.map((y) => low + ((high - low) * (y - first)) / (second - first)),
  );
}

inBrowser("with strike 20 and account 20, the map switches at 20, and paths and surfaces centre on it", async () => {
  await read("strike", async (page) => {
    const panelOf = (title) => figureOf(page, title).locator(".panel").first();
    const [long, short] = await heightsOf(panelOf("Strategy map"), "[aria-label=rect] rect");
    assertNear(long[1], 20, 0.5);
    assertNear(short[0], 20, 0.5);
    const [[strike]] = await heightsOf(panelOf("Account paths"), "[aria-label=rule] line");
    assertNear(strike, 20, 1);
    const start = await panelOf("Account paths").evaluate((panel) => [
      panel.querySelector("[aria-label=line] path").getPointAtLength(0).y,
      panel.querySelector("[aria-label=rule] line").y1.baseVal.value,
    ]);
    assertNear(start[0], start[1], 0.01);
    const cells = await heightsOf(figureOf(page, "Price surfaces").locator(".panel").last(), "[aria-label=rect] rect");
    assertNear((cells[0][0] + cells.at(-1)[1]) / 2, 20, 1);
    assert.match(await figureOf(page, "At maturity").textContent(), "The account less the strike");
  });
});

inBrowser("a spot of 38,500 keeps its ticks apart, and long names keep their ends", async () => {
  await read("names", async (page) => {
    const surface = figureOf(page, "Price surfaces").locator(".panel").first();
    const ticks = await surface.locator('[aria-label="x-axis tick label"] text').allTextContents();
    assert.ok(ticks.length >= 2 && ticks.every((tick) => /^\d+,000$/.test(tick)), ticks.join(" "));
    assert.equal(await surface.locator(".x-label, .y-label").allInnerTexts(), [
      `Spot of ${NAMES[1]}`,
      `Spot of ${NAMES[0]}`,
    ]);
    const titles = await figureOf(page, "Account paths").locator("h4").allInnerTexts();
    assert.equal(
      titles,
      ["-1", "+1"].flatMap((units) => NAMES.map((name) => `a2c: ${units} ${name}`)),
    );
  });
});

inBrowser("a nearly worthless option is compared in money, with no huge percentage and no negative zero", async () => {
  await read("far", async (page, titles) => {
    const text = await page.locator("main").innerText();
    assert.ok(titles.includes("Values") && titles.includes("Differences from the optimum"));
    const percentages = text.match(/[^\s(]+(?=%)/g).map((number) => Number(number.replace("−", "-")));
    assert.ok(
      percentages.every((percent) => Math.abs(percent) <= 100),
      percentages.join(" "),
    );
    assert.not.match(text, /[−-]0\.0+\b/);
    assert.not.match(await page.locator("tbody").textContent(), "%");
  });
});

test("what rounds to 0 has no sign, and a percentage has a limit", () => {
  assert.equal(
    [formatPercent(-1e-9, 1), formatLike(10)(-1e-9), formatPercent(-1e-5, 1)],
    ["0.000%", "0.0000", "-0.001%"],
  );
  assert.equal([formatPercent(1, 1e-10), formatPercent(-1, 1e-10)], ["over 1000%", "below -1000%"]);
});

test("a Greek that is only rounding, or is lost in its error, is shown as 0", async () => {
  // With an account of 0 the price is in proportion to the spot, so gamma is 0.
  for (const spot of [1e-3, 100, 1e12]) {
    const trade = baseTrade({ asset: { spot }, contract: { steps: 3 } });
    const { greeks } = await price(trade, { greeks: "all" });
    assert.equal(furtherGreekTables(greeks, trade)[1][1], ["Asset 1", "0"]);
    assert.equal(greekRows(greeks, trade)[2], ["Account", "", "0.50000"]);
  }
  const { greeks } = await price(baseTrade(), { greeks: "all" });
  const noisy = { ...greeks, gamma: [[4e-9]], standardErrors: { ...greeks.standardErrors, gamma: [[2.1591e-4]] } };
  assert.is(furtherGreekTables(noisy, baseTrade())[1][1][1], "0.00000 ± 0.00022");

  const still = baseTrade({
    asset: { volatility: 0 },
    market: { rate: 0.05 },
    contract: { steps: 3, accrual: "none" },
  });
  assert.is(greekRows((await price(still, { greeks: true })).greeks, still)[1][3], "0");
});

inBrowser("exercise and a cost have figures, and an account far larger than its moves has distinct ticks", async () => {
  await read("terms", async (page) => {
    assert.equal(await figureOf(page, "Where to exercise").locator("h4").allInnerTexts(), ["The optimum", "a2c"]);
    const switching = figureOf(page, "Where to switch");
    assert.equal((await switching.locator(".row-title").allInnerTexts()).sort(), [
      "When holding +1 Asset 1",
      "When holding -1 Asset 1",
      "When holding nothing",
    ]);
    const fills = await switching
      .locator("rect")
      .evaluateAll((cells) => cells.map((cell) => getComputedStyle(cell).fill));
    assert.equal(new Set(fills), new Set(await swatchColours(switching)));
    const ticks = await switching.locator('[aria-label="y-axis tick label"]').first().locator("text").allTextContents();
    assert.ok(ticks.length > 1 && new Set(ticks).size === ticks.length, ticks.join(" "));
  });
});

function swatchColours(figure) {
  return figure
    .locator(".swatches i")
    .evaluateAll((chips) => chips.map((chip) => getComputedStyle(chip).backgroundColor));
}

/** WCAG's relative luminance of "rgb(r, g, b)". */
function luminanceOf(colour) {
  const [r, g, b] = colour.match(/[\d.]+/g).map((part) => ((part / 255 + 0.055) / 1.055) ** 2.4);
  return 0.2126 * r + 0.7152 * g + 0.0722 * b;
}

inBrowser(
  "a dark setting gives dark paper and legible text, and printing gives light paper and every colour",
  async () => {
    await read("strike", async (page) => {
      for (const [media, isDark] of [
        ["screen", true],
        ["print", false],
      ]) {
        await page.emulateMedia({ media, colorScheme: "dark" });
        const [paper, ...inks] = await page.evaluate(() => [
          getComputedStyle(document.documentElement).backgroundColor,
          ...new Set(
            [...document.querySelectorAll("a, td, figcaption, .y-label, svg text")].map(
              (text) => getComputedStyle(text)[text instanceof SVGElement ? "fill" : "color"],
            ),
          ),
        ]);
        assert.is(luminanceOf(paper) < 0.1, isDark, paper);
        for (const ink of inks) {
          const [a, b] = [paper, ink].map((colour) => luminanceOf(colour) + 0.05);
          assert.ok(Math.max(a / b, b / a) >= 4.5, `${ink} on ${paper}`);
        }
      }
      // A browser leaves backgrounds off the paper, unless this says otherwise.
      const chip = page.locator(".swatches i").first();
      assert.is(await chip.evaluate((node) => getComputedStyle(node).printColorAdjust), "exact");
      assert.ok(await page.locator("pre").isVisible());
      await page.emulateMedia({ media: "screen" });
    });
  },
);

inBrowser("the keyboard alone reaches every figure through the list of figures", async () => {
  await read("terms", async (page, titles) => {
    for (const title of [titles[0], titles.at(-1)]) {
      await page.getByRole("link", { name: "Save the figures' data" }).focus();
      for (let tabs = 0; tabs <= titles.indexOf(title); tabs++) await page.keyboard.press("Tab");
      assert.is(await page.evaluate(() => getComputedStyle(document.activeElement).outlineStyle), "solid");
      await page.keyboard.press("Enter");
      const heading = page.locator(":target h3");
      const { y } = await heading.boundingBox();
      assert.equal([await heading.textContent(), y > -1 && y < 800], [title, true]);
    }
    assert.equal(await page.locator("nav a").allTextContents(), titles);
  });
});

inBrowser("an audit's page shows each result within the window", async () => {
  const check = { section: "ops", name: "softmax over long rows", backend: "webgpu", measured: 1.25e-7, limit: 4e-6 };
  const reason = "The rounding of a sum grows with the logarithm of its length";
  const checks = [true, false].map((passed) => ({ ...check, passed, reason, unit: "relative", detail: "[4096,1024]" }));
  const report = { passed: false, version: "0", runtime: "Node", seed: 1, seconds: 1, devices: [], notes: [], checks };
  await atBothWidths(auditPage(report), async (page) => {
    assert.equal(await page.evaluate(illegibleText), []);
    assert.equal(await page.locator("td.passed:visible, td.failed:visible").allInnerTexts(), [
      "failed",
      "passed",
      "failed",
    ]);
  });
});

test.run();
