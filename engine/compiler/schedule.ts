// Orders jobs and fuses them. A segment is a run of kernels in which every lane depends only on itself, so its lanes
// can be split among threads, and a block of them can go through all its kernels while it is still in cache.

import { getOrCreate } from "../graph.ts";
import { rowsOf } from "../shape.ts";
import type { Buffer, Job, LoopJob, Read, TensorJob } from "./jobs.ts";
import type { Target } from "./target.ts";

/** One kernel. `unrolled` holds all its tensors' rows at once; `looped` and `matmul` take one row at a time. */
export interface Group {
  kind: "unrolled" | "looped" | "matmul" | "inner" | "rows";
  jobs: TensorJob[];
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

export type Step = Group | Repeat | Segment;

export type Fusion = Pick<Target, "kernelCost" | "unrolledRows"> & { fuse: boolean };

/** A job or a scheduled loop. It has `lanes` only if it can share a segment. */
interface Task {
  work: TensorJob | Repeat;
  lanes: number | undefined;
  reads: Read[];
  writes: Buffer[];
  after: { task: Task; read: Read; sameSegment: boolean }[];
  phase: number;
}

/** Unrolling a long sum for every row takes a shader compiler seconds, and gains nothing. */
const MOST_REPEATED_LOADS = 100;
/** An epilogue is repeated for every accumulator of a tile. */
const EPILOGUE_COST = 48;

function readsOf(jobs: readonly Job[]): Read[] {
  return jobs.flatMap((job) => (job.kind === "loop" ? readsOf(job.body) : job.reads));
}

function writesOf(jobs: readonly Job[]): Buffer[] {
  return jobs.flatMap((job) => (job.kind === "loop" ? writesOf(job.body) : [job.place.buffer]));
}

function loopTask({ loop, depth, body, carries, histories }: LoopJob, fusion: Fusion): Omit<Task, "after" | "phase"> {
  const writes = [...carries, ...histories];
  const steps = schedule(body, new Set(writes), fusion);
  const internal = new Set(writesOf(body));
  const reads = readsOf(body).filter(({ buffer }) => !internal.has(buffer) || carries.includes(buffer));
  const only =
    steps.length === 1 && steps[0]!.kind === "segment" && steps[0]!.lanes > 0 ? (steps[0] as Segment) : undefined;
  const lanewise = reads.every(({ buffer, ownLane }) => ownLane || !carries.includes(buffer)) ? only : undefined;
  // The first step must follow the initial values even where the body ignores them.
  reads.push(...carries.map((buffer) => ({ buffer, ownLane: true, ownRow: false, fixedRows: false })));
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
    const writes = job.kind === "loop" ? [...job.carries, ...job.histories] : [job.place.buffer];
    if (!writes.some((buffer) => needed.has(buffer))) continue;
    const task =
      job.kind === "loop"
        ? loopTask(job, fusion)
        : { work: job, lanes: job.kind === "rows" ? undefined : job.lanes, reads: job.reads, writes };
    for (const { buffer } of task.reads) needed.add(buffer);
    tasks.push({ ...task, after: [], phase: 0 });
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

function groupOf(job: TensorJob, { unrolledRows }: Fusion): Group {
  if (job.kind !== "map" && job.kind !== "sink") return { kind: job.kind, jobs: [job], cost: 0 };
  const rows = rowsOf(job.node.shape);
  return rows <= unrolledRows && (rows - 1) * job.reads.length <= MOST_REPEATED_LOADS
    ? { kind: "unrolled", jobs: [job], cost: rows * job.cost }
    : { kind: "looped", jobs: [job], cost: job.cost };
}

/** Adds a job to a kernel if it fits. `links` are its reads of that kernel's other jobs. */
function join(group: Step, job: TensorJob, links: Task["after"], fusion: Fusion): boolean {
  const alone = groupOf(job, fusion);
  if (!("jobs" in group) || (alone.kind !== "unrolled" && alone.kind !== "looped")) return false;
  if (links.some(({ task }) => task.work.kind === "sink")) return false;
  const inStep = rowsOf(group.jobs[0]!.node.shape) === rowsOf(job.node.shape) && links.every(({ read }) => read.ownRow);
  const cost = group.cost + (group.kind === "unrolled" ? alone.cost : job.cost);
  const fits =
    group.kind === "matmul"
      ? inStep && links.length > 0 && cost <= EPILOGUE_COST
      : group.kind === alone.kind &&
        cost <= fusion.kernelCost &&
        (group.kind === "looped" ? inStep : links.every(({ read }) => read.fixedRows));
  if (!fits) return false;
  group.jobs.push(job);
  group.cost = cost;
  return true;
}

/** Each job joins the kernel of its latest input if it can, or else the newest kernel after that one that it fits. */
function fuseSegment(tasks: readonly Task[], fusion: Fusion): Step[] {
  const steps: Step[] = [];
  const positions = new Map<Task, number>();
  for (const task of tasks) {
    const { work, after } = task;
    const latest = after.reduce((position, link) => Math.max(position, positions.get(link.task) ?? -1), -1);
    const joins = (position: number): boolean =>
      fusion.fuse &&
      work.kind !== "repeat" &&
      join(
        steps[position]!,
        work,
        after.filter((link) => positions.get(link.task) === position),
        fusion,
      );
    let position = latest >= 0 && joins(latest) ? latest : steps.findLastIndex((_, i) => i > latest && joins(i));
    if (position < 0) position = steps.push(work.kind === "repeat" ? work : groupOf(work, fusion)) - 1;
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
