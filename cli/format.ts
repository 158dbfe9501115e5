// Numbers and tables, for people.

import { printable } from "../web/format.ts";

export { formatLike, formatPercent, formatProvenance, printable } from "../web/format.ts";

/** Columns are aligned left, except those in `right`. A cell stays on its row, whatever it holds. */
export function formatTable(rows: readonly (readonly string[])[], right: readonly number[] = []): string {
  const widthOf = (column: number): number => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0);
  const widths = rows.reduce((longest, row) => (row.length > longest.length ? row : longest)).map((_, i) => widthOf(i));
  const pad = (cell: string, i: number): string =>
    right.includes(i) ? cell.padStart(widths[i]!) : cell.padEnd(widths[i]!);
  return rows.map((row) => row.map(printable).map(pad).join("  ").trimEnd()).join("\n");
}
