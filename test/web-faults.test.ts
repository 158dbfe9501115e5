// The page under slips and bad luck, its figures of risk, and its editor for WGSL, in Chromium.

import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertRelative } from "./support/assert.ts";
import { checkFigures } from "./support/browser.ts";
import { BASE_PRICE, baseTrade } from "./support/cases.ts";
import {
  assertInView,
  chromiumTests,
  ending,
  field,
  finish,
  headline,
  link,
  press,
  serve,
  tradeOn,
} from "./support/page.ts";

const url = await serve(test);
const { inBrowser, atEachWidth } = chromiumTests(test);
const at = (changes, settings) => link(url, baseTrade(changes), settings);
const problem = (page) => page.locator(".problem").textContent();
const PRICES = "date,A\n2027-01-04,10\n2027-01-05,10.1\n2027-01-06,10.3\n2027-01-07,10.2\n2027-01-08,10.4";
const TWINS = [0, 1, 2].map((i) => ({ name: `S${i}`, spot: 100, volatility: 0.3 }));

const drop = (page, files) =>
  page.evaluate((entries) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of entries) dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
  }, Object.entries(files));

/** Reloads the page with `code` at the start of its worker. */
async function withWorker(page, code) {
  await page.addInitScript(`{
    const Real = Blob;
    globalThis.Blob = class extends Real {
      constructor(parts, options) {
        super(options?.type === "text/javascript" ? [${JSON.stringify(code)}, ...parts] : parts, options);
      }
    };
  }`);
  await page.reload();
}

inBrowser(
  "a trade and prices may be dropped together, under any names, and Enter reads the prices again",
  at(),
  async (page) => {
    await drop(page, { "prices.csv": PRICES, "trade.txt": JSON.stringify(baseTrade({ contract: { strike: 7 } })) });
    await page.getByText("Used 4 returns").waitFor();
    const { market, contract } = await tradeOn(page);
    assert.equal([market.assets[0].spot, contract.strike], [10.4, 7]);
    await page.getByText("How the prices are read").click();
    await field(page, "Window").fill("2");
    await field(page, "Window").press("Enter");
    await page.getByText("Used 2 returns").waitFor();
    assert.is(await page.getByRole("status").textContent(), "");
  },
);

atEachWidth("the answer to a broken file comes into view", at(), async (page) => {
  await field(page, "Seed").scrollIntoViewIfNeeded();
  await drop(page, { "prices.csv": PRICES.replace("10.3", "x") });
  await assertInView(page.getByText('"x" is not a number'));
});

inBrowser(
  "continuous trading with a cost is refused beside its field, until it is mended",
  at({ contract: { steps: "continuous", tradingCost: 0.01 } }),
  async (page) => {
    assert.match(await problem(page), /^Trading cannot be continuous here\. .*a trading cost/);
    assert.not.match(await problem(page), "contract.");
    await field(page, "Trading cost").fill("");
    assert.is(await page.locator(".problem").count(), 0);
  },
);

inBrowser("a double click removes one asset", at({ market: { assets: TWINS } }), async (page) => {
  for (const asset of await page.locator(".asset summary").all()) await asset.click();
  await page.getByRole("button", { name: "Remove S0" }).dblclick();
  assert.equal(
    (await tradeOn(page)).market.assets.map(({ name }) => name),
    ["S1", "S2"],
  );
});

inBrowser(
  "Flat is 0, an empty Periods is marked, and a pasted date may end in a space",
  at({ contract: { steps: undefined, dates: [0.5] } }),
  async (page) => {
    await field(page, "Market date").fill("2027-03-09 ");
    await finish(page);
    // Flat until then, and one period after that: half a year's call at the money, on a spot whose mean is today's.
    const { spot, volatility } = baseTrade().market.assets[0];
    const deviation = volatility * Math.sqrt(0.5);
    assertRelative(
      (await headline(page)).numbers[0],
      (spot * deviation * (1 - deviation ** 2 / 24)) / Math.sqrt(2 * Math.PI),
      1e-4,
    );
    await field(page, "Trading").selectOption("In equal periods");
    await field(page, "Periods").fill("");
    assert.match(await problem(page), /^Periods is missing/);
    await field(page, "Spot").fill("-1");
    assert.is(await problem(page), "Spot must be a number above 0, not -1.");
  },
);

inBrowser(
  "continuous trading with American exercise has its figures",
  at({
    asset: { dividendYield: 0.08 },
    contract: { steps: "continuous", exercise: "american", accrual: "none" },
    market: { rate: 0.05 },
  }),
  async (page) => {
    await finish(page);
    assert.match((await checkFigures(page)).join(), /Strategy map.*xercise/);
    assert.match(
      await page.locator(".subject").textContent(),
      /yield 0\.08.*rate 0\.05.*no accrual.*exercise at any time/,
    );
  },
);

