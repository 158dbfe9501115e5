// The compiler from end to end: lower, list the jobs, schedule and fuse them, plan the memory, describe the kernels.

import type { Graph, Values } from "../backend.ts";
import { topologicalOrder } from "../graph.ts";
import { labelsOf } from "../labels.ts";
import { lanesOf, rowsOf } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import type { Context } from "./addresses.ts";
import { bundle } from "./bundle.ts";
import { type Buffer, JobList } from "./jobs.ts";
import { type Kernel, kernelOf, type Launch, type Repeat } from "./kernels.ts";
import { lower } from "./lower.ts";
import { type Placement, planMemory } from "./memory.ts";
import { Algebra } from "./scalar.ts";
import { schedule, type Step } from "./schedule.ts";
import { spanOf, type Target } from "./target.ts";

/** Below this, making a view of a row costs more than copying it word by word. */
const SHORTEST_BULK_COPY = 64;

/** Its `extent`, `block` and `span` count quads of lanes, or rows for a row kernel. */
export interface Segment {
  kind: "segment";
  lanes: number;
  extent: number;
  block: number;
  span: number;
  /** Roughly, its instructions in all. */
  work: number;
  body: Repeat<Launch>["body"];
}

/** Where the host finds a variable or an output. An updated variable moves by `swing` words in odd runs. */
export interface Port extends Placement {
  rows: number;
  lanes: number;
  swing: number;
}

export interface Plan {
  algebra: Algebra;
  steps: Repeat<Segment>["body"];
  /** Every kernel, with the segment that it is in. */
  kernels: Map<Launch, Segment>;
  banks: readonly number[];
  ports: ReadonlyMap<Tensor, Port>;
}

/** The numbers of a loop's steps, in the order in which they run. */
export function* stepsOf({ steps, reverse }: Repeat<unknown>): Iterable<number> {
  for (let i = 0; i < steps; i++) yield reverse ? steps - 1 - i : i;
}

function finishSteps(scheduled: readonly Step[], context: Context, target: Target): Pick<Plan, "steps" | "kernels"> {
  const kernels = new Map<Launch, Segment>();
  function inside(list: readonly Step[], segment: Segment, repeats: number): Segment["body"] {
    return list.flatMap((step): Segment["body"] => {
      if (step.kind === "repeat") return [{ ...step, body: inside(step.body, segment, repeats * step.steps) }];
      if (step.kind === "segment") return [];
      const kernel = kernelOf(step, context, segment.lanes);
      if (kernel.kind === "rows") {
        const rowsPerTask = Math.ceil(kernel.rows / 32);
        Object.assign(segment, { extent: kernel.rows, block: rowsPerTask, span: rowsPerTask });
      }
      segment.work += repeats * segment.extent * kernel.work;
      kernels.set(kernel, segment);
      return [kernel];
    });
  }
  function outside(list: readonly Step[]): Plan["steps"] {
    return list.flatMap((step): Plan["steps"] => {
      if (step.kind === "repeat") return [{ ...step, body: outside(step.body) }];
      if (step.kind !== "segment") return [];
      const [extent, block, span] = [step.lanes, context.memory.blocks.get(step)!, spanOf(target, step.lanes)].map(
        (lanes) => Math.ceil(lanes / 4),
      );
      const segment: Segment = {
        kind: "segment",
        lanes: step.lanes,
        extent: extent!,
        block: block!,
        // A GPU takes a block of many spans at a time, and a thread takes a span of whole blocks.
        span: target.isGpu ? span! : Math.max(span!, block!),
        work: 0,
        body: [],
      };
      segment.body = inside(step.body, segment, 1);
      return [segment];
    });
  }
  return { steps: outside(scheduled), kernels };
}

/** A reshape that keeps the lanes is laid out as its input is. */
function withoutRegrouping(node: Tensor): Tensor {
  while (node.op.kind === "reshape" && lanesOf(node.shape) === lanesOf(node.inputs[0]!.shape)) node = node.inputs[0]!;
  return node;
}

