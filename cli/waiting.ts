// Waiting for long work that has nothing to save. One step of it may take a minute, so neither the progress line nor
// Ctrl-C waits for a step to end.

import type { Terminal } from "./terminal.ts";

/** Milliseconds between signs of life, and for the work to stop by itself and close its devices. */
const PAUSE = { signOfLife: 1000, stopping: 200 };

export async function waitFor<Value>(work: Promise<Value>, terminal: Terminal, signal: AbortSignal): Promise<Value> {
  let deadline: NodeJS.Timeout | undefined;
  function abandon(): void {
    terminal.warn("Interrupted.");
    process.exit(signal.reason as number);
  }
  const setDeadline = (): unknown => (deadline = setTimeout(abandon, PAUSE.stopping));
  const clock = setInterval(() => terminal.repeatStatus(), PAUSE.signOfLife).unref();
  signal.addEventListener("abort", setDeadline);
  try {
    return await work;
  } finally {
    signal.removeEventListener("abort", setDeadline);
    clearInterval(clock);
    clearTimeout(deadline);
  }
}
