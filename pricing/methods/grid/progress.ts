// Progress through a series of tasks whose number is not known in advance.

/** Called between short stretches of a task, with the fraction of it that is done. */
export type Tick = (fraction: number) => Promise<void> | undefined;

const PAUSE_INTERVAL_MS = 20;

export class Progress {
  private readonly pause: ((fractionDone: number) => Promise<void>) | undefined;
  private allotted = 0;
  private due = 0;

  constructor(pause: Progress["pause"]) {
    this.pause = pause;
  }

  /** Starts a task that counts for `share` of all that is left. */
  next(share: number): Tick {
    const start = this.allotted;
    const span = share * (1 - start);
    this.allotted += span;
    return (fraction) => (this.pause && performance.now() >= this.due ? this.rest(start + fraction * span) : undefined);
  }

  private async rest(fractionDone: number): Promise<void> {
    await this.pause?.(fractionDone);
    this.due = performance.now() + PAUSE_INTERVAL_MS;
  }
}
