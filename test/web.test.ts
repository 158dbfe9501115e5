// The command `serve`, and the page's prices in Chromium. The form is in web-form, and the other tabs in web-machine.

import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { pathToFileURL } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertNear, assertRelative } from "./support/assert.ts";
import { blackScholesCall } from "./support/black-scholes.ts";
import { checkFigures, launch, saved, savedBytes, visit } from "./support/browser.ts";
import { BASE_PRICE, baseTrade, referenceCase } from "./support/cases.ts";
import { runCli, runNode, scratchFile } from "./support/cli.ts";
import {
  assertInView,
  button,
  chromiumTests,
  ending,
  field,
  finish,
  headline,
  link,
  press,
  resizing,
  row,
  serve,
  status,
  tradeOn,
  typeJson,
  WIDTHS,
} from "./support/page.ts";

const [isolated, plain] = await Promise.all([serve(test), serve(test, "--no-isolation")]);
const { register, inBrowser, atEachWidth } = chromiumTests(test);
const BRIEF = { iterations: 20, paths: 4096, upperBound: false, greeks: false };

async function assertExact(page, expected, tolerance = 1e-5) {
  const { title, numbers } = await headline(page);
  assert.is(title, "Exact price");
  assertRelative(numbers[0], expected, tolerance);
}

test("the server is on loopback, and serves the page and nothing else", async () => {
  assert.is(new URL(isolated).hostname, "127.0.0.1");
  const policyOf = async (url) => (await fetch(url)).headers.get("Cross-Origin-Embedder-Policy");
  assert.equal([await policyOf(isolated), await policyOf(plain)], ["require-corp", null]);
  assert.is((await fetch(`${isolated}package.json`)).status, 404);
});

test("a port that is taken, and each bad flag, is named", async () => {
  const { port } = new URL(isolated);
  for (const [flags, code, message] of [
    [["--port", port], 1, `Port ${port} is in use`],
    [["--port", "http"], 2, '--port must be a number, not "http"'],
    [["--port", "65536"], 2, "--port must be a whole number from 0 to 65535"],
    [["--out", scratchFile("unused"), "--port", "0"], 2, "--out serves nothing"],
    [["--out", scratchFile("file", "text")], 2, "--out must be a folder"],
  ]) {
    const result = await runCli(["serve"].concat(flags));
    assert.is(result.code, code);
    assert.match(result.stderr, message);
  }
});

atEachWidth(
  "the exact price leads, then the exact hedge",
  link(isolated, baseTrade({ contract: { steps: 1, limits: [1, 1] } })),
  async (page) => {
    // Held long for one period, the option is a call at the money.
    const call = blackScholesCall(100, 100, 0.3, 1);
    await finish(page);
    await assertExact(page, call.price);
    await assertInView(page.locator(".quote h2"));
    const [hedge, , vega] = (await row(page, "Asset 1")).numbers;
    assertNear(hedge, call.delta, 1e-4);
    assertRelative(vega, call.vega, 1e-4);
    for (const cell of await page.locator(".results .numbers td:not(:empty)").all()) await assertInView(cell);

    // No simulation takes this. By the same formula the call is worth all but a little of the spot.
    await field(page, "Volatility").fill("5");
    await field(page, "Maturity").fill("3");
    await field(page, "Greeks").selectOption("None");
    await finish(page);
    await assertExact(page, blackScholesCall(100, 100, 5, 3).price, 1e-4);
  },
);

inBrowser(
  "an approximate price says so, and no learner is measured against it",
  link(isolated, baseTrade({ contract: { strike: 300 } }), { ...BRIEF, method: "a2c" }),
  async (page) => {
    await finish(page);
    assert.equal(await headline(page), { title: "Approximate price", numbers: [0.00002] });
    assert.not.match(await page.locator(".results").textContent(), /Against exact|exact price/i);
  },
);

atEachWidth(
  "a result says what it is for, is marked when stale, and outlives a typo",
  link(isolated, baseTrade()),
  async (page) => {
    const notice = page.getByText("Out of date");
    await finish(page);
    assert.is(await notice.count(), 0);
    await field(page, "Spot").fill("200");
    assert.is(await notice.count(), 1);
    assert.match(
      await page.locator(".subject").textContent(),
      "Asset 1 (spot 100, volatility 0.3); 1 year; 10 periods",
    );
    await field(page, "Spot").fill("2oo");
    await press(page, "Price it");
    await assertExact(page, BASE_PRICE);

    // What is saved is the result's own trade.
    const { trade, settings, result } = JSON.parse(await saved(page, "Save the result"));
    assert.equal([trade, settings.method, result.kind], [baseTrade(), "auto", "exact"]);
    assertRelative(result.price, BASE_PRICE, 1e-5);
    assert.equal(JSON.parse(await saved(page, "Save the trade")), baseTrade());
    await press(page, "Restore its inputs");
    assert.equal([await notice.count(), await tradeOn(page)], [0, baseTrade()]);
    await field(page, "Seed").fill("2");
    assert.is(await notice.count(), 1);
  },
);

