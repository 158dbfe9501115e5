// Files that are dropped on the page, or chosen: a price history fills in the market, and JSON replaces the trade.

import { html } from "lit-html";
import { parseJson } from "../../../files/json.ts";
import { FILE_LIMITS } from "../../../files/limits.ts";
import type { EstimateOptions } from "../../../files/prices/estimate.ts";
import { textOf } from "../../../files/text.ts";
import { withEstimate } from "../form/assets.ts";
import { box, menu } from "../form/controls.ts";
import { type Field, fieldsView } from "../form/field.ts";
import { Slot } from "../form/slot.ts";
import { asNumber, asText, type Reader } from "../form/text.ts";
import { currentTrade } from "../form/trade.ts";
import { change, changeUndoably, inputs } from "../inputs.ts";
import { entriesOf, formatJson } from "../json.ts";
import { redraw } from "../screen.ts";
import { start } from "../start.ts";
import { inputsOfSaved } from "./saved.ts";

const asNames: Reader = (text) => (text.trim() ? text.split(",").map((name) => name.trim()) : undefined);

/** The reader's messages name these by their flags, so each line of help gives its flag. */
// prettier-ignore
const READING_FIELDS: Field[] = [
  { key: "assets", label: "Assets", control: box(asNames, "all"),
    help: "--assets: the assets or columns to use, separated by commas." },
  { key: "column", label: "Price column", control: box(asText, "the adjusted close"),
    help: "--column: the one that holds each asset's price." },
  { key: "window", label: "Window", control: box(asNumber, "all"),
    help: "--window: how many of the latest returns to use." },
  { key: "periodsPerYear", label: "Rows in a year", control: box(asNumber, "from the dates"),
    help: "--periods-per-year: 252 for daily prices." },
  { key: "values", label: "The numbers are",
    control: menu([[undefined, "Automatic"], ["prices", "Prices"], ["returns", "Returns"], ["percent-returns", "Returns in percent"],
      ["log-returns", "Log returns"], ["gross-returns", "Gross returns"]]),
    help: "--values: a rise of 1% is a return of 0.01, and a gross return of 1.01." },
  { key: "jumps", label: "Large jumps", control: menu([[undefined, "Ask"], ["splits", "Are splits"], ["real", "Are real"]]),
    help: "--jumps: what to make of a move that looks like a split." },
  { key: "shift", label: "Shift dates", control: box(asNames, "none"),
    help: "--shift: days to add to an asset's dates, such as AAPL=-1." },
  { key: "sheet", label: "Sheet", control: box(asText, "the only one"),
    help: "--sheet: which of a workbook's sheets to read." },
  { key: "dateOrder", label: "Date order",
    control: menu([[undefined, "Automatic"], ["dmy", "Day, month, year"], ["mdy", "Month, day, year"], ["ymd", "Year, month, day"]]),
    help: "--date-order: for dates such as 03/04/2027." },
  { key: "decimal", label: "Decimal mark", control: menu([[undefined, "Automatic"], ["point", "Point"], ["comma", "Comma"]]),
    help: "--decimal: for numbers such as 1,234." },
  { key: "delimiter", label: "Delimiter", control: box(asText, "automatic"),
    help: "--delimiter: what separates the cells." },
];

/** The latest price history, to be read again under other options. */
let history: readonly File[] = [];
let options: EstimateOptions = {};
/** What became of the latest files. `trade` is the text that they led to: the message goes when that changes. */
let outcome: { summary: string; notes?: string[]; isError?: boolean; trade?: string } | undefined;
let reading = new AbortController();

function checkSize({ name, size }: File, limit: number): void {
  if (size > limit) throw new Error(`${name} is larger than the limit of ${limit / 2 ** 20} MiB`);
}

