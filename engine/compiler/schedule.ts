// Orders jobs and fuses them. A segment is a run of kernels in which every lane depends only on itself, so its lanes
// can be split among threads, and a block of them can go through all its kernels while it is still in cache.

import { getOrCreate } from "../graph.ts";
import { lanesOf, rowsOf, sumOf } from "../shape.ts";
import { EPILOGUE_COST } from "../tuning.ts";
import { ANY_ROW, type Buffer, type Job, type LoopJob, type Read, slicesOf, type TensorJob } from "./jobs.ts";
import type { Target } from "./target.ts";

/** One kernel. */
export interface Group {
  kind: "map" | "matmul" | "inner" | "scatter" | "rows";
  jobs: TensorJob[];
  /** The length of a map's loop. Turn t holds rows t, t + turns, t + 2·turns, … of all its tensors at once. */
  turns: number;
  /** Instructions in one turn, or in a product's epilogue. */
  cost: number;
}

export interface Repeat {
  kind: "repeat";
  steps: number;
  reverse: boolean;
  /** Which of `COUNTERS` holds the step. */
  depth: number;
  body: Step[];
  /** The buffers that must last from before the first step until after the last. */
  lasting: Buffer[];
}

export interface Segment {
  kind: "segment";
  lanes: number;
  body: Step[];
}

/** Steps that one invocation runs for its lane, from first to last. */
export interface Bundle {
  kind: "bundle";
  body: Step[];
  /** If it is a loop, how many steps one launch may take. */
  mostSteps: number;
}

export type Step = Group | Repeat | Segment | Bundle;

export type Fusion = Target & { fuse: boolean; inLoop: boolean };

/** A job or a scheduled loop. It has `lanes` only if it can share a segment. */
interface Task {
  work: TensorJob | Repeat;
  lanes: number | undefined;
  reads: Read[];
  writes: Buffer[];
  after: { task: Task; read: Read; sameSegment: boolean }[];
  phase: number;
}

export function groupsOf(steps: readonly Step[]): Group[] {
  return steps.flatMap((step) => ("jobs" in step ? [step] : groupsOf(step.body)));
}

/** Instructions for one lane, leaving out those of products. */
function workOf(step: Step): number {
  return "jobs" in step ? step.turns * step.cost : (step.kind === "repeat" ? step.steps : 1) * sumOf(step.body, workOf);
}

function resultsOf(job: Job): Buffer[] {
  return job.kind === "loop" ? [...job.carries.map(({ buffer }) => buffer), ...job.histories] : [job.place.buffer];
}

function loopTask(job: LoopJob, fusion: Fusion): Omit<Task, "after" | "phase"> {
  const { loop, depth, body } = job;
  const [carries, writes] = [job.carries.map(({ buffer }) => buffer), resultsOf(job)];
  // A body that is wider than its loop cannot run in one invocation, and unrolling it would only make its code long.
  const width = Math.max(...loop.recorded.map(({ shape }) => lanesOf(shape)));
  const inLoop = body.every((inner) => inner.kind === "loop" || inner.lanes <= width);
  const steps = schedule(body, new Set(writes), { ...fusion, inLoop });
  // Only the jobs that were scheduled count: the body may hold others, which lead to no result.
  const scheduled = groupsOf(steps).flatMap(({ jobs }) => jobs);
  const internal = new Set(scheduled.map(({ place }) => place.buffer));
  const reads = scheduled
    .flatMap((inner) => inner.reads)
    .filter(({ buffer }) => !internal.has(buffer) || carries.includes(buffer));
  // A loop goes inside its body's segment if that is the only one, and each lane reads its own state alone.
  const [only] = steps;
  const isLanewise =
    steps.length === 1 &&
    only!.kind === "segment" &&
    only!.lanes > 0 &&
    reads.every(({ buffer, ownLane }) => ownLane || !carries.includes(buffer)) &&
    loop.steps * workOf(only!) * fusion.spanOf(only!.lanes) <= fusion.longestLoop;
  const lanewise = isLanewise ? (only as Segment) : undefined;
  // The first step must follow the initial values even where the body ignores them.
  reads.push(...carries.map((buffer) => ({ ...ANY_ROW, buffer, ownLane: true })));
  const lasting = [...writes, ...reads.map(({ buffer }) => buffer)];
  const work: Repeat = {
    kind: "repeat",
    steps: loop.steps,
    reverse: loop.reverse,
    depth,
    body: lanewise?.body ?? steps,
    lasting,
  };
  return { work, lanes: lanewise?.lanes, reads, writes };
}

/** The tasks that lead to `results`, in order, each linked to those whose buffers it reads. */
function tasksOf(jobs: readonly Job[], results: ReadonlySet<Buffer>, fusion: Fusion): Task[] {
  const needed = new Set(results);
  const tasks: Task[] = [];
  for (const job of jobs.toReversed()) {
    const writes = resultsOf(job);
    if (!writes.some((buffer) => needed.has(buffer))) continue;
    const task =
      job.kind === "loop"
        ? loopTask(job, fusion)
        : { work: job, lanes: job.kind === "rows" ? undefined : job.lanes, reads: job.reads, writes };
    for (const { buffer } of task.reads) needed.add(buffer);
    tasks.push(Object.assign(task, { after: [], phase: 0 })); // a spread is far slower
  }
  const writers = new Map<Buffer, Task[]>();
  for (const task of tasks.reverse()) {
    for (const read of task.reads) {
      for (const writer of writers.get(read.buffer) ?? []) {
        const sameSegment =
          read.ownLane && task.lanes !== undefined && writer.lanes === task.lanes && writer.work.kind !== "inner";
        task.after.push({ task: writer, read, sameSegment });
      }
    }
    // A sink into a result fills the copy that only the next step or run reads.
    if (task.work.kind === "sink" && results.has(task.writes[0]!)) continue;
    for (const buffer of task.writes) getOrCreate(writers, buffer, () => []).push(task);
  }
  return tasks;
}

