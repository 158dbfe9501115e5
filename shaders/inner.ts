// [rows, layers, lanes] × [columns, layers, lanes] → [spans, rows, columns]: a weight's gradient, or a sum over a
// batch. One invocation sums a 4 × 4 tile over one span of lanes, and a later kernel adds the spans pairwise.

import { type Blocks, entryPoint, repeat, type Snippet, WORKGROUP } from "./frame.ts";

export interface Inner {
  rows: number;
  columns: number;
  layers: number;
  /** In quads. */
  span: number;
  /** Each a vec4f, from `row`, `layer` and `quad`. */
  left: Snippet;
  right: Snippet;
  /** Stores `sums` at `span`, `row` and `columnTile`. */
  store: string;
}

export function inner(blocks: Blocks, { rows, columns, layers, span, left, right, store }: Inner) {
  const [height, width] = [Math.min(rows, 4), Math.min(columns, 4)];
  const [down, across] = [Math.ceil(rows / 4), Math.ceil(columns / 4)];
  const side = (name: string, { statements, value }: Snippet, last: number): string => /* wgsl */ `
fn ${name}(wanted: u32, layer: u32, firstQuad: u32, quad: u32) -> vec4f {
  let row = min(wanted, ${last});
${statements}
  return ${value};
}`;
  const eachSum = (line: (i: number, j: number) => string): string =>
    repeat(height, (i) => repeat(width, (j) => line(i, j)));
  const totals = (i: number): string =>
    [0, 1, 2, 3].map((j) => (j < width ? `dot(sum${i}${j}, vec4f(1))` : "0")).join(", ");
  const helpers = /* wgsl */ `
${side("leftAt", left, rows - 1)}
${side("rightAt", right, columns - 1)}

fn finish(span: u32, row: u32, columnTile: u32, sums: vec4f) {
  if (row >= ${rows}) { return; }
${store}
}
`;
  const main = entryPoint(
    blocks,
    /* wgsl */ `
  let columnTile = invocation % ${across};
  let firstRow = invocation / ${across} % ${down} * 4;
  let start = invocation / ${across * down} * ${span};
  if (start >= quads) { return; }
${eachSum((i, j) => `  var sum${i}${j} = vec4f();`)}
  for (var layer = 0u; layer < ${layers}; layer++) {
    for (var quad = start; quad < min(start + ${span}, quads); quad++) {
${repeat(height, (i) => `      let left${i} = leftAt(firstRow + ${i}, layer, firstQuad, quad);`)}
${repeat(width, (j) => `      let right${j} = rightAt(columnTile * 4 + ${j}, layer, firstQuad, quad);`)}
${eachSum((i, j) => `      sum${i}${j} = fma(left${i}, right${j}, sum${i}${j});`)}
    }
  }
${repeat(height, (i) => `  finish((firstQuad + start) / ${span}, firstRow + ${i}, columnTile, vec4f(${totals(i)}));`)}`,
  );
  return {
    source: helpers + main,
    workgroups: Math.ceil((Math.ceil(blocks.block / span) * down * across) / WORKGROUP),
  };
}
