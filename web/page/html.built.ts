// The page, as one file. The build runs this, and puts the text in its place.

import { readFile } from "node:fs/promises";
import { bundle } from "../bundle.ts";
import { documentOf } from "../document.ts";
import type { PageData } from "./data.ts";

/** By their names in `examples`. The page opens on the first. */
const EXAMPLES = {
  "one-asset": "One asset",
  "rule-falls-short": "Two assets, one calm and one volatile",
  "paper-symmetric": "The paper's symmetric market",
  "four-us-stocks": "Four US stocks",
  "american-with-costs": "Exercise, costs, a cap and curves",
  "all-at-once": "Three assets held at once",
  continuous: "Continuous trading, in closed form",
};

const examples = Object.entries(EXAMPLES).map(async ([name, title]) => ({
  title,
  trade: JSON.parse(await readFile(new URL(`../../examples/${name}.json`, import.meta.url), "utf8")) as unknown,
}));
const data: PageData = { worker: await bundle("web/page/worker/main.ts"), examples: await Promise.all(examples) };
const [script, style] = [await bundle("web/page/main.ts"), await bundle("web/page/style.css")];

export const page = documentOf({ title: "Passport options", style, script, data, computes: true });
