import { price, type PriceOptions } from "../../pricing/host.ts";
import { defineCommand } from "../command.ts";
import {
  BOUND_FLAGS,
  DEVICE_FLAGS,
  EXTRA_FLAGS,
  LEARNING_FLAGS,
  METHOD_FLAGS,
  SAMPLING_FLAGS,
} from "../common-flags.ts";
import { readPolicyFile, readTradeFile, TRADE_HELP } from "../inputs.ts";
import { describePrice } from "../quote.ts";
import { waitFor } from "../waiting.ts";

export const command = defineCommand({
  operand: "TRADE",
  description: `Prices one trade. The method auto is the most accurate that applies. ${TRADE_HELP}`,
  flags: {
    ...METHOD_FLAGS,
    ...EXTRA_FLAGS,
    width: { type: "number", value: "FRACTION", help: "Work until the bracket is this narrow, relative to the price" },
    seconds: { type: "number", value: "N", help: "With --width: give up after this long (default 60)" },
    ...SAMPLING_FLAGS,
    ...DEVICE_FLAGS,
    simulate: { type: "switch", help: "With --method grid: simulate its optimal strategy" },
    ...BOUND_FLAGS,
    ...LEARNING_FLAGS,
  },
  async run({ operand, flags, terminal, signal }) {
    const trade = await readTradeFile(operand, signal);
    const policy = flags.policy === undefined ? undefined : await readPolicyFile(flags.policy, signal);
    const options = { ...flags, policy, signal, onProgress: terminal.onProgress } as PriceOptions;
    const result = await waitFor(price(trade, options), terminal, signal);
    // A result that falls short must be explained, even when quiet.
    const fallsShort = result.failed || result.stoppedBy === "seconds";
    for (const note of result.notes) terminal[fallsShort ? "warn" : "note"](note);
    terminal.result(result, () => describePrice(result, trade));
    return result.failed ? 1 : 0;
  },
});
