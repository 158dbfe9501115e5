// [rows, layers, lanes] × [columns, layers, lanes] → [spans, rows, columns]: a weight's gradient, or a sum over a
// batch. A workgroup sums one tile over one span of lanes, and a later kernel adds the spans pairwise. Its invocations
// take the lanes in turn, so that their loads are adjacent, and then add their tiles through workgroup memory.

import { blockOf, type Blocks, type Kernel, repeat, type Sizes } from "./frame.ts";
import { LONGEST_SIDE, MOST_ENTRIES, WORKGROUP } from "./sizes.ts";

/**
 * As near to square as the shape allows, and dividing each side evenly. Each entry takes a word of workgroup memory
 * for each invocation.
 */
export function tileOf(rows: number, columns: number): { height: number; width: number } {
  const evenly = (length: number, most: number): number =>
    Math.ceil(length / Math.ceil(length / Math.min(most, LONGEST_SIDE)));
  const width = evenly(columns, Math.floor(MOST_ENTRIES / Math.min(rows, 4)));
  return { width, height: evenly(rows, Math.floor(MOST_ENTRIES / width)) };
}

export interface Inner {
  rows: number;
  columns: number;
  layers: number;
  /** In quads. */
  span: number;
  /** From `row0`, `row1`, … and `column0`, `column1`, …. */
  invariants: string;
  /** From those, `layer` and `lane`: declares an f32 in `left` for each row, and in `right` for each column. */
  statements: string;
  left: string[];
  right: string[];
  /** Stores `total` at `span`, `row` and `column`. */
  store: string;
}

export function inner(
  blocks: Blocks,
  size: Sizes,
  { rows, columns, layers, span, left, right, ...code }: Inner,
): Kernel {
  const [height, width] = [left.length, right.length];
  const across = Math.ceil(columns / width);
  const tiles = Math.ceil(rows / height) * across;
  const eachSum = (line: (entry: number, i: number, j: number) => string): string =>
    repeat(height * width, (entry) => line(entry, Math.floor(entry / width), entry % width));
  const spanQuads = size(span);
  // After the barrier, an invocation adds up one entry. Starting at different places in `pool` avoids bank conflicts.
  const body = /* wgsl */ `${blockOf(blocks, size)}
  let start = group / ${tiles} * 4 * ${spanQuads};
  if (start >= lanes) { return; }
  let end = min(start + 4 * ${spanQuads}, lanes);
  let firstRow = group % ${tiles} / ${across} * ${height};
  let firstColumn = group % ${across} * ${width};
${repeat(height, (i) => `  let row${i} = min(firstRow + ${i}, ${rows - 1});`)}
${repeat(width, (j) => `  let column${j} = min(firstColumn + ${j}, ${columns - 1});`)}
${code.invariants}
${eachSum((entry) => `  var sum${entry} = 0.0;`)}
  for (var layer = 0u; layer < ${size(layers)}; layer++) {
    for (var lane = start + thread; lane < end; lane += ${WORKGROUP}) {
${code.statements}
${eachSum((entry, i, j) => `      sum${entry} = fma(${left[i]}, ${right[j]}, sum${entry});`)}
    }
  }
${eachSum((entry) => `  pool[${entry * WORKGROUP} + thread] = bitcast<u32>(sum${entry});`)}
  workgroupBarrier();

  let span = (firstQuad + start / 4) / ${spanQuads};
  let row = firstRow + thread / ${width};
  let column = firstColumn + thread % ${width};
  if (thread >= ${height * width} || row >= ${rows} || column >= ${columns}) { return; }
  var total = 0.0;
  for (var i = 0u; i < ${WORKGROUP}; i++) {
    total += bitcast<f32>(pool[thread * ${WORKGROUP} + (thread + i) % ${WORKGROUP}]);
  }
${code.store}`;
  return { body, workgroups: Math.ceil(blocks.block / span) * tiles, pool: height * width * WORKGROUP };
}
