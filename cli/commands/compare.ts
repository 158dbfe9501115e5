import { compare } from "../../pricing/compare.ts";
import { COMPARABLE, type CompareOptions } from "../../pricing/options.ts";
import { comparisonRows, verdictOf } from "../../web/tables.ts";
import { defineCommand } from "../command.ts";
import { DEVICE_FLAGS, LEARNING_FLAGS, SAMPLING_FLAGS } from "../common-flags.ts";
import { formatTable } from "../format.ts";
import { readPolicyFile, readTradeFile, TRADE_HELP } from "../inputs.ts";

export const command = defineCommand({
  operand: "TRADE",
  description: `Trains the learners, and values every strategy on the same paths. ${TRADE_HELP}`,
  flags: {
    methods: { type: "list", value: "A,B", help: `From ${COMPARABLE.join(", ")} (default: all that apply)` },
    policy: { type: "text", value: "FILE", help: "Include a policy saved by train" },
    ...SAMPLING_FLAGS,
    ...DEVICE_FLAGS,
    ...LEARNING_FLAGS,
  },
  async run({ operand, flags, terminal, signal }) {
    const trade = await readTradeFile(operand, signal);
    const policy = flags.policy === undefined ? undefined : await readPolicyFile(flags.policy);
    const options = { ...flags, policy, signal, onProgress: terminal.onProgress } as CompareOptions;
    const comparison = await compare(trade, options);
    for (const { method, reason } of comparison.skipped) terminal.note(`Skipped ${method}: ${reason}.`);
    for (const note of comparison.notes) terminal.note(note);
    terminal.result(
      comparison,
      () => `${formatTable(comparisonRows(comparison), [1, 2, 3, 4])}\n\n${verdictOf(comparison)}`,
    );
  },
});
