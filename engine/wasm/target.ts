// What the compiler needs to know about a processor.

import { type Addresses, columnOf, type Context } from "../compiler/addresses.ts";
import { type Buffer, positionIn } from "../compiler/jobs.ts";
import { type Kernel, kernelOf } from "../compiler/kernels.ts";
import { isScattered } from "../compiler/lower.ts";
import type { Compiler } from "../compiler/plan.ts";
import type { Address, Index } from "../compiler/scalar.ts";
import type { Group } from "../compiler/schedule.ts";
import { isFusedProduct, type Target } from "../compiler/target.ts";
import { lanesOf, powerOfTwoAbove, roundUp, type Shape } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import { HEAP_BYTES } from "./layout.ts";
import {
  ALIASED_LANES,
  CACHE_LINE_WORDS,
  NARROWEST_BLOCK,
  PACKED_DEPTH,
  PACKED_HEIGHT,
  SCRATCH_WORDS,
  SPANS_A_THREAD,
  STREAMED_DEPTH,
  STREAMED_HEIGHT,
  STREAMED_PART,
  STREAMED_WORDS,
  UNCACHED_BLOCK,
  WIDEST_BLOCK,
} from "./tuning.ts";

const UNROLLING = { rows: 4, loads: 100, product: { entries: 64, depth: 8 } };

const sidesOf: Target["sidesOf"] = (a, b, { copied, contiguous }) => {
  /** A left side is read a word at a time, in any order, but should not need a division to find each word. */
  function withPlainAddresses(x: Tensor): Tensor {
    const { op, inputs } = x;
    if (op.kind === "transpose") return withPlainAddresses(inputs[0]!).transpose(op.axes);
    return op.kind === "concat" || (op.kind === "reshape" && isScattered(inputs[0]!)) ? copied(x) : x;
  }
  if (isFusedProduct(a, UNROLLING)) return [a, b];
  const [height, depth] = a.shape.slice(-2) as [number, number];
  const isPacked = depth >= PACKED_DEPTH && height >= PACKED_HEIGHT && b.op.kind === "variable";
  return [withPlainAddresses(a), isPacked ? copied(b) : contiguous(b)];
};

/** Offsets and strides are part of the code. A load is kept inside its buffer, since going outside the memory would trap. */
function addressesOf(context: Context): Addresses {
  const { algebra, memory } = context;
  function addressOf(buffer: Buffer, row: Index, lane: Index): Address {
    const { bank, offset, stride } = memory.placements.get(buffer)!;
    return { bank, index: columnOf(context, buffer, lane).plus(row, stride).plus(offset) };
  }
  return {
    target: (place, row, lane) => addressOf(place.buffer, row.plus(place.row), lane),
    element(source, place, row, lane) {
      const { buffer } = place;
      const { offset, stride } = memory.placements.get(buffer)!;
      const address = addressOf(buffer, ...positionIn(source, place, row, lane));
      return algebra.load(address, buffer.dtype, offset + buffer.rows * stride - 1);
    },
  };
}

/** Each lane adds its terms in order. Unless a quad's four entries are adjacent, every term becomes a row. */
function scatter(values: Tensor, indices: Tensor, table: Shape): Tensor {
  const scattered = (inputs: Tensor[], shape: Shape) => values.derive({ kind: "scatter", name: "add" }, inputs, shape);
  const isSameAcrossLanes = indices.op.kind === "broadcast" && lanesOf(indices.inputs[0]!.shape) === 1;
  if (isSameAcrossLanes && lanesOf(table) === lanesOf(values.shape)) return scattered([values, indices], table);
  const inRows = [values, indices].map((x) => x.reshape([...x.shape, 1]));
  return scattered(inRows, [...table, 1]).reshape(table);
}

/** The widest block whose scratch memory, and whose part of each product's right side, stay in cache. */
function fittingLanes(scratchRows: number, products: readonly Shape[]): number {
  const rows = Math.max(scratchRows, ...products.map(lanesOf));
  if (rows === 0) return UNCACHED_BLOCK;
  const isPart = (left: Shape): boolean =>
    left.length > 2 && left.at(-2)! <= STREAMED_HEIGHT && lanesOf(left) === STREAMED_PART;
  if (products.length > 0 && products.every(isPart)) return powerOfTwoAbove(STREAMED_WORDS / rows);
  return Math.min(powerOfTwoAbove(SCRATCH_WORDS / rows), WIDEST_BLOCK);
}

export function targetOf(relaxed: boolean, threads: number): Compiler<Kernel> {
  return {
    codeOf: (primitive) => (relaxed && primitive.relaxedWasm) || primitive.wasm,
    // The processor overlaps the iterations of a short loop. A long one waits on its own chain of instructions.
    kernelCost: 48,
    // Some tenths of a second, in which no signal is heard.
    longestLoop: 1e9,
    unrolling: () => UNROLLING,
    mostCopies: Infinity,
    lanesInATurn: 4,
    sidesOf,
    depthOfPart: ({ height, depth }) =>
      height <= STREAMED_HEIGHT && depth >= STREAMED_DEPTH ? STREAMED_PART : Infinity,
    scatter,
    strideOf: (lanes) => roundUp(lanes, 4) + (lanes % ALIASED_LANES === 0 ? CACHE_LINE_WORDS : 0),
    spanOf: (lanes) => Math.min(Math.max(powerOfTwoAbove(lanes / 32), 64), 16_384),
    bank: { words: HEAP_BYTES / 4, count: 2, alignment: CACHE_LINE_WORDS },
    blockOf({ lanes, span, scratchRows, products, sums }) {
      const fitting = fittingLanes(scratchRows, products);
      const share = threads === 1 ? Infinity : powerOfTwoAbove(lanes / (SPANS_A_THREAD * threads));
      return Math.min(Math.max(fitting, NARROWEST_BLOCK), sums ? span : Math.max(span, share));
    },
    launchOf: (step, context) => kernelOf(step as Group, context, addressesOf(context)),
  };
}