inBrowser("an exact price shows its payoff and exposure when asked", at(), async (page) => {
  await finish(page);
  await finish(page, "Show the payoff and the exposure");
  await page.getByText("As a table").click();
  const mean = await page.getByRole("rowheader", { name: "Payoff" }).locator("xpath=../td").first().textContent();
  assertRelative(Number(mean), BASE_PRICE, 0.05);
  assert.ok((await checkFigures(page)).includes("Payoff and exposure"));
});

const HESTON = { meanReversion: 2, longRunVolatility: 0.25, volOfVol: 0.5, correlation: -0.7 };
inBrowser(
  "a solved trade shows its terms, its bracket's progress, its ties and its exposure",
  at({ market: { assets: TWINS.slice(1).map((asset) => ({ ...asset, heston: HESTON })) }, contract: { steps: 2 } }),
  async (page) => {
    await finish(page);
    assert.match(await page.locator(".subject").textContent(), /κ 2, √θ 0\.25, ξ 0\.5, ρ -0\.7.*Heston/);
    const titles = await checkFigures(page);
    assert.ok(
      titles.includes("The bracket as the solver works") && titles.includes("Payoff and exposure"),
      titles.join(),
    );
    assert.ok((await page.locator("h3:text('Hedge') ~ .note").count()) > 0);
  },
);

inBrowser(
  "an adapter that never answers leaves Cancel working, and the page runs without it",
  at({}, { tab: "audit" }),
  async (page) => {
    await withWorker(page, "navigator.gpu.requestAdapter = () => new Promise(() => {});");
    await press(page, "Run the audit");
    await press(page, "Cancel");
    assert.is(await ending(page), "Cancelled.");
    await page.getByText("WebGPU was passed over: it did not answer").waitFor();
    await page.getByRole("tab", { name: "Price" }).click();
    await finish(page);
  },
);

const LOSES_ITS_DEVICE = `{
  const { createComputePipelineAsync } = GPUDevice.prototype;
  GPUDevice.prototype.createComputePipelineAsync = function (descriptor) {
    this.destroy();
    return createComputePipelineAsync.call(this, descriptor);
  };
}`;

for (const width of [390, 1280]) {
  inBrowser(
    `a lost GPU gives a plain error, which covers no notice at ${width} px`,
    at({}, { upperBound: false }),
    async (page) => {
      await withWorker(page, LOSES_ITS_DEVICE);
      await finish(page);
      await field(page, "Back end").selectOption("WebGPU");
      await field(page, "Model").selectOption("Heston");
      await press(page, "Price it");
      assert.match(await ending(page), /^Error: .*device was lost \([^.]*\)$/);
      await page.locator(".quote").scrollIntoViewIfNeeded();
      await page.mouse.wheel(0, 200);
      await assertInView(page.getByText("Out of date"));
    },
    { width },
  );
}

inBrowser(
  "a shader from a link waits for Run, and is checked, timed or refused at its line",
  `${url}#tab=benchmark&cases=matmul&size=40`,
  async (page) => {
    const [editor, verdict] = [field(page, "Shader"), page.locator(".headline")];
    const starter = await editor.inputValue();
    await editor.fill(starter.replace("var sum", "vra sum"));
    await page.waitForURL(/vra/);
    await page.goto(page.url().replace("size=40", "size=33"));
    await page.getByText("A software adapter is not a GPU").waitFor();
    assert.equal([await verdict.count(), await page.getByRole("status").textContent()], [0, ""]);
    await finish(page, "Run the benchmark");
    await press(page, "Go to line 10");
    assert.is(
      await editor.evaluate(({ value, selectionStart, selectionEnd }) => value.slice(selectionStart, selectionEnd)),
      "  vra sum = 0.0;",
    );

    await editor.fill(starter.replace("k = 0u", "k = 1u"));
    await page.mouse.wheel(0, 2000);
    await assertInView(page.getByText("Out of date"));
    await finish(page, "Run the benchmark");
    assert.is(await verdict.textContent(), "The shader was not timed");
    await editor.fill(starter);
    await finish(page, "Run the benchmark");
    assert.match(await verdict.textContent(), "Yours is right");
    await field(page, "Cases").selectOption("Your own softmax, in WGSL");
    await field(page, "Size").fill("70");
    await finish(page, "Run the benchmark");
    assert.match(await page.locator(".results").textContent(), /softmax at size 70[^]*Yours is right/);
  },
);

test.run();
