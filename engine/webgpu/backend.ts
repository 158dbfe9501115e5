// The `webgpu` back end: WGSL compute shaders, through the browser's WebGPU or through Dawn.

import type { Backend, DeviceStats } from "../backend.ts";
import { targetOf } from "./target.ts";
import { planProgram } from "../compiler/plan.ts";
import { connect, type GpuOptions, isSoftware, nameOf } from "./connection.ts";
import { buildExecutable, type GpuExecutable } from "./executable.ts";
import { readerOf } from "./reader.ts";

export async function openWebGpu(options: GpuOptions, stats: DeviceStats): Promise<Backend> {
  const connection = await connect(options, stats);
  const { adapterInfo } = connection.device;
  const target = targetOf(connection.device);
  const reader = readerOf(connection);
  return {
    info: {
      backend: "webgpu",
      adapter: nameOf(adapterInfo),
      software: isSoftware(adapterInfo),
      threads: 1,
      strict: false,
      notes: [],
    },
    build: (graph) => buildExecutable(planProgram(graph, target), connection, reader),
    copy(copies) {
      connection.submit((encoder) => {
        for (const ends of copies) {
          const [from, to] = ends.map(([executable, variable]) => (executable as GpuExecutable).extentOf(variable));
          encoder.copyBufferToBuffer(from!.buffer, from!.offset, to!.buffer, to!.offset, from!.size);
        }
      });
    },
    finish: connection.finish,
    dispose: connection.close,
  };
}
