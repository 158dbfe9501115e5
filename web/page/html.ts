// Builds the page, as one file.

import { readFile } from "node:fs/promises";
import { bundle } from "../bundle.ts";
import { documentOf } from "../document.ts";
import type { PageData } from "./main.ts";

/** By their names in `examples`. */
const EXAMPLES = {
  "rule-falls-short": "Where the call rule falls short",
  "one-asset": "One asset",
  "paper-symmetric": "The paper's symmetric market",
  "four-us-stocks": "Four US stocks",
  "american-with-costs": "Exercise, costs, a cap and curves",
  "all-at-once": "Three assets held at once",
  continuous: "Continuous trading, in closed form",
};

export async function buildPage(): Promise<string> {
  const examples = Object.entries(EXAMPLES).map(async ([name, title]) => ({
    title,
    text: await readFile(new URL(`../../examples/${name}.json`, import.meta.url), "utf8"),
  }));
  const data: PageData = { worker: await bundle("web/page/worker.ts"), examples: await Promise.all(examples) };
  const [script, style] = [await bundle("web/page/main.ts"), await bundle("web/page/style.css")];
  return documentOf({ title: "Passport options", style, script, data, computes: true });
}
