// The page's inputs in Chromium: the form and its JSON, the address, files, faults, the keyboard and the dark setting.

import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertNear } from "./support/assert.ts";
import { checkFigures } from "./support/browser.ts";
import { baseTrade } from "./support/cases.ts";
import { ROOT, scratchFile } from "./support/cli.ts";
import {
  assertInView,
  button,
  chromiumTests,
  ending,
  field,
  finish,
  link,
  press,
  serve,
  tradeOn,
  typeJson,
} from "./support/page.ts";

const url = await serve(test);
const base = link(url, baseTrade());
const { inBrowser, atEachWidth } = chromiumTests(test);

/** Each is a label and what to type or choose, or else a button's name. */
async function enter(page, steps) {
  for (const [label, text] of steps) {
    const control = field(page, label).last();
    if (text === undefined) await press(page, label);
    else if (await control.evaluate(({ tagName }) => tagName === "SELECT")) await control.selectOption(text);
    else await control.fill(text);
  }
}

const valuesOf = (page) =>
  page.locator("fieldset :is(input, select)").evaluateAll((all) => all.map(({ value }) => value));

const EVERY_TERM = {
  market: {
    assets: [
      {
        name: "Oil",
        spot: 60,
        volatility: [
          { time: 0.5, value: 0.4 },
          { time: "2028-06-30", value: 0.35 },
        ],
        dividendYield: 0.011,
      },
      {
        spot: 100,
        volatility: 0.3,
        heston: { meanReversion: 3, longRunVolatility: 0.25, volOfVol: 0.6, correlation: -0.5 },
      },
    ],
    correlation: [
      [1, -0.2],
      [-0.2, 1],
    ],
    rate: 0.03,
    date: "2027-03-31",
  },
  contract: {
    maturity: "2028-03-31",
    schedule: { start: "2027-01-15", every: "week" },
    limits: [
      [-1, 2],
      [0.5, 1],
    ],
    holding: "simultaneous",
    strike: 5,
    account: -2.5,
    position: [2, 0.5],
    accrual: "none",
    exercise: ["2027-04-02", "2027-04-09"],
    tradingCost: 0.001,
    maxSwitches: 6,
  },
};

atEachWidth("every term can be entered in the form, and the JSON fills the form again", base, async (page) => {
  // prettier-ignore
  await enter(page, [
    ["Name", "Oil"], ["Spot", "60"], ["Dividend yield", "1.1%"], ["Kind of volatility", "Curve"],
    ["Volatility, pillar 1, time", "0.5"], ["Volatility, pillar 1, value", ".4"], ["Add a pillar"],
    ["Volatility, pillar 2, time", "2028-06-30"], ["Volatility, pillar 2, value", "35%"],
    ["Add an asset"], ["Model", "Heston"], ["Mean reversion", "3"], ["Long-run volatility", "0.25"],
    ["Vol of vol", "0.6"], ["Spot-vol correlation", "-0.5"],
    ["Kind of correlation", "Matrix"], ["Correlation of Oil and Asset 2", "-0.2"],
    ["Interest rate", "0.03"], ["Market date", "2027-03-31"], ["Maturity", "2028-03-31"],
    ["Trading", "On a calendar schedule"], ["First date", "2027-01-15"], ["Every", "Week"],
    ["Kind of limits", "By asset"], ["Limits of Oil, most", "2"], ["Limits of Asset 2, least", "0.5"],
    ["Holding", "All assets at once"], ["Strike", "5"], ["Account", "-2.5"],
    ["Position", "Units of each asset"], ["Position of Oil", "2"], ["Position of Asset 2", "0.5"],
    ["Accrual", "None: price changes only"], ["Kind of exercise", "Listed dates"], ["Exercise", "2027-04-02, 2027-04-09"],
    ["Trading cost", "0.1%"], ["Cap on switches", "6"],
  ]);
  assert.equal(await page.locator(".problem").allTextContents(), []);
  await checkFigures(page);
  assert.equal(await tradeOn(page), EVERY_TERM);
  const values = await valuesOf(page);
  for (const text of ["Oil", "0.011", "Heston", "-0.2", "Week", "2027-04-02, 2027-04-09"])
    assert.ok(values.includes(text), text);
  await field(page, "Example").selectOption("Four US stocks");
  await typeJson(page, EVERY_TERM);
  await press(page, "Form");
  assert.equal(await valuesOf(page), values);
});

