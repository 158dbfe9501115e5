// What a GPU launches: a kernel or a bundle of them, with the memory that it touches.

import type { Context } from "../compiler/addresses.ts";
import type { Element } from "../compiler/elements.ts";
import type { Buffer, Place } from "../compiler/jobs.ts";
import { type Kernel, kernelOf, labelOf, type Launch, type Repeat } from "../compiler/kernels.ts";
import { loadsOf, type MemoryPlan } from "../compiler/memory.ts";
import { type Region, regionOf } from "../compiler/overlap.ts";
import { type Bundle, type Group, groupsOf, type Step } from "../compiler/schedule.ts";
import { ShaderAddresses } from "./addresses.ts";
import { sizeOf } from "./bundle.ts";

export interface BundleKernel extends Launch {
  kind: "bundle";
  body: Repeat<Kernel>["body"];
  mostSteps: number;
  addresses: ShaderAddresses;
  /** An element of one of `addresses.staged`, from where it is stored. */
  staged: Element;
}

export type Footprint = Record<"reads" | "writes", Region[]>;
export type GpuLaunch = (Kernel | BundleKernel) & Footprint;

function footprintOf(step: Step, { placements }: MemoryPlan): Footprint {
  const groups = groupsOf([step]);
  const regionsOf = (buffers: Buffer[]): Region[] =>
    [...new Set(buffers)].flatMap((buffer) => {
      const at = placements.get(buffer);
      return at ? [regionOf(buffer, at)] : [];
    });
  const written = groups.flatMap(({ jobs }) => jobs.map(({ place }) => place.buffer));
  return { reads: regionsOf(groups.flatMap(loadsOf)), writes: regionsOf(written) };
}

function bundleOf({ kind, body, mostSteps }: Bundle, context: Context, lanes: number): BundleKernel {
  const addresses = new ShaderAddresses(context, lanes > 1);
  const kernelsOf = (steps: readonly Step[]): BundleKernel["body"] =>
    steps.map((step) =>
      step.kind === "repeat"
        ? { ...step, body: kernelsOf(step.body) }
        : kernelOf(step as Group, context, addresses, true),
    );
  const direct = new ShaderAddresses(context);
  const staged: Element = (node, row, lane) => direct.element(node, context.places.get(node) as Place, row, lane);
  const jobs = groupsOf(body).flatMap(({ jobs }) => jobs);
  const label = labelOf(jobs, context);
  return { kind, label, work: sizeOf(body).work, body: kernelsOf(body), mostSteps, addresses, staged };
}

export function launchOf(step: Group | Bundle, context: Context, lanes: number): GpuLaunch {
  const byLane = step.kind === "inner" || step.kind === "scatter";
  const kernel =
    step.kind === "bundle"
      ? bundleOf(step, context, lanes)
      : kernelOf(step, context, new ShaderAddresses(context), byLane);
  return { ...kernel, ...footprintOf(step, context.memory) };
}