atEachWidth(
  "the map's choice changes where the account meets the strike",
  link(isolated, baseTrade({ contract: { strike: 20, account: 20 } }), { greeks: false }),
  async (page) => {
    await finish(page);
    assert.equal(await checkFigures(page), ["Strategy map"]);
    const { boundary, ticks } = await page.locator(".plot").evaluate((plot) => {
      const tops = [...plot.querySelectorAll("[aria-label=rect] rect")].map((cell) => cell.getBoundingClientRect().top);
      const labels = [...plot.querySelectorAll('[aria-label="y-axis tick label"] text')];
      const ticks = labels.map((label) => {
        const { top, height } = label.getBoundingClientRect();
        return [label.textContent, top + height / 2];
      });
      return { boundary: Math.max(...tops), ticks };
    });
    assertNear(boundary, new Map(ticks).get("20"), 3);
  },
);

const THREE = {
  market: { assets: Array(3).fill({ spot: 100, volatility: 0.3 }) },
  contract: { maturity: 1, steps: 100 },
};
atEachWidth(
  "the price shows before the bound, and stays if that is cancelled",
  link(isolated, THREE, { ...BRIEF, method: "a2c", iterations: 0, upperBound: true }),
  async (page) => {
    await press(page, "Price it");
    await page.locator(".quote").waitFor();
    const before = await headline(page);
    await press(page, "Cancel");
    assert.is(await ending(page), "Cancelled.");
    assert.is(before.title, "Lower bound");
    assert.equal(await headline(page), before);
    assert.match(await page.locator(".subject").textContent(), "stopped before its end");
  },
);

const UNSOLVED = {
  ...baseTrade(),
  market: { assets: [{ spot: 100, volatility: 0.3 }, ...Array(2).fill({ spot: 1, volatility: 0.01 })] },
};
inBrowser(
  "with no exact price the bracket leads, and the command line opens the saved policy",
  link(isolated, UNSOLVED, { ...BRIEF, method: "a2c", iterations: 200, upperBound: true, greeks: true }),
  async (page) => {
    const threads = availableParallelism() > 1 ? /\d threads/ : /1 thread/;
    assert.match(await page.getByText(/^Using WebAssembly.*emulated on the CPU/).textContent(), threads);
    await finish(page);
    // The other two assets are too calm to be worth holding.
    const {
      title,
      numbers: [low, high],
    } = await headline(page);
    assert.is(title, "Bracket");
    assert.ok(low < BASE_PRICE && BASE_PRICE < high && high < 1.05 * low, `the bracket is ${low} to ${high}`);
    await resizing(page, async () => {
      assert.equal(await checkFigures(page), ["Learning curve", "The bracket as the solver works", "Strategy map"]);
      for (const cell of await page.locator(".results .numbers td:not(:empty)").all()) {
        await cell.evaluate((element) => element.scrollIntoView({ block: "center" }));
        await assertInView(cell);
      }
    });

    const { result } = JSON.parse(await saved(page, "Save the result"));
    const files = [
      scratchFile("trade.json", UNSOLVED),
      "--policy",
      scratchFile("policy", await savedBytes(page, "Save the a2c policy")),
    ];
    const again = JSON.parse((await runCli(["price", ...files, "--paths", "4096", "--json"])).stdout);
    assertNear(again.price, result.price, result.standardError / 10);
  },
);

inBrowser(
  "each learner in the menu trains with its other settings left blank",
  link(isolated, baseTrade({ contract: { steps: 1 } }), { upperBound: false }),
  async (page) => {
    // Over one period from an empty account, long and short are each worth a call at the money.
    const { price: call } = blackScholesCall(100, 100, 0.3, 1);
    for (const method of ["pg: backward in time", "reinforce: no critic"]) {
      await field(page, "Method").selectOption(method);
      await finish(page);
      assert.match((await row(page, "Method")).text, method.split(":")[0]);
      assertRelative((await row(page.locator(".learner"), "Price")).numbers[0], call, 1e-3);
      assert.equal(await checkFigures(page), ["Learning curve", "Strategy map", "Differences from the optimum"]);
    }
  },
);

