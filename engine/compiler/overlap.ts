// Checks a memory plan: no store may land on a buffer that is still live. Each buffer's life is worked out afresh from
// the kernels' jobs, so that a mistake of the planner is not repeated here.

import { getOrCreate } from "../graph.ts";
import type { Buffer } from "./jobs.ts";
import { type Placement, SCRATCH_BANK } from "./memory.ts";
import type { Step } from "./schedule.ts";

/** From `start` up to `end`: moments of a run, or words of a bank. */
interface Interval {
  start: number;
  end: number;
}

const intersect = (a: Interval, b: Interval): boolean => Math.max(a.start, b.start) < Math.min(a.end, b.end);

/** The words of memory that a buffer has. */
export type Region = Interval & { bank: number };

export function regionOf({ rows }: Buffer, { bank, offset, stride }: Placement): Region {
  return { bank, start: offset, end: offset + rows * stride };
}

export const overlap = (a: Region, b: Region): boolean => a.bank === b.bank && intersect(a, b);

export function checkOverlap(steps: readonly Step[], pinned: readonly Buffer[], placements: Map<Buffer, Placement>) {
  const lives = new Map(pinned.map((buffer): [Buffer, Interval] => [buffer, { start: 0, end: Infinity }]));
  let now = 0;
  /** Lengthens the life of each buffer that the step needs from its start to its end, and gives all that it touches. */
  function visit(step: Step): Set<Buffer> {
    const start = now++;
    const touched = new Set<Buffer>();
    const touch = (buffer: Buffer) => placements.has(buffer) && touched.add(buffer);
    if ("jobs" in step)
      for (const { place, reads } of step.jobs) [place, ...reads].forEach(({ buffer }) => touch(buffer));
    else for (const inner of step.body) visit(inner).forEach(touch);
    for (const buffer of touched) {
      const life = getOrCreate(lives, buffer, () => ({ start, end: now }));
      // A segment's blocks are at all its kernels at once. What enters or leaves a loop must outlast every step.
      const isNeeded =
        "jobs" in step ||
        (step.kind === "segment" && placements.get(buffer)!.bank !== SCRATCH_BANK) ||
        (step.kind === "repeat" && (life.start < start || life.end > now));
      if (isNeeded) lives.set(buffer, { start: Math.min(life.start, start), end: Math.max(life.end, now) });
    }
    return touched;
  }
  // Only the first pass finds out what leaves each loop.
  for (let pass = 0; pass < 2; pass++, now = 0) steps.forEach(visit);

  let live: { region: Region; life: Interval }[] = [];
  for (const [buffer, life] of [...lives].sort((a, b) => a[1].start - b[1].start)) {
    const region = regionOf(buffer, placements.get(buffer)!);
    live = live.filter((other) => intersect(life, other.life));
    if (live.some((other) => overlap(region, other.region))) {
      throw new Error("The compiler is at fault: it stores over a live buffer");
    }
    live.push({ region, life });
  }
}
