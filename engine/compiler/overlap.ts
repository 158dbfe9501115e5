// Checks a memory plan: no store may land on a buffer that is still live. Each buffer's life is worked out afresh from
// the kernels' jobs, so that a mistake of the planner is not repeated here.

import type { Buffer } from "./jobs.ts";
import { type Placement, SCRATCH_BANK } from "./memory.ts";
import type { Step } from "./schedule.ts";

/** From the first kernel that needs a buffer to the last. */
type Life = [first: number, last: number];
type Placements = ReadonlyMap<Buffer, Placement>;

function livesOf(steps: readonly Step[], pinned: readonly Buffer[], placements: Placements): Map<Buffer, Life> {
  const lives = new Map(pinned.map((buffer): [Buffer, Life] => [buffer, [0, Infinity]]));
  function keep(buffer: Buffer, [first, last]: Life): void {
    const life = lives.get(buffer) ?? [first, last];
    lives.set(buffer, [Math.min(life[0], first), Math.max(life[1], last)]);
  }
  const scopes: [step: Step, touched: Buffer[], life: Life][] = [];
  let now = 0;
  function visit(step: Step): Buffer[] {
    const first = ++now;
    if ("jobs" in step) {
      const touched = step.jobs.flatMap(({ place, reads }) => [place, ...reads].map(({ buffer }) => buffer));
      const inMemory = touched.filter((buffer) => placements.has(buffer));
      for (const buffer of inMemory) keep(buffer, [now, now]);
      return inMemory;
    }
    const touched = step.body.flatMap(visit);
    scopes.push([step, touched, [first, now]]);
    return touched;
  }
  steps.forEach(visit);

  for (const [{ kind }, touched, scope] of scopes) {
    for (const buffer of touched) {
      const [first, last] = lives.get(buffer)!;
      // What enters or leaves a loop must outlast every step. A segment's blocks are at all its kernels at once.
      if (kind === "repeat" && (first < scope[0] || last > scope[1])) keep(buffer, scope);
      if (kind === "segment" && placements.get(buffer)!.bank !== SCRATCH_BANK) keep(buffer, scope);
    }
  }
  return lives;
}

export function checkOverlap(steps: readonly Step[], pinned: readonly Buffer[], placements: Placements): void {
  let live: { bank: number; offset: number; end: number; last: number }[] = [];
  for (const [buffer, [first, last]] of [...livesOf(steps, pinned, placements)].sort(([, a], [, b]) => a[0] - b[0])) {
    const { bank, offset, stride } = placements.get(buffer)!;
    const end = offset + buffer.rows * stride;
    live = live.filter((other) => other.last >= first);
    if (live.some((other) => other.bank === bank && Math.max(offset, other.offset) < Math.min(end, other.end))) {
      throw new Error("The compiler is at fault: its memory plan stores over a buffer that is still in use");
    }
    live.push({ bank, offset, end, last });
  }
}