const everything = referenceCase("everything");
inBrowser(
  "beside the exact price it trains, and draws where to exercise and to switch",
  link(isolated, everything.trade, { ...BRIEF, method: "a2c" }),
  async (page) => {
    await finish(page);
    await assertExact(page, everything.optimum, 2e-5);
    assert.match((await row(page, "Terms")).text, "a trading cost of 0.3%; 3 switches left");
    const [price, standardError] = (await row(page.locator(".learner"), "Price")).numbers;
    assert.ok(
      price < everything.optimum + 5 * standardError && price > 0.5 * everything.optimum,
      `it learned ${price}`,
    );
    const titles = [
      "Learning curve",
      "Strategy map",
      "Differences from the optimum",
      "Where to exercise",
      "Where to switch",
    ];
    await resizing(page, async () => assert.equal(await checkFigures(page), titles));
  },
);

inBrowser(
  "without isolation, it prices on either back end",
  link(plain, baseTrade(), { ...BRIEF, method: "a2c" }),
  async (page) => {
    async function learnOn(title, backend) {
      await field(page, "Back end").selectOption(title);
      await finish(page);
      assert.match((await row(page, "Method")).text, `4,096 paths, ${backend}`);
      return (await row(page.locator(".learner"), "Price")).numbers;
    }
    await page.getByText(/1 thread.*cross-origin isolated/).waitFor();
    // Training takes most of a minute to compile on a software adapter, so only CI waits for it.
    for (const backend of [["WebAssembly", "wasm"], ...(process.env.CI ? [["WebGPU", "webgpu"]] : [])]) {
      const [price, standardError] = await learnOn(...backend);
      assertNear(price, BASE_PRICE, 5 * standardError);
      assert.ok(standardError < 0.002 * BASE_PRICE);
    }
    // The same policy meets the same paths, so the two differ by far less than their standard error.
    await field(page, "Iterations").fill("0");
    const [onGpu, onProcessor] = [await learnOn("WebGPU", "webgpu"), await learnOn("WebAssembly", "wasm")];
    assertNear(onGpu[0], onProcessor[0], onProcessor[1] / 10);
    assert.equal(await checkFigures(page), ["Strategy map", "Differences from the optimum"]);
  },
);

register("npm run web writes a page that works from a file, and keeps its result when WebGPU is missing", async () => {
  const options = { env: { INIT_CWD: scratchFile("") } };
  assert.is((await runNode(["--import", "tsx", "scripts/web.js", "--out", "site"], options)).code, 0);
  assert.equal(readdirSync(scratchFile("site")), ["index.html"]);
  const { optimum } = referenceCase("continuous-account+0");
  async function work(page) {
    await page.getByText(/^Using WebAssembly.*WebGPU was passed over/).waitFor();
    await field(page, "Example").selectOption("Continuous trading, in closed form");
    await finish(page);
    await assertExact(page, optimum, 1e-6);

    await field(page, "Back end").selectOption("WebGPU");
    await page.getByText("WebGPU is unavailable").waitFor();
    await press(page, "Price it");
    assert.match(await ending(page), /^Error: .*WebGPU/);
    await assertInView(page.getByRole("status"));
    await assertExact(page, optimum, 1e-6);

    await page.getByRole("tab", { name: "Benchmark" }).click();
    await press(page, "Run the benchmark");
    await page.getByText("This browser offers no WebGPU").waitFor();
    assert.equal(await page.locator(".times thead th").allTextContents(), ["Case", "WebAssembly"]);
  }
  const [bare, url] = [await launch({ hasWebGpu: false }), pathToFileURL(scratchFile("site/index.html")).href];
  try {
    for (const width of WIDTHS) await visit(bare, url, work, { width, offline: true });
  } finally {
    await bare.close();
  }
});

inBrowser(
  "training is drawn as it goes, leaves the page usable, and can be cancelled",
  link(isolated, baseTrade(), { method: "a2c", iterations: 16_000_000 }),
  async (page) => {
    const name = '<img src="picture.png" onerror="alert(1)">';
    await typeJson(page, baseTrade({ asset: { name } }));
    await press(page, "Price it");
    await page.locator(".swatches", { hasText: `+1 ${name}` }).waitFor();
    await page.getByRole("tab", { name: "Audit" }).click();
    assert.ok(await button(page, "Run the audit").isDisabled());
    await page.getByRole("tab", { name: "Price" }).click();
    assert.match(await status(page, /Training/), "Training a2c");
    const ended = Promise.all(page.workers().map((worker) => worker.waitForEvent("close")));
    await press(page, "Cancel");
    assert.is(await ending(page), "Cancelled.");
    assert.ok((await ended).length > 0);
    await assertExact(page, BASE_PRICE);
  },
);

test.run();
