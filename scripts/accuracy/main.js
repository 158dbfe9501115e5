// Measures the figures of the manual. Each file in tables/ exports `tables`, which maps a name to
// { about, seconds, measure }: see table.js. `seconds` is its rough processor time.

import { readdirSync } from "node:fs";
import { parseArgs } from "node:util";
import { format } from "prettier";
import { checkCheckout } from "../../bench/node/checkout.ts";
import { readSection, writeSection } from "../../bench/node/sections.ts";
import { enableRelaxedSimd } from "../../cli/v8-flags.ts";
import { timed } from "./table.js";

const USAGE = `Usage: npm run accuracy -- [TABLE…] [OPTIONS]

Prints the named tables, or all of them, in Markdown. Exits 1 if a figure is outside its limit.

  --write         Also put each table in the page that has the comments <!-- accuracy TABLE --> and <!-- /accuracy TABLE -->
  --rows TEXT     Measure only the rows whose names contain TEXT
  --against DIR   In the table "speed", also time the built checkout in DIR
  --help          Show this, and each table's rough processor time`;

const OPTIONS = {
  write: { type: "boolean" },
  rows: { type: "string" },
  against: { type: "string" },
  help: { type: "boolean" },
};

async function loadTables() {
  const files = readdirSync(new URL("tables", import.meta.url)).sort();
  const modules = await Promise.all(files.map((file) => import(`./tables/${file}`)));
  return new Map(modules.flatMap(({ tables }) => Object.entries(tables)));
}

function listing(tables) {
  const line = ([name, { seconds, about }]) => `  ${name.padEnd(18)}${String(seconds).padStart(4)} s  ${about}`;
  const total = [...tables.values()].reduce((sum, { seconds }) => sum + seconds, 0);
  return [...[...tables].map(line), `\nAll of them take about ${Math.round(total / 60)} minutes.`].join("\n");
}

const markerOf = (name) => `accuracy ${name}`;

function pageOf(name) {
  const pages = ["README.md", ...readdirSync("docs").map((file) => `docs/${file}`)];
  return pages.find((page) => page.endsWith(".md") && readSection(page, markerOf(name)) !== undefined);
}

function readArguments(tables) {
  const { values: options, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  const names = positionals.length > 0 ? positionals : [...tables.keys()];
  for (const name of names) {
    if (!tables.has(name)) throw new Error(`There is no table "${name}". The tables are:\n${listing(tables)}`);
    if (options.write && !pageOf(name)) throw new Error(`No page has the comments <!-- ${markerOf(name)} -->`);
  }
  if (options.write && options.rows) throw new Error("--write takes whole tables, so it cannot go with --rows");
  if (options.against) checkCheckout(options.against);
  return { names, options };
}

async function measure(name, table, options) {
  const page = pageOf(name);
  console.log(`\n## ${name}\n`);
  const section = page && readSection(page, markerOf(name));
  const [text, seconds] = await timed(() => table.measure({ ...options, section }));
  if (options.write) await writeSection(page, markerOf(name), await format(text, { parser: "markdown" }));
  console.error(`\n${name}: ${seconds.toFixed(0)} s in this process${options.write ? `, written to ${page}` : ""}`);
}

async function main() {
  const tables = await loadTables();
  const { names, options } = readArguments(tables);
  if (options.help) return console.log(`${USAGE}\n\nTables:\n${listing(tables)}`);
  for (const name of names) {
    // A table that fails should not cost the run its other tables.
    await measure(name, tables.get(name), options).catch((error) => {
      console.error(error);
      process.exitCode = 1;
    });
  }
}

enableRelaxedSimd();
await main().catch((error) => {
  console.error(error.message);
  process.exitCode = 2;
});
