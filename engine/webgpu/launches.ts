// What a GPU launches: a kernel or a bundle of them, with the memory that it touches.

import type { Entry } from "../../shaders/frame.ts";
import type { Context } from "../compiler/addresses.ts";
import type { Buffer } from "../compiler/jobs.ts";
import { type Kernel, kernelOf, labelOf, type Launch, type Repeat } from "../compiler/kernels.ts";
import { loadsOf } from "../compiler/memory.ts";
import { type Region, regionOf } from "../compiler/overlap.ts";
import { type Bundle, type Group, groupsOf, type Step } from "../compiler/schedule.ts";
import { addressesOf, type ShaderAddresses } from "./addresses.ts";
import { sizeOf } from "./bundle.ts";

export interface BundleKernel extends Launch {
  kind: "bundle";
  body: Repeat<Kernel>["body"];
  mostSteps: number;
  addresses: ShaderAddresses;
}

export type Footprint = Record<"reads" | "writes", Region[]>;
/** The fewest and the most invocations in one. A device without subgroups has 1 and Infinity. */
export type Subgroup = readonly [fewest: number, most: number];
export type GpuLaunch = (Kernel | BundleKernel) & Footprint & { subgroup: Subgroup; entry: Entry };

export function launchOf(step: Group | Bundle, context: Context, lanes: number, subgroup: Subgroup): GpuLaunch {
  const groups = groupsOf([step]);
  const jobs = groups.flatMap(({ jobs }) => jobs);
  const { op } = jobs[0]!.node;
  // The job of any other kind of step only copies the result.
  if (op.kind === "shader" && step.kind === "rows")
    return op.kernel.launch(jobs[0] as never, context as never) as GpuLaunch;

  const addresses = addressesOf(context, step.kind === "bundle" && lanes > 1);
  const kernelsOf = (steps: readonly Step[]): BundleKernel["body"] =>
    steps.map((step) =>
      step.kind === "repeat"
        ? { ...step, body: kernelsOf(step.body) }
        : kernelOf(step as Group, context, addresses, true),
    );
  const entry =
    step.kind === "scatter" ? "atomic<u32>" : step.kind === "bundle" || step.kind === "inner" ? "u32" : "vec4u";
  const kernel =
    step.kind === "bundle"
      ? { ...step, label: labelOf(jobs, context), work: sizeOf(step.body).work, body: kernelsOf(step.body), addresses }
      : kernelOf(step, context, addresses, entry !== "vec4u");

  const regionsOf = (buffers: Buffer[]): Region[] =>
    [...new Set(buffers)].flatMap((buffer) => {
      const at = context.memory.placements.get(buffer);
      return at ? [regionOf(buffer, at)] : [];
    });
  const [reads, writes] = [groups.flatMap(loadsOf), jobs.map(({ place }) => place.buffer)].map(regionsOf) as [
    Region[],
    Region[],
  ];
  return { ...kernel, reads, writes, subgroup, entry };
}
