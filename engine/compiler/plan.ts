// The compiler from end to end: lower, list the jobs, schedule and fuse them, plan the memory, describe the kernels.

import { lower } from "./lower.ts";
import { topologicalOrder } from "../graph.ts";
import { labelsOf } from "../labels.ts";
import type { Tensor } from "../tensor.ts";
import { lanesOf, rowsOf } from "../shape.ts";
import type { Context } from "./addresses.ts";
import { ROW_SPANS } from "../tuning.ts";
import { allocate, type Buffer, jobListOf } from "./jobs.ts";
import type { Launch, Repeat } from "./kernels.ts";
import { type OwnBuffers, planMemory } from "./memory.ts";
import { checkOverlap } from "./overlap.ts";
import type { Port } from "./ports.ts";
import { type Bundle, type Group, schedule, type Segment as ScheduledSegment, type Step } from "./schedule.ts";
import type { Target } from "./target.ts";
import { Algebra } from "./algebra.ts";

/** A whole program. */
export interface Graph {
  variables: readonly Tensor[];
  /** The value that a variable takes after each run. */
  updates: ReadonlyMap<Tensor, Tensor>;
  outputs: readonly Tensor[];
  /** False gives every op a kernel of its own. */
  fuse: boolean;
}

/** A target, with the stages that are its own. */
export interface Compiler<Kernel extends Launch> extends Target {
  /** Regroups the scheduled kernels. */
  bundle?(steps: readonly Step[], fuse: boolean): Step[];
  ownBuffers?: OwnBuffers;
  launchOf(step: Group | Bundle, context: Context, lanes: number): Kernel;
}

/** Its `extent`, `block` and `span` count quads of lanes, or rows for a row kernel. */
export interface Segment<Kernel = Launch> {
  kind: "segment";
  /** Its place among the plan's `segments`. */
  number: number;
  lanes: number;
  extent: number;
  block: number;
  span: number;
  /** Roughly, its instructions in all. */
  work: number;
  body: Repeat<Kernel>["body"];
}

export interface Plan<Kernel = Launch> {
  algebra: Algebra;
  steps: Repeat<Segment<Kernel>>["body"];
  segments: Segment<Kernel>[];
  /** Every kernel, with the segment that it is in. */
  kernels: Map<Kernel, Segment<Kernel>>;
  banks: readonly number[];
  ports: ReadonlyMap<Tensor, Port>;
}

/** The numbers of a loop's steps, in the order in which they run. */
export function* stepsOf({ steps, reverse }: Repeat<unknown>): Iterable<number> {
  for (let i = 0; i < steps; i++) yield reverse ? steps - 1 - i : i;
}

function finishSteps<Kernel extends Launch>(scheduled: readonly Step[], context: Context, target: Compiler<Kernel>) {
  const kernels = new Map<Kernel, Segment<Kernel>>();
  const segments: Segment<Kernel>[] = [];
  function inside(list: readonly Step[], segment: Segment<Kernel>, repeats: number): Segment<Kernel>["body"] {
    return list.map((step) => {
      if (step.kind === "repeat") return { ...step, body: inside(step.body, segment, repeats * step.steps) };
      const kernel = target.launchOf(step as Group | Bundle, context, segment.lanes);
      segment.work += repeats * segment.extent * kernel.work;
      kernels.set(kernel, segment);
      return kernel;
    });
  }
  function outside(list: readonly Step[]): Plan<Kernel>["steps"] {
    return list.map((step) => {
      if (step.kind === "repeat") return { ...step, body: outside(step.body) };
      const { lanes, body } = step as ScheduledSegment;
      const rows = body[0]!.kind === "rows" && rowsOf(body[0]!.jobs[0]!.node.shape);
      const [extent, block, span] = (
        rows
          ? [rows, rows / ROW_SPANS, rows / ROW_SPANS]
          : [lanes, ...context.memory.blocks.get(step as ScheduledSegment)!].map((lanes) => lanes / 4)
      ).map(Math.ceil) as [number, number, number];
      const segment: Segment<Kernel> = {
        kind: "segment",
        number: segments.length,
        lanes,
        extent,
        block,
        span,
        work: 0,
        body: [],
      };
      segments.push(segment);
      segment.body = inside(body, segment, 1);
      return segment;
    });
  }
  return { steps: outside(scheduled), segments, kernels };
}

/** A reshape that keeps the lanes is laid out as its input is. */
function withoutRegrouping(node: Tensor): Tensor {
  while (node.op.kind === "reshape" && lanesOf(node.shape) === lanesOf(node.inputs[0]!.shape)) node = node.inputs[0]!;
  return node;
}

export function planProgram<Kernel extends Launch>(graph: Graph, target: Compiler<Kernel>): Plan<Kernel> {
  const { variables, updates, outputs, fuse } = graph;
  const algebra = new Algebra(target.codeOf);
  const { places, half, counter, sink, compute } = jobListOf(algebra, target, fuse);
  const readable = outputs.map((output) => (output.dtype === "bool" ? output.toUint() : output));
  const roots = [...readable, ...updates.values()];
  const lowered = lower(roots, target, updates);
  const run = counter(0, 2);
  const buffers = new Map<Tensor, Buffer>();
  for (const variable of variables) {
    const place = allocate(variable, updates.has(variable) ? 2 : 1);
    places.set(variable, updates.has(variable) ? half(place.buffer, run) : place);
    buffers.set(variable, place.buffer);
  }

  const order = topologicalOrder(roots.map(lowered));
  const computed = compute(order);
  const jobOf = new Map(
    computed.flatMap((job) => (job.kind === "loop" || job.kind === "sink" ? [] : [[job.node, job] as const])),
  );
  const sinks = outputs.flatMap((output, i) => {
    const value = withoutRegrouping(lowered(readable[i]!));
    const place = jobOf.get(value)?.place ?? allocate(value);
    buffers.set(output, place.buffer);
    return jobOf.has(value) ? [] : sink(value, place);
  });
  for (const [variable, next] of updates) sinks.push(...sink(lowered(next), half(buffers.get(variable)!, run.plus(1))));

  const fused = schedule([...computed, ...sinks], new Set(buffers.values()), { ...target, fuse, inLoop: false });
  const scheduled = target.bundle?.(fused, fuse) ?? fused;
  const pinned = [...buffers.values()];
  const memory = planMemory(scheduled, pinned, target, target.ownBuffers);
  checkOverlap(scheduled, pinned, memory.placements);
  const steps = finishSteps(scheduled, { algebra, places, memory, labels: labelsOf(order) }, target);
  const ports = new Map<Tensor, Port>();
  for (const [tensor, buffer] of buffers) {
    const placement = memory.placements.get(buffer)!;
    const rows = rowsOf(tensor.shape);
    const swing = updates.has(tensor) ? rows * placement.stride : 0;
    ports.set(tensor, { ...placement, rows, lanes: lanesOf(tensor.shape), swing });
  }
  return { algebra, ...steps, banks: memory.banks, ports };
}
