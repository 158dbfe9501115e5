// The `webgpu` back end: WGSL compute shaders, through the browser's WebGPU or through Dawn.

import type { Backend, DeviceStats } from "../backend.ts";
import { planProgram } from "../compiler/plan.ts";
import type { Target } from "../compiler/target.ts";
import { powerOfTwoAbove, roundUp } from "../shape.ts";
import { Connection, type GpuOptions, isSoftware } from "./connection.ts";
import { buildExecutable, type GpuExecutable } from "./executable.ts";
import { Pipelines } from "./pipelines.ts";
import { Reader } from "./reader.ts";
import { scatterInFixedPoint } from "./scatter.ts";

/** 128 MiB, which every device can bind. */
const SCRATCH_WORDS = 2 ** 25;
/** A loop's body is unrolled further, so that one invocation can run it all and keep its tensors in registers. */
const UNROLLING = {
  straight: { rows: 4, loads: 100, product: { entries: 256, depth: 64 } },
  inLoop: { rows: 128, loads: 8192, product: { entries: 4096, depth: 256 } },
};
/** The outputs of a product that keeps a GPU busy, and the least depth that is worth a partial result. */
const [FULL_PRODUCT, SHALLOWEST_PART] = [2 ** 16, 256];

function targetOf({ limits, adapterInfo }: GPUDevice): Target {
  return {
    codeOf: (primitive) => primitive.wgsl,
    kernelCost: 4000,
    unrolling: (inLoop) => UNROLLING[inLoop ? "inLoop" : "straight"],
    isGpu: true,
    // An invocation has up to 64 outputs. Few outputs would leave a GPU idle, unless each part of the depth has its own.
    depthOfPart: ({ depth, size }) => Math.max(SHALLOWEST_PART, powerOfTwoAbove((depth * size) / FULL_PRODUCT)),
    scatter: scatterInFixedPoint,
    strideOf: (lanes) => roundUp(lanes, 4),
    // Each span is a workgroup with a tree of its own. A GPU needs many of them, and a processor only a few.
    span: isSoftware(adapterInfo) ? { min: 8192, max: 16_384 } : { min: 1024, max: 4096 },
    bank: {
      // Addresses are uint32, and so are the counts of bytes in some drivers.
      words: Math.floor(Math.min(limits.maxStorageBufferBindingSize, limits.maxBufferSize, 2 ** 31) / 16) * 4,
      count: limits.maxStorageBuffersPerShaderStage,
    },
    blockOf({ span, scratchRows, sums }) {
      const unit = sums ? span : 4;
      return unit * Math.max(1, Math.floor(SCRATCH_WORDS / scratchRows / unit));
    },
  };
}

export async function openWebGpu(options: GpuOptions, stats: DeviceStats): Promise<Backend> {
  const connection = await Connection.open(options, stats);
  const { adapterInfo } = connection.device;
  const target = targetOf(connection.device);
  const pipelines = new Pipelines(connection.device, stats);
  const reader = new Reader(connection);
  const adapter =
    adapterInfo.device || adapterInfo.description || `${adapterInfo.vendor} ${adapterInfo.architecture}`.trim();
  return {
    info: {
      backend: "webgpu",
      adapter: adapter || "unnamed",
      software: isSoftware(adapterInfo),
      threads: 1,
      strict: false,
      notes: [],
    },
    build: (graph) => buildExecutable(planProgram(graph, target), connection, pipelines, reader),
    copy(copies) {
      connection.submit((encoder) => {
        for (const ends of copies) {
          const [from, to] = ends.map(([executable, variable]) => (executable as GpuExecutable).extentOf(variable));
          encoder.copyBufferToBuffer(from!.buffer, from!.start, to!.buffer, to!.start, from!.bytes);
        }
      });
    },
    finish: () => connection.finish(),
    dispose: () => reader.finish().then(() => connection.close()),
  };
}
