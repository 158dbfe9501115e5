// The shaders that the editor starts with. They are the plainest that are right, so that there is much to improve.

export const STARTERS = {
  matmul: {
    tile: "16, 16",
    wgsl: `// c = a × b. Each is N × N, row by row.
override N: u32;
@group(0) @binding(0) var<storage, read> a: array<f32>;
@group(0) @binding(1) var<storage, read> b: array<f32>;
@group(0) @binding(2) var<storage, read_write> c: array<f32>;

@compute @workgroup_size(16, 16)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.x >= N || id.y >= N) { return; }
  var sum = 0.0;
  for (var k = 0u; k < N; k++) {
    sum += a[id.y * N + k] * b[k * N + id.x];
  }
  c[id.y * N + id.x] = sum;
}`,
  },
  softmax: {
    tile: "4096, 64",
    wgsl: `// The softmax of each row. Both are N × N.
override N: u32;
@group(0) @binding(0) var<storage, read> x: array<f32>;
@group(0) @binding(1) var<storage, read_write> y: array<f32>;

@compute @workgroup_size(1, 64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.y >= N) { return; }
  let row = id.y * N;
  var most = x[row];
  for (var i = 1u; i < N; i++) { most = max(most, x[row + i]); }
  var total = 0.0;
  for (var i = 0u; i < N; i++) { total += exp(x[row + i] - most); }
  for (var i = 0u; i < N; i++) {
    y[row + i] = exp(x[row + i] - most) / total;
  }
}`,
  },
};
