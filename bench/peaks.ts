// The best rates that a device's hardware reaches. The probes share no kernel with the engine, so they can show it up.

import type { Unit } from "./cases.ts";
import { rateOf } from "./timing.ts";

/** Work with no purpose but speed. */
export interface Probe {
  unit: Unit;
  /** Repeats it for about so long, and gives its best operations or bytes in a millisecond. */
  speed: (milliseconds: number) => Promise<number>;
}

export interface Probes {
  all: readonly Probe[];
  dispose(): Promise<unknown>;
}

/** The first turn is long enough for a probe's code to be optimised. */
const TURN_MILLISECONDS = { first: 150, later: 30 };

export type Peaks = Partial<Record<Unit, number>>;

/** Raises `peaks` to the best rate that is found now. A shared machine's speed drifts, so call it after each case. */
export async function probe({ all }: Probes, unit: Unit, peaks: Peaks): Promise<void> {
  const turn = peaks[unit] ? TURN_MILLISECONDS.later : TURN_MILLISECONDS.first;
  for (const { speed } of all.filter((candidate) => candidate.unit === unit)) {
    peaks[unit] = Math.max(peaks[unit] ?? 0, rateOf({ amount: await speed(turn), unit }, 1));
  }
}
