import { type ScenarioOptions, scenarios } from "../../pricing/index.ts";
import { scenarioRows } from "../../web/risk-tables.ts";
import { defineCommand } from "../command.ts";
import { DEVICE_FLAGS, LEARNING_FLAGS, METHOD_FLAGS, SAMPLING_FLAGS } from "../common-flags.ts";
import { formatTable } from "../format.ts";
import { readPolicyFile, readTradeFile, TRADE_HELP } from "../inputs.ts";
import { describePrice } from "../quote.ts";
import { waitFor } from "../waiting.ts";

const MEANING =
  "Each shock comes just after today's trade. The holder keeps the position, and the account moves with it.";

export const command = defineCommand({
  operand: "TRADE",
  description: `Prices one trade under every combination of the shocks given, or else under a short ladder of each kind.
${MEANING}\n${TRADE_HELP}`,
  flags: {
    spots: { type: "numbers", value: "X,X", help: "Moves of the spots, as fractions: -0.05,0,0.05" },
    volatilities: { type: "numbers", value: "X,X", help: "Added to the volatilities: 0.01 is one point" },
    days: { type: "numbers", value: "N,N", help: "Calendar days that pass" },
    assets: { type: "list", value: "A,B", help: "The names of the assets to shock (default: all)" },
    ...METHOD_FLAGS,
    ...SAMPLING_FLAGS,
    ...DEVICE_FLAGS,
    ...LEARNING_FLAGS,
  },
  async run({ operand, flags, terminal, signal }) {
    const trade = await readTradeFile(operand, signal);
    const policy = flags.policy === undefined ? undefined : await readPolicyFile(flags.policy, signal);
    const options = { ...flags, policy, signal, onProgress: terminal.onProgress } as ScenarioOptions;
    const result = await waitFor(scenarios(trade, options), terminal, signal);
    for (const note of result.notes) terminal.note(note);
    const table = (): string => formatTable(scenarioRows(result), [0, 1, 2, 3, 4]);
    terminal.result(result, () => [describePrice(result, trade), table(), MEANING].join("\n\n"));
  },
});
