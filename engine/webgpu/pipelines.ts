// A device's pipelines, kept by their source. All of them bind the counters, the table of sizes and then the banks.

import { getOrCreate } from "../graph.ts";
import { range } from "../shape.ts";
import type { Connection } from "./connection.ts";
import { UNIFORMS } from "./dispatches.ts";
import { COMPUTE } from "./flags.ts";
import { MOST_KEPT_PIPELINES } from "./tuning.ts";

export function layoutOf(device: GPUDevice, buffers: GPUBufferBindingLayout[]): GPUBindGroupLayout {
  return device.createBindGroupLayout({
    entries: buffers.map((buffer, binding) => ({ binding, visibility: COMPUTE, buffer })),
  });
}

/** The engine's own, for a program with so many banks. */
export function bindingsOf(banks: number): GPUBufferBindingLayout[] {
  return range(UNIFORMS.length + 1 + banks).map((i) =>
    i > UNIFORMS.length ? { type: "storage" } : { type: "uniform", hasDynamicOffset: true },
  );
}

export function bind({ device, watch }: Connection, layout: GPUBindGroupLayout, resources: GPUBufferBinding[]) {
  return watch(() =>
    device.createBindGroup({ layout, entries: resources.map((resource, binding) => ({ binding, resource })) }),
  );
}

export function compile({ device, stats }: Connection, layout: GPUBindGroupLayout, compute: GPUProgrammableStage) {
  stats.allocations++;
  return device.createComputePipelineAsync({
    layout: device.createPipelineLayout({ bindGroupLayouts: [layout] }),
    compute,
  });
}

export function pipelineOf(
  connection: Connection,
  layout: GPUBindGroupLayout,
  code: string,
): Promise<GPUComputePipeline> {
  const { device, pipelines } = connection;
  if (pipelines.size > MOST_KEPT_PIPELINES) pipelines.delete(pipelines.keys().next().value!);
  return getOrCreate(pipelines, code, () =>
    compile(connection, layout, { module: device.createShaderModule({ code }) }),
  );
}
