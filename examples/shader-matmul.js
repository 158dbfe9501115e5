// Two matrix products in WGSL, swept over sizes and workgroup sizes beside the engine's:
//
//   passport-options bench examples/shader-matmul.js --backend webgpu --report matmul.html

import { variable } from "passport-options/engine";
import { shaderOp } from "passport-options/shader";

const HEADER = /* wgsl */ `
override M: u32;
override N: u32;
override K: u32;
override SIDE: u32;
@group(0) @binding(0) var<storage, read> a: array<f32>;
@group(0) @binding(1) var<storage, read> b: array<f32>;
@group(0) @binding(2) var<storage, read_write> c: array<f32>;`;

/** Each invocation sums one entry, straight from memory. */
export const NAIVE = /* wgsl */ `${HEADER}

@compute @workgroup_size(SIDE, SIDE)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.y >= M || id.x >= N) { return; }
  var sum = 0.0;
  for (var k = 0u; k < K; k++) { sum += a[id.y * K + k] * b[k * N + id.x]; }
  c[id.y * N + id.x] = sum;
}`;

/** A workgroup first copies a square of each side to its own memory, so each load serves SIDE invocations. */
export const TILED = /* wgsl */ `${HEADER}
var<workgroup> left: array<f32, SIDE * SIDE>;
var<workgroup> right: array<f32, SIDE * SIDE>;

@compute @workgroup_size(SIDE, SIDE)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_id) at: vec3u) {
  var sum = 0.0;
  for (var start = 0u; start < K; start += SIDE) {
    left[at.y * SIDE + at.x] = select(0.0, a[id.y * K + start + at.x], start + at.x < K);
    right[at.y * SIDE + at.x] = select(0.0, b[(start + at.y) * N + id.x], start + at.y < K);
    workgroupBarrier();
    for (var k = 0u; k < SIDE; k++) { sum += left[at.y * SIDE + k] * right[k * SIDE + at.x]; }
    workgroupBarrier();
  }
  if (id.y < M && id.x < N) { c[id.y * N + id.x] = sum; }
}`;

export const matmulBy = (wgsl, side) =>
  shaderOp({
    reference: (a, b) => a.matmul(b),
    wgsl,
    workgroups: (a, b) => [Math.ceil(b.shape[1] / side), Math.ceil(a.shape[0] / side)],
    constants: (a, b) => ({ M: a.shape[0], K: a.shape[1], N: b.shape[1], SIDE: side }),
  });

const PRODUCTS = {
  engine: (a, b) => a.matmul(b),
  "naive 8 × 8": matmulBy(NAIVE, 8),
  "naive 16 × 16": matmulBy(NAIVE, 16),
  "tiled 8 × 8": matmulBy(TILED, 8),
  "tiled 16 × 16": matmulBy(TILED, 16),
};

const square = (size) =>
  variable(
    [size, size],
    Float32Array.from({ length: size * size }, (_, i) => Math.sin(i * i)),
  );

export default [64, 128, 256, 512].flatMap((size) =>
  Object.entries(PRODUCTS).map(([name, product]) => ({
    name,
    size,
    trace: () => product(square(size), square(size)),
    flops: 2 * size ** 3,
  })),
);
