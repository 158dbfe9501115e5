// The `webgpu` back end: WGSL compute shaders, through the browser's WebGPU or through Dawn.

import type { Backend, DeviceStats } from "../backend.ts";
import { targetOf } from "./target.ts";
import { planProgram } from "../compiler/plan.ts";
import { Connection, type GpuOptions, isSoftware } from "./connection.ts";
import { buildExecutable, type GpuExecutable } from "./executable.ts";
import { Pipelines } from "./pipelines.ts";
import { Reader } from "./reader.ts";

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
