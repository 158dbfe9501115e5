import { basename } from "node:path";
import { COMPARABLE, type CompareOptions, type Trade } from "../../pricing/host.ts";
import { compare, type Comparison } from "../../pricing/index.ts";
import { comparisonRows, verdictOf } from "../../web/tables.ts";
import { describeTerms } from "../../web/terms.ts";
import { defineCommand } from "../command.ts";
import { DEVICE_FLAGS, LEARNING_FLAGS, SAMPLING_FLAGS } from "../common-flags.ts";
import { formatTable } from "../format.ts";
import { readPolicyFile, readTradeFile, TRADE_HELP } from "../inputs.ts";
import type { Terminal } from "../terminal.ts";
import { waitFor } from "../waiting.ts";

/** The first of `inputs` is the trade's file. The figures' code is large, so it is loaded only here. */
async function compareAndDraw(
  trade: Trade,
  options: CompareOptions,
  path: string,
  inputs: string[],
  terminal: Terminal,
): Promise<Comparison> {
  const { describeFiles, reserveReport, saveReport } = await import("../report.ts");
  const { reportOn } = await import("../../web/measure/study.ts");
  const files = await reserveReport(path, inputs);
  const name = inputs[0] === "-" ? "the trade" : basename(inputs[0]!);
  const report = await waitFor(reportOn(name, trade, options), terminal, options.signal!);
  await saveReport(files, report, terminal);
  terminal.note(describeFiles(files));
  return report.studies[0]!.comparison;
}

export const command = defineCommand({
  operand: "TRADE",
  description: `Trains the learners, and values every strategy on the same paths. ${TRADE_HELP}`,
  flags: {
    methods: { type: "list", value: "A,B", help: `From ${COMPARABLE.join(", ")} (default: all that apply)` },
    policy: { type: "text", value: "FILE", help: "Include a policy saved by train" },
    report: { type: "text", value: "FILE.html", help: "Also draw the figures, and save their data in FILE.data.json" },
    ...SAMPLING_FLAGS,
    ...DEVICE_FLAGS,
    ...LEARNING_FLAGS,
  },
  async run({ operand, flags: { report, ...flags }, terminal, signal }) {
    const trade = await readTradeFile(operand, signal);
    const policy = flags.policy === undefined ? undefined : await readPolicyFile(flags.policy, signal);
    const options = { ...flags, policy, signal, onProgress: terminal.onProgress } as CompareOptions;
    const comparison = await (report === undefined
      ? waitFor(compare(trade, options), terminal, signal)
      : compareAndDraw(trade, options, report, [operand, flags.policy ?? operand], terminal));
    for (const { method, reason } of comparison.skipped) terminal.note(`Skipped ${method}: ${reason}.`);
    for (const note of comparison.notes) terminal.note(note);
    const table = formatTable(comparisonRows(comparison), [1, 2, 3, 4]);
    const terms = describeTerms(trade);
    terminal.result(comparison, () => `${terms && `Terms: ${terms}.\n\n`}${table}\n\n${verdictOf(comparison)}`);
  },
});
