import type { Market } from "../../pricing/host.ts";
import { defineCommand } from "../command.ts";
import { TABLE_FLAGS } from "../common-flags.ts";
import { estimateMarket } from "../estimate.ts";
import { inFile, readText } from "../files/text.ts";
import { unlessAborted } from "../inputs.ts";
import { toJson } from "../terminal.ts";

/** JSON with a line for each asset and for each row of the matrix. */
function formatMarket({ assets, correlation }: Market): string {
  const lines = (items: readonly unknown[]): string => items.map((item) => `    ${toJson(item)}`).join(",\n");
  return `{\n  "assets": [\n${lines(assets)}\n  ],\n  "correlation": [\n${lines(correlation as number[][])}\n  ]\n}`;
}

export const command = defineCommand({
  operand: "PRICES.csv",
  description: `Estimates spots, volatilities and correlations, and prints them as JSON: the market of a trade, or of a book.
PRICES.csv has a column of dates and a column of prices for each asset. The notes say which rows were used.`,
  flags: {
    assets: { type: "list", value: "A,B", help: "The columns to use (default: all that hold prices)" },
    window: { type: "number", value: "N", help: "Use the latest N returns (default: all)" },
    periodsPerYear: { type: "number", value: "N", help: "Rows in a year (default: from the dates; 252 if daily)" },
    dateOrder: { type: "text", value: "ORDER", help: "dmy, mdy or ymd, where the dates do not show which" },
    ...TABLE_FLAGS,
  },
  async run({ operand, flags, terminal, signal }) {
    const text = await unlessAborted(readText(operand), signal);
    const { market, notes } = inFile(operand, () => estimateMarket(text, flags));
    for (const note of notes) terminal.note(note);
    terminal.result(market, () => formatMarket(market));
  },
});
