import { compare, type Comparison } from "../../pricing/compare.ts";
import { COMPARABLE, type CompareOptions } from "../../pricing/options.ts";
import { defineCommand } from "../command.ts";
import { DEVICE_FLAGS, LEARNING_FLAGS, SAMPLING_FLAGS } from "../common-flags.ts";
import { formatLike, formatPercent, formatProvenance, formatTable } from "../format.ts";
import { readPolicyFile, readTradeFile, TRADE_HELP } from "../inputs.ts";

function describeComparison(comparison: Comparison): string {
  const { strategies, exact } = comparison;
  const best = strategies[0]!.price;
  const format = formatLike(best);
  const rows = strategies.map(({ method, price, interval, difference, gap }, rank) => [
    method === "constant" ? "constant (buy and hold)" : method,
    format(price),
    `${format(interval[0])} to ${format(interval[1])}`,
    rank === 0
      ? "best"
      : `${formatPercent(difference.price, best)} ± ${formatPercent(difference.interval[1] - difference.price, best)}`,
    ...(exact ? [formatPercent(gap!, exact.price)] : []),
  ]);
  const header = ["Strategy", "Price", "95% interval", "Against the best (95%)", ...(exact ? ["Against exact"] : [])];
  const verdict = exact ? `The exact price is ${format(exact.price)}.` : "Each price is a lower bound on the option's.";
  return `${formatTable([header, ...rows], [1, 2, 3, 4])}\n\n${verdict} ${formatProvenance(comparison)}.`;
}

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
    terminal.result(comparison, () => describeComparison(comparison));
  },
});
