// Serves the browser page with the built command, and drives it as a user does.

import { spawn } from "node:child_process";
import { once } from "node:events";
import * as assert from "uvu/assert";
import { launch, visit, withChromium } from "./browser.ts";
import { ROOT } from "./cli.ts";

export const WIDTHS = [1280, 360];

/** The page's address. The server ends with the tests. */
export async function serve(test, ...flags) {
  const server = spawn(process.execPath, ["dist/cli.js", "serve", "--port", "0", ...flags], {
    cwd: ROOT,
    stdio: ["ignore", "pipe", 2],
  });
  test.after(() => void server.kill());
  const [line] = await Promise.race([once(server.stdout, "data"), once(server, "exit")]);
  return /http:\S+/.exec(line)[0];
}

/** Ways to register a test in one shared Chromium. `work` gets the page, opened at `url`. */
export function chromiumTests(test) {
  const register = withChromium(test);
  let browser;
  test.after(() => browser?.close());
  const inBrowser = (name, url, work, options) =>
    register(name, async () => visit((browser ??= await launch()), url, work, options));
  const atEachWidth = (name, url, work) =>
    WIDTHS.forEach((width) => inBrowser(`${name}, ${width} px wide`, url, work, { width }));
  return { register, inBrowser, atEachWidth };
}

/** For work that is too slow to do twice: checks its result at each width. */
export async function resizing(page, check) {
  for (const width of WIDTHS) {
    await page.setViewportSize({ width, height: 800 });
    await page.evaluate("new Promise(requestAnimationFrame)");
    await check();
  }
}

export function link(url, trade, settings = {}) {
  return `${url}#${new URLSearchParams({ ...settings, trade: JSON.stringify(trade) }).toString()}`;
}

export const button = (page, name) => page.getByRole("button", { name, exact: true });
export const press = (page, name) => button(page, name).click();
export const field = (page, label) => page.getByLabel(label, { exact: true });
export const status = (page, pattern) => page.getByRole("status").filter({ hasText: pattern }).textContent();
export const ending = (page) => status(page, /^(Done|Error|Cancelled)/);
export const numbersIn = (text) => (text.match(/-?\d+\.\d+/g) ?? []).map(Number);

export async function finish(page, action = "Price it") {
  await press(page, action);
  assert.is(await ending(page), "Done.");
}

/** The title of the figure that leads a price, and its numbers. */
export async function headline(page) {
  const [title, figure] = await page.locator(".quote h2 span").allTextContents();
  return { title, numbers: numbersIn(figure) };
}

/** The text of the row with this heading, and the numbers in it. `part` is the page, or a part of it. */
export async function row(part, name) {
  const heading = part.getByRole("rowheader", { name, exact: true }).last();
  const text = (await heading.locator("xpath=../td").allTextContents()).join(" ");
  return { text, numbers: numbersIn(text) };
}

export async function typeJson(page, trade) {
  await press(page, "JSON");
  await field(page, "Trade").fill(typeof trade === "string" ? trade : JSON.stringify(trade));
}

/** The trade as its JSON shows it. This returns to the form. */
export async function tradeOn(page) {
  await press(page, "JSON");
  const text = await field(page, "Trade").inputValue();
  await press(page, "Form");
  return JSON.parse(text);
}

/** Fails unless all of the element is in the window, with nothing over it or clipping it. */
export async function assertInView(locator) {
  const fault = await locator.evaluate((element) => {
    const { left, right, top, bottom } = element.getBoundingClientRect();
    const middle = (left + right) / 2;
    const points = [
      [left + 2, (top + bottom) / 2],
      [right - 2, (top + bottom) / 2],
      [middle, top + 2],
      [middle, bottom - 2],
    ];
    const isSeen = points.every(([x, y]) => element.contains(document.elementFromPoint(x, y)));
    return isSeen ? "" : `${element.outerHTML.slice(0, 200)} is hidden, at ${[left, top, right, bottom].join(", ")}`;
  });
  assert.is(fault, "");
}
