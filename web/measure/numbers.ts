// Between tensors' values and the short numbers of a data file.

import { range } from "../../engine/shape.ts";
import { Tally } from "../../pricing/host.ts";

/** Far finer than a figure can show. */
export function rounded(value: number, figures = 5): number {
  if (!Number.isFinite(value)) throw new Error(`A figure's simulation gave ${value}`);
  return Number(value.toPrecision(figures)) + 0;
}

export function tabulate<Cell>(rows: number, columns: number, cellAt: (row: number, column: number) => Cell): Cell[][] {
  return range(rows).map((row) => range(columns).map((column) => cellAt(row, column)));
}

/** `count` numbers in even steps, from `first` to `last`. */
export function between(first: number, last: number, count: number): number[] {
  return range(count).map((i) => first + ((last - first) * i) / (count - 1));
}

/** The indices of `scores`, highest first. */
export function ranking(scores: readonly number[]): number[] {
  return range(scores.length).sort((i, j) => scores[j]! - scores[i]!);
}

export function tallyOf(samples: ArrayLike<number>): Tally {
  const tally = new Tally();
  tally.add(samples);
  return tally;
}
