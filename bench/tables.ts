// Measurements as Markdown tables, which read well in a terminal too.

import { getOrCreate } from "../engine/graph.ts";
import type { Measurement } from "./measure.ts";

type Column<Row> = [title: string, cell: (row: Row) => string];

/** Three significant figures, or a dash. */
export function figure(value: number | null | undefined, suffix = ""): string {
  if (value === null || value === undefined) return "–";
  return (value < 99.95 ? value.toPrecision(3) : Math.round(value).toLocaleString("en")) + suffix;
}

/** The first column is aligned left and the others right. A column of dashes is left out. */
export function table<Row>(rows: readonly Row[], columns: readonly Column<Row>[]): string {
  const padded = columns
    .map(([title, cell]) => [title, ...rows.map(cell)])
    .filter((cells) => cells.slice(1).some((cell) => cell !== "–"))
    .map((cells, i) => {
      const width = Math.max(3, ...cells.map(({ length }) => length));
      const rule = i === 0 ? "-".repeat(width) : ":".padStart(width, "-");
      return cells.map((cell) => (i === 0 ? cell.padEnd(width) : cell.padStart(width))).toSpliced(1, 0, rule);
    });
  return padded[0]!.map((_, line) => `| ${padded.map((cells) => cells[line]).join(" | ")} |`).join("\n");
}

type Compared = { against: { milliseconds: number; ratio: number } | null };

export const OTHER_CHECKOUT_COLUMNS: Column<Compared>[] = [
  ["Other, ms", ({ against }) => figure(against?.milliseconds)],
  ["Against other", ({ against }) => figure(against?.ratio, "×")],
];

export const caseName = ({ name, size }: Pick<Measurement, "name" | "size">): string =>
  size === undefined ? name : `${name} (${size})`;

export function titleOf({ backend, adapter, software, threads }: Measurement): string {
  if (backend === "wasm") return `${adapter}, ${threads} thread${threads > 1 ? "s" : ""}`;
  return `${backend === "webgpu" ? "WebGPU" : backend} on ${adapter}${software ? " (a software adapter)" : ""}`;
}

export function groupsOf<Row>(rows: readonly Row[], keyOf: (row: Row) => string): Row[][] {
  const groups = new Map<string, Row[]>();
  for (const row of rows) getOrCreate(groups, keyOf(row), () => []).push(row);
  return [...groups.values()];
}

/** What sets a back end's further device apart from its first, which has one thread. */
const labelOf = ({ threads }: Measurement): string => (threads > 1 ? `${threads} threads` : "Strict");

/** A further device's figures, beside the first device's for the same case. */
function variantColumns(variant: readonly Measurement[]): Column<Measurement>[] {
  const label = labelOf(variant[0]!);
  const twinOf = (row: Measurement): Measurement => variant.find(({ name }) => name === row.name)!;
  return [
    [`${label}, ms`, (row) => figure(twinOf(row).milliseconds)],
    [`${label} against other`, (row) => figure(twinOf(row).against?.ratio, "×")],
  ];
}

function casesTable(rows: readonly Measurement[], variants: readonly Measurement[][]): string {
  const peers = [...new Set(rows.flatMap(({ peers }) => peers.map(({ name }) => name)))];
  const peerColumn = (peer: string): Column<Measurement> => [
    `${peer}, ms`,
    (row) => figure(row.peers.find(({ name }) => name === peer)?.milliseconds),
  ];
  return table(rows, [
    ["Case", caseName],
    ["Ours, ms", ({ milliseconds }) => figure(milliseconds)],
    ["Median", ({ median, profile }) => figure(profile && median)],
    ["Quartiles", ({ quartiles, profile }) => (profile ? quartiles.map((time) => figure(time)).join(" to ") : "–")],
    ["GPU clock, ms", ({ gpuMilliseconds }) => figure(gpuMilliseconds)],
    ...peers.map(peerColumn),
    ["Ours with copies, ms", ({ withCopies }) => figure(withCopies)],
    ["Ratio", ({ ratio }) => figure(ratio, "×")],
    ...OTHER_CHECKOUT_COLUMNS,
    ["Rate", ({ rate, unit }) => figure(rate, ` ${unit}`)],
    ["Of peak", ({ share }) => figure(share && 100 * share, "%")],
    ["Growth", ({ growth }) => figure(growth, "×")],
    ["Other's growth", ({ against }) => figure(against?.growth, "×")],
    ...variants.flatMap(variantColumns),
    ["Compile, ms", ({ compileMilliseconds }) => compileMilliseconds.toFixed(0)],
  ]);
}

const sentence = (opening: string, items: readonly string[]): string[] =>
  items.length > 0 ? [`- ${opening} ${items.join(", ")}.`] : [];

function lossesOf(rows: readonly Measurement[]): string[] {
  const losses = rows.filter(({ ratio }) => ratio !== null && ratio < 1);
  return losses.map(({ name, ratio }) => `\`${name}\` (${figure(ratio, "×")})`);
}

/** The peaks, each group's mean ratio, the losses on one thread, and any reasons to doubt a figure. */
function summaryOf(rows: readonly Measurement[], variants: readonly Measurement[][]): string[] {
  const peaks = new Set(rows.flatMap(({ peak, unit }) => (peak ? figure(peak, ` ${unit}`) : [])));
  const grouped = rows.filter(({ group, ratio }) => group && ratio);
  const means = groupsOf(grouped, ({ group }) => group!).map((members) => {
    const mean = members.reduce((product, { ratio }) => product * ratio! ** (1 / members.length), 1);
    return `- The geometric mean of the ${members.length} ratios in \`${members[0]!.group}\` is ${figure(mean, "×")}.`;
  });
  const strict = variants.flat().filter(({ threads }) => threads === 1);
  const unchecked = rows.filter(({ checked }) => !checked).map(({ name }) => `\`${name}\``);
  const notes = [rows, ...variants].flat().flatMap(({ name, notes }) => notes.map((note) => `- \`${name}\`: ${note}`));
  return [
    ...sentence("Measured peaks:", [...peaks]),
    ...means,
    ...sentence("A JavaScript peer is faster on", lossesOf(rows)),
    ...sentence("In strict mode, a JavaScript peer is faster on", lossesOf(strict)),
    ...sentence("Too large to check against `reference`:", unchecked),
    ...new Set(notes),
  ];
}

/** A section for each back end. Its first device has the rows, and each further device adds columns. */
export function showMeasurements(measurements: readonly Measurement[]): string[] {
  return groupsOf(measurements, ({ backend }) => backend).map((onBackend) => {
    const [rows, ...variants] = groupsOf(onBackend, titleOf) as [Measurement[], ...Measurement[][]];
    const tables = groupsOf(rows, ({ growth }) => (growth ? "growth" : "usual")).map((part) =>
      casesTable(part, variants),
    );
    return [`### ${titleOf(rows[0]!)}`, ...tables, summaryOf(rows, variants).join("\n")].filter(Boolean).join("\n\n");
  });
}
