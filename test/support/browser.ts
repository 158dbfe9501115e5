// Real Chromium, for the tests of reports and of the page.

import { existsSync } from "node:fs";
import { chromium } from "playwright-core";
import * as assert from "uvu/assert";

const PLACES = [process.env.CHROME_PATH, "/usr/bin/chromium", "/usr/bin/google-chrome"];
const executablePath = PLACES.find((path) => path && existsSync(path));

/** `test`, or `test.skip` where there is no Chromium. In CI there must be one. */
export function withChromium(test) {
  if (executablePath || process.env.CI) return test;
  console.log("Skipped the browser tests: install Chromium, or set CHROME_PATH.");
  return test.skip;
}

/** Headless Chromium offers its software WebGPU adapter only behind this flag. */
export function launch({ hasWebGpu = true } = {}) {
  const env = { ...process.env, VK_ICD_FILENAMES: undefined };
  return chromium.launch({ executablePath, env, args: hasWebGpu ? ["--enable-unsafe-webgpu"] : [] });
}

/** Runs `work` on a page, which must then have logged no error, opened no dialog and fetched nothing but `url`. */
export async function visit(browser, url, work, { width = 1280, height = 800, ...options } = {}) {
  const page = await browser.newPage({ viewport: { width, height }, ...options });
  page.setDefaultTimeout(300_000); // only turns a hang into a failure
  const surprises = [];
  page.on("pageerror", (error) => surprises.push(error.stack));
  page.on("console", (message) => message.type() === "error" && surprises.push(message.text()));
  page.on("dialog", (dialog) => void (surprises.push(`a dialog: ${dialog.message()}`), dialog.dismiss()));
  page.on("request", (request) => {
    if (request.url().split("#")[0] !== url.split("#")[0] && !/^(blob|data):/.test(request.url()))
      surprises.push(request.url());
  });
  try {
    await page.goto(url);
    await work(page);
    assert.equal(surprises, []);
  } finally {
    await page.close();
  }
}

/** Draws every panel, checks that each is sound and fits the window, and gives the figures' titles. */
export async function checkFigures(page) {
  const { titles, faults } = await page.evaluate(`(() => {
    dispatchEvent(new Event("beforeprint"));
    const faults = [...document.querySelectorAll(".panel")].filter((panel) => {
      const marks = panel.querySelector('[aria-label=rect], [aria-label=line], [aria-label=dot], [aria-label=contour]');
      const isSound = !/NaN|Infinity|undefined/.test(panel.outerHTML.replace(/"data:[^"]*/g, ""));
      return !isSound || !(marks || panel.querySelector("[aria-label=frame]"));
    });
    return {
      titles: [...document.querySelectorAll("figure h3")].map((title) => title.textContent),
      faults: [
        ...faults.map((panel) => panel.querySelector("h4").textContent),
        ...(document.documentElement.scrollWidth > innerWidth ? ["the page is wider than the window"] : []),
      ],
    };
  })()`);
  assert.equal(faults, []);
  return titles;
}

/** The bytes of the file that a link or a button saves. */
export async function savedBytes(page, name) {
  const control = page.getByRole("link", { name }).or(page.getByRole("button", { name }));
  const [download] = await Promise.all([page.waitForEvent("download"), control.click()]);
  return Buffer.concat(await (await download.createReadStream()).toArray());
}

export const saved = async (page, name) => (await savedBytes(page, name)).toString();
