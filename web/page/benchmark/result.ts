// The benchmark's results: a verdict, a plot and a table.

import * as Plot from "@observablehq/plot";
import { html } from "lit-html";
import type { Measurement } from "../../../bench/measure.ts";
import { figure as formatFigure } from "../../../bench/tables.ts";
import { VERSION } from "../../../pricing/host.ts";
import { axis, extent } from "../../figures/axes.ts";
import { table } from "../../figures/dom.ts";
import { figure, panel, panelGrid, swatches } from "../../figures/frame.ts";
import { NAMES } from "../backends.ts";
import { jsonFile, saveButton } from "../save.ts";
import type { BenchmarkNews } from "../worker/benchmark.ts";
import { meaningOf } from "./cases.ts";
import { describeSpeedUp, type Pair, pairsOf, speedUpOf, verdictOf } from "./verdict.ts";

const COLOURS: Record<string, string> = { wasm: "#e07b17", webgpu: "#3d82e6" };

const RATIO = "WebGPU is";

const titleOf = ({ backend, software }: Measurement): string =>
  backend === "wasm" ? NAMES.wasm : `${NAMES.webgpu}${software ? " (software)" : ""}`;

function timesFigure(results: readonly Measurement[], pairs: readonly Pair[]): HTMLElement {
  const [low, high] = extent(results.map(({ milliseconds }) => Math.log10(milliseconds)));
  const first = Math.floor(low);
  const decades = Array.from({ length: Math.floor(high) - first + 2 }, (_, i) => Number(`1e${first + i}`));
  const isWasm = ({ backend }: Measurement): boolean => backend === "wasm";
  const dots = (rows: Measurement[], symbol: Plot.SymbolName, fill: string) =>
    Plot.dot(rows, { x: "milliseconds", y: "name", symbol, fill, r: 5 });
  return figure({
    title: "Time for one run",
    caption: "Each case on each back end, on a logarithmic scale.",
    legend: swatches([...new Map(results.map((row) => [titleOf(row), COLOURS[row.backend]!]))]),
    body: panelGrid(
      panel("Further left is faster", {
        height: 36 + 26 * pairs.length,
        x: axis("Milliseconds", { type: "log", domain: extent(decades), ticks: decades, grid: true }),
        y: { domain: pairs.map(({ name }) => name), tickSize: 0 },
        marks: [
          Plot.line(results, { x: "milliseconds", y: "name", z: "name", strokeOpacity: 0.3 }),
          dots(results.filter(isWasm), "circle", COLOURS.wasm!),
          dots(
            results.filter((row) => !isWasm(row)),
            "square",
            COLOURS.webgpu!,
          ),
        ],
      }),
    ),
  });
}

function timesTable(pairs: readonly Pair[]): unknown {
  const backends = [pairs[0]!.wasm, pairs.find(({ webgpu }) => webgpu)?.webgpu].flatMap((row) => row ?? []);
  const cell = (row?: Measurement): unknown =>
    row &&
    html`<td data-heading=${titleOf(row)}>
      ${formatFigure(row.milliseconds, " ms")}<small>${formatFigure(row.rate, ` ${row.unit}`)}</small>
    </td>`;
  const rows = pairs.map((pair) => {
    const speedUp = speedUpOf(pair);
    return html`<tr>
      <th scope="row">${pair.name}<small>${meaningOf(pair.name)}</small></th>
      ${cell(pair.wasm)} ${cell(pair.webgpu)}
      ${speedUp && html`<td data-heading=${RATIO}>${describeSpeedUp(speedUp)}</td>`}
    </tr>`;
  });
  const headings = ["Case", ...backends.map(titleOf), ...(backends.length > 1 ? [RATIO] : [])];
  return html`<div class="scrolls">
      <table class="times numbers wide">
        <thead>
          <tr>
            ${headings.map((heading) => html`<th scope="col">${heading}</th>`)}
          </tr>
        </thead>
        <tbody>
          ${rows}
        </tbody>
      </table>
    </div>
    <p class="aside">
      A back end's column gives the time of its fastest run, and below that the rate of work. GFLOPS is billions of
      arithmetic operations a second, GB/s is gigabytes of memory read and written a second, and M path-steps/s is
      millions of simulated periods a second.
    </p>`;
}

function overheadsView(results: readonly Measurement[]): unknown {
  const rows = results.map((row) => [
    `${row.name} on ${titleOf(row)}`,
    row.compileMilliseconds.toFixed(0),
    formatFigure(row.gpuMilliseconds),
  ]);
  return html`<details>
    <summary>Compile times, and the GPU's own clock</summary>
    <p class="aside">
      Compiling is paid once, before the first run. Where the adapter has a clock, that times a run without the
      browser's delay in reporting its end.
    </p>
    ${table([["Case", "Compile, ms", "GPU clock, ms"], ...rows])}
  </details>`;
}

export function benchmarkView({ results = [], failures = [], fraction }: Partial<BenchmarkNews>): unknown {
  const notes = [...failures, ...new Set(results.flatMap(({ notes }) => notes))];
  const notesView = notes.map((note) => html`<p class="note">${note}</p>`);
  if (results.length === 0) return notesView;
  const pairs = pairsOf(results);
  const { headline, meaning } = verdictOf(pairs);
  const runtime = navigator.userAgent;
  const complete = fraction === 1 && failures.length === 0;
  const saved = { version: VERSION, runtime, crossOriginIsolated, complete, results, failures };
  return html`<div class="quote">
      <h2 class="headline">${headline}</h2>
      <p class="aside">${meaning}</p>
      ${failures.length > 0 ? html`<p class="note">These results are partial, since some cases failed.</p>` : ""}
    </div>
    ${notesView} ${timesFigure(results, pairs)} ${timesTable(pairs)} ${overheadsView(results)}
    <div class="buttons">${saveButton("Save the results as JSON", "benchmark.json", () => jsonFile(saved))}</div>`;
}
