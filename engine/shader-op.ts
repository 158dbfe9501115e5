// `passport-options/shader`: a user's WGSL as an op. The same computation in tensor ops gives its shape, its gradient and
// its value off the GPU.

import { checkOptions } from "./arguments.ts";
import { Tensor } from "./tensor.ts";
import { type Shader, userKernelOf } from "./webgpu/user-kernel.ts";
import { MOST_WORKGROUPS } from "./webgpu/tuning.ts";

export interface ShaderOp<Inputs extends Tensor[]> {
  reference(...inputs: Inputs): Tensor;
  /** Has `main`. The inputs are read-only row-major arrays at `@group(0) @binding(0…)`, and the result follows them. */
  wgsl: string;
  /** The size of the dispatch, along up to three axes. */
  workgroups(...inputs: Inputs): number | readonly number[];
  /** The values of the shader's `override`s. */
  constants?(...inputs: Inputs): Record<string, number>;
}

const TYPES = { reference: "function", wgsl: "string", workgroups: "function", constants: "function" };

function checkFields(given: object): void {
  checkOptions("shaderOp", given, Object.keys(TYPES));
  for (const [name, type] of Object.entries(TYPES)) {
    const found = typeof Reflect.get(given, name);
    if (found !== type && (name !== "constants" || found !== "undefined")) {
      throw new TypeError(`The ${name} of shaderOp must be a ${type}, not ${found}`);
    }
  }
}

function checkWorkgroups(counts: number[]): number[] {
  const isCount = (count: number): boolean => Number.isInteger(count) && count >= 1 && count <= MOST_WORKGROUPS;
  if (counts.length >= 1 && counts.length <= 3 && counts.every(isCount)) return counts;
  throw new RangeError(
    `workgroups must give up to three whole numbers from 1 to ${MOST_WORKGROUPS}, not [${counts.join(", ")}]`,
  );
}

export function shaderOp<Inputs extends Tensor[]>(given: ShaderOp<Inputs>): (...inputs: Inputs) => Tensor {
  checkFields(given);
  return (...inputs) => {
    if (!inputs.every((input) => input instanceof Tensor)) throw new TypeError("A shaderOp takes tensors alone");
    const result = given.reference(...inputs);
    if (!(result instanceof Tensor)) throw new TypeError("The reference of shaderOp must give one tensor");
    // WebGPU cannot bind an empty array.
    if ([result, ...inputs].some(({ size }) => size === 0)) return result;
    const shader: Shader = {
      wgsl: given.wgsl,
      workgroups: checkWorkgroups([given.workgroups(...inputs)].flat()),
      constants: { ...given.constants?.(...inputs) },
      shape: result.shape,
    };
    const op = { kind: "shader", key: JSON.stringify(shader), kernel: userKernelOf(shader) } as const;
    return result.derive(op, [result, ...inputs], result.shape);
  };
}
