// What every kernel starts with. The shaders are WGSL templates: the engine fills in their sizes, and the statements
// that load, fuse and store. Memory is a few large banks of quads, four 32-bit lanes each.

export const WORKGROUP = 64;

/** Statements, and then an expression that uses them. */
export interface Snippet {
  statements: string;
  value: string;
}

/** A segment's lanes, or rows, are taken a block at a time. */
export interface Blocks {
  extent: number;
  block: number;
}

export function repeat(count: number, line: (index: number) => string): string {
  return Array.from({ length: count }, (_, index) => line(index)).join("\n");
}

export function bindings(counters: readonly string[], banks: number): string {
  return /* wgsl */ `
${repeat(counters.length, (i) => `@group(0) @binding(${i}) var<uniform> ${counters[i]}: u32;`)}
${repeat(banks, (i) => `@group(0) @binding(${counters.length + i}) var<storage, read_write> bank${i}: array<vec4u>;`)}`;
}

/** Workgroups are numbered over two dimensions, because one holds only 65,535. */
export function entryPoint({ extent, block }: Blocks, body: string): string {
  return /* wgsl */ `
@compute @workgroup_size(${WORKGROUP})
fn main(@builtin(workgroup_id) groupId: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) thread: u32) {
  let group = groupId.y * groups.x + groupId.x;
  let invocation = group * ${WORKGROUP} + thread;
  let firstQuad = blockNumber * ${block};
  let quads = min(${block}, ${extent} - firstQuad);
${body}
}`;
}
