// A plan on a WebGPU device: its buffers and pipelines, made once, and the commands that replay it.

import { bindings } from "../../shaders/frame.ts";
import type { DeviceStats, Executable, Values } from "../backend.ts";
import { COUNTERS } from "../compiler/jobs.ts";
import type { Kernel } from "../compiler/kernels.ts";
import {
  arrayTypeOf,
  describePlan,
  pad,
  type Plan,
  type Repeat,
  type Segment,
  stepsOf,
  unpad,
} from "../compiler/plan.ts";
import type { Tensor } from "../tensor.ts";
import type { Connection } from "./connection.ts";
import { shaderOf } from "./kernels.ts";

// The global constants for these exist only in browsers.
const USAGE = { mapRead: 1, copyFrom: 4, copyTo: 8, uniform: 64, storage: 128 };
const COMPUTE_STAGE = 4;
const MAP_READ = 1;

/** Each is bound at a dynamic offset into a table of 0, 1, 2, …, so one submit can hold every step of a loop. */
const UNIFORMS = [...COUNTERS, "blockNumber"];
const UNIFORM_BYTES = 256;
const MOST_WORKGROUPS = 65_535;
/** A longer submit could trip a GPU's watchdog. */
const PER_SUBMIT = { work: 4e9, dispatches: 8192 };
const SUBMITS_IN_FLIGHT = 4;

type Step = Kernel | Segment | Repeat<Kernel | Segment>;

/** A row kernel covers all its rows in one dispatch. */
function blocksOf({ extent, block, body }: Segment): number {
  return body[0]!.kind === "rows" ? 1 : Math.ceil(extent / block);
}

function highestCount(steps: readonly Step[]): number {
  const countOf = (step: Step): number =>
    "body" in step ? Math.max(step.kind === "repeat" ? step.steps : blocksOf(step), highestCount(step.body)) : 0;
  return steps.reduce((highest, step) => Math.max(highest, countOf(step)), 2);
}

