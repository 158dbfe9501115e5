// Progress through a series of tasks whose number is not known in advance.

/** Called between short stretches of a task, with the fraction of it that is done. */
export type Tick = (fraction: number) => Promise<void> | undefined;

/** Starts a task that counts for `share` of all that is left. */
export type NextTask = (share: number) => Tick;

export function tasksOf(pause?: (fractionDone: number) => Promise<void>): NextTask {
  const PAUSE_INTERVAL_MS = 20;
  let [allotted, due] = [0, 0];
  const rest = (): void => void (due = performance.now() + PAUSE_INTERVAL_MS);
  return (share) => {
    const [start, span] = [allotted, share * (1 - allotted)];
    allotted += span;
    return (fraction) => (pause && performance.now() >= due ? pause(start + fraction * span).then(rest) : undefined);
  };
}
