// [rows, depth] × [depth, layers, lanes]. A workgroup takes a tile of the result, and copies both sides to its own
// memory a chunk of the depth at a time, with neighbours loading adjacent quads. Its invocations form bands. Each keeps
// the sums of its band's rows and its own quad in registers.

import { blockOf, type Blocks, type Kernel, powerOfTwoAbove, repeat, type Sizes, type Snippet } from "./frame.ts";
import { TILE_QUADS, TILE_ROWS, TILE_SIDE, WORKGROUP } from "./sizes.ts";

export interface Matmul {
  rows: number;
  depth: number;
  layers: number;
  /** A vec4f along the depth, from `row`, `layer` and `step`, which counts the depth in fours. */
  left: Snippet;
  /** What `right` needs that does not depend on `k`. */
  invariants: string;
  /** A vec4f along the lanes, from `k`, `layer` and `quad`. */
  right: Snippet;
  /** Stores what follows from `product`, at `row`, `layer` and `quad`. */
  epilogue: string;
  /** The most invocations in a subgroup. */
  subgroup: number;
}

export function matmul(blocks: Blocks, size: Sizes, { rows, depth, layers, left, right, ...rest }: Matmul): Kernel {
  // The tile is square, unless there are too few rows or quads for that.
  const widest = Math.max(TILE_SIDE / 4, WORKGROUP / powerOfTwoAbove(rows / TILE_ROWS));
  const width = Math.min(widest, powerOfTwoAbove(blocks.block));
  const bands = WORKGROUP / width;
  const sums = Math.min(TILE_ROWS, Math.ceil(Math.min(rows, TILE_SIDE) / bands));
  const height = bands * sums;
  /** One band shares nothing of the right side, and reads it where it is. */
  const shared = bands > 1 ? 4 * width : 0;
  const steps = Math.ceil(depth / 4);
  const chunk = Math.min(steps, Math.floor(TILE_QUADS / (height + shared)));
  const [across, down] = [Math.ceil(blocks.block / width), Math.ceil(rows / height)];
  const place = `pool[${chunk * height} + (k - 4 * start) * ${width} + thread % ${width}]`;
  const at = (offset: string, statements: string): string => `{ let k = 4 * start + ${offset};\n${statements} }`;
  const load = (target: string): string =>
    `${right.statements}\n  ${target} = select(vec4u(), bitcast<vec4u>(${right.value}), k < ${depth});`;
  // Workgroups that run together share their part of the right side, which then stays in cache. An invocation past the
  // last quad still helps to load. Where a subgroup is within a band, the compiler is shown that.
  const body = /* wgsl */ `${blockOf(blocks, size)}
  let across = ${size(across)};
  let quad = group / ${down} % across * ${width} + thread % ${width};
  let band = ${width >= rest.subgroup ? "subgroupBroadcastFirst" : ""}(thread / ${width});
  let firstRow = group % ${down} * ${height};
  let layer = group / (across * ${down});
${rest.invariants}
${repeat(sums, (i) => `  var sum${i} = vec4f();`)}
  for (var start = 0u; start < ${steps}; start += ${chunk}) {
    let length = min(${chunk}, ${steps} - start);
    for (var slot = thread; slot < ${chunk * height}; slot += ${WORKGROUP}) {
      let row = firstRow + slot / ${chunk};
      let step = start + slot % ${chunk};
${left.statements}
      pool[slot] = select(vec4u(), bitcast<vec4u>(${left.value}), vec4u(0, 1, 2, 3) + 4 * step < vec4u(${depth}));
    }
    ${shared ? `for (var i = band; i < 4 * length; i += ${bands}) ${at("i", load(place))}` : ""}
    workgroupBarrier();
    for (var step = 0u; step < length; step++) {
${repeat(4, (j) => `      var right${j}: vec4u; ${at(`4 * step + ${j}`, shared ? `right${j} = ${place};` : load(`right${j}`))}`)}
${repeat(
  sums,
  (i) => `      let left${i} = bitcast<vec4f>(pool[(band * ${sums} + ${i}) * ${chunk} + step]);
${repeat(4, (j) => `      sum${i} = fma(vec4f(left${i}[${j}]), bitcast<vec4f>(right${j}), sum${i});`)}`,
)}
    }
    workgroupBarrier();
  }
  if (4 * quad >= lanes) { return; }
  for (var row = firstRow + band * ${sums}; row < min(firstRow + (band + 1) * ${sums}, ${rows}); row++) {
    let product = sum0;
${rest.epilogue}
${repeat(sums - 1, (i) => `    sum${i} = sum${i + 1};`)}
  }`;
  return { body, workgroups: across * down * layers, pool: chunk * (height + shared) };
}
