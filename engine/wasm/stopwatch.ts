// Times the kernels of a run. They take turns on each block of lanes, so the clock is read after every turn.

import { range } from "../shape.ts";

export class Stopwatch {
  #totals: number[] = [];
  #last = 0;

  /** Gives the time since the last tick to this kernel. The clock is read twice, to take off what one reading costs. */
  readonly tick = (kernel: number): void => {
    const [end, next] = [performance.now(), performance.now()];
    this.#totals[kernel]! += end - this.#last - (next - end);
    this.#last = next;
  };

  /** The milliseconds of each of the kernels that `run` ticks for. */
  async time(kernels: number, run: () => Promise<void>): Promise<number[]> {
    this.#totals = range(kernels).fill(0);
    this.#last = performance.now();
    await run();
    return this.#totals;
  }
}