atEachWidth("large limits fit their boxes, and an asset's summary rounds its volatility", base, async (page) => {
  await enter(page, [
    ["Limits, least", "-10000000"],
    ["Volatility", "0.15804750816620766"],
  ]);
  assert.ok(await field(page, "Limits, least").evaluate(({ scrollWidth, clientWidth }) => scrollWidth <= clientWidth));
  assert.is(await page.locator(".asset summary .aside").textContent(), "spot 100, volatility 0.158");
});

inBrowser("typing is left as typed, and an edit keeps what the form does not know", url, async (page) => {
  const odd = baseTrade({
    asset: { isin: "X", spot: { bid: 1 } },
    contract: { exercise: "bermudan", accrual: 7, desk: [1, null] },
  });
  await typeJson(page, odd);
  await press(page, "Form");
  assert.equal(
    [await field(page, "Spot").inputValue(), await field(page, "Kind of exercise").inputValue()],
    ['{"bid":1}', '"bermudan"'],
  );
  await field(page, "Strike").pressSequentially("-0.050e1");
  assert.is(await field(page, "Strike").inputValue(), "-0.050e1");
  assert.equal(await tradeOn(page), { ...odd, contract: { ...odd.contract, strike: -0.5 } });
});

atEachWidth("a reload, a link and Back each restore the inputs", url, async (page) => {
  await enter(page, [
    ["Name", "Nestlé & #1 50%"],
    ["Strike", "7"],
    ["Method", "pg: backward in time"],
    ["Seed", "12"],
  ]);
  const [trade, values] = [await tradeOn(page), await valuesOf(page)];
  const assertRestored = async () => assert.equal([await tradeOn(page), await valuesOf(page)], [trade, values]);

  await field(page, "Example").selectOption("Four US stocks");
  assert.is(await page.locator(".asset").count(), 4);
  await page.goBack();
  await assertRestored();
  await page.reload();
  await assertRestored();
  const address = page.url();
  await page.goto("about:blank");
  await page.goto(address);
  await assertRestored();

  await typeJson(page, '{ "market": oops');
  await page.waitForURL(/oops/);
  await page.reload();
  assert.is(await field(page, "Trade").inputValue(), '{ "market": oops');
});

inBrowser("a reload or Back straight after typing loses no keystroke", base, async (page) => {
  // With the clock stopped, the pause between writes of the address never ends.
  await page.clock.install();
  await page.clock.pauseAt(Date.now() + 60_000);
  await field(page, "Name").pressSequentially("Copper");
  await page.reload();
  assert.is(await field(page, "Name").inputValue(), "Copper");
  assert.match(page.url(), "Copper");

  await field(page, "Example").selectOption("Four US stocks");
  await field(page, "Strike").pressSequentially("1234");
  await page.goBack();
  assert.is(await field(page, "Strike").inputValue(), "");
  await page.goForward();
  assert.is(await field(page, "Strike").inputValue(), "1234");
});

atEachWidth("a fault is shown beside its field, in the window", base, async (page) => {
  async function assertFault(control, message) {
    await press(page, "Price it");
    assert.match(await page.locator(".problem").textContent(), message);
    await assertInView(page.locator(".problem"));
    if (!control) return;
    await assertInView(control);
    assert.ok(await control.evaluate((element) => element === document.activeElement));
  }
  for (const [label, text, message] of [
    ["Volatility", "30", /^Volatility is 30, above 5: .* written 0.3\.$/],
    ["Cap on switches", "1.5", /^Cap on switches must be a whole number/],
    ["Maturity", "2028-03-31", /^Maturity has a calendar date, so it needs market.date/],
    ["Limits, least", "few", /^Limits, least must be a number/],
    ["Paths", "many", /^Paths must be a whole number/],
  ]) {
    const before = await field(page, label).inputValue();
    await field(page, label).fill(text);
    await page.evaluate("scrollTo(0, 0)");
    await assertFault(field(page, label), message);
    await field(page, label).fill(before);
  }

  await typeJson(page, JSON.stringify(baseTrade()).replace("0.3", "30%"));
  await assertFault(field(page, "Trade"), /line 1, column \d+: .*write a percentage as a fraction/);
  await typeJson(page, baseTrade({ contract: { rate: 0.05 } }));
  await press(page, "Form");
  await assertFault(undefined, /^Contract has no field "rate"; it belongs in market/);

  // Of three assets or more, each is folded until it is needed.
  await typeJson(page, baseTrade({ market: { assets: [1, 2, -3].map((spot) => ({ spot, volatility: 0.3 })) } }));
  await press(page, "Form");
  await assertFault(field(page, "Spot").last(), /^Spot must be a number above 0, not -3/);
});

