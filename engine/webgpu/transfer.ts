// Copies between a program and a buffer of the caller's, on the GPU.

import type { Tensor } from "../tensor.ts";
import type { Connection } from "./connection.ts";
import type { GpuExecutable } from "./executable.ts";
import { COPY_DST, COPY_SRC } from "./flags.ts";

/** The caller's buffer has no padding, so rows that have any are copied one by one. */
export function transferFor({ plan, extentOf }: GpuExecutable, { submit }: Connection) {
  return (tensor: Tensor, other: GPUBuffer, isSource: boolean): void => {
    const { lanes, stride } = plan!.ports.get(tensor)!;
    const { buffer, offset, size } = extentOf(tensor);
    if (other.size < 4 * tensor.size || !(other.usage & (isSource ? COPY_SRC : COPY_DST))) {
      throw new RangeError(`The GPUBuffer needs ${4 * tensor.size} bytes and COPY_${isSource ? "SRC" : "DST"}`);
    }
    const bytes = lanes === stride ? size : 4 * lanes;
    submit((encoder) => {
      for (let row = 0; row * bytes < 4 * tensor.size; row++) {
        if (isSource) encoder.copyBufferToBuffer(other, row * bytes, buffer, offset + 4 * row * stride, bytes);
        else encoder.copyBufferToBuffer(buffer, offset + 4 * row * stride, other, row * bytes, bytes);
      }
    });
  };
}
