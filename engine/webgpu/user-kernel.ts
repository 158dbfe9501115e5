// Runs a user's WGSL on a program's own memory, and explains how it fails.

import type { Context } from "../compiler/addresses.ts";
import type { Place, TensorJob } from "../compiler/jobs.ts";
import { labelOf } from "../compiler/kernels.ts";
import { type Placement, SCRATCH_BANK } from "../compiler/memory.ts";
import type { UserKernel } from "../op.ts";
import { lanesOf, positionOf, roundUp, type Shape, showShape, sizeOf } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import type { Connection } from "./connection.ts";
import type { Dispatch, Prepared } from "./dispatches.ts";
import { bind, compile, layoutOf } from "./pipelines.ts";
import type { Extent, Reader } from "./reader.ts";
import { BINDING_BYTES, LONGEST_DISPATCH, MOST_QUEUED_SUBMITS } from "./tuning.ts";

export interface Shader {
  wgsl: string;
  workgroups: number[];
  constants: Record<string, number>;
  /** Of the result. */
  shape: Shape;
}

/** A NaN that no arithmetic makes. The result starts full of it. */
const UNWRITTEN = 0x7fc1d2e3;

/** Rows are padded to whole quads, so where that would leave gaps, a tensor becomes one row. */
const denseShapeOf = ({ shape, size }: Tensor): Shape => (lanesOf(shape) % 4 === 0 ? shape : [size]);

/** A variable is bound where it is, unless it changes places from run to run. Other copies fuse with what they copy. */
function lower(node: Tensor, updates: ReadonlyMap<Tensor, unknown>): Tensor {
  const operands = node.inputs.slice(1).map((input) => {
    const dense = input.reshape(denseShapeOf(input));
    return dense.op.kind === "variable" && !updates.has(dense) ? dense : dense.apply("copy");
  });
  return node.derive(node.op, operands, denseShapeOf(node)).reshape(node.shape);
}

function atLine(wgsl: string, line: number, problem: string): Error {
  return new Error(`Line ${line} of the shader: ${problem}\n  ${wgsl.split("\n")[line - 1]!.trim()}`);
}

/** The first declaration that differs from what is bound. */
function wrongBinding(wgsl: string, inputs: number): Error | undefined {
  for (const { 0: text, index } of wgsl.matchAll(/@(group|binding)[^;:]*:/g)) {
    const [group, binding] = ["group", "binding"].map((name) => Number(text.match(`@${name}\\s*\\(\\s*(\\d+)`)?.[1]));
    if (group === 0 && binding! <= inputs && /storage/.test(text) && /read_write/.test(text) === (binding === inputs))
      continue;
    const rule = `in group 0, each binding below ${inputs} is an input and var<storage, read>, and the result is binding ${inputs} and var<storage, read_write>`;
    return atLine(wgsl, wgsl.slice(0, index).split("\n").length, rule);
  }
  return undefined;
}

/** A mistake here is the user's, so it must not reach the connection, which would fail for good. */
async function pipelineOf(
  { wgsl, constants }: Shader,
  connection: Connection,
  layout: GPUBindGroupLayout,
  inputs: number,
) {
  const { device } = connection;
  device.pushErrorScope("validation");
  const module = device.createShaderModule({ code: wgsl });
  const [{ messages }] = await Promise.all([module.getCompilationInfo(), device.popErrorScope()]);
  const error = [...messages].find(({ type }) => type === "error");
  if (error) throw atLine(wgsl, Math.max(error.lineNum, 1), error.message);
  return compile(connection, layout, { module, entryPoint: "main", constants }).catch((cause: Error) => {
    throw wrongBinding(wgsl, inputs) ?? new Error(`The shader cannot run: ${cause.message.split("\n")[0]}`, { cause });
  });
}

/** `extents` are the inputs and then the result. */
async function prepare(shader: Shader, extents: Extent[], connection: Connection, reader: Reader): Promise<Prepared> {
  const { device } = connection;
  const result = extents.at(-1)!;
  const layout = layoutOf(
    device,
    extents.map((extent) => ({ type: extent === result ? "storage" : "read-only-storage" })),
  );
  const pipeline = await pipelineOf(shader, connection, layout, extents.length - 1);
  const bindGroup = bind(connection, layout, extents);
  const clear = () =>
    device.queue.writeBuffer(result.buffer, result.offset, new Uint32Array(result.size / 4).fill(UNWRITTEN));
  connection.watch(clear);
  let hasPassed = false;
  return {
    encode(pass) {
      pass.setBindGroup(0, bindGroup);
      pass.setPipeline(pipeline);
      pass.dispatchWorkgroups(...(shader.workgroups as [number]));
    },
    // Only until it passes, so that later runs cost no more than the shader does.
    async check() {
      if (hasPassed) return;
      const [first] = await reader.read([result], (mapped) =>
        new Uint32Array(mapped, 0, result.size / 4).indexOf(UNWRITTEN),
      );
      hasPassed = first! < 0;
      if (hasPassed) return;
      const element = `${showShape(positionOf(first!, shader.shape))} of its result ${showShape(shader.shape)}`;
      throw new Error(
        `The shader did not write element ${element}, or read it first. Check workgroups, and its bounds`,
      );
    },
  };
}

function launch(shader: Shader, job: TensorJob, context: Context): Dispatch {
  const { places, memory } = context;
  const placementOf = (x: Tensor): Placement => memory.placements.get((places.get(x) as Place).buffer)!;
  // One buffer cannot be bound as both read-only and writable. No input is in scratch memory, so the result moves there.
  const offset = roundUp(memory.banks[SCRATCH_BANK]!, BINDING_BYTES / 4);
  const { stride } = Object.assign(placementOf(job.node), { bank: SCRATCH_BANK, offset });
  memory.banks[SCRATCH_BANK] = offset + job.place.buffer.rows * stride;
  const extentIn = (banks: GPUBuffer[], x: Tensor): Extent => {
    const { bank, offset } = placementOf(x);
    return { buffer: banks[bank]!, offset: 4 * offset, size: 4 * x.size };
  };
  return {
    kind: "dispatch",
    label: labelOf([job], context),
    source: `\n${shader.wgsl}`,
    table: [],
    workgroups: sizeOf(shader.workgroups),
    // Unknown, so it counts for as much as lets the queue stay full.
    work: LONGEST_DISPATCH / MOST_QUEUED_SUBMITS,
    prepare: (connection, banks, reader) =>
      prepare(
        shader,
        [...job.node.inputs, job.node].map((x) => extentIn(banks, x)),
        connection,
        reader,
      ),
  };
}

export function userKernelOf(shader: Shader): UserKernel {
  return { lower, launch: (job, context) => launch(shader, job, context) };
}
