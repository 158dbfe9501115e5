// A trade's numbers enter a program as variables, so that trades of one shape share compiled code.

import { type Tensor, variable } from "../../engine/internals.ts";

/** One number for each asset: [assets, 1]. */
export function column(values: readonly number[]): Tensor {
  return variable([values.length, 1], values);
}

/** A column for each row of `values`: [rows, assets, 1]. */
export function columns(values: readonly (readonly number[])[]): Tensor {
  return variable([values.length, values[0]!.length, 1], values.flat());
}

export function list(values: readonly number[]): Tensor {
  return variable([values.length], values);
}
