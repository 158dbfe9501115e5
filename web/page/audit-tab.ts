// The tab that checks the numerics on the visitor's machine.

import { html } from "lit-html";
import type { Check } from "../../audit/index.ts";
import { type AuditReport, bySection, formatFigure, verdictOf } from "../../audit/report.ts";
import { auditPage } from "../audit-report.ts";
import { table } from "../figures/dom.ts";
import { type Choice, describeBackend, NAMES, resolve } from "./backends.ts";
import { fieldsView } from "./form/field.ts";
import { settingsSlot } from "./form/settings.ts";
import { change, inputs } from "./inputs.ts";
import { BACKEND_FIELD, chosenBackend, finding, found } from "./machine.ts";
import { jsonFile, saveButton } from "./save.ts";
import { start } from "./start.ts";
import { defineTab } from "./tab.ts";

function findings(checks: readonly Check[]): unknown {
  const sections = [...bySection(checks)].map(([section, names]) => {
    const all = [...names.values()].flat();
    return [section, `${all.filter(({ passed }) => passed).length}`, `${all.filter(({ passed }) => !passed).length}`];
  });
  const failures = checks
    .filter(({ passed }) => !passed)
    .map(({ name, measured, limit, unit, detail = "" }) => {
      const text = `${name}: measured ${formatFigure(measured)}, against a limit of ${formatFigure(limit)} ${unit}. ${detail}`;
      return html`<p class="failed">${text}</p>`;
    });
  return [table([["Section", "Passed", "Failed"], ...sections]), failures];
}

function verdict(report: AuditReport): unknown {
  return html`<h2 class="headline ${report.passed ? "passed" : "failed"}">${verdictOf(report)}</h2>
    ${report.notes.map((note) => html`<p class="aside">${note}</p>`)}
    <div class="buttons">
      ${saveButton("Save every check as a page", "audit.html", () => auditPage(report))}
      ${saveButton("Save the results as JSON", "audit.json", () => jsonFile(report))}
    </div>`;
}

/** The back end that a choice comes to, once that is known. */
const resolved = (choice: Choice): Choice => (found ? resolve(choice, found) : choice);

export const auditTab = defineTab<Choice, { checks: Check[]; report: AuditReport }>({
  action: "Run the audit",
  placeholder: "The verdict will appear here, with the number of checks in each section.",
  controls: () =>
    html`<p>
        The audit checks one back end's arithmetic, gradients, random numbers and prices, against float64 and against
        known values.
      </p>
      ${fieldsView([BACKEND_FIELD], settingsSlot())}`,
  request: chosenBackend,
  isCurrent: (choice) => resolved(choice) === resolved(chosenBackend()),
  async run(choice, { signal, status, learn }) {
    let checks: Check[] = [];
    function onCheck(check: Check): void {
      status(`Checked ${check.section}: ${check.name}`);
      learn({ checks: (checks = [...checks, check]) });
    }
    const report = await start("audit", resolve(choice, await finding), onCheck, signal);
    learn({ report, checks: report.checks });
  },
  // A failure is worth keeping even if the run is cut short.
  hasResult: ({ report, checks = [] }) => report !== undefined || checks.some(({ passed }) => !passed),
  describe: (choice) => (found ? describeBackend(resolve(choice, found), found) : NAMES[choice]),
  restore: (backend) => change({ settings: { ...inputs.settings, backend } }),
  view: ({ report, checks }) => [report && verdict(report), checks && findings(checks)],
});
