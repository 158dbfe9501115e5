// A gate for CI: whether kernels have become slower than in a saved run.

import { InputError } from "../pricing/host.ts";
import type { Measurement } from "./measure.ts";
import { caseName } from "./tables.ts";

type Row = Pick<Measurement, "name" | "size" | "backend" | "adapter" | "threads" | "milliseconds">;

/** The fastest runs of two processes differ by up to about a tenth, as their memory falls differently in the caches. */
const NOISE = 0.15;
/** A busy machine only adds time, so a kernel that seems slower is timed again, this many times at most. */
const RETAKES = 4;

const keyOf = (row: Row): string =>
  `${caseName(row)} on ${row.adapter}${row.threads > 1 ? `, ${row.threads} threads` : ""}`;

/** From what `bench --json` printed: each kernel's milliseconds. */
export function readBaseline(saved: unknown): Map<string, number> {
  const rows = (saved as { results?: Row[] } | null)?.results;
  if (!Array.isArray(rows) || !rows.every((row) => row?.milliseconds > 0)) {
    throw new InputError("must hold what bench --json prints", "baseline");
  }
  return new Map(rows.map((row) => [keyOf(row), row.milliseconds]));
}

/** Times by `measure` until no kernel seems slower. Gives each one's fastest row, with the verdict on them in sentences. */
export async function compareWithBaseline<Timed extends Row>(
  baseline: Map<string, number>,
  measure: () => Promise<Timed[]>,
) {
  let results = await measure();
  const unknown = results.map(keyOf).filter((key) => !baseline.has(key));
  if (unknown.length === results.length) {
    throw new InputError(
      `has none of these kernels on this device: it starts with ${[...baseline.keys()][0]}`,
      "baseline",
    );
  }
  const excessOf = (row: Row): number => row.milliseconds / baseline.get(keyOf(row))! - 1;
  const isSlower = (row: Row): boolean => excessOf(row) > NOISE;
  for (let retake = 0; retake < RETAKES && results.some(isSlower); retake++) {
    const again = await measure();
    results = results.map((row, i) => (again[i]!.milliseconds < row.milliseconds ? again[i]! : row));
  }
  return {
    results,
    slower: results
      .filter(isSlower)
      .map((row) => `${keyOf(row)} is ${Math.round(100 * excessOf(row))}% slower than the baseline.`),
    notes: unknown.map((key) => `The baseline lacks ${key}.`),
  };
}