export async function buildExecutable(plan: Plan, connection: Connection, stats: DeviceStats): Promise<Executable> {
  const { device } = connection;
  const prelude = bindings(UNIFORMS, plan.banks.length);
  const shaders = new Map(
    [...plan.kernels].map(([kernel, segment]) => [kernel, shaderOf(kernel, segment, plan.algebra)]),
  );
  const counts = highestCount(plan.steps);
  if (counts * UNIFORM_BYTES > device.limits.maxBufferSize) {
    throw new RangeError(
      `A loop of ${counts} steps is above this device's limit of ${device.limits.maxBufferSize / UNIFORM_BYTES}`,
    );
  }
  const largestPort = [...plan.ports.values()].reduce((words, { rows, stride }) => Math.max(words, rows * stride), 0);

  const buffers: GPUBuffer[] = [];
  function newBuffer(bytes: number, usage: number): GPUBuffer {
    const buffer = connection.watch(() =>
      device.createBuffer({ size: Math.max(bytes, 16), usage: usage | USAGE.copyTo }),
    );
    stats.allocations++;
    stats.bytes += buffer.size;
    buffers.push(buffer);
    return buffer;
  }
  const banks = plan.banks.map((words) => newBuffer(4 * words, USAGE.storage | USAGE.copyFrom));
  const numbers = newBuffer(counts * UNIFORM_BYTES, USAGE.uniform);
  const staging = newBuffer(4 * largestPort + 4, USAGE.mapRead);
  const receipt = newBuffer(4, USAGE.copyFrom);

  const { bindGroup, compiling } = connection.watch(() => {
    const table = new Uint32Array(numbers.size / 4);
    for (let i = 0; i < counts; i++) table[(i * UNIFORM_BYTES) / 4] = i;
    device.queue.writeBuffer(numbers, 0, table);
    const slots = [
      ...UNIFORMS.map(
        () =>
          ({ buffer: { type: "uniform", hasDynamicOffset: true }, resource: { buffer: numbers, size: 16 } }) as const,
      ),
      ...banks.map((buffer) => ({ buffer: { type: "storage" }, resource: { buffer } }) as const),
    ];
    const groupLayout = device.createBindGroupLayout({
      entries: slots.map(({ buffer }, binding) => ({ binding, visibility: COMPUTE_STAGE, buffer })),
    });
    const layout = device.createPipelineLayout({ bindGroupLayouts: [groupLayout] });
    const compile = async ([kernel, { source }]: [Kernel, { source: string }]) => {
      const module = device.createShaderModule({ code: prelude + source });
      return [
        kernel,
        await device.createComputePipelineAsync({ label: kernel.label, layout, compute: { module } }),
      ] as const;
    };
    return {
      bindGroup: device.createBindGroup({
        layout: groupLayout,
        entries: slots.map(({ resource }, binding) => ({ binding, resource })),
      }),
      compiling: Promise.all([...shaders].map(compile)),
    };
  });
  const pipelines = new Map(await connection.settle(compiling));
  stats.allocations += pipelines.size;

  const offsets = UNIFORMS.map(() => 0);
  const inFlight: Promise<unknown>[] = [];
  let reads = 0;

  /** Each kernel in the order in which it runs, with `offsets` set for it. */
  function* launches(steps: readonly Step[]): Generator<Kernel> {
    for (const step of steps) {
      if (!("body" in step)) yield step;
      else {
        const [slot, turns] =
          step.kind === "repeat" ? [step.depth, stepsOf(step)] : [COUNTERS.length, Array(blocksOf(step)).keys()];
        for (const turn of turns) {
          offsets[slot] = turn * UNIFORM_BYTES;
          yield* launches(step.body);
        }
      }
    }
  }

  /** Submits as many kernels as one submit may hold, and says whether that was all of them. */
  function submit(pending: Iterator<Kernel>): boolean {
    const encoder = device.createCommandEncoder();
    const pass = encoder.beginComputePass();
    let [work, dispatches, bound, finished] = [0, 0, "", false];
    while (work < PER_SUBMIT.work && dispatches < PER_SUBMIT.dispatches) {
      const next = pending.next();
      if ((finished = next.done === true)) break;
      const kernel = next.value as Kernel;
      const [{ workgroups }, segment] = [shaders.get(kernel)!, plan.kernels.get(kernel)!];
      if (bound !== (bound = offsets.join())) pass.setBindGroup(0, bindGroup, offsets);
      pass.setPipeline(pipelines.get(kernel)!);
      const layers = Math.ceil(workgroups / MOST_WORKGROUPS);
      pass.dispatchWorkgroups(Math.ceil(workgroups / layers), layers);
      work += (kernel.work * segment.extent) / blocksOf(segment);
      dispatches++;
    }
    pass.end();
    device.queue.submit([encoder.finish()]);
    stats.dispatches += dispatches;
    stats.submits++;
    return finished;
  }

  function locate(tensor: Tensor) {
    const port = plan.ports.get(tensor)!;
    const start = 4 * (port.offset + (offsets[0]! / UNIFORM_BYTES) * port.swing);
    return { port, bank: banks[port.bank]!, start, words: port.rows * port.stride };
  }

  async function read(tensor: Tensor): Promise<Values> {
    const { port, bank, start, words } = locate(tensor);
    // A number that travels with the data proves that the copy really ran.
    const proof = Uint32Array.of(++reads);
    connection.watch(() => {
      device.queue.writeBuffer(receipt, 0, proof);
      const encoder = device.createCommandEncoder();
      encoder.copyBufferToBuffer(bank, start, staging, 0, 4 * words);
      encoder.copyBufferToBuffer(receipt, 0, staging, 4 * words, 4);
      device.queue.submit([encoder.finish()]);
    });
    await connection.settle(staging.mapAsync(MAP_READ, 0, 4 * words + 4));
    try {
      const mapped = staging.getMappedRange(0, 4 * words + 4);
      if (new Uint32Array(mapped)[words] !== proof[0]) throw connection.fail("the device stopped running commands");
      const ArrayType = arrayTypeOf(tensor);
      return unpad(port, new ArrayType(mapped, 0, words), new ArrayType(tensor.size));
    } finally {
      staging.unmap();
    }
  }

  return {
    bytes: buffers.reduce((sum, { size }) => sum + size, 0),
    write(variable, values) {
      const { port, bank, start, words } = locate(variable);
      const padded = new (arrayTypeOf(variable))(words);
      pad(port, values, padded);
      connection.watch(() => device.queue.writeBuffer(bank, start, padded));
    },
    async run() {
      const pending = launches(plan.steps);
      for (let finished = false; !finished;) {
        if (inFlight.length >= SUBMITS_IN_FLIGHT) await connection.settle(inFlight.shift()!);
        finished = connection.watch(() => submit(pending));
        inFlight.push(device.queue.onSubmittedWorkDone().catch((error: Error) => connection.fail(error.message)));
      }
      offsets[0]! ^= UNIFORM_BYTES;
    },
    read,
    describe: () => describePlan(plan, (kernel) => prelude + shaders.get(kernel)!.source),
    dispose() {
      for (const buffer of buffers.splice(0)) {
        stats.bytes -= buffer.size;
        buffer.destroy();
      }
    },
  };
}
