// Numbers and tables, for people.

import type { Provenance } from "../pricing/result.ts";

/** Users' text, with the control characters that would steer a terminal replaced. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, "\ufffd");
}

/** Columns are aligned left, except those in `right`. */
export function formatTable(rows: readonly (readonly string[])[], right: readonly number[] = []): string {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const widths = rows.reduce((longest, row) => (row.length > longest.length ? row : longest)).map((_, i) => widthOf(i));
  const pad = (cell: string, i: number): string =>
    right.includes(i) ? cell.padStart(widths[i]!) : cell.padEnd(widths[i]!);
  return rows.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}

/** Formats amounts with the decimals that give `reference` six or seven figures. */
export function formatLike(reference: number, figures = 6): (value: number) => string {
  const decimals = reference === 0 ? 0 : figures - 1 - Math.floor(Math.log10(Math.abs(reference)));
  return (value) => (decimals > 12 ? value.toExponential(figures - 1) : value.toFixed(Math.max(0, decimals)));
}

export function formatPercent(part: number, whole: number, decimals = 3): string {
  return whole === 0 ? "n/a" : `${((100 * part) / Math.abs(whole)).toFixed(decimals)}%`;
}

export function formatProvenance({ backend, strict, seed, paths, seconds }: Provenance): string {
  const time = `${seconds.toFixed(seconds < 1 ? 2 : 1)} s`;
  if (backend === "host") return `float64, ${time}`;
  const sample = paths > 0 ? `${paths.toLocaleString("en-US")} paths, ` : "";
  return `${sample}${backend}${strict && backend === "wasm" ? " (strict)" : ""}, seed ${seed}, ${time}`;
}
