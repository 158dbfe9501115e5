// What an audit gives back.

import { getOrCreate } from "../engine/graph.ts";
import type { DeviceInfo } from "../engine/index.ts";
import { describeRuntime } from "../engine/platform.ts";
import { VERSION } from "../pricing/host.ts";
import type { Check } from "./check.ts";

/** One source of error in a price. */
export interface BudgetLine {
  /** In the trade's currency. Absent where there is nothing to measure it against. */
  amount?: number;
  /** How it was measured. */
  detail: string;
}

export interface ErrorBudget {
  price: number;
  method: string;
  paths: number;
  /** Half the width of the 95% interval, or its longer side. */
  sampling: BudgetLine;
  /** The price in float32 less the price in float64. */
  rounding: BudgetLine;
  /** The exact price, or else the upper bound, less this price. */
  distance: BudgetLine;
}

export interface AuditReport {
  passed: boolean;
  version: string;
  /** Node's version and platform, or the browser's user agent. */
  runtime: string;
  seed: number;
  seconds: number;
  devices: DeviceInfo[];
  /** What was left out, or should be known, in sentences. */
  notes: string[];
  budget?: ErrorBudget;
  checks: Check[];
}

export type Findings = Omit<AuditReport, "passed" | "version" | "runtime">;

export function reportOf(findings: Findings): AuditReport {
  const passed = findings.checks.every((check) => check.passed);
  return { passed, version: VERSION, runtime: describeRuntime(), ...findings };
}

/** Three figures, for people. */
export function formatFigure(value: number): string {
  const rounded = Number(value.toPrecision(3));
  return rounded !== 0 && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : `${rounded}`;
}

export function describeDevice({ backend, adapter, software, threads, strict }: DeviceInfo): string {
  const traits = [
    adapter,
    software && "a software adapter",
    backend === "wasm" && `${threads} thread${threads === 1 ? "" : "s"}`,
    strict && "strict",
  ];
  return traits.filter(Boolean).join(", ");
}

export function verdictOf({ passed, checks }: AuditReport): string {
  const failures = checks.filter((check) => !check.passed).length;
  const all = `${checks.length} check${checks.length === 1 ? "" : "s"}`;
  return passed ? `Passed ${all}` : `FAILED ${failures} of ${all}`;
}

export function budgetLines({ sampling, rounding, distance }: ErrorBudget): [title: string, line: BudgetLine][] {
  return [
    ["Sampling error", sampling],
    ["Float32 against float64", rounding],
    ["Distance from the true price", distance],
  ];
}

/** The checks of each section, with those of one name side by side. */
export function bySection(checks: readonly Check[]): Map<string, Map<string, Check[]>> {
  const sections = new Map<string, Map<string, Check[]>>();
  for (const check of checks) {
    const names = getOrCreate(sections, check.section, () => new Map<string, Check[]>());
    getOrCreate(names, check.name, (): Check[] => []).push(check);
  }
  return sections;
}
