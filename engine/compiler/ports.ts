// How the host's row-major values go in and out of a compiled program's padded rows.

import type { Values } from "../shape.ts";
import type { Tensor } from "../tensor.ts";
import { SHORTEST_BULK_COPY } from "../tuning.ts";
import type { Placement } from "./memory.ts";

/** Where the host finds a variable or an output. An updated variable moves by `swing` words in odd runs. */
export interface Port extends Placement {
  rows: number;
  lanes: number;
  swing: number;
}

/** The typed array that holds a tensor's values on a compiled back end. */
export function arrayTypeOf({ dtype }: Tensor): Float32ArrayConstructor | Uint32ArrayConstructor {
  return dtype === "float32" ? Float32Array : Uint32Array;
}

function copyRows({ rows, lanes }: Port, from: Values, fromStride: number, to: Values, toStride: number): void {
  if (fromStride === toStride) return to.set(from);
  for (let row = 0; row < rows; row++) {
    const start = row * fromStride;
    const end = row * toStride;
    if (lanes >= SHORTEST_BULK_COPY) to.set(from.subarray(start, start + lanes), end);
    else for (let lane = 0; lane < lanes; lane++) to[end + lane] = from[start + lane]!;
  }
}

/** Lays row-major values out in padded rows. */
export function pad(port: Port, values: Values, padded: Values): void {
  copyRows(port, values, port.lanes, padded, port.stride);
}

export function unpad(port: Port, padded: Values, values: Values): Values {
  copyRows(port, padded, port.stride, values, port.lanes);
  return values;
}
