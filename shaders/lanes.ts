// The frame for fused element-wise kernels and whole time loops. An invocation has one lane, next to its neighbours',
// and keeps what it computes in registers from kernel to kernel.

import { blockOf, type Blocks, type Kernel, SIZES, type Sizes, type Snippet } from "./frame.ts";
import { WORKGROUP } from "./sizes.ts";

export interface Lanes {
  /** With more than one, each turn of each lane has an invocation of its own. */
  turns: number;
  /** Statements that fill `pool`, and how many words they fill. */
  staging?: string;
  poolWords?: number;
  /** The arrays that an invocation has to itself. */
  arrays?: readonly { name: string; length: number }[];
  /** From `lane`, which counts from the start of the block, and `turn`. */
  statements: string;
}

export function lanes(
  blocks: Blocks,
  size: Sizes,
  { turns, staging, poolWords = 0, arrays = [], statements }: Lanes,
): Kernel {
  const width = Math.min(4 * blocks.block, blocks.lanes);
  const stride = turns > 1 && size(width);
  const body = /* wgsl */ `${SIZES}${blockOf(blocks, size)}
${poolWords > 0 ? `${staging}\n  workgroupBarrier();` : ""}
  let invocation = group * ${WORKGROUP} + thread;
  let turn = ${stride ? `invocation / ${stride}` : "0u"};
  let lane = invocation${stride ? ` - turn * ${stride}` : ""};
  if (lane >= lanes${stride ? ` || turn >= ${size(turns)}` : ""}) { return; }
${arrays.map(({ name, length }) => `  var ${name}: array<u32, ${length}>;`).join("\n")}
${statements}`;
  return { body, workgroups: Math.ceil((turns * width) / WORKGROUP), poolWords };
}

/** The workgroup copies `count` words to `pool`. `toBits` makes a word of `element`, which is number `entry`. */
export function stage(start: number, count: number, toBits: string, element: Snippet): string {
  return /* wgsl */ `
  for (var entry = thread; entry < ${count}; entry += ${WORKGROUP}) {
${element.statements}
    pool[${start} + entry] = ${toBits}(${element.value});
  }`;
}

export function eachTurn(turns: number, statements: string): string {
  return `  ${turns > 1 ? `for (var turn = 0u; turn < ${turns}; turn++) ` : ""}{\n${statements}\n  }`;
}

export interface Loop {
  /** The name of the step's number. */
  counter: string;
  steps: string;
  reverse: boolean;
}

/** `statements`, with the number that the step has once `done` steps have run. */
function atStep({ counter, steps, reverse }: Loop, done: string, statements: string): string {
  return `{\n  let ${counter} = ${reverse ? `${steps} - 1 - ${done}` : done};\n${statements}\n  }`;
}

export function eachStep(loop: Loop, statements: string, first = "0u", end = loop.steps): string {
  const done = `${loop.counter}Done`;
  return `  for (var ${done} = ${first}; ${done} < ${end}; ${done}++) ${atStep(loop, done, statements)}`;
}

/** A long loop runs `length` steps in each launch. Outside the steps, its counter holds the number of the launch. */
export function oneLap(loop: Loop, length: string, code: Record<"enter" | "statements" | "leave", string>): string {
  return /* wgsl */ `
  let first = ${loop.counter} * ${length};
  let end = min(first + ${length}, ${loop.steps});
  ${atStep(loop, "first", code.enter)}
${eachStep(loop, code.statements, "first", "end")}
  ${atStep(loop, "end", code.leave)}`;
}
