// An audit as one HTML page.

import type { Check } from "../audit/check.ts";
import {
  type AuditReport,
  budgetLines,
  bySection,
  describeDevice,
  type ErrorBudget,
  formatFigure,
  verdictOf,
} from "../audit/report.ts";
import { type Markup, markup, plainPage, section } from "./plain-page.ts";

const outcomeOf = (passed: boolean): string => (passed ? "passed" : "failed");

function checkTable(groups: Iterable<readonly Check[]>): Markup {
  const row = (
    { name, reason, backend, measured, limit, unit, passed, detail }: Check,
    i: number,
    all: readonly Check[],
  ) =>
    markup`<tr>${i === 0 ? markup`<th rowspan="${all.length}" scope="rowgroup">${name}<small>${reason}</small></th>` : ""}
<td>${backend}</td><td class="number">${formatFigure(measured)}</td><td class="number limit">${formatFigure(limit)} ${unit}</td>
<td class="${outcomeOf(passed)}">${outcomeOf(passed)}</td><td>${detail}</td></tr>`;
  return markup`<table><thead><tr><th>Check, and the reason for its limit</th><th>Back end</th>
<th class="number">Measured</th><th class="number">Limit</th><th>Result</th><th>Worst case</th></tr></thead>
${[...groups].map((checks) => markup`<tbody>${checks.map(row)}</tbody>`)}</table>`;
}

function budgetTable(budget: ErrorBudget): Markup {
  const rows = budgetLines(budget).map(
    ([title, { amount, detail }]) => markup`<tbody><tr><th scope="row">${title}</th>
<td class="number">${amount === undefined ? "" : formatFigure(amount)}</td><td>${detail}</td></tr></tbody>`,
  );
  const sample = budget.paths > 0 ? `, on ${budget.paths.toLocaleString("en-US")} paths` : "";
  return markup`<p>The price is <b>${budget.price.toPrecision(7)}</b> by ${budget.method}${sample}. Amounts are in the
trade's currency.</p><table>${rows}</table>`;
}

/** `trade` is the one that was audited, if any. */
export function auditPage(report: AuditReport, trade?: unknown): string {
  const { passed, version, runtime, seed, seconds, devices, notes, budget, checks } = report;
  const facts = [
    ["Version", `passport-options ${version}`],
    ["Runtime", runtime],
    ...devices.map((device) => [device.backend, describeDevice(device)]),
    ["Seed", seed],
    ["Time", `${seconds.toFixed(1)} s`],
  ];
  const failures = checks.filter((check) => !check.passed).map((check) => [check]);
  const heading = markup`Numerical audit: <span class="${outcomeOf(passed)}">${verdictOf(report)}</span>`;
  return plainPage(`Numerical audit: ${verdictOf(report)}`, heading, facts, [
    notes.map((note) => markup`<p>${note}</p>`),
    passed ? "" : section("Failures", checkTable(failures)),
    budget && section("Error budget", budgetTable(budget)),
    [...bySection(checks)].map(([title, names]) => section(title, checkTable(names.values()))),
    trade === undefined ? "" : section("The trade's terms", markup`<pre>${JSON.stringify(trade, null, 2)}</pre>`),
  ]);
}
