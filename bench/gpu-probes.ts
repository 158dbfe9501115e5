// Probes of a WebGPU adapter's peak rates, as shaders of their own and as its own copies.

import { range } from "../engine/shape.ts";
import { COPY_DST, COPY_SRC, STORAGE } from "../engine/webgpu/flags.ts";
import type { Unit } from "./cases.ts";
import { shortestSample, timeOnce } from "./timing.ts";
import type { Probe, Probes } from "./peaks.ts";

const WORKGROUP = 256;
const ARITHMETIC = { workgroups: 16, turns: 32, unrolled: 16, vectors: [2, 4, 8] };
/** For a core's own cache, for a shared one, and for memory. */
const COPIED_BYTES = [2 ** 16, 2 ** 20, 2 ** 26];
/**
 * A probe's work doubles up to this, and then starts again. A long submit hides the cost of submitting, and a short one
 * is less often interrupted.
 */
const GROWTH = { milliseconds: 10, mostRepeats: 2 ** 15 };

const shaderOf = (body: string): string => `
  @group(0) @binding(0) var<storage, read> source: array<vec4f>;
  @group(0) @binding(1) var<storage, read_write> result: array<vec4f>;
  @compute @workgroup_size(${WORKGROUP}) fn main(@builtin(global_invocation_id) id: vec3u) { ${body} }`;

/** A loop over `count` sums, which stay in registers. */
function loopOver(count: number, update: (sum: string, i: number) => string): string {
  const sums = range(count).map((i) => `sum${i}`);
  return `
    var a = source[id.x];
    let b = source[id.x + 1];
    ${sums.map((sum, i) => `var ${sum} = source[id.x + ${i + 2}];`).join("")}
    for (var turn = 0; turn < ${ARITHMETIC.turns}; turn++) { ${sums.map(update).join("").repeat(ARITHMETIC.unrolled)} }
    result[id.x] = ${sums.join(" + ")};`;
}

export function gpuProbes(gpu: GPUDevice): Probes {
  const usage = STORAGE | COPY_SRC | COPY_DST;
  const buffers = range(2).map(() => gpu.createBuffer({ size: Math.max(...COPIED_BYTES), usage }));
  const shortest = shortestSample();

  function probeOf(unit: Unit, amount: number, encode: (encoder: GPUCommandEncoder, repeats: number) => void): Probe {
    let repeats = 1;
    async function speed(milliseconds: number): Promise<number> {
      let [best, deadline] = [0, Infinity];
      while (best === 0 || performance.now() < deadline) {
        gpu.pushErrorScope("validation");
        const encoder = gpu.createCommandEncoder();
        encode(encoder, repeats);
        const commands = encoder.finish();
        const error = await gpu.popErrorScope();
        if (error) throw new Error(`A probe of the peak ${unit} failed: ${error.message}`);
        const [, time] = await timeOnce(() => (gpu.queue.submit([commands]), gpu.queue.onSubmittedWorkDone()));
        best = Math.max(best, (amount * repeats) / Math.max(time, shortest));
        repeats = time < GROWTH.milliseconds + shortest && repeats < GROWTH.mostRepeats ? 2 * repeats : 1;
        // The turn starts after the first submit, which compiles.
        deadline = Math.min(deadline, performance.now() + milliseconds + 4 * shortest);
      }
      return best;
    }
    return { unit, speed };
  }

  /** `amount` is for one invocation. Repeats go along the second axis, so that nothing waits between them. */
  function shaderProbe(unit: Unit, amount: number, workgroups: number, body: string): Probe {
    let pipeline: GPUComputePipeline | undefined;
    return probeOf(unit, amount * workgroups * WORKGROUP, (encoder, repeats) => {
      pipeline ??= gpu.createComputePipeline({
        layout: "auto",
        compute: { module: gpu.createShaderModule({ code: shaderOf(body) }) },
      });
      const entries = buffers.map((buffer, binding) => ({ binding, resource: { buffer } }));
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, gpu.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }));
      pass.dispatchWorkgroups(workgroups, repeats);
      pass.end();
    });
  }

  const arithmetic = (count: number, update: Parameters<typeof loopOver>[1]): Probe =>
    shaderProbe(
      "GFLOPS",
      2 * 4 * count * ARITHMETIC.turns * ARITHMETIC.unrolled,
      ARITHMETIC.workgroups,
      loopOver(count, update),
    );

  const all = [
    ...ARITHMETIC.vectors.map((count) => arithmetic(count, (sum) => `${sum} = fma(${sum}, a, b);`)),
    // A product's 4 × 4 tile. `a` changes, so that its products cannot leave the loop.
    arithmetic(4, (sum, i) => `${sum} = fma(a, vec4f(b[${i}]), ${sum});${i === 3 ? "a += b;" : ""}`),
    ...COPIED_BYTES.flatMap((bytes) => [
      shaderProbe("GB/s", 2 * 16, bytes / 16 / WORKGROUP, "result[id.x] = source[id.x];"),
      probeOf("GB/s", 2 * bytes, (encoder, repeats) => {
        for (let i = 0; i < repeats; i++) encoder.copyBufferToBuffer(buffers[0]!, 0, buffers[1]!, 0, bytes);
      }),
    ]),
  ];
  return { all, dispose: async () => buffers.forEach((buffer) => buffer.destroy()) };
}
