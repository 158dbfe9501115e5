import { audit, type AuditOptions, SECTION_NAMES } from "../../audit/audit.ts";
import { type Check, worstOf } from "../../audit/check.ts";
import {
  type AuditReport,
  budgetLines,
  bySection,
  describeDevice,
  type ErrorBudget,
  formatFigure,
  verdictOf,
} from "../../audit/report.ts";
import { auditTrade, type TradeAuditOptions } from "../../audit/trade.ts";
import { InputError } from "../../pricing/host.ts";
import { auditPage } from "../../web/audit-report.ts";
import { defineCommand } from "../command.ts";
import { BOUND_FLAGS, DEVICE_FLAGS, LEARNING_FLAGS, SAMPLING_FLAGS } from "../common-flags.ts";
import { checkDistinct, checkWritable } from "../files/atomic.ts";
import { writePage } from "../files/keep.ts";
import { formatLike, formatPercent, formatTable } from "../format.ts";
import { readPolicyFile, readTradeFile, TRADE_HELP } from "../inputs.ts";
import { waitFor } from "../waiting.ts";

const TRADE_FLAGS = {
  method: { type: "text", value: "NAME", help: "With TRADE, this flag and those below are as for price" },
  policy: { type: "text", value: "FILE", help: "Audit a policy saved by train, in place of a method" },
  ...SAMPLING_FLAGS,
  ...BOUND_FLAGS,
  ...LEARNING_FLAGS,
} as const;

/** A row for each check, and a column for each back end. Reasons are numbered, since many checks share one. */
function describeSection(title: string, names: Map<string, Check[]>): string {
  const all = [...names.values()].flat();
  const backends = [...new Set(all.map(({ backend }) => backend))];
  const reasons = [...new Set(all.map(({ reason }) => reason))];
  const rows = [...names].map(([name, checks]) => {
    const cells = backends.map((backend) => {
      const check = checks.find((found) => found.backend === backend);
      return check ? `${check.passed ? "" : "FAILED "}${formatFigure(check.measured)}` : "";
    });
    const { limit, unit, reason, detail = "" } = checks[worstOf(checks.length, (i) => checks[i]!.measured).index]!;
    return [`  ${name}`, ...cells, `${formatFigure(limit)} ${unit} [${reasons.indexOf(reason) + 1}]`, detail];
  });
  const table = formatTable(
    [[title, ...backends, "limit", "worst case"], ...rows],
    backends.map((_, i) => i + 1),
  );
  return [table, ...reasons.map((reason, i) => `  [${i + 1}] ${reason}`)].join("\n");
}

function describeBudget(budget: ErrorBudget): string {
  const { price, method, paths } = budget;
  const rows = budgetLines(budget).map(([title, { amount, detail }]) => [
    title,
    ...(amount === undefined ? ["", ""] : [formatFigure(amount), formatPercent(amount, price, 5)]),
    detail,
  ]);
  const source = paths > 0 ? `${method}, on ${paths.toLocaleString("en-US")} paths` : method;
  return formatTable([["Price", formatLike(price)(price), "", source], ...rows], [1, 2]);
}

function describeAudit(report: AuditReport): string {
  const { version, runtime, seed, seconds, devices, budget, checks } = report;
  const failures = checks.filter(({ passed }) => !passed);
  return [
    [
      `passport-options ${version} on ${runtime}, seed ${seed}`,
      ...devices.map((device) => `${device.backend}: ${describeDevice(device)}`),
    ].join("\n"),
    ...(budget ? [describeBudget(budget)] : []),
    ...[...bySection(checks)].map(([title, names]) => describeSection(title, names)),
    [
      ...failures.map(({ section, name, backend }) => `FAILED on ${backend}: ${section}, ${name}`),
      `${verdictOf(report)} in ${seconds.toFixed(1)} s.`,
    ].join("\n"),
  ].join("\n\n");
}

export const command = defineCommand({
  operand: "[TRADE]",
  description: `Checks the numerics on every back end found, from single ops to prices, and exits with 1 if a check fails.
With a TRADE, gives the error budget of that trade's price instead. ${TRADE_HELP}`,
  flags: {
    report: { type: "text", value: "FILE", help: "Also write the result as a self-contained HTML page" },
    sections: { type: "list", value: "A,B", help: `From ${SECTION_NAMES.join(", ")} (default: all)` },
    ...DEVICE_FLAGS,
    backend: { ...DEVICE_FLAGS.backend, help: "Only this one: auto, webgpu, wasm or reference" },
    ...TRADE_FLAGS,
  },
  async run({ operand, flags: { report: page, ...flags }, terminal, signal }) {
    const stray = Object.keys(operand ? { sections: 0 } : TRADE_FLAGS).find((name) => name in flags);
    if (stray) throw new InputError(`applies only ${operand ? "without" : "with"} a TRADE`, stray);
    if (page !== undefined) {
      await checkDistinct(page, [operand, flags.policy ?? ""]);
      await checkWritable(page);
    }
    const trade = operand ? await readTradeFile(operand, signal) : undefined;
    const policy = flags.policy === undefined ? undefined : await readPolicyFile(flags.policy, signal);
    const onCheck = ({ section, name, backend }: Check): void =>
      terminal.status(`Audited ${backend}: ${section}, ${name}`, { stage: `${backend} ${section}`, mark: 0 });
    const auditing = operand
      ? auditTrade(trade!, { ...flags, policy, signal, onProgress: terminal.onProgress } as TradeAuditOptions)
      : audit({ ...flags, signal, onCheck } as AuditOptions);
    const report = await waitFor(auditing, terminal, signal);

    for (const note of report.notes) terminal.note(note);
    terminal.result(report, () => describeAudit(report));
    if (page !== undefined) await writePage(page, auditPage(report, trade), terminal);
    return report.passed ? 0 : 1;
  },
});
