// A plan on a WebGPU device: its buffers, made once, and the commands that replay it.

import { TABLE_BYTES } from "../../shaders/sizes.ts";
import type { Executable } from "../backend.ts";
import { LimitError } from "../errors.ts";
import { type Plan, stepsOf } from "../compiler/plan.ts";
import { arrayTypeOf, pad, unpad } from "../compiler/ports.ts";
import { roundUp, sumOf } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import type { Connection } from "./connection.ts";
import { type Dispatch, type Dispatches, dispatchesOf, listDispatches, type Prepared, UNIFORMS } from "./dispatches.ts";
import { COPY_SRC, STORAGE, UNIFORM } from "./flags.ts";
import type { GpuLaunch } from "./launches.ts";
import { bind, bindingsOf, layoutOf, pipelineOf } from "./pipelines.ts";
import type { Extent, Reader } from "./reader.ts";
import { LONGEST_DISPATCH, MOST_DISPATCHES_IN_A_SUBMIT, BINDING_BYTES } from "./tuning.ts";

export interface GpuExecutable extends Executable {
  /** Where a variable or an output is now. */
  extentOf: (tensor: Tensor) => Extent;
  /** For inspection. */
  parts: [listed: [Dispatch, runs: number][], inOrder: () => Iterable<Counted>, Encode, Connection, Reader];
}

/** A dispatch, and the values of `UNIFORMS` for it. */
type Counted = [Dispatch, counters: number[]];

/** As one compute pass. */
type Encode = (batch: readonly Counted[], encoder: GPUCommandEncoder, descriptor?: GPUComputePassDescriptor) => void;

function highestCount(steps: Dispatches): number {
  return steps.reduce((most, step) => ("body" in step ? Math.max(most, step.steps, highestCount(step.body)) : most), 2);
}

/**
 * The numbers 0, 1, 2, …, and then each dispatch's table, all at offsets that can be bound. A counter is bound at a
 * dynamic offset among the numbers, so one submit can hold every step of a loop.
 */
function uniformsOf(counts: number, dispatches: readonly Dispatch[]) {
  let end = counts * BINDING_BYTES;
  const starts = dispatches.map(({ table }) => {
    const size = roundUp(4 * table.length, BINDING_BYTES);
    return (end += size) - size;
  });
  const words = new Uint32Array((end + TABLE_BYTES) / 4);
  for (let i = 0; i < counts; i++) words[(i * BINDING_BYTES) / 4] = i;
  dispatches.forEach(({ table }, i) => words.set(table, starts[i]! / 4));
  return { words, starts };
}

export async function buildExecutable(
  plan: Plan<GpuLaunch>,
  connection: Connection,
  reader: Reader,
): Promise<GpuExecutable> {
  const { device, stats } = connection;
  const steps = dispatchesOf(plan);
  const listed = listDispatches(steps);
  const dispatches = listed.map(([dispatch]) => dispatch);
  const counts = highestCount(steps);
  const mostCounts = (device.limits.maxBufferSize - 2 ** 24) / BINDING_BYTES;
  if (counts > mostCounts)
    throw new LimitError(`A loop of ${counts} steps is above this device's limit of ${mostCounts}`);

  const { words, starts } = uniformsOf(counts, dispatches);
  const uniforms = connection.newBuffer(words.byteLength, UNIFORM);
  const banks = plan.banks.map((size) => connection.newBuffer(4 * size, STORAGE | COPY_SRC));
  const dispose = (): void => [uniforms, ...banks].forEach(connection.release);
  const layout = layoutOf(device, bindingsOf(banks.length));
  const bindGroup = bind(connection, layout, [
    ...UNIFORMS.map(() => ({ buffer: uniforms, size: 16 })),
    { buffer: uniforms, size: TABLE_BYTES },
    ...banks.map((buffer) => ({ buffer })),
  ]);
  connection.watch(() => device.queue.writeBuffer(uniforms, 0, words));
  let parity = 0;

  const prepared = new Map<Dispatch, Prepared>();
  async function prepare(dispatch: Dispatch, i: number): Promise<Prepared> {
    if (dispatch.prepare) return dispatch.prepare(connection, banks, reader);
    const pipeline = await connection.settle(connection.watch(() => pipelineOf(connection, layout, dispatch.source)));
    return {
      encode(pass, counters) {
        pass.setBindGroup(0, bindGroup, [...counters.map((count) => count * BINDING_BYTES), starts[i]!]);
        pass.setPipeline(pipeline);
        pass.dispatchWorkgroups(dispatch.workgroups);
      },
    };
  }
  await Promise.all(dispatches.map(async (dispatch, i) => prepared.set(dispatch, await prepare(dispatch, i)))).catch(
    (error: unknown) => {
      dispose();
      throw error;
    },
  );

  /** The dispatches of a run, in order. The first counter is the run's parity. */
  function* inOrder(list = steps, counters = UNIFORMS.map(() => 0).with(0, parity)): Generator<Counted> {
    for (const step of list) {
      if (step.kind === "dispatch") yield [step, counters];
      else for (const turn of stepsOf(step)) yield* inOrder(step.body, counters.with(step.depth, turn));
    }
  }

  function encode(batch: readonly Counted[], encoder: GPUCommandEncoder, descriptor?: GPUComputePassDescriptor): void {
    const pass = encoder.beginComputePass(descriptor);
    for (const [dispatch, counters] of batch) prepared.get(dispatch)!.encode(pass, counters);
    pass.end();
    stats.dispatches += batch.length;
  }

  async function run(): Promise<void> {
    let batch: Counted[] = [];
    let work = 0;
    async function submit(): Promise<void> {
      await connection.submitWork(work, (encoder) => encode(batch, encoder));
      batch = [];
      work = 0;
      stats.submits++;
    }
    for (const counted of inOrder()) {
      if (work >= LONGEST_DISPATCH || batch.length >= MOST_DISPATCHES_IN_A_SUBMIT) await submit();
      batch.push(counted);
      work += counted[0].work;
    }
    await submit();
    for (const { check } of prepared.values()) if (check) await check();
    parity ^= 1;
  }

  function extentOf(tensor: Tensor): Extent {
    const { bank, offset, swing, rows, stride } = plan.ports.get(tensor)!;
    return {
      buffer: banks[bank]!,
      offset: 4 * (offset + parity * swing),
      size: 4 * rows * stride,
    };
  }
  reader.prepareFor([...plan.ports.keys()].map(extentOf));

  return {
    bytes: sumOf([uniforms, ...banks], ({ size }) => size),
    extentOf,
    write(variable, values) {
      const { buffer, offset, size } = extentOf(variable);
      const padded = new (arrayTypeOf(variable))(size / 4);
      pad(plan.ports.get(variable)!, values, padded);
      connection.watch(() => device.queue.writeBuffer(buffer, offset, padded));
    },
    run,
    read: (tensors) =>
      reader.read(tensors.map(extentOf), (mapped, start, i) => {
        const tensor = tensors[i]!;
        const port = plan.ports.get(tensor)!;
        const ArrayType = arrayTypeOf(tensor);
        return unpad(port, new ArrayType(mapped, start, port.rows * port.stride), new ArrayType(tensor.size));
      }),
    plan,
    parts: [listed, inOrder, encode, connection, reader],
    dispose,
  };
}
