// Checks a user's WGSL against the reference, and times it beside the engine's kernel.

import { Sampler } from "../../../audit/check.ts";
import { benchmark, type Kernel } from "../../../bench/index.ts";
import type { Measurement } from "../../../bench/measure.ts";
import type { Tensor } from "../../../engine/index.ts";
import { shaderOp } from "../../../engine/shader-op.ts";
import { readList, readNumber } from "../../../pricing/host.ts";

export interface ShaderRequest {
  kind: "matmul" | "softmax";
  wgsl: string;
  /** Unchecked: the side of the square matrices, and the columns and rows of the result that one workgroup writes. */
  size: unknown;
  tile: unknown;
}

/** The user's kernel and then the engine's, or why the shader was not timed. */
export type ShaderResult = { rows: Measurement[] } | { fault: string };

export async function timeShader({ kind, wgsl, ...given }: ShaderRequest): Promise<ShaderResult> {
  const readCount = (value: unknown, name: string): number =>
    readNumber(value, name, { min: 1, max: 4096, integer: true });
  const size = readCount(given.size, "Size");
  const workgroups = readList(given.tile, "Tile", 2).map((side) => Math.ceil(size / readCount(side, "Tile")));
  const sampler = new Sampler(1);
  const inputs = (kind === "matmul" ? [0, 1] : [0]).map(() => sampler.variable([size, size]));
  const reference = (...[a, b]: Tensor[]): Tensor => (b ? a!.matmul(b) : a!.softmax(1));
  const own = shaderOp({ reference, wgsl, workgroups: () => workgroups, constants: () => ({ N: size }) });
  const work = kind === "matmul" ? { flops: 2 * size ** 3 } : { bytes: 8 * size ** 2 };
  const kernels: Kernel[] = [
    { name: "Yours", trace: () => own(...inputs), ...work, alwaysCheck: true },
    { name: "The engine's", trace: () => reference(...inputs), ...work },
  ];
  return benchmark(kernels, { backend: "webgpu" }).then(
    (rows) => ({ rows }),
    ({ message }: Error) => ({ fault: message }),
  );
}
