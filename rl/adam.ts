// Adam (Kingma and Ba, 2015). Its moments are named tensors beside the parameters, so a checkpoint holds them too.

import { grad, type Operand, type Tensor, type Tensors, variable } from "../engine/internals.ts";

const [BETA1, BETA2] = [0.9, 0.999];

/** The parameters, with new variables for Adam's state. */
export function initAdam(parameters: Tensors): Tensors {
  const state: Tensors = { ...parameters, "adam.steps": variable([]) };
  for (const [name, { shape }] of Object.entries(parameters)) {
    state[`adam.mean.${name}`] = variable(shape);
    state[`adam.square.${name}`] = variable(shape);
  }
  return state;
}

/**
 * `state`, from `initAdam`, after one step down `loss`. The rate may depend on the parameter's name. Gradients
 * much smaller than `epsilon` move nothing.
 */
export function adam(
  state: Tensors,
  loss: Tensor,
  rate: Operand | ((name: string) => Operand),
  epsilon = 1e-8,
): Tensors {
  const names = Object.keys(state).filter((name) => `adam.mean.${name}` in state);
  const parameters = names.map((name) => state[name]!);
  const gradients = grad(loss, parameters);
  const steps = state["adam.steps"]!.add(1);
  const correctionFor = (beta: number): Tensor => steps.mul(Math.log(beta)).expm1().neg().reciprocal();
  const [meanCorrection, squareCorrection] = [correctionFor(BETA1), correctionFor(BETA2)];

  const next: Tensors = { ...state, "adam.steps": steps };
  names.forEach((name, i) => {
    const gradient = gradients[i]!;
    const mean = state[`adam.mean.${name}`]!.mulAdd(BETA1, gradient.mul(1 - BETA1));
    const square = state[`adam.square.${name}`]!.mulAdd(BETA2, gradient.square().mul(1 - BETA2));
    const stride = meanCorrection.mul(typeof rate === "function" ? rate(name) : rate);
    next[name] = state[name]!.sub(mean.mul(stride).div(square.mul(squareCorrection).sqrt().add(epsilon)));
    next[`adam.mean.${name}`] = mean;
    next[`adam.square.${name}`] = square;
  });
  return next;
}
