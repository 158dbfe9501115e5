// The `webgpu` back end: WGSL compute shaders, through the browser's WebGPU or through Dawn.

import type { Backend, DeviceStats, Executable } from "../backend.ts";
import { planProgram } from "../compiler/plan.ts";
import type { Target } from "../compiler/target.ts";
import { Connection, type GpuOptions, isSoftware } from "./connection.ts";
import { buildExecutable } from "./executable.ts";

const SCRATCH_WORDS = 12 * 2 ** 20;

function targetOf(limits: GPUSupportedLimits): Target {
  return {
    codeOf: (primitive) => primitive.wgsl,
    kernelCost: 2000,
    unrolledRows: 16,
    recomputes: true,
    span: { min: 64, max: 4096 },
    bank: {
      words: Math.floor(Math.min(limits.maxStorageBufferBindingSize, limits.maxBufferSize, 2 ** 32) / 16) * 4,
      count: limits.maxStorageBuffersPerShaderStage,
    },
    blockOf({ span, scratchRows, sums }) {
      const unit = sums ? span : 4;
      return unit * Math.max(1, Math.floor(SCRATCH_WORDS / scratchRows / unit));
    },
  };
}

export async function openWebGpu(options: GpuOptions, stats: DeviceStats): Promise<Backend> {
  const connection = await Connection.open(options);
  const { adapterInfo, limits, queue } = connection.device;
  const target = targetOf(limits);
  const adapter =
    adapterInfo.device || adapterInfo.description || `${adapterInfo.vendor} ${adapterInfo.architecture}`.trim();
  const live = new Set<Executable>();
  return {
    info: {
      backend: "webgpu",
      adapter: adapter || "unnamed",
      software: isSoftware(adapterInfo),
      threads: 1,
      strict: false,
      notes: [],
    },
    async build(graph) {
      const executable = await buildExecutable(planProgram(graph, target), connection, stats);
      live.add(executable);
      return { ...executable, dispose: () => (live.delete(executable) ? executable.dispose() : undefined) };
    },
    finish: () => connection.settle(queue.onSubmittedWorkDone()),
    async dispose() {
      for (const executable of live) executable.dispose();
      await connection.close();
    },
  };
}
