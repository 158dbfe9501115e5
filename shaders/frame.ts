// What every shader starts with. The shaders are WGSL templates: the engine fills in the statements that load, fuse
// and store. Extents and addresses are read from a table of sizes, so that one pipeline serves work of any size.

import { TABLE_ENTRIES, WORKGROUP } from "./sizes.ts";

/** Statements, and then an expression that uses them. */
export interface Snippet {
  statements: string;
  value: string;
}

/** Gives the name of a uint32 that holds `value` and is read from the table. */
export type Sizes = (value: number) => string;

/** A segment's quads are taken a block at a time. */
export interface Blocks {
  lanes: number;
  block: number;
}

/** What a kernel sees memory as an array of. Kernels that share a shader must agree on it. */
export type Entry = "u32" | "vec4u" | "atomic<u32>";

export interface Kernel {
  /** Statements, in terms of `group` and `thread`, and of the sizes that its `record` of the table has. */
  body: string;
  /** For one block. */
  workgroups: number;
  /** The entries of `pool`, the workgroup's memory, that it uses. */
  pool: number;
}

export const powerOfTwoAbove = (value: number): number => 2 ** Math.ceil(Math.log2(Math.max(1, value)));

export function repeat(count: number, line: (index: number) => string): string {
  return Array.from({ length: count }, (_, index) => line(index)).join("\n");
}

/** Declares `firstQuad`, and the number of `lanes` in this block. */
export function blockOf({ lanes, block }: Blocks, size: Sizes): string {
  const quads = size(block);
  return /* wgsl */ `
  let firstQuad = blockNumber * ${quads};
  let lanes = min(4 * ${quads}, ${size(lanes)} - 4 * firstQuad);`;
}

/**
 * Kernels that do not depend on each other share a dispatch. The table has a record for each: the number of its
 * function, its first workgroup, the next record's first workgroup and entry, and then its sizes.
 */
export function shaderOf(kernels: readonly (Kernel & { entry: Entry })[], counters: readonly string[], banks: number) {
  const { entry } = kernels[0]!;
  const pool = Math.max(...kernels.map(({ pool }) => pool));
  const bankOf = (i: number): string =>
    `@group(0) @binding(${counters.length + 1 + i}) var<storage, read_write> bank${i}: array<${entry}>;`;
  return /* wgsl */ `
${kernels.some(({ body }) => body.includes("subgroup")) ? "enable subgroups;" : ""}
${repeat(counters.length, (i) => `@group(0) @binding(${i}) var<uniform> ${counters[i]}: u32;`)}
@group(0) @binding(${counters.length}) var<uniform> table: array<vec4u, ${TABLE_ENTRIES}>;
${repeat(banks, bankOf)}
${pool ? `var<workgroup> pool: array<${entry}, ${pool}>;` : ""}
${repeat(kernels.length, (i) => `fn kernel${i}(record: u32, group: u32, thread: u32) {\n${kernels[i]!.body}\n}`)}

@compute @workgroup_size(${WORKGROUP})
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  var record = 0u;
  while (id.x >= table[record].z) { record = table[record].w; }
  let head = table[record];
${repeat(kernels.length, (i) => `  if (head.x == ${i}) { kernel${i}(record, id.x - head.y, thread); }`)}
}`;
}