export function planProgram({ variables, updates, outputs, fuse }: Graph, target: Target): Plan {
  const algebra = new Algebra(target.codeOf);
  const list = new JobList(algebra, target, fuse);
  const readable = outputs.map((output) => (output.dtype === "bool" ? output.toUint() : output));
  const roots = [...readable, ...updates.values()];
  const lowered = lower(roots, target);
  const run = list.counter(0, 2);
  const buffers = new Map<Tensor, Buffer>();
  for (const variable of variables) {
    const place = list.allocate(variable, updates.has(variable) ? 2 : 1);
    list.places.set(variable, updates.has(variable) ? list.half(place.buffer, run) : place);
    buffers.set(variable, place.buffer);
  }

  const order = topologicalOrder(roots.map(lowered), (node) => node.inputs);
  const computed = list.compute(order);
  const jobOf = new Map(
    computed.flatMap((job) => (job.kind === "loop" || job.kind === "sink" ? [] : [[job.node, job] as const])),
  );
  const sinks = outputs.flatMap((output, i) => {
    const value = withoutRegrouping(lowered(readable[i]!));
    const place = jobOf.get(value)?.place ?? list.allocate(value);
    buffers.set(output, place.buffer);
    return jobOf.has(value) ? [] : list.sink(value, place);
  });
  for (const [variable, next] of updates)
    sinks.push(...list.sink(lowered(next), list.half(buffers.get(variable)!, run.plus(1))));

  const fused = schedule([...computed, ...sinks], new Set(buffers.values()), { ...target, fuse, inLoop: false });
  const scheduled = target.isGpu ? bundle(fused, fuse) : fused;
  const memory = planMemory(scheduled, [...buffers.values()], target);
  const ports = new Map<Tensor, Port>();
  for (const [tensor, buffer] of buffers) {
    const [placement, rows] = [memory.placements.get(buffer)!, rowsOf(tensor.shape)];
    ports.set(tensor, {
      ...placement,
      rows,
      lanes: lanesOf(tensor.shape),
      swing: updates.has(tensor) ? rows * placement.stride : 0,
    });
  }
  const context = { algebra, places: list.places, memory, labels: labelsOf(order), isGpu: target.isGpu };
  return { algebra, ...finishSteps(scheduled, context, target), banks: memory.banks, ports };
}

/** The typed array that holds a tensor's values on a compiled back end. */
export function arrayTypeOf({ dtype }: Tensor): Float32ArrayConstructor | Uint32ArrayConstructor {
  return dtype === "float32" ? Float32Array : Uint32Array;
}

function copyRows({ rows, lanes }: Port, from: Values, fromStride: number, to: Values, toStride: number): void {
  if (fromStride === toStride) return to.set(from);
  for (let row = 0; row < rows; row++) {
    const [start, end] = [row * fromStride, row * toStride];
    if (lanes >= SHORTEST_BULK_COPY) to.set(from.subarray(start, start + lanes), end);
    else for (let lane = 0; lane < lanes; lane++) to[end + lane] = from[start + lane]!;
  }
}

/** Lays row-major values out in padded rows. */
export function pad(port: Port, values: Values, padded: Values): void {
  copyRows(port, values, port.lanes, padded, port.stride);
}

export function unpad(port: Port, padded: Values, values: Values): Values {
  copyRows(port, padded, port.stride, values, port.lanes);
  return values;
}

/** The schedule and the memory plan as text. */
export function describePlan({ steps, banks, ports }: Plan): string {
  let kernels = 0;
  const linesOf = (step: Kernel | Segment | Repeat<Kernel | Segment>): string[] => {
    if (!("body" in step)) return [`kernel ${kernels++}: ${step.label}`];
    const unit = step.body[0]?.kind === "rows" ? "rows" : "quads";
    const title =
      step.kind === "segment"
        ? `segment of ${step.extent} ${unit}, in blocks of ${step.block}`
        : step.kind === "repeat"
          ? `repeat ${step.steps} times`
          : step.kind;
    return [title, ...step.body.flatMap(linesOf).map((line) => `  ${line}`)];
  };
  return [
    ...steps.flatMap(linesOf),
    "memory",
    ...banks.map((words, bank) => `  bank ${bank}: ${4 * words} bytes${bank === 0 ? " of scratch" : ""}`),
    ...[...ports].map(
      ([{ op }, { bank, offset, rows, lanes }]) =>
        `  ${op.kind === "variable" ? "variable" : "output"} of ${rows} × ${lanes} at byte ${4 * offset} of bank ${bank}`,
    ),
  ].join("\n");
}
