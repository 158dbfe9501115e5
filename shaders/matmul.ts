// [rows, depth] × [depth, layers, lanes]. A workgroup shares a tile of the left side through workgroup memory. Each
// invocation loads its own quad of the right side, next to its neighbours', and keeps a column of sums in registers.

import { blockOf, type Blocks, type Kernel, repeat, SIZES, type Sizes, type Snippet } from "./frame.ts";
import { TILE_DEPTH, TILE_ROWS, TILE_WORDS, WORKGROUP } from "./sizes.ts";

/** Steps along the depth in one turn of the loop, so that their loads overlap. */
const UNROLLED = [4, 3, 2, 1];

export interface Matmul {
  rows: number;
  depth: number;
  layers: number;
  /** An f32, from `row`, `k` and `layer`. */
  left: Snippet;
  /** What `right` needs that does not depend on `k`. */
  invariants: string;
  /** A vec4f, from `k`, `layer` and `quad`. */
  right: Snippet;
  /** Stores what follows from `product`, at `row`, `layer` and `quad`. */
  epilogue: string;
}

export function matmul(
  blocks: Blocks,
  size: Sizes,
  { rows, depth, layers, left, invariants, right, epilogue }: Matmul,
): Kernel {
  // With too few quads to fill a workgroup, it is cut into bands, and each takes rows of its own.
  const width = Math.min(WORKGROUP, 2 ** Math.ceil(Math.log2(blocks.block)));
  const bands = Math.min(WORKGROUP / width, Math.ceil(rows / 4));
  const perBand = Math.min(Math.ceil(rows / bands / 4), Math.ceil(Math.min(TILE_ROWS, WORKGROUP / bands) / 4));
  const [stride, height] = [bands * perBand, 4 * bands * perBand];
  const chunk = Math.min(TILE_DEPTH, Math.floor(TILE_WORDS / height), depth);
  const [across, down] = [Math.ceil(blocks.block / width), Math.ceil(rows / height)];
  const sums = Math.min(4 * perBand, rows);
  const unrolled = UNROLLED.find((steps) => depth % steps === 0 && chunk % steps === 0)!;
  const step = (offset: number): string => /* wgsl */ `
      {
      let k = start + turn + ${offset};
${right.statements}
      let right = ${right.value};
${repeat(perBand, (i) => `      let left${i} = tile[turn * ${stride} + band + ${offset * stride + i}];`)}
${repeat(sums, (i) => `      sum${i} = fma(vec4f(left${i >> 2}[${i & 3}]), right, sum${i});`)}
      }`;
  const declarations = /* wgsl */ `
var<workgroup> tile: array<vec4f, ${chunk * stride}>;

fn leftAt(record: u32, row: u32, k: u32, layer: u32) -> f32 {
${SIZES}
${left.statements}
  return ${left.value};
}

fn finish(record: u32, row: u32, layer: u32, firstQuad: u32, quad: u32, product: vec4f) {
${SIZES}
  if (row >= ${rows}) { return; }
${epilogue}
}
`;
  // Workgroups that run together share their part of the right side, which then stays in cache. An invocation whose
  // `wanted` quad is past the end still helps to load the tile.
  const body = /* wgsl */ `${SIZES}${blockOf(blocks, size)}
  let quads = (lanes + 3) / 4;
  let across = ${size(across)};
  let wanted = (group / ${down} % across) * ${width} + thread % ${width};
  let band = ${bands > 1 ? `min(thread / ${width}, ${bands - 1}) * ${perBand}` : "0u"};
  let firstRow = (group % ${down}) * ${height};
  let layer = group / (across * ${down});
  if (layer >= ${layers}) { return; }
  let quad = min(wanted, quads - 1);
${invariants}
${repeat(sums, (i) => `  var sum${i} = vec4f();`)}
  for (var start = 0u; start < ${depth}; start += ${chunk}) {
    let length = min(${chunk}, ${depth} - start);
    for (var slot = thread; slot < length * ${stride}; slot += ${WORKGROUP}) {
      let rows = min(vec4u(0, 1, 2, 3) + firstRow + slot % ${stride} * 4, vec4u(${rows - 1}));
      let k = start + slot / ${stride};
      tile[slot] = vec4f(${["x", "y", "z", "w"].map((i) => `leftAt(record, rows.${i}, k, layer)`).join(", ")});
    }
    workgroupBarrier();
    for (var turn = 0u; turn < length; turn += ${unrolled}) {${repeat(unrolled, step)}
    }
    ${depth > chunk ? "workgroupBarrier();" : ""}
  }
  if (wanted >= quads || thread >= ${bands * width}) { return; }
${repeat(sums, (i) => `  finish(record, firstRow + 4 * band + ${i}, layer, firstQuad, quad, sum${i});`)}`;
  return { body, workgroups: across * down * layers, declarations };
}
