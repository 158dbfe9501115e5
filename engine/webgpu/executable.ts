// A plan on a WebGPU device: its buffers, made once, and the commands that replay it.

import { TABLE_BYTES } from "../../shaders/sizes.ts";
import type { Executable } from "../backend.ts";
import { LimitError } from "../errors.ts";
import { type Plan, stepsOf } from "../compiler/plan.ts";
import { arrayTypeOf, pad, unpad } from "../compiler/ports.ts";
import { roundUp, sumOf } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import type { Connection } from "./connection.ts";
import { type Dispatch, type Dispatches, dispatchesOf, listDispatches, UNIFORMS } from "./dispatches.ts";
import { COPY_SRC, STORAGE, UNIFORM } from "./flags.ts";
import type { GpuLaunch } from "./launches.ts";
import type { Pipelines } from "./pipelines.ts";
import type { Extent, Reader } from "./reader.ts";
import { LONGEST_DISPATCH, MOST_DISPATCHES_IN_A_SUBMIT, UNIFORM_BYTES } from "./tuning.ts";

export interface GpuExecutable extends Executable {
  /** Where a variable or an output is now. */
  extentOf(tensor: Tensor): Extent;
  /** For inspection. `oneByOne` goes through a run: each dispatch, with the pass that must encode it before the next. */
  parts: [listed: [Dispatch, runs: number][], oneByOne: () => Iterable<[Dispatch, Pass]>, Connection, Reader];
}

/** Encodes a compute pass, and gives its work. */
export type Pass = (encoder: GPUCommandEncoder, descriptor?: GPUComputePassDescriptor) => number;

function highestCount(steps: Dispatches): number {
  return steps.reduce((most, step) => ("body" in step ? Math.max(most, step.steps, highestCount(step.body)) : most), 2);
}

/**
 * The numbers 0, 1, 2, …, and then each dispatch's table, all at offsets that can be bound. A counter is bound at a
 * dynamic offset among the numbers, so one submit can hold every step of a loop.
 */
function uniformsOf(counts: number, dispatches: readonly Dispatch[]) {
  let end = counts * UNIFORM_BYTES;
  const tables = new Map<Dispatch, number>();
  for (const dispatch of dispatches) {
    tables.set(dispatch, end);
    end += roundUp(4 * dispatch.table.length, UNIFORM_BYTES);
  }
  const words = new Uint32Array((end + TABLE_BYTES) / 4);
  for (let i = 0; i < counts; i++) words[(i * UNIFORM_BYTES) / 4] = i;
  for (const [{ table }, start] of tables) words.set(table, start / 4);
  return { words, tables };
}

export async function buildExecutable(
  plan: Plan<GpuLaunch>,
  connection: Connection,
  cache: Pipelines,
  reader: Reader,
): Promise<GpuExecutable> {
  const { device, stats } = connection;
  const steps = dispatchesOf(plan);
  const listed = listDispatches(steps);
  const dispatches = listed.map(([dispatch]) => dispatch);
  const [counts, mostCounts] = [highestCount(steps), (device.limits.maxBufferSize - 2 ** 24) / UNIFORM_BYTES];
  if (counts > mostCounts)
    throw new LimitError(`A loop of ${counts} steps is above this device's limit of ${mostCounts}`);
  const compiling = connection.watch(() => dispatches.map(({ source }) => cache.get(source, plan.banks.length)));
  const compiled = await connection.settle(Promise.all(compiling));
  const pipelines = new Map(dispatches.map((dispatch, i) => [dispatch, compiled[i]!]));

  const { words, tables } = uniformsOf(counts, dispatches);
  const uniforms = connection.newBuffer(words.byteLength, UNIFORM);
  const banks = plan.banks.map((size) => connection.newBuffer(4 * size, STORAGE | COPY_SRC));
  const resources = [
    ...UNIFORMS.map(() => ({ buffer: uniforms, size: 16 })),
    { buffer: uniforms, size: TABLE_BYTES },
    ...banks.map((buffer) => ({ buffer })),
  ];
  const bindGroup = connection.watch(() => {
    device.queue.writeBuffer(uniforms, 0, words);
    const entries = resources.map((resource, binding) => ({ binding, resource }));
    return device.createBindGroup({ layout: cache.layoutFor(banks.length), entries });
  });
  const offsets = UNIFORMS.map(() => 0);

  /** Each dispatch in the order in which it runs, with `offsets` set for it. */
  function* inOrder(list: Dispatches): Generator<Dispatch> {
    for (const step of list) {
      if (step.kind === "dispatch") yield step;
      else {
        for (const turn of stepsOf(step)) {
          offsets[step.depth] = turn * UNIFORM_BYTES;
          yield* inOrder(step.body);
        }
        offsets[step.depth] = 0;
      }
    }
  }

  const pending = { dispatches: inOrder([]), next: undefined as Dispatch | undefined };
  const advance = (): void => void (pending.next = pending.dispatches.next().value as Dispatch | undefined);

  /** Encodes as many of the pending dispatches as one submit may hold, up to `most`, and gives their work. */
  function encode(
    encoder: GPUCommandEncoder,
    descriptor?: GPUComputePassDescriptor,
    most = MOST_DISPATCHES_IN_A_SUBMIT,
  ): number {
    const pass = encoder.beginComputePass(descriptor);
    let work = 0;
    for (let count = 0; pending.next && work < LONGEST_DISPATCH && count < most; count++) {
      const dispatch = pending.next;
      pass.setBindGroup(0, bindGroup, [...offsets, tables.get(dispatch)!]);
      pass.setPipeline(pipelines.get(dispatch)!);
      pass.dispatchWorkgroups(dispatch.workgroups);
      work += dispatch.work;
      stats.dispatches++;
      advance();
    }
    pass.end();
    return work;
  }

  function* oneByOne(): Iterable<[Dispatch, Pass]> {
    pending.dispatches = inOrder(steps);
    for (advance(); pending.next;) yield [pending.next, (encoder, descriptor) => encode(encoder, descriptor, 1)];
  }

  function extentOf(tensor: Tensor): Extent {
    const { bank, offset, swing, rows, stride } = plan.ports.get(tensor)!;
    return {
      buffer: banks[bank]!,
      start: 4 * (offset + (offsets[0]! / UNIFORM_BYTES) * swing),
      bytes: 4 * rows * stride,
    };
  }
  reader.prepareFor([...plan.ports.keys()].map(extentOf));

  return {
    bytes: sumOf([uniforms, ...banks], ({ size }) => size),
    extentOf,
    write(variable, values) {
      const { buffer, start, bytes } = extentOf(variable);
      const padded = new (arrayTypeOf(variable))(bytes / 4);
      pad(plan.ports.get(variable)!, values, padded);
      connection.watch(() => device.queue.writeBuffer(buffer, start, padded));
    },
    async run() {
      pending.dispatches = inOrder(steps);
      for (advance(); pending.next; stats.submits++) await connection.submitWork(encode);
      offsets[0]! ^= UNIFORM_BYTES;
    },
    read: (tensors) =>
      reader.read(tensors.map(extentOf), (mapped, start, i) => {
        const [tensor, port] = [tensors[i]!, plan.ports.get(tensors[i]!)!];
        const ArrayType = arrayTypeOf(tensor);
        return unpad(port, new ArrayType(mapped, start, port.rows * port.stride), new ArrayType(tensor.size));
      }),
    plan,
    parts: [listed, oneByOne, connection, reader],
    dispose: () => [uniforms, ...banks].forEach((buffer) => connection.release(buffer)),
  };
}
