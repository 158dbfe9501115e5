// The frame for fused element-wise kernels: one invocation for each quad of each row.

import { type Blocks, entryPoint, WORKGROUP } from "./frame.ts";

export function elementwise(blocks: Blocks, rows: number, statements: string) {
  const source = entryPoint(
    blocks,
    /* wgsl */ `
  let row = ${rows === 1 ? "0u" : `invocation / ${blocks.block}`};
  let quad = invocation - row * ${blocks.block};
  if (row >= ${rows} || quad >= quads) { return; }
${statements}`,
  );
  return { source, workgroups: Math.ceil((rows * blocks.block) / WORKGROUP) };
}
