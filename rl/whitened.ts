// Descent on whitened gradients, a form of preconditioned SGD with Kronecker factors (PSGD). Adam scales each entry of a
// layer's gradient G by itself. This also removes the correlations between its rows and between its columns: it keeps
// matrices L and R such that L·G·R has unit covariance. A small network then fits a function in far fewer steps.

import { concat, grad, iota, type Operand, type Tensor, type Tensors, variable } from "../engine/internals.ts";

const identity = (size: number): Tensor => iota(size).reshape([size, 1]).equal(iota(size)).toFloat();

/** A layer's weight is whitened together with its bias. */
const namesIn = (layer: string): string[] =>
  layer.endsWith(".weight") ? [layer, layer.replace(/weight$/, "bias")] : [layer];

/** [inputs, outputs], from parts that are each [outputs, ...]. */
const asMatrix = (parts: Tensor[]): Tensor =>
  concat(parts.map((part) => part.reshape([part.shape[0]!, -1]).transpose()));

/** Summed down columns alone, so that on a GPU all the layers can share one dispatch. */
const normOf = (matrix: Tensor): Tensor => matrix.square().sum(0).reshape([-1, 1]).sum(0).sqrt();

/** The parameters, with the first state of their descent. */
export function initWhitened(parameters: Tensors): Tensors {
  const state = { ...parameters };
  for (const layer of Object.keys(parameters).filter((name) => !name.endsWith(".bias"))) {
    const { shape } = asMatrix(namesIn(layer).map((name) => parameters[name]!));
    state[`momentum.${layer}`] = variable(shape);
    state[`left.${layer}`] = identity(shape[0]!);
    state[`right.${layer}`] = identity(shape[1]!);
  }
  return state;
}

/** Shrinks `factor` along the directions in which the rows of `whitened` vary by more than 1, and grows it elsewhere. */
function refit(factor: Tensor, whitened: Tensor): Tensor {
  /** How fast L and R follow the gradients. */
  const TRACKING = 0.1;
  /** Where there is no gradient, L and R stop growing at 1 over this. */
  const DAMPING = 1e-3;
  const unit = identity(factor.shape[0]!);
  const covariance = factor.mulAdd(DAMPING, whitened.matmul(whitened.transpose()).div(whitened.shape[1]!));
  const change = unit.sub(covariance).mul(TRACKING).div(normOf(covariance).add(1)).add(unit);
  return change.matmul(factor).matmul(change);
}

/** `state`, from `initWhitened`, after one step down `loss`. No layer's root mean square change is above `rate`. */
export function whitenedStep(state: Tensors, loss: Tensor, rate: Operand | ((name: string) => Operand)): Tensors {
  const MOMENTUM = 0.9;
  const layers = Object.keys(state).filter((name) => `momentum.${name}` in state);
  const gradients = grad(
    loss,
    layers.flatMap(namesIn).map((name) => state[name]!),
  );
  const next = { ...state };
  for (const layer of layers) {
    const [left, right] = [state[`left.${layer}`]!, state[`right.${layer}`]!];
    const gradient = asMatrix(gradients.splice(0, namesIn(layer).length));
    const whitened = left.matmul(gradient).matmul(right);
    const direction = state[`momentum.${layer}`]!.mulAdd(MOMENTUM, whitened.mul(1 - MOMENTUM));
    next[`momentum.${layer}`] = direction;
    next[`left.${layer}`] = refit(left, whitened);
    next[`right.${layer}`] = refit(right, whitened.transpose());

    const change = direction
      .mul(typeof rate === "function" ? rate(layer) : rate)
      .div(normOf(direction).div(Math.sqrt(direction.size)).maximum(1));
    let row = 0;
    for (const name of namesIn(layer)) {
      const { shape, size } = state[name]!;
      const rows = change.slice(row, (row += size / shape[0]!));
      next[name] = state[name]!.sub(rows.transpose().reshape(shape));
    }
  }
  return next;
}
