// `passport-options/shader`: a user's WGSL as an op. The same computation in tensor ops gives its shape, its gradient and
// its value off the GPU.

import { checkOptions } from "./arguments.ts";
import { showShape } from "./shape.ts";
import { Tensor } from "./tensor.ts";
import { MOST_WORKGROUPS } from "./webgpu/tuning.ts";
import { userKernelOf } from "./webgpu/user-kernel.ts";

export interface ShaderOp<Inputs extends Tensor[]> {
  reference(...inputs: Inputs): Tensor;
  /** Has `main`. The inputs are read-only row-major arrays at `@group(0) @binding(0…)`, and the result follows them. */
  wgsl: string;
  /** The size of the dispatch, along up to three axes. */
  workgroups(...inputs: Inputs): number | readonly number[];
  /** The values of the shader's `override`s. */
  constants?(...inputs: Inputs): Record<string, number>;
}

const isCount = (count: number): boolean => Number.isInteger(count) && count >= 1 && count <= MOST_WORKGROUPS;

export function shaderOp<Inputs extends Tensor[]>(given: ShaderOp<Inputs>): (...inputs: Inputs) => Tensor {
  const { reference, wgsl, workgroups, constants = () => ({}) } = given;
  const fields = { reference, wgsl, workgroups, constants };
  checkOptions("shaderOp", given, Object.keys(fields));
  for (const [name, value] of Object.entries(fields)) {
    const type = name === "wgsl" ? "string" : "function";
    if (typeof value !== type) throw new TypeError(`The ${name} of shaderOp must be a ${type}, not ${typeof value}`);
  }
  return (...inputs) => {
    if (!inputs.every((input) => input instanceof Tensor)) throw new TypeError("A shaderOp takes tensors alone");
    const result = given.reference(...inputs);
    if (!(result instanceof Tensor)) throw new TypeError("The reference of shaderOp must give one tensor");
    // WebGPU cannot bind an empty array.
    if ([result, ...inputs].some(({ size }) => size === 0)) return result;
    const counts = [given.workgroups(...inputs)].flat();
    if (counts.length === 0 || counts.length > 3 || !counts.every(isCount)) {
      throw new RangeError(
        `workgroups must give up to three whole numbers from 1 to ${MOST_WORKGROUPS}, not ${showShape(counts)}`,
      );
    }
    const shader = { wgsl, workgroups: counts, constants: { ...given.constants?.(...inputs) }, shape: result.shape };
    const op = { kind: "shader", key: JSON.stringify(shader), kernel: userKernelOf(shader) } as const;
    return result.derive(op, [result, ...inputs], result.shape);
  };
}
