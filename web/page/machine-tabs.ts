// The two tabs that examine the visitor's machine: its speed, and its numerics.

import type { Check } from "../../audit/index.ts";
import { type AuditReport, bySection, formatFigure, verdictOf } from "../../audit/report.ts";
import type { Measurement } from "../../bench/measure.ts";
import { figure } from "../../bench/tables.ts";
import { VERSION } from "../../pricing/host.ts";
import { auditPage } from "../audit-report.ts";
import { type Child, download, element, paragraph, table } from "../figures/dom.ts";
import type { Tab } from "./tab.ts";

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

function timings(results: readonly Measurement[], isComplete: boolean): Child {
  if (results.length === 0) return undefined;
  const hasClock = results.some(({ gpuMilliseconds }) => gpuMilliseconds !== null);
  const rows = results.map(({ name, milliseconds, gpuMilliseconds, rate, unit, compileMilliseconds }) => [
    name,
    figure(milliseconds),
    ...(hasClock ? [figure(gpuMilliseconds)] : []),
    figure(rate, ` ${unit}`),
    compileMilliseconds.toFixed(0),
  ]);
  const saved = { version: VERSION, runtime: navigator.userAgent, crossOriginIsolated, complete: isComplete, results };
  return [
    element("nav", {}, download("Save the results as JSON", "benchmark.json", json(saved))),
    table([["Case", "Time, ms", ...(hasClock ? ["GPU clock, ms"] : []), "Rate", "Compile, ms"], ...rows]),
  ];
}

export const BENCHMARK_TAB: Tab = {
  title: "Benchmark",
  action: "Run the benchmark",
  controls: paragraph(
    "Times matrix products, softmax and a small network on the back end chosen above. Keep this window in front: browsers slow the others.",
  ),
  async run({ backend, start, status, show }) {
    await start("benchmark", backend, ({ measured, next, fraction }) => {
      if (next) status(`Timing ${next}`, fraction);
      show(() => timings(measured, fraction === 1));
    });
  },
};

function findings(checks: readonly Check[]): Child {
  const sections = [...bySection(checks)].map(([section, names]) => {
    const all = [...names.values()].flat();
    return [section, `${all.filter(({ passed }) => passed).length}`, `${all.filter(({ passed }) => !passed).length}`];
  });
  const failures = checks
    .filter(({ passed }) => !passed)
    .map(({ name, measured, limit, unit, detail = "" }) =>
      paragraph(
        `${name}: ${formatFigure(measured)} ${unit}, and the limit is ${formatFigure(limit)}. ${detail}`,
        "failed",
      ),
    );
  return [table([["Section", "Passed", "Failed"], ...sections]), failures];
}

function verdict(report: AuditReport): Child {
  return [
    element("h3", { className: report.passed ? "passed" : "failed" }, verdictOf(report)),
    report.notes.map((note) => paragraph(note, "aside")),
    element(
      "nav",
      {},
      download("Save every check as a page", "audit.html", auditPage(report)),
      download("Save the results as JSON", "audit.json", json(report)),
    ),
  ];
}

export const AUDIT_TAB: Tab = {
  title: "Audit",
  action: "Run the audit",
  controls: paragraph(
    "Checks the arithmetic, gradients, random numbers and prices of the back end chosen above, against float64 and against known values.",
  ),
  async run({ backend, start, status, show }) {
    const checks: Check[] = [];
    const report = await start("audit", backend, (check) => {
      checks.push(check);
      status(`Checked ${check.section}: ${check.name}`);
      show(() => findings(checks));
    });
    show(() => [verdict(report), findings(report.checks)]);
  },
};
