// A user's kernels for the command `bench`: the engine's, and the same in WGSL.

import { variable } from "passport-options/engine";
import { shaderOp } from "passport-options/shader";

const x = variable(
  [256],
  Array.from({ length: 256 }, (_, i) => i),
);
const double = shaderOp({
  reference: (x) => x.mul(2),
  workgroups: (x) => x.size / 64,
  wgsl: `
    @group(0) @binding(0) var<storage, read> x: array<f32>;
    @group(0) @binding(1) var<storage, read_write> y: array<f32>;
    @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) { y[id.x] = 2 * x[id.x]; }`,
});

export default [
  { name: "engine", trace: () => x.mul(2) },
  { name: "shader", trace: () => double(x) },
];