/** By its first character, whatever its name. Zeros and a byte-order mark may come before it. */
async function isJson(file: File): Promise<boolean> {
  return /\.json$/i.test(file.name) || /^[\s\0\ufffd]*\{/.test(await file.slice(0, 1000).text());
}

/** A trade file; a saved result, with its settings; or a market, as the command `estimate` prints it. */
async function openJson(file: File): Promise<void> {
  checkSize(file, FILE_LIMITS.jsonBytes);
  const value = entriesOf(parseJson(await textOf(new Uint8Array(await file.arrayBuffer()), file.name), file.name));
  if ("trade" in value) {
    changeUndoably(inputsOfSaved(value));
  } else if ("market" in value || "contract" in value) {
    changeUndoably({ trade: formatJson(value) });
  } else if ("assets" in value) {
    changeUndoably({ trade: formatJson({ ...entriesOf(currentTrade().value), market: value }) });
  } else {
    throw new Error(`${file.name} holds no trade, market or saved result`);
  }
  outcome = { summary: `Opened ${file.name}. Back undoes this.`, trade: inputs.trade };
}

async function openHistory(files: readonly File[], signal: AbortSignal): Promise<void> {
  for (const file of files) checkSize(file, FILE_LIMITS.textBytes);
  history = files;
  const estimate = await start("estimate", { files, options }, undefined, signal);
  const { value } = currentTrade();
  if (value === undefined) throw new Error("The trade is not JSON: mend it, and then read the prices again");
  const { trade, notes } = withEstimate(value, estimate.market);
  changeUndoably({ trade: formatJson(trade) });
  const summary = `Filled in the market from ${files.map(({ name }) => name).join(", ")}. Back undoes this.`;
  outcome = { summary, notes: [...estimate.notes, ...notes], trade: inputs.trade };
}

async function open(files: readonly File[]): Promise<void> {
  if (files.length === 0) return;
  reading.abort();
  const { signal } = (reading = new AbortController());
  if (files !== history) [history, options] = [[], {}];
  outcome = { summary: "Reading" };
  change({ tab: "price" });
  try {
    // The trade comes first, so that the prices fill in its market.
    const tables: File[] = [];
    for (const file of files) await ((await isJson(file)) ? openJson(file) : tables.push(file));
    if (tables.length > 0) await openHistory(tables, signal);
  } catch (error) {
    if (!signal.aborted) outcome = { summary: `${(error as Error).message}.`, isError: true, trade: inputs.trade };
  }
  redraw();
  if (!signal.aborted) document.querySelector(".files [aria-live] p")?.scrollIntoView({ block: "nearest" });
}

/** Anywhere on the page. Left to itself, a browser would leave the page to show the file. */
export function acceptDroppedFiles(): void {
  const hasFiles = (event: DragEvent): boolean => event.dataTransfer?.types.includes("Files") ?? false;
  addEventListener("dragover", (event) => hasFiles(event) && event.preventDefault());
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    void open([...event.dataTransfer!.files]);
  });
}

function readingOptions(): unknown {
  const slot = new Slot({ names: [] }, "", options, (value) => {
    options = value as EstimateOptions;
    redraw();
  });
  /** Enter would otherwise price the market that was read before. */
  function onKey(event: KeyboardEvent): void {
    if (event.key !== "Enter" || !(event.target instanceof HTMLInputElement)) return;
    event.preventDefault();
    void open(history);
  }
  return html`<details ?open=${outcome?.isError} @keydown=${onKey}>
    <summary>How the prices are read</summary>
    ${fieldsView(READING_FIELDS, slot)}
    <button type="button" @click=${() => open(history)}>Read them again</button>
  </details>`;
}

export function filesView(): unknown {
  function choose({ target }: Event): void {
    const input = target as HTMLInputElement;
    void open([...input.files!]);
    input.value = ""; // so that the same file can be chosen again
  }
  const shown = (outcome?.trade ?? inputs.trade) === inputs.trade ? outcome : undefined;
  return html`<div class="files">
    <label>
      <input type="file" multiple @change=${choose} />
      <span
        ><u>Choose files</u>, or drop them here: a price history, in CSV or .xlsx, to fill in the market, or a saved
        trade.</span
      >
    </label>
    <div aria-live="polite">
      ${shown && html`<p class=${shown.isError ? "failed" : ""}>${shown.summary}</p>`}
      ${shown?.notes?.map((note) => html`<p class="aside">${note}</p>`)}
    </div>
    ${history.length > 0 ? readingOptions() : ""}
  </div>`;
}
