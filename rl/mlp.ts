// Multi-layer perceptrons, as plain functions of named tensors: `name.0.weight`, `name.0.bias`, `name.1.weight`, ….

import { type Random, type Shape, type Tensor, type Tensors, variable, variableFrom } from "../engine/internals.ts";
import type { Activation } from "./settings.ts";

/**
 * New variables. `sizes` runs from the inputs to the outputs. `copies` is a leading shape, for many networks in one
 * tensor.
 */
export function initMlp(name: string, sizes: readonly number[], random: Random, copies: Shape = []): Tensors {
  /** The last layer starts small, so that a policy starts near uniform and a critic near 0. */
  const OUTPUT_GAIN = 0.1;
  const parameters: Tensors = {};
  sizes.slice(1).forEach((outputs, layer) => {
    const inputs = sizes[layer]!;
    const isLast = layer === sizes.length - 2;
    const draw = (part: string, shape: Shape, bound: number): Tensor =>
      variableFrom(
        random
          .stream(`${name}.${layer}.${part}`)
          .uniform([...copies, ...shape])
          .mulAdd(2 * bound, -bound),
      );
    const bound = Math.sqrt(3 / inputs);
    parameters[`${name}.${layer}.weight`] = draw("weight", [outputs, inputs], isLast ? OUTPUT_GAIN * bound : bound);
    parameters[`${name}.${layer}.bias`] = isLast
      ? variable([...copies, outputs])
      : draw("bias", [outputs], 1 / Math.sqrt(inputs));
  });
  return parameters;
}

/** [inputs, ...batch] → [outputs, ...batch] */
export function mlp(
  name: string,
  parameters: Tensors,
  input: Tensor,
  activation: Activation | ((x: Tensor) => Tensor) = "relu",
): Tensor {
  const activate = typeof activation === "function" ? activation : (x: Tensor): Tensor => x[activation]();
  let values = input;
  for (let layer = 0; parameters[`${name}.${layer}.weight`]; layer++) {
    const [weight, bias] = [parameters[`${name}.${layer}.weight`]!, parameters[`${name}.${layer}.bias`]!];
    const column = bias.reshape(input.shape.map((_, axis) => (axis === 0 ? bias.size : 1)));
    values = weight.matmul(layer === 0 ? values : activate(values)).add(column);
  }
  return values;
}
