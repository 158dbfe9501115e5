import { readBookSheet } from "../../files/book/sheet.ts";
import { FILE_LIMITS } from "../../files/limits.ts";
import { contentOf } from "../../files/table.ts";
import { aboutFile } from "../../files/text.ts";
import {
  InputError,
  type MarketTerms,
  METHODS,
  type PriceOptions,
  type Progress,
  readMarket,
} from "../../pricing/host.ts";
import { Pacer } from "../../rl/pacer.ts";
import { Book, type Finished } from "../book/book.ts";
import { fileOutput, type Output, terminalOutput } from "../book/output.ts";
import { Pricer } from "../book/pricer.ts";
import { priceOnQueue } from "../book/queue.ts";
import { QUEUE_FLAG, readAddress } from "../book/redis.ts";
import { resume } from "../book/resume.ts";
import { type Outcome, pinSettings } from "../book/task.ts";
import { describeSummary } from "../book/totals.ts";
import { defineCommand } from "../command.ts";
import {
  BOUND_FLAGS,
  DEVICE_FLAGS,
  EXTRA_FLAGS,
  LEARNING_FLAGS,
  SAMPLING_FLAGS,
  TABLE_FLAGS,
} from "../common-flags.ts";
import { checkDistinct } from "../files/atomic.ts";
import { inFile, readBytes, readJson } from "../files/read.ts";
import { unlessAborted } from "../inputs.ts";
import { type Milestone, quarterOf, type Terminal } from "../terminal.ts";

/** A market, or a trade file for its market. */
async function readMarketFile(path: string, terminal: Terminal): Promise<MarketTerms> {
  const json = await readJson(path);
  const { market, contract, ...others } = Object(json) as Record<string, unknown>;
  const isTrade = market !== undefined && Object.keys(others).length === 0;
  if (isTrade && contract !== undefined) terminal.note(aboutFile(path, "only its market is used, not its contract."));
  return inFile(path, () => readMarket(isTrade ? market : json));
}

async function openFile(path: string, book: Book, replace: boolean, terminal: Terminal, pacer: Pacer): Promise<Output> {
  const { kept, notes } = await resume(path, (names) => book.find(names, pacer), replace);
  const reused = await book.reuse(kept, pacer);
  const output = await fileOutput(path, book.ownColumns, [...book.badRows, ...reused], pacer);
  for (const note of notes) terminal.note(note);
  if (reused.length > 0) terminal.note(`${path} already has ${reused.length} of the ${book.counts.trades} results.`);
  return output;
}

interface Run {
  threads: number | undefined;
  onOutcome: (name: string, outcome: Outcome) => void;
  terminal: Terminal;
  signal: AbortSignal;
}

const progressOf = (book: Book): string => `Trades done: ${book.done} of ${book.counts.trades}`;
const milestoneOf = (book: Book): Milestone => quarterOf("book", book.done / book.counts.trades);

async function priceHere(book: Book, { threads, onOutcome, terminal, signal }: Run): Promise<void> {
  const [pricer, pacer] = [new Pricer(threads), new Pacer(signal)];
  try {
    for (const [name, task] of book.pending) {
      const report = ({ stage, fraction }: Progress): void =>
        terminal.status(
          `${progressOf(book)}; line ${task.places[0]!.line}, ${stage}: ${Math.floor(100 * fraction)}%`,
          milestoneOf(book),
        );
      onOutcome(name, await pricer.price(task, { signal, onProgress: terminal.onProgress && report }));
      await pacer.breathe();
    }
  } finally {
    await pricer.close();
  }
}

function describeCounts({ trades, priced, reused, bad, failed }: Book["counts"], out: string): string {
  const errors = bad + failed > 0 ? ` The column "error" says why the rest are not.` : "";
  return `Priced ${priced + reused} of ${trades} trade${trades === 1 ? "" : "s"}, in ${out}.${errors}`;
}

