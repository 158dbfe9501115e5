// [rows, layers, lanes] × [columns, layers, lanes] → [spans, rows, columns]: a weight's gradient, or a sum over a
// batch. One invocation sums a 4 × 4 tile over one span of lanes, and a later kernel adds the spans pairwise.
// A workgroup keeps to one span, so what its tiles have in common is one broadcast load.

import { type Blocks, entryPoint, repeat, WORKGROUP } from "./frame.ts";

export const INNER_TILE = 4;

export interface Inner {
  rows: number;
  columns: number;
  layers: number;
  /** In quads. */
  span: number;
  /** From `row0`, `row1`, … and `column0`, `column1`, …. */
  invariants: string;
  /** From those, `layer` and `quad`: declares a vec4f in `left` for each row, and in `right` for each column. */
  statements: string;
  left: string[];
  right: string[];
  /** Stores `sums` at `span`, `row` and `columnTile`. */
  store: string;
}

export function inner(blocks: Blocks, { rows, columns, layers, span, left, right, ...code }: Inner) {
  const [down, across] = [Math.ceil(rows / INNER_TILE), Math.ceil(columns / INNER_TILE)];
  const groupsPerSpan = Math.ceil((down * across) / WORKGROUP);
  const eachSum = (line: (i: number, j: number) => string): string =>
    repeat(left.length, (i) => repeat(right.length, (j) => line(i, j)));
  const totals = (i: number): string =>
    [0, 1, 2, 3].map((j) => (j < right.length ? `dot(sum${i}${j}, vec4f(1))` : "0")).join(", ");
  const helpers = /* wgsl */ `
fn finish(span: u32, row: u32, columnTile: u32, sums: vec4f) {
  if (row >= ${rows}) { return; }
${code.store}
}
`;
  const main = entryPoint(
    blocks,
    /* wgsl */ `
  let tile = group % ${groupsPerSpan} * ${WORKGROUP} + thread;
  let start = group / ${groupsPerSpan} * ${span};
  if (tile >= ${down * across} || start >= quads) { return; }
  let columnTile = ${across === 1 ? "0u" : `tile % ${across}`};
  let firstRow = ${down === 1 ? "0u" : `tile / ${across} * ${INNER_TILE}`};
${repeat(left.length, (i) => `  let row${i} = min(firstRow + ${i}, ${rows - 1});`)}
${repeat(right.length, (j) => `  let column${j} = min(columnTile * ${INNER_TILE} + ${j}, ${columns - 1});`)}
${code.invariants}
${eachSum((i, j) => `  var sum${i}${j} = vec4f();`)}
  for (var layer = 0u; layer < ${layers}; layer++) {
    for (var quad = start; quad < min(start + ${span}, quads); quad++) {
${code.statements}
${eachSum((i, j) => `      sum${i}${j} = fma(${left[i]}, ${right[j]}, sum${i}${j});`)}
    }
  }
${repeat(left.length, (i) => `  finish((firstQuad + start) / ${span}, firstRow + ${i}, columnTile, vec4f(${totals(i)}));`)}`,
  );
  return { source: helpers + main, workgroups: Math.ceil(blocks.block / span) * groupsPerSpan };
}
