// What the compiler needs to know about a GPU. Each lane is an invocation with registers to spare, and memory and
// launches are dear.

import { WORKGROUP } from "../../shaders/sizes.ts";
import type { Compiler } from "../compiler/plan.ts";
import { isBatched } from "../products.ts";
import { powerOfTwoAbove, roundUp, sumOf } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import { bundle, ownBuffers } from "./bundle.ts";
import { type GpuLaunch, launchOf } from "./launches.ts";
import { scatter } from "./scatter.ts";
import {
  BINDING_BYTES,
  FULL_KERNEL,
  RECOMPUTED_COST,
  RECOMPUTED_DEPTH,
  RECOMPUTED_HEIGHT,
  SCRATCH_WORDS,
  SHALLOWEST_PART,
} from "./tuning.ts";

/**
 * A loop's body is unrolled further, so that one invocation can run it all and keep its tensors in registers. 17 × 17
 * entries are those of a layer of 16 with its bias. A product with few results then shares a dispatch with others.
 */
const UNROLLING = {
  straight: { rows: 4, loads: 100, product: { entries: 289, depth: 64, results: 2048 } },
  inLoop: { rows: 16, loads: 8192, product: { entries: 4096, depth: 256 } },
};

/**
 * The tall tensors among `nodes` that take fewer instructions to compute than a trip to a GPU's memory is worth: a
 * network's first hidden layer, and the cotangent of its last. Whatever reads one computes it again.
 */
function cheapToRecompute(nodes: readonly Tensor[]): Set<Tensor> {
  const costs = new Map<Tensor, number>();
  for (const node of nodes) {
    const { op, inputs } = node;
    const [height = 0, depth = 0] = op.kind === "matmul" ? inputs[0]!.shape.slice(-2) : [];
    if (height > RECOMPUTED_HEIGHT && depth <= RECOMPUTED_DEPTH) costs.set(node, depth);
    const inherited = sumOf(inputs, (input) => costs.get(input) ?? 0);
    const isSimple = op.kind === "elementwise" && ["add", "relu", "wherePositive"].includes(op.name);
    if (isSimple && inherited > 0 && inherited < RECOMPUTED_COST) costs.set(node, inherited + 1);
  }
  return new Set(costs.keys());
}

/**
 * A small product, and what follows from it, takes a turn for each slice. One asset's pass through a network then stays
 * in registers, and the code does not grow with the assets.
 */
function isSliced({ op, shape, inputs }: Tensor, follows: boolean): boolean {
  return shape.length === 3 && (follows || (op.kind === "matmul" && !isBatched(inputs[0]!)));
}

export function targetOf({ limits, adapterInfo, features }: GPUDevice): Compiler<GpuLaunch> {
  const { subgroupMinSize = 1, subgroupMaxSize = Infinity } = features.has("subgroups") ? adapterInfo : {};
  return {
    codeOf: (primitive) => primitive.wgsl,
    runsWgsl: true,
    kernelCost: 4000,
    // A dispatch takes a long loop in laps.
    longestLoop: Infinity,
    unrolling: (inLoop) => UNROLLING[inLoop ? "inLoop" : "straight"],
    recomputed: cheapToRecompute,
    isSliced,
    // A driver may take minutes over a thousand copies. In small batches of one form, they share a shader.
    mostCopies: 32,
    lanesInATurn: WORKGROUP,
    sidesOf: (a, b, { contiguous }) => [a, contiguous(b)],
    // An invocation has up to 64 outputs. Few outputs would leave a GPU idle, unless each part of the depth has its own.
    depthOfPart: ({ depth, size }) => Math.max(SHALLOWEST_PART, powerOfTwoAbove((depth * size) / FULL_KERNEL)),
    scatter,
    strideOf: (lanes) => roundUp(lanes, 4),
    // Each span is a workgroup, whose invocations take 16 quads each. That is about as long as a launch.
    spanOf: () => 4096,
    bank: {
      // Addresses are uint32, and so are the counts of bytes in some drivers.
      words: Math.floor(Math.min(limits.maxStorageBufferBindingSize, limits.maxBufferSize, 2 ** 31) / 16) * 4,
      count: limits.maxStorageBuffersPerShaderStage,
      alignment: BINDING_BYTES / 4,
    },
    blockOf({ span, scratchRows, sums }) {
      const unit = sums ? span : 4;
      return unit * Math.max(1, Math.floor(SCRATCH_WORDS / scratchRows / unit));
    },
    bundle,
    ownBuffers,
    launchOf: (...step) => launchOf(...step, [subgroupMinSize, subgroupMaxSize]),
  };
}
