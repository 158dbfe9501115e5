// A benchmark as one HTML page, which its reader can send on.

import type { Measurement } from "../bench/measure.ts";
import { caseName, figure, groupsOf, titleOf } from "../bench/tables.ts";
import { VERSION } from "../pricing/host.ts";
import { type Markup, markup, plainPage, section } from "./plain-page.ts";
import { sizePlot } from "./size-plot.ts";

const COLUMNS: Record<string, (row: Measurement) => string> = {
  Fastest: ({ milliseconds }) => figure(milliseconds, " ms"),
  Median: ({ median }) => figure(median, " ms"),
  Quartiles: ({ quartiles }) => `${quartiles.map((time) => figure(time)).join(" to ")} ms`,
  "By the GPU's clock": ({ gpuMilliseconds }) => figure(gpuMilliseconds, " ms"),
  Rate: ({ rate, unit }) => figure(rate, ` ${unit}`),
  "Of peak": ({ share }) => figure(share && 100 * share, "%"),
  Compiling: ({ compileMilliseconds }) => figure(compileMilliseconds, " ms"),
  Checked: ({ checked }) => (checked ? "yes" : "too large"),
};

function timesTable(rows: readonly Measurement[]): Markup {
  const line = (row: Measurement): Markup =>
    markup`<tbody><tr><th scope="row">${caseName(row)}${row.notes.map((note) => markup`<small>${note}</small>`)}</th>
${Object.values(COLUMNS).map((cellOf) => markup`<td class="number">${cellOf(row)}</td>`)}</tr></tbody>`;
  const headings = Object.keys(COLUMNS).map((title) => markup`<th class="number">${title}</th>`);
  return markup`<table><thead><tr><th>Case</th>${headings}</tr></thead>${rows.map(line)}</table>`;
}

/** `data` is what `--json` prints, and `machine` describes it in a sentence. */
export function benchPage(data: { machine: object; results: Measurement[] }, machine: string): string {
  const gpu = data.results.find(({ backend }) => backend === "webgpu");
  const adapter = gpu ? `${gpu.adapter}${gpu.software ? " (a software adapter)" : ""}` : "no GPU";
  const facts = [
    ["Version", `passport-options ${VERSION}`],
    ["Machine", machine],
    ["Adapter", adapter],
  ];
  return plainPage(`Benchmark: ${adapter}`, `Benchmark: ${adapter}`, facts, [
    groupsOf(data.results, titleOf).map((rows) => section(titleOf(rows[0]!), [sizePlot(rows), timesTable(rows)])),
    markup`<details><summary>Every figure, as JSON</summary><pre>${JSON.stringify(data)}</pre></details>`,
  ]);
}
