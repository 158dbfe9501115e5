import { FILE_LIMITS } from "../../files/limits.ts";
import { estimateMarket } from "../../files/prices/estimate.ts";
import type { Source } from "../../files/prices/history.ts";
import { contentOf } from "../../files/table.ts";
import type { Market } from "../../pricing/host.ts";
import { defineCommand } from "../command.ts";
import { HISTORY_FLAGS } from "../common-flags.ts";
import { readBytes } from "../files/read.ts";
import { unlessAborted } from "../inputs.ts";
import { withoutSignalHandlers } from "../signals.ts";
import { toJson } from "../terminal.ts";

/** JSON with a line for each asset and for each row of the matrix. */
function formatMarket({ assets, correlation, ...calendar }: Market): string {
  const lines = (items: readonly unknown[]): string => items.map((item) => `    ${toJson(item)}`).join(",\n");
  const fields = Object.entries(calendar).map(([name, value]) => `  "${name}": ${toJson(value)},\n`);
  return `{\n${fields.join("")}  "assets": [\n${lines(assets)}\n  ],\n  "correlation": [\n${lines(correlation as number[][])}\n  ]\n}`;
}

export const command = defineCommand({
  operand: "PRICES.csv…",
  description: `Estimates spots, volatilities and correlations, and prints them as JSON: the market of a trade, or of a book.
A file, in CSV or .xlsx, may have a column for each asset, a row for each date and symbol, or the bars of one asset. Several files are
matched by date. The notes say which rows and columns were used.`,
  flags: {
    window: { type: "number", value: "N", help: "Use the latest N returns (default: all)" },
    periodsPerYear: { type: "number", value: "N", help: "Rows in a year (default: from the dates; 252 if daily)" },
    ...HISTORY_FLAGS,
  },
  async run({ operands, flags, terminal, signal }) {
    const sources: Source[] = [];
    for (const path of operands) {
      const bytes = await unlessAborted(readBytes(path, FILE_LIMITS.textBytes), signal);
      sources.push({ path, content: await contentOf(bytes, path, flags.sheet) });
    }
    const { market, notes } = withoutSignalHandlers(() => estimateMarket(sources, flags));
    for (const note of notes) terminal.note(note);
    terminal.result(market, () => formatMarket(market));
  },
});
