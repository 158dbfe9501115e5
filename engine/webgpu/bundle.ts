// Bundles a GPU's element-wise kernels, and whole loops of them, so that one invocation takes its lane through them all.
// A launch costs a GPU some microseconds, and what passes between the kernels of a bundle can stay in registers.

import type { Buffer } from "../compiler/jobs.ts";
import { type Bundle, type Group, groupsOf, type Step } from "../compiler/schedule.ts";
import { countUses } from "../graph.ts";
import {
  FULL_KERNEL,
  MOST_LOOP_CODE,
  MOST_OWN_WORDS,
  MOST_PLAIN_COST,
  MOST_STRAIGHT_CODE,
  MOST_TURNS_IN_A_LAUNCH,
  MOST_TURNS_IN_A_LOOP,
  MOST_TURNS_IN_SERIES,
  MOST_WORK_IN_A_LAUNCH,
  MOST_WORK_IN_SERIES,
} from "./tuning.ts";

interface Size {
  code: number;
  work: number;
  turns: number;
}

/** For one lane. It is infinite if a kernel needs the lanes to work together. */
export function sizeOf(steps: readonly Step[]): Size {
  const total = { code: 0, work: 0, turns: 0 };
  for (const step of steps) {
    if (step.kind !== "map" && step.kind !== "repeat") return { code: Infinity, work: Infinity, turns: Infinity };
    const [turns, once] =
      step.kind === "repeat"
        ? [step.steps, sizeOf(step.body)]
        : [step.turns, { code: step.cost, work: step.cost, turns: 0 }];
    total.code += once.code;
    total.work += turns * once.work;
    total.turns += turns * once.turns + (turns > 1 ? turns : 0);
  }
  return total;
}

/** How many steps of a loop with this body one invocation may take in one launch. It may be none. */
function stepsPerLaunch(body: readonly Step[]): number {
  const { code, work, turns } = sizeOf(body);
  const isTall = (step: Step): boolean => ("body" in step ? step.body.some(isTall) : step.turns > MOST_TURNS_IN_A_LOOP);
  if (code > MOST_LOOP_CODE || body.some(isTall)) return 0;
  return Math.floor(Math.min(MOST_WORK_IN_A_LAUNCH / work, MOST_TURNS_IN_A_LAUNCH / (turns + 1)));
}

function bundleSegment(steps: readonly Step[], fuse: boolean): Step[] {
  const bundled: Step[] = [];
  let open: Bundle | undefined;
  // Nothing in a segment reads its sums, so they can all wait until its end.
  for (const step of steps.toSorted((a, b) => Number(a.kind === "inner") - Number(b.kind === "inner"))) {
    // Where memory is all that counts, an invocation takes a quad, with loads and stores that are four words wide.
    const isPlain =
      step.kind === "map" &&
      step.cost <= MOST_PLAIN_COST &&
      step.turns * step.jobs[0]!.lanes >= FULL_KERNEL &&
      step.turns > MOST_TURNS_IN_SERIES;
    const isShort =
      !isPlain &&
      step.kind === "map" &&
      (step.turns <= MOST_TURNS_IN_SERIES || sizeOf([step]).work <= MOST_WORK_IN_SERIES);
    if (isShort && fuse) {
      if (!open || sizeOf([...open.body, step]).code > MOST_STRAIGHT_CODE) {
        bundled.push((open = { kind: "bundle", body: [], mostSteps: 1 }));
      }
      open.body.push(step);
      continue;
    }
    open = undefined;
    const most = step.kind === "repeat" && fuse ? stepsPerLaunch(step.body) : 0;
    if ((step.kind === "map" && !isPlain) || most > 0) bundled.push({ kind: "bundle", body: [step], mostSteps: most });
    else bundled.push(step.kind === "repeat" ? { ...step, body: bundleSegment(step.body, fuse) } : step);
  }
  return bundled;
}

/** A loop that is in a bundle is all that is in it. */
export function bundle(steps: readonly Step[], fuse: boolean): Step[] {
  return steps.map((step) =>
    "body" in step ? { ...step, body: (step.kind === "segment" ? bundleSegment : bundle)(step.body, fuse) } : step,
  );
}

/** Registers have no addresses, so what a loop over turns or a look-up indexes has to be in memory. */
function indexedIn(step: Step): Buffer[] {
  return groupsOf([step])
    .flatMap(({ jobs, turns }) =>
      jobs.flatMap(({ place, reads }) => (turns > 1 ? [place, ...reads] : reads.filter(({ fixedRows }) => !fixedRows))),
    )
    .flatMap(({ buffer }) => (buffer.rows > 1 ? buffer : []));
}

/** Those of `candidates` that one bundle alone touches, as far as they fit in its registers. */
export function ownBuffers(steps: readonly Step[], candidates: (step: Step) => Buffer[]): Buffer[] {
  const launchesOf = (list: readonly Step[]): (Group | Bundle)[] =>
    list.flatMap((step) => (step.kind === "segment" || step.kind === "repeat" ? launchesOf(step.body) : [step]));
  const launches = launchesOf(steps).map((step) => ({ step, buffers: [...new Set(candidates(step))] }));
  const uses = countUses(launches.map(({ buffers }) => buffers));
  return launches.flatMap(({ step, buffers }) => {
    let words = 0;
    const indexed = new Set(indexedIn(step));
    const alone = step.kind === "bundle" ? buffers.filter((x) => uses.get(x) === 1 && !indexed.has(x)) : [];
    return alone.filter(({ rows }) => (words += rows) <= MOST_OWN_WORDS);
  });
}
