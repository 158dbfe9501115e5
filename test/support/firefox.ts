// A stock Firefox. Playwright drives only its own build, so this uses Puppeteer, through WebDriver BiDi.

import { existsSync } from "node:fs";

const PLACES = [process.env.FIREFOX_PATH, "/usr/bin/firefox-esr", "/usr/bin/firefox"];
export const firefoxPath = PLACES.find((path) => path && existsSync(path));

/** Without DNS, Firefox reaches nothing but the test's own server. */
const OFFLINE = { "network.dns.disabled": true, "network.captive-portal-service.enabled": false };

/** Runs `work` on Puppeteer's page, and gives the errors that the page threw. */
export async function visitInFirefox(url, work) {
  const { launch } = await import("puppeteer-core");
  const settings = { executablePath: firefoxPath, extraPrefsFirefox: OFFLINE, protocolTimeout: 0 };
  const browser = await launch({ browser: "firefox", defaultViewport: { width: 1280, height: 800 }, ...settings });
  const errors = [];
  try {
    const page = await browser.newPage();
    page.setDefaultTimeout(300_000); // only turns a hang into a failure
    page.on("pageerror", (error) => errors.push(error));
    await page.goto(url);
    await work(page);
  } finally {
    await browser.close();
  }
  return errors;
}
