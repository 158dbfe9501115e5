// The frame for fused element-wise kernels and whole time loops. An invocation has one lane, next to its neighbours',
// and keeps what it computes in registers from kernel to kernel.

import { blockOf, type Blocks, type Kernel, type Sizes, type Snippet } from "./frame.ts";
import { WORKGROUP } from "./sizes.ts";

export interface Lanes {
  /** With more than one, each turn of each lane has an invocation of its own. */
  turns: number;
  /** The lanes of one invocation. With 4, `lane` counts quads. */
  unit?: 1 | 4;
  /** What the workgroup first copies to `pool`, in order. `word` is number `entry`. */
  staged?: readonly { start: number; size: number; word: Snippet }[];
  /** The arrays that an invocation has to itself. */
  arrays?: readonly { name: string; length: number }[];
  /** From `lane`, which counts from the start of the block, and `turn`. */
  statements: string;
}

export function lanes(
  blocks: Blocks,
  size: Sizes,
  { turns, unit = 1, staged = [], arrays = [], statements }: Lanes,
): Kernel {
  const width = Math.ceil(Math.min(4 * blocks.block, blocks.lanes) / unit);
  // A workgroup takes a tile of lanes by turns, whose sides are powers of two, so that no invocation has to divide. A
  // tile of quads is 32 words by 8 turns: a transpose then uses every word of each sector that it loads or stores.
  const bits = Math.ceil(Math.log2(Math.min(width, unit > 1 ? 8 : WORKGROUP)));
  const across = Math.ceil(width / 2 ** bits);
  const [groups, side] = [size(across), size(2 ** bits)];
  const staging = staged.map(
    ({ start, size, word }) => /* wgsl */ `
  for (var entry = thread; entry < ${size}; entry += ${WORKGROUP}) {
${word.statements}
    pool[${start} + entry] = ${word.value};
  }`,
  );
  const pool = staged.reduce((sum, { size }) => sum + size, 0);
  const body = /* wgsl */ `${blockOf(blocks, size)}
${staging.join("")}
  ${pool ? "workgroupBarrier();" : ""}
  let turn = (group / ${groups} * ${WORKGROUP} + thread) >> ${size(bits)};
  let lane = group % ${groups} * ${side} + (thread & (${side} - 1));
  if (lane * ${unit} >= lanes || turn >= ${size(turns)}) { return; }
${arrays.map(({ name, length }) => `  var ${name}: array<u32, ${length}>;`).join("\n")}
${statements}`;
  return { body, workgroups: across * Math.ceil((turns * 2 ** bits) / WORKGROUP), pool };
}

/** The bound comes from the table. A driver would unroll a literal one, and keep every turn's weights in registers. */
export function eachTurn(turns: number, size: Sizes, statements: string): string {
  return `  ${turns > 1 ? `for (var turn = 0u; turn < ${size(turns)}; turn++) ` : ""}{\n${statements}\n  }`;
}

export interface Loop {
  /** The name of the step's number. */
  counter: string;
  steps: string;
  reverse: boolean;
}

/** A long loop runs a `lap` of steps in each launch. Outside the steps, its counter holds the number of the launch. */
export function eachStep({ counter, steps, reverse }: Loop, statements: string, lap?: string): string {
  const [done, first] = [`${counter}Done`, lap ? `${counter} * ${lap}` : "0u"];
  return /* wgsl */ `
  for (var ${done} = ${first}; ${done} < ${lap ? `min(${first} + ${lap}, ${steps})` : steps}; ${done}++) {
  let ${counter} = ${reverse ? `${steps} - 1 - ${done}` : done};
${statements}
  }`;
}