export const command = defineCommand({
  operand: "TRADES.csv",
  description: `Prices a sheet of trades, and writes a row of CSV for each, in the same order. A bad row is reported and the others
are still priced, and a summary gives the totals. With --out, results are saved as they come, and the same command goes on where it stopped.
The sheet, in CSV or .xlsx, has the columns id, assets, the contract's fields and a signed quantity. Any others are copied to the results:
  id,assets,maturity,steps,strike
  pair,AAPL FB,0.5,6,10`,
  flags: {
    market: { type: "text", value: "FILE", help: "A market as JSON, such as estimate prints (required)" },
    out: { type: "text", value: "FILE.csv", help: "Where to save the results (default: standard output)" },
    replace: { type: "switch", help: "Drop rows of --out whose trade, market or settings have changed" },
    queue: { ...QUEUE_FLAG, help: `Have workers price the trades: ${QUEUE_FLAG.help}` },
    method: { type: "text", value: "NAME", help: METHODS.join(", ") },
    ...EXTRA_FLAGS,
    ...SAMPLING_FLAGS,
    ...DEVICE_FLAGS,
    backend: { ...DEVICE_FLAGS.backend, help: "wasm (the default, and what auto means here), webgpu or reference" },
    strict: { type: "switch", help: "On by default for wasm; --no-strict is faster, but its bits vary by machine" },
    ...TABLE_FLAGS,
    dateOrder: { type: "text", value: "ORDER", help: "dmy, mdy or ymd, where the dates do not show which" },
    ...BOUND_FLAGS,
    ...LEARNING_FLAGS,
  },
  async run({ operand, flags, terminal, signal }) {
    const { market: marketPath, out = "-", replace = false, queue, ...others } = flags;
    const { sheet: sheetName, decimal, delimiter, dateOrder, ...options } = others;
    if (marketPath === undefined) throw new InputError("is missing: give a JSON file with the assets", "market");
    if (marketPath === "-" && operand === "-") throw new InputError("cannot be standard input too", "market");
    if (replace && out === "-") throw new InputError("applies only with --out", "replace");
    const settings = pinSettings(options as PriceOptions);
    const address = queue === undefined ? undefined : readAddress(queue);
    if (address && options.threads !== undefined) throw new InputError("is for the workers to set", "threads");
    if (address && !settings.strict) terminal.note("Without strict wasm, a result's last digits depend on its worker.");
    await checkDistinct(out, [operand, marketPath]);

    const market = await unlessAborted(readMarketFile(marketPath, terminal), signal);
    const bytes = await unlessAborted(readBytes(operand, FILE_LIMITS.textBytes), signal);
    const content = await contentOf(bytes, operand, sheetName);
    const sheet = inFile(operand, () => readBookSheet(content, market, { decimal, delimiter, dateOrder }));
    for (const note of sheet.notes) terminal.note(aboutFile(operand, note));
    const pacer = new Pacer(signal);
    const book = await Book.of(sheet, settings, pacer);
    const output =
      out === "-"
        ? terminalOutput(terminal, book.ownColumns, book.badRows)
        : await openFile(out, book, replace, terminal, pacer);

    function report({ line, cells, result }: Finished): void {
      if (cells.error) terminal.warn(`Error: ${aboutFile(operand, String(cells.error))}`);
      const say = result?.failed ? "warn" : "note";
      for (const note of result?.notes ?? []) terminal[say](aboutFile(operand, `line ${line}: ${note}`));
    }
    function onOutcome(name: string, outcome: Outcome): void {
      for (const row of book.finish(name, outcome)) {
        output.add(row);
        report(row);
      }
      terminal.status(progressOf(book), milestoneOf(book));
    }
    book.badRows.forEach(report);
    try {
      if (!address) await priceHere(book, { threads: options.threads, onOutcome, terminal, signal });
      else if (book.pending.size > 0) await priceOnQueue(book.pending, { address, onOutcome, terminal, signal });
    } catch (error) {
      if (out !== "-" && signal.aborted) terminal.note(`${progressOf(book)}, in ${out}. The same command goes on.`);
      throw error;
    } finally {
      await output.close();
    }
    const { counts, incomplete } = book;
    const summary = book.totals.summary(market);
    const totals = describeSummary(summary, counts.bad + counts.failed);
    if (out === "-") totals.split("\n").forEach((line) => terminal.note(line));
    else terminal.result({ ...counts, out, summary }, () => `${describeCounts(counts, out)}\n${totals}`);
    if (incomplete > 0) {
      const rows = `${incomplete} row${incomplete === 1 ? "" : "s"}`;
      terminal.warn(`Error: the Greeks or the bound failed in ${rows}. See "failed" and "notes" in the results.`);
    }
    return counts.failed + incomplete > 0 ? 1 : counts.bad > 0 ? 2 : 0;
  },
});
