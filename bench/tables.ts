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

function titleOf({ backend, adapter, software, threads }: Measurement): string {
  if (backend === "wasm") return `${adapter}, ${threads} thread${threads > 1 ? "s" : ""}`;
  return `${backend} on ${adapter}${software ? " (a software adapter)" : ""}`;
}

function verdictOf({ ratio, target }: Measurement): string {
  return ratio === null || target === null ? "–" : `${target}×${ratio < target ? " missed" : ""}`;
}

function againstLimit(multiple: number | null, limit: number | null): string {
  return figure(multiple, limit && multiple ? `× (limit ${limit}×${multiple > limit ? " missed" : ""})` : "×");
}

const RATE_COLUMNS: Column<Measurement>[] = [
  ["Rate", ({ rate, unit }) => figure(rate, ` ${unit}`)],
  ["Peak", ({ peak }) => figure(peak)],
  ["Share", ({ share }) => figure(share && 100 * share, "%")],
  ["Growth", ({ growth, growthLimit }) => againstLimit(growth, growthLimit)],
  ["Other's growth", ({ against }) => figure(against?.growth, "×")],
];

type Compared = { against: { milliseconds: number; ratio: number } | null };

export const OTHER_CHECKOUT_COLUMNS: Column<Compared>[] = [
  ["Other, ms", ({ against }) => figure(against?.milliseconds)],
  ["Against other", ({ against }) => figure(against?.ratio, "×")],
];

function againstPeers(rows: readonly Measurement[]): string {
  const peers = [...new Set(rows.flatMap(({ peers }) => peers.map(({ name }) => name)))];
  const peerColumn = (peer: string): Column<Measurement> => [
    `${peer}, ms`,
    (row) => figure(row.peers.find(({ name }) => name === peer)?.milliseconds),
  ];
  return table(rows, [
    ["Case", ({ name }) => name],
    ["Ours, ms", ({ milliseconds }) => figure(milliseconds)],
    ["GPU clock, ms", ({ gpuMilliseconds }) => figure(gpuMilliseconds)],
    ...peers.map(peerColumn),
    ["Ratio", ({ ratio }) => figure(ratio, "×")],
    ["Target", verdictOf],
    ...OTHER_CHECKOUT_COLUMNS,
    ...RATE_COLUMNS,
    ["Compile, ms", ({ compileMilliseconds }) => compileMilliseconds.toFixed(0)],
  ]);
}

function againstOneThread(rows: readonly Measurement[], alone: readonly Measurement[]): string {
  const single = (row: Measurement): number => alone.find(({ name }) => name === row.name)!.milliseconds;
  return table(rows, [
    ["Case", ({ name }) => name],
    ["Ours, ms", ({ milliseconds }) => figure(milliseconds)],
    ["Against one thread", (row) => figure(single(row) / row.milliseconds, "×")],
    ...OTHER_CHECKOUT_COLUMNS,
    ...RATE_COLUMNS,
  ]);
}

/** The targets that are not a row's own ratio, in sentences. */
function furtherVerdicts(rows: readonly Measurement[]): string[] {
  const groups = new Map<string, Measurement[]>();
  for (const row of rows) if (row.group && row.ratio) getOrCreate(groups, row.group, () => []).push(row);
  const means = [...groups].map(([group, members]) => {
    const mean = members.reduce((product, { ratio }) => product * ratio! ** (1 / members.length), 1);
    const { meanTarget } = members[0]!;
    const verdict = meanTarget ? ` (target ${meanTarget}×${mean < meanTarget ? " missed" : ""})` : "";
    return `- The geometric mean of the ratios in \`${group}\`, over ${members.length}, is ${figure(mean, "×")}${verdict}.`;
  });
  const multiples = rows.flatMap(({ name, nativeLimit, peers }) => {
    const peer = peers.find(({ native }) => native);
    if (!peer || !nativeLimit) return [];
    return `- \`${name}\` takes ${againstLimit(1 / peer.ratio, nativeLimit)} the time of ${peer.name}.`;
  });
  return [...means, ...multiples];
}

function notesOn(rows: readonly Measurement[]): string[] {
  const unchecked = rows.filter(({ checked }) => !checked).map(({ name }) => `\`${name}\``);
  return [
    ...(unchecked.length > 0 ? [`- Too large to check against \`reference\`: ${unchecked.join(", ")}.`] : []),
    ...rows.flatMap(({ name, notes }) => notes.map((note) => `- \`${name}\`: ${note}`)),
  ];
}

/** A section for each device. Several threads are compared with one, if one was measured. */
export function showMeasurements(measurements: readonly Measurement[]): string[] {
  const sections = new Map<string, Measurement[]>();
  for (const row of measurements) getOrCreate(sections, titleOf(row), () => []).push(row);
  return [...sections].map(([title, rows]) => {
    const alone = rows[0]!.threads > 1 && sections.get(titleOf({ ...rows[0]!, threads: 1 }));
    const parts = alone
      ? [againstOneThread(rows, alone)]
      : [againstPeers(rows), [...furtherVerdicts(rows), ...notesOn(rows)].join("\n")];
    return [`### ${title}`, ...parts].filter(Boolean).join("\n\n");
  });
}
