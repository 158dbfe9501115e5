// Plans memory once for a whole program. A buffer that only one segment touches holds just one block of lanes, in
// scratch memory, and one that only one bundle touches needs no memory. Buffers whose lives do not overlap share their room.

import { LimitError } from "../errors.ts";
import { countUses, getOrCreate } from "../graph.ts";
import { roundUp } from "../shape.ts";
import { LONGEST_UNSHARED_SIDE } from "../tuning.ts";
import type { Buffer } from "./jobs.ts";
import { type Group, groupsOf, type Segment, type Step } from "./schedule.ts";
import type { Target } from "./target.ts";

export const SCRATCH_BANK = 0;

/** In words. */
export interface Placement {
  bank: number;
  offset: number;
  stride: number;
}

export interface MemoryPlan {
  /** A buffer that is never loaded has no placement, and is never stored. */
  placements: Map<Buffer, Placement>;
  /** Nor has one that each invocation of a bundle keeps to itself. */
  own: Set<Buffer>;
  /** The words in each bank. */
  banks: number[];
  /** The lanes in each segment's block, and in its span. */
  blocks: Map<Segment, [block: number, span: number]>;
}

/** Picks the buffers that need no memory, among the `candidates` that each step touches. */
export type OwnBuffers = (steps: readonly Step[], candidates: (step: Step) => Buffer[]) => Buffer[];

export function loadsOf({ jobs }: Group): Buffer[] {
  const fused = new Set(jobs.filter(({ kind }) => kind !== "sink").map(({ place }) => place.buffer));
  return jobs.flatMap(({ reads }) => reads.map(({ buffer }) => buffer)).filter((buffer) => !fused.has(buffer));
}

/** Gives each buffer a slot, which is the smallest free one that fits or else a new one. `moments` lists the buffers in use. */
function shareSlots<Slot extends { size: number }>(
  moments: Buffer[][],
  sizeOf: (buffer: Buffer) => number,
  newSlot: (size: number) => Slot,
): Map<Buffer, Slot> {
  const lastUse = new Map(moments.flatMap((buffers, moment) => buffers.map((buffer) => [buffer, moment] as const)));
  const slots = new Map<Buffer, Slot>();
  const free: Slot[] = [];
  moments.forEach((buffers, moment) => {
    for (const buffer of buffers) {
      getOrCreate(slots, buffer, () => {
        const found = free.findIndex(({ size }) => size >= sizeOf(buffer) && size <= 4 * sizeOf(buffer));
        return found < 0 ? newSlot(sizeOf(buffer)) : free.splice(found, 1)[0]!;
      });
    }
    for (const buffer of new Set(buffers)) if (lastUse.get(buffer) === moment) free.push(slots.get(buffer)!);
    free.sort((a, b) => a.size - b.size);
  });
  return slots;
}

export function planMemory(
  steps: readonly Step[],
  pinned: readonly Buffer[],
  target: Target,
  ownBuffers?: OwnBuffers,
): MemoryPlan {
  const loaded = new Set([...pinned, ...groupsOf(steps).flatMap(loadsOf)]);
  const touchedBy = (group: Group): Buffer[] => [
    ...loadsOf(group),
    ...group.jobs
      .filter(({ kind, place }) => kind === "sink" || loaded.has(place.buffer))
      .map(({ place }) => place.buffer),
  ];
  const segments: Segment[] = [];
  /** A whole segment is one moment, because its blocks are at different kernels at the same time. */
  const momentsOf = (list: readonly Step[]): Buffer[][] =>
    list.flatMap((step) => {
      if (step.kind === "repeat") return [step.lasting, ...momentsOf(step.body), step.lasting];
      if (step.kind === "bundle") return momentsOf(step.body);
      if (step.kind !== "segment") return [touchedBy(step)];
      segments.push(step);
      return [[...new Set(momentsOf(step.body).flat())]];
    });
  const kept = [...pinned];
  const moments = [kept, ...momentsOf(steps), kept];
  const uses = countUses(moments);
  const isScratch = (buffer: Buffer): boolean => uses.get(buffer) === 1;
  const own = new Set(ownBuffers?.(steps, (step) => groupsOf([step]).flatMap(touchedBy).filter(isScratch)));
  // Kernels whose buffers share room must run in turn. So where kernels can run side by side, small buffers keep theirs.
  for (const buffer of ownBuffers ? uses.keys() : []) {
    if (!own.has(buffer) && Math.max(buffer.rows, buffer.lanes) <= LONGEST_UNSHARED_SIDE) {
      uses.delete(buffer);
      kept.push(buffer);
    }
  }

  const plan: MemoryPlan = { placements: new Map(), own, banks: [0], blocks: new Map() };
  const { words, count, alignment } = target.bank;
  const checkSize = (size: number, most = words, subject = "One buffer"): number => {
    if (size <= most) return size;
    throw new LimitError(`${subject} needs ${4 * size} bytes, above this device's limit of ${4 * most}`);
  };
  for (const segment of segments) {
    let scratchRows = 0;
    const inScratch = momentsOf(segment.body).map((buffers) => buffers.filter((x) => isScratch(x) && !own.has(x)));
    const slots = shareSlots(
      inScratch,
      ({ rows }) => rows,
      (size) => ({ size, row: (scratchRows += size) - size }),
    );
    const { lanes } = segment;
    const span = target.spanOf(lanes);
    const groups = groupsOf(segment.body);
    const sums = groups.some(({ kind }) => kind === "inner");
    const products = groups.flatMap(({ kind, jobs }) => (kind === "matmul" ? [jobs[0]!.node.inputs[0]!.shape] : []));
    const block = Math.min(target.blockOf({ lanes, span, scratchRows, products, sums }), roundUp(lanes, 4));
    for (const [buffer, { row }] of slots)
      plan.placements.set(buffer, { bank: SCRATCH_BANK, offset: row * block, stride: block });
    plan.banks[SCRATCH_BANK] = Math.max(plan.banks[SCRATCH_BANK]!, checkSize(scratchRows * block));
    // A thread takes a span of whole blocks, unless the span is that of a partial sum.
    plan.blocks.set(segment, [block, sums ? span : Math.max(span, block)]);
  }

  const newSlot = (size: number) => {
    checkSize(size);
    const found = plan.banks.findIndex((used, bank) => bank !== SCRATCH_BANK && used + size <= words);
    const bank = found < 0 ? plan.banks.push(0) - 1 : found;
    checkSize((bank - 1) * words + size, (count - 1) * words, "The program");
    return { size, bank, offset: (plan.banks[bank]! += size) - size };
  };
  const shared = moments.map((buffers) => buffers.filter((buffer) => !isScratch(buffer)));
  const wordsOf = ({ rows, lanes }: Buffer): number => roundUp(rows * target.strideOf(lanes), alignment);
  for (const [buffer, { bank, offset }] of shareSlots(shared, wordsOf, newSlot)) {
    plan.placements.set(buffer, { bank, offset, stride: target.strideOf(buffer.lanes) });
  }
  return plan;
}
