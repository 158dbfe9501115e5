// node --import tsx scripts/picture.js: trains on one example, and draws the README's picture from the results.
// Plot needs a document, so the drawing is done in Chromium.

import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { launch } from "../test/support/browser.ts";
import { study } from "../web/measure/study.ts";

const pathOf = (file) => fileURLToPath(new URL(`../${file}`, import.meta.url));
const [TRADE, PICTURE] = ["examples/rule-falls-short.json", "docs/picture.svg"];
const OPTIONS = { methods: ["a2c", "call-rule", "grid"], backend: "wasm", strict: true };

const trade = JSON.parse(readFileSync(pathOf(TRADE), "utf8"));
const results = await study(TRADE, trade, OPTIONS, { distributionPaths: 16, surfacePaths: 0 });
const { outputFiles } = await build({
  entryPoints: [pathOf("web/figures/picture.ts")],
  bundle: true,
  write: false,
  globalName: "figures",
});
const browser = await launch({ hasWebGpu: false });
try {
  const page = await browser.newPage();
  await page.addScriptTag({ content: outputFiles[0].text });
  writeFileSync(pathOf(PICTURE), await page.evaluate((data) => globalThis.figures.pictureOf(data), results));
} finally {
  await browser.close();
}
console.log(`Drew ${PICTURE} from ${TRADE}.`);