const PRICES = `${ROOT}/test/fixtures/price-files`;
atEachWidth(
  "price histories that are dropped or chosen fill in the market",
  link(url, baseTrade({ market: { rate: 0.04 } })),
  async (page) => {
    const expected = JSON.parse(readFileSync(`${PRICES}/expected.json`, "utf8")).cases.find(
      ({ files }) => files.length === 2,
    );
    await page.evaluate(
      (files) => {
        const dataTransfer = new DataTransfer();
        for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
        document.querySelector("fieldset").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
      },
      expected.files.map((name) => [name, readFileSync(`${PRICES}/${name}`, "utf8")]),
    );
    await page.getByText("Used 39 returns").waitFor();
    const { market, contract } = await tradeOn(page);
    assert.equal(
      [market.assets.map(({ spot }) => spot), market.rate, contract],
      [expected.spots, 0.04, baseTrade().contract],
    );
    market.assets.forEach(({ volatility }, i) => assertNear(volatility, expected.volatilities[i], 1e-6));
    assertNear(market.correlation[0][1], expected.correlation, 1e-6);
    await page.goBack();
    assert.equal(await tradeOn(page), baseTrade({ market: { rate: 0.04 } }));

    const chooser = page.getByLabel("Choose files");
    await chooser.setInputFiles(`${PRICES}/no-dates.csv`);
    await page.locator(".files .failed", { hasText: /no-dates.csv: .*--periods-per-year/ }).waitFor();
    await enter(page, [["Rows in a year", "252"], ["Read them again"]]);
    await page.getByText("Filled in the market").waitFor();
    assertNear((await tradeOn(page)).market.assets[0].volatility, expected.volatilities[0], 1e-6);

    await chooser.setInputFiles(scratchFile("result.json", { trade: EVERY_TERM, settings: { seed: 9 }, result: {} }));
    await page.getByText("Opened result.json").waitFor();
    assert.equal([await tradeOn(page), await field(page, "Seed").inputValue()], [EVERY_TERM, "9"]);
  },
);

atEachWidth("the keyboard alone moves between tabs and prices, and never loses its place", base, async (page) => {
  const focused = () => page.evaluate("document.activeElement.textContent.trim()");
  const chosen = async () => (await page.getByRole("tab", { selected: true }).textContent()).trim();
  // prettier-ignore
  for (const [key, tab] of [
    ["Tab", "Price"], ["ArrowRight", "Benchmark"], ["End", "Audit"], ["ArrowRight", "Price"], ["ArrowLeft", "Audit"], ["Home", "Price"],
  ]) {
    await page.keyboard.press(key);
    assert.equal([await focused(), await chosen()], [tab, tab]);
  }
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  assert.is(await ending(page), "Done.");
  assert.is(await focused(), "Price it");

  await button(page, "Add an asset").press("Enter");
  assert.is(await page.evaluate("document.activeElement.ariaLabel"), "Name");
  await button(page, "Remove Asset 2").press("Enter");
  assert.ok(await page.evaluate("document.activeElement.closest('fieldset') !== null"));
});

/** The least WCAG contrast of any text in the page against what is behind it. */
function leastContrast() {
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  function luminance(colours) {
    for (const colour of colours) Object.assign(canvas, { fillStyle: colour }).fillRect(0, 0, 1, 1);
    const [r, g, b] = Array.from(canvas.getImageData(0, 0, 1, 1).data, (byte) => ((byte / 255 + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
  }
  const contrasts = [
    ...document.querySelectorAll("main :is(p, h1, h2, th, td, .label, input, select, button, text)"),
  ].map((element) => {
    const behind = [];
    for (let at = element; at; at = at.parentElement) behind.unshift(getComputedStyle(at).backgroundColor);
    const [paper, ink] = [luminance(behind), luminance([getComputedStyle(element).color])];
    return Math.max(paper / ink, ink / paper);
  });
  return {
    paper: luminance([getComputedStyle(document.documentElement).backgroundColor]),
    least: Math.min(...contrasts),
  };
}

atEachWidth("the page follows a dark setting, and is legible in both", base, async (page) => {
  await finish(page);
  await field(page, "Spot").fill("none");
  assert.equal(await checkFigures(page), ["Strategy map"]);
  for (const colorScheme of ["dark", "light"]) {
    await page.emulateMedia({ colorScheme });
    // As text, since tsx adds calls of a helper of its own to a function that has named parts.
    const { paper, least } = await page.evaluate(`{ const __name = (f) => f; (${leastContrast.toString()})() }`);
    assert.is(paper < 0.2, colorScheme === "dark");
    assert.ok(least >= 4.5, `the least contrast is ${least} when ${colorScheme}`);
  }
});

test.run();
