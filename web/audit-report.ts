// An audit as one HTML page, with no script and nothing to fetch.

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

/** Text that is already HTML. */
class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

type Content = Markup | string | number | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === "object") return content.map(render).join("");
  return String(content ?? "").replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Escapes whatever is put into it, unless that came from here too. */
function markup(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.map((part, i) => part + render(contents[i])).join(""));
}

const STYLE = markup`
:root { color-scheme: light dark; --good: light-dark(#17703a, #6fd08f); --bad: light-dark(#b3261e, #ff8a80); }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.5rem; }
h2::first-letter { text-transform: uppercase; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.2rem 1rem; }
dd { margin: 0; overflow-wrap: anywhere; }
section { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; }
th, td { padding: 0.3rem 0.6rem; text-align: left; vertical-align: top; }
tbody { border-top: 1px solid #8884; }
tbody th { font-weight: 500; }
small { display: block; font-weight: normal; opacity: 0.7; }
pre { white-space: pre-wrap; overflow-wrap: anywhere; }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.passed { color: var(--good); }
.failed { color: var(--bad); font-weight: bold; }
@media screen and (max-width: 48rem) {
  table, tbody { display: block; }
  thead, td:empty { display: none; }
  tr { display: flex; flex-wrap: wrap; gap: 0 0.8rem; padding: 0.3rem 0; }
  th, td { padding: 0; overflow-wrap: anywhere; }
  th, td:last-child { flex-basis: 100%; }
  .number { text-align: left; white-space: normal; }
  .limit::before { content: "limit "; }
}`;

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
  const section = (title: string, body: Markup): Markup => markup`<section><h2>${title}</h2>${body}</section>\n`;
  const facts = [
    ["Version", `passport-options ${version}`],
    ["Runtime", runtime],
    ...devices.map((device) => [device.backend, describeDevice(device)]),
    ["Seed", seed],
    ["Time", `${seconds.toFixed(1)} s`],
  ];
  const failures = checks.filter((check) => !check.passed).map((check) => [check]);
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Numerical audit: ${verdictOf(report)}</title>
<style>${STYLE}</style>
<h1>Numerical audit: <span class="${outcomeOf(passed)}">${verdictOf(report)}</span></h1>
<dl>${facts.map(([term, value]) => markup`<dt>${term}</dt><dd>${value}</dd>`)}</dl>
${notes.map((note) => markup`<p>${note}</p>`)}
${passed ? "" : section("Failures", checkTable(failures))}
${budget && section("Error budget", budgetTable(budget))}
${[...bySection(checks)].map(([title, names]) => section(title, checkTable(names.values())))}
${trade === undefined ? "" : section("The trade's terms", markup`<pre>${JSON.stringify(trade, null, 2)}</pre>`)}
</html>
`.text;
}
