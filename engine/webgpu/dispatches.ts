// A plan as dispatches. Long loops are cut into laps, and kernels that do not depend on each other share one.

import { shaderOf } from "../../shaders/frame.ts";
import { TABLE_ENTRIES } from "../../shaders/sizes.ts";
import { COUNTERS } from "../compiler/jobs.ts";
import type { Repeat } from "../compiler/kernels.ts";
import { overlap, type Region } from "../compiler/overlap.ts";
import type { Plan, Segment } from "../compiler/plan.ts";
import { range, sumOf } from "../shape.ts";
import type { Connection } from "./connection.ts";
import type { Reader } from "./reader.ts";
import { type Printed, printKernel } from "./kernels.ts";
import type { GpuLaunch } from "./launches.ts";
import { LONGEST_DISPATCH, LONGEST_SHARED_SOURCE, MOST_WORKGROUPS } from "./tuning.ts";

/** The counters that a shader sees. The last is the number of a segment's block. */
export const UNIFORMS = [...COUNTERS, "blockNumber"];

export interface Dispatch {
  kind: "dispatch";
  label: string;
  source: string;
  /** Its part of the table of sizes. */
  table: number[];
  workgroups: number;
  /** Roughly, its instructions. */
  work: number;
  /** For a user's kernel, which binds memory in its own way. */
  prepare?(connection: Connection, banks: GPUBuffer[], reader: Reader): Promise<Prepared>;
}

export interface Prepared {
  encode(pass: GPUComputePassEncoder, counters: number[]): void;
  /** Called after each run. */
  check?: () => Promise<void>;
}

/** A repeat's `depth` says which of `UNIFORMS` counts its steps. */
export type Dispatches = Repeat<Dispatch>["body"];

type Part = Printed &
  Pick<GpuLaunch, "entry" | "label" | "reads" | "writes" | "work"> & {
    kind: "part";
    /** The kernel's workgroups that earlier pieces have taken. */
    skipped: number;
  };
type Parts = Repeat<Part | Dispatch>["body"];

function times(steps: number, depth: number, body: Parts): Repeat<Part | Dispatch> {
  return { kind: "repeat", steps, reverse: false, depth, body };
}

/** One dispatch may take only so long, and so many workgroups. */
function piecesOf(part: Part): Part[] {
  const { workgroups, work } = part;
  const most = Math.min(MOST_WORKGROUPS, Math.ceil(workgroups / Math.ceil(work / LONGEST_DISPATCH)));
  return range(Math.ceil(workgroups / most)).map((piece) => {
    const own = Math.min(most, workgroups - piece * most);
    return { ...part, skipped: piece * most, workgroups: own, work: (work * own) / workgroups };
  });
}

function partsOf(steps: Plan<GpuLaunch>["steps"] | Segment<GpuLaunch>["body"], plan: Plan<GpuLaunch>): Parts {
  return steps.flatMap((step): Parts => {
    if (step.kind === "repeat") return [{ ...step, body: partsOf(step.body, plan) }];
    if (step.kind === "segment") {
      // Rows are all taken at once, and so is the result of a user's kernel.
      const blocks = /rows|dispatch/.test(step.body[0]!.kind) ? 1 : Math.ceil(step.extent / step.block);
      return blocks === 1 ? partsOf(step.body, plan) : [times(blocks, COUNTERS.length, partsOf(step.body, plan))];
    }
    if ("prepare" in step) return [step as unknown as Dispatch];
    const segment = plan.kernels.get(step)!;
    const work = step.work * (step.kind === "rows" ? 4 * step.rows : Math.min(4 * segment.block, segment.lanes));
    const partOf = (lap: number, share: number): Part[] =>
      piecesOf({
        ...step,
        ...printKernel(step, segment, plan.algebra, lap),
        kind: "part",
        skipped: 0,
        work: share * work,
      });
    const loop = step.kind === "bundle" && step.body[0]!;
    if (!loop || loop.kind !== "repeat") return partOf(1, 1);
    const laps = Math.ceil(Math.max(work / LONGEST_DISPATCH, loop.steps / step.mostSteps));
    const lap = Math.ceil(loop.steps / laps);
    return [times(Math.ceil(loop.steps / lap), loop.depth, partOf(lap, lap / loop.steps))];
  });
}

const meet = (some: readonly Region[], others: readonly Region[]): boolean =>
  some.some((a) => others.some((b) => overlap(a, b)));

const entriesOf = ({ sizes }: Part): number => 1 + Math.ceil(sizes.length / 4);
const workOf = (parts: readonly Part[]): number => sumOf(parts, ({ work }) => work);

function mustFollow(next: Part, { reads, writes }: Part): boolean {
  return meet(writes, [...next.reads, ...next.writes]) || meet(reads, next.writes);
}

function canShare(parts: readonly Part[]): boolean {
  return (
    parts.every(({ entry }) => entry === parts[0]!.entry) &&
    sumOf(parts, entriesOf) <= TABLE_ENTRIES &&
    sumOf(parts, ({ workgroups }) => workgroups) <= MOST_WORKGROUPS &&
    sumOf(parts, ({ body }) => body.length) <= LONGEST_SHARED_SOURCE &&
    workOf(parts) <= LONGEST_DISPATCH
  );
}

/** The earliest of `runs` that has room for a part. It may go back past those that have nothing to do with it. */
function hostOf(runs: readonly (Part[] | Parts[number])[], part: Part): Part[] | undefined {
  const last = runs.findLastIndex((run) => !Array.isArray(run) || run.some((earlier) => mustFollow(part, earlier)));
  return (runs.slice(last + 1) as Part[][]).find((run) => canShare([...run, part]));
}

function dispatchOf(parts: readonly Part[], banks: number): Dispatch {
  const kernels = [...new Map(parts.map((part) => [part.body, part])).values()];
  const table: number[] = [];
  let workgroups = 0;
  for (const part of parts) {
    const [first, next] = [workgroups, table.length / 4 + entriesOf(part)];
    workgroups += part.workgroups;
    const number = kernels.findIndex(({ body }) => body === part.body);
    table.push(number, first - part.skipped, workgroups, next, ...part.sizes);
    table.length = 4 * next;
  }
  const source = shaderOf(kernels, UNIFORMS, banks);
  const label = [...new Set(parts.map(({ label }) => label))].join("; ");
  return { kind: "dispatch", label, source, table, workgroups, work: workOf(parts) };
}

function join(steps: Parts, banks: number): Dispatches {
  const runs: (Part[] | Exclude<Parts[number], Part>)[] = [];
  for (const step of steps) {
    if (step.kind !== "part") runs.push(step);
    else if (!hostOf(runs, step)?.push(step)) runs.push([step]);
  }
  return runs.map((run) =>
    Array.isArray(run) ? dispatchOf(run, banks) : "body" in run ? { ...run, body: join(run.body, banks) } : run,
  );
}

export function dispatchesOf(plan: Plan<GpuLaunch>): Dispatches {
  return join(partsOf(plan.steps, plan), plan.banks.length);
}

/** Each dispatch once, with the number of times that it runs. */
export function listDispatches(steps: Dispatches, runs = 1): [dispatch: Dispatch, runs: number][] {
  return steps.flatMap((step) =>
    step.kind === "repeat" ? listDispatches(step.body, runs * step.steps) : [[step, runs]],
  );
}
