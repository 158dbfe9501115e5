// A device's pipelines, kept by their source. All of them bind the counters, the table of sizes and then the banks.

import type { DeviceStats } from "../backend.ts";
import { getOrCreate } from "../graph.ts";
import { range } from "../shape.ts";
import { UNIFORMS } from "./dispatches.ts";
import { COMPUTE } from "./flags.ts";
import { MOST_KEPT_PIPELINES } from "./tuning.ts";

export class Pipelines {
  readonly #device: GPUDevice;
  readonly #stats: DeviceStats;
  readonly #layouts = new Map<number, GPUBindGroupLayout>();
  /** The least recently used is first. */
  readonly #kept = new Map<string, Promise<GPUComputePipeline>>();

  constructor(device: GPUDevice, stats: DeviceStats) {
    this.#device = device;
    this.#stats = stats;
  }

  layoutFor(banks: number): GPUBindGroupLayout {
    const entries = range(UNIFORMS.length + 1 + banks).map((binding): GPUBindGroupLayoutEntry => {
      const isBank = binding > UNIFORMS.length;
      return {
        binding,
        visibility: COMPUTE,
        buffer: { type: isBank ? "storage" : "uniform", hasDynamicOffset: !isBank },
      };
    });
    return getOrCreate(this.#layouts, banks, () => this.#device.createBindGroupLayout({ entries }));
  }

  get(code: string, banks: number): Promise<GPUComputePipeline> {
    const pipeline = this.#kept.get(code) ?? this.#compile(code, banks);
    this.#kept.delete(code);
    this.#kept.set(code, pipeline);
    if (this.#kept.size > MOST_KEPT_PIPELINES) this.#kept.delete(this.#kept.keys().next().value!);
    return pipeline;
  }

  #compile(code: string, banks: number): Promise<GPUComputePipeline> {
    const device = this.#device;
    this.#stats.allocations++;
    return device.createComputePipelineAsync({
      layout: device.createPipelineLayout({ bindGroupLayouts: [this.layoutFor(banks)] }),
      compute: { module: device.createShaderModule({ code }) },
    });
  }
}