/** As early as possible, and then as late as it can go without opening a segment, so that results are made near their use. */
function assignPhases(tasks: readonly Task[]): void {
  const opened = new Map<number | undefined, Set<number>>();
  for (const task of tasks) {
    task.phase = task.after.reduce((phase, link) => Math.max(phase, link.task.phase + (link.sameSegment ? 0 : 1)), 0);
    getOrCreate(opened, task.lanes, () => new Set()).add(task.phase);
  }
  const deadlines = new Map<Task, number>();
  for (const task of tasks.toReversed()) {
    const deadline = deadlines.get(task) ?? Infinity;
    for (const phase of opened.get(task.lanes)!) if (phase > task.phase && phase <= deadline) task.phase = phase;
    for (const link of task.after) {
      deadlines.set(link.task, Math.min(deadlines.get(link.task) ?? Infinity, task.phase - (link.sameSegment ? 0 : 1)));
    }
  }
}

/** The kernel for a job alone. */
function groupOf(job: TensorJob, isSliced: boolean, { unrolling, inLoop }: Fusion): Group {
  if (job.kind !== "map" && job.kind !== "sink") return { kind: job.kind, jobs: [job], turns: 1, cost: 0 };
  const { shape } = job.node;
  const [rows, most] = [rowsOf(shape), unrolling(inLoop)];
  const isUnrolled = rows <= most.rows && (rows - 1) * job.reads.length <= most.loads;
  const turns = isSliced ? slicesOf(shape) : isUnrolled ? 1 : rows;
  return { kind: "map", jobs: [job], turns, cost: (rows / turns) * job.cost };
}

/** Moves the job of `alone` into a kernel if it fits. `links` are its reads of that kernel's other jobs. */
function join(group: Step, alone: Group, links: Task["after"], { kernelCost }: Fusion): boolean {
  if (!("jobs" in group) || alone.kind !== "map" || links.some(({ task }) => task.work.kind === "sink")) return false;
  const job = alone.jobs[0]!;
  const all = (property: keyof Read): boolean => links.every(({ read }) => read[property]);
  const cost = group.cost + (group.kind === "map" ? alone.cost : job.cost);
  const fits =
    group.kind === "matmul"
      ? links.length > 0 && all("ownRow") && cost <= EPILOGUE_COST
      : group.kind === "map" &&
        group.turns === alone.turns &&
        cost <= kernelCost &&
        all(group.turns === 1 ? "fixedRows" : group.turns === slicesOf(job.node.shape) ? "ownSlice" : "ownRow");
  if (!fits) return false;
  group.jobs.push(job);
  group.cost = cost;
  return true;
}

/** Each job joins the kernel of its latest input if it can, or else the newest kernel after that one that it fits. */
function fuseSegment(tasks: readonly Task[], fusion: Fusion): Step[] {
  const steps: Step[] = [];
  const positions = new Map<Task, number>();
  const sliced = new Set<Task>();
  for (const task of tasks) {
    const { work, after } = task;
    const follows = after.some((link) => link.read.ownSlice && sliced.has(link.task));
    if (work.kind === "map" && fusion.isSliced?.(work.node, follows)) sliced.add(task);
    const alone = work.kind === "repeat" ? work : groupOf(work, sliced.has(task), fusion);
    const latest = after.reduce((position, link) => Math.max(position, positions.get(link.task) ?? -1), -1);
    const linksTo = (position: number) => after.filter((link) => positions.get(link.task) === position);
    const joins = (position: number): boolean =>
      fusion.fuse && alone.kind !== "repeat" && join(steps[position]!, alone, linksTo(position), fusion);
    let position = latest >= 0 && joins(latest) ? latest : steps.findLastIndex((_, i) => i > latest && joins(i));
    if (position < 0) position = steps.push(alone) - 1;
    positions.set(task, position);
  }
  return steps;
}

/** A kernel that works along rows gets a segment to itself, with no lanes. */
export function schedule(jobs: readonly Job[], results: ReadonlySet<Buffer>, fusion: Fusion): Step[] {
  const tasks = tasksOf(jobs, results, fusion);
  assignPhases(tasks);
  const segments = new Map<string | Task, Task[]>();
  for (const task of tasks.toSorted((a, b) => a.phase - b.phase)) {
    getOrCreate(segments, task.lanes === undefined ? task : `${task.phase} ${task.lanes}`, () => []).push(task);
  }
  return [...segments.values()].map((members): Step => {
    const { work, lanes } = members[0]!;
    if (work.kind === "repeat" && lanes === undefined) return work;
    return { kind: "segment", lanes: lanes ?? 0, body: fuseSegment(members, fusion) };
  });
}
