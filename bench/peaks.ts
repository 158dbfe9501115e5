// The best rates that a device's hardware reaches. The probes share no kernel with the engine, so they can show it up.

import type { Unit } from "./cases.ts";
import { rateOf } from "./timing.ts";

/** Work with no purpose but speed. */
export interface Probe {
  unit: Unit;
  /** Repeats it for about so long, and gives its best operations or bytes in a millisecond. */
  speed(milliseconds: number): Promise<number>;
}

export interface Probes {
  all: readonly Probe[];
  dispose(): Promise<unknown>;
}

/** The first turn is long enough for a probe's code to be optimised. */
const TURN_MILLISECONDS = { first: 150, later: 30 };

export class Peaks {
  readonly best: Partial<Record<Unit, number>> = {};
  readonly #probes: Probes;

  constructor(probes: Probes) {
    this.#probes = probes;
  }

  /** A shared machine's speed drifts, so call it after each case. */
  async probe(unit: Unit): Promise<void> {
    const turn = this.best[unit] ? TURN_MILLISECONDS.later : TURN_MILLISECONDS.first;
    for (const probe of this.#probes.all.filter((candidate) => candidate.unit === unit)) {
      this.best[unit] = Math.max(this.best[unit] ?? 0, rateOf({ amount: await probe.speed(turn), unit }, 1));
    }
  }

  dispose(): Promise<unknown> {
    return this.#probes.dispose();
  }
}
