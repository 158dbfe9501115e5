// How a command is stopped. The reason of an aborted signal is the exit code.

import { closeSync } from "node:fs";
import { isatty } from "node:tty";

const EXIT_CODES = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 };
const SIGNALS = Object.keys(EXIT_CODES) as (keyof typeof EXIT_CODES)[];

/** At exit Node restores each terminal's settings, and aborts if one has hung up, unless it is closed by then. */
export function surviveHangUp(): void {
  const terminals = [0, 1, 2].filter(isatty);
  process.on("exit", () => terminals.filter((stream) => !isatty(stream)).forEach(closeSync));
}

/** The first signal asks the work to stop and save; a later one ends the process at once. */
export function abortOnSignals(controller: AbortController): void {
  let firstAt: number | undefined;
  for (const name of SIGNALS) {
    process.on(name, () => {
      controller.abort(EXIT_CODES[name]);
      // One Ctrl-C can arrive twice: from the terminal, and passed on by a wrapper such as npx.
      if (Date.now() - (firstAt ??= Date.now()) > 1000) process.exit(EXIT_CODES[name]);
    });
  }
}

/** For long work that cannot pause, while there is nothing to save: a signal ends the process, and does not wait. */
export function withoutSignalHandlers<Value>(work: () => Value): Value {
  const handlers = SIGNALS.flatMap((name) => process.listeners(name).map((handler) => [name, handler] as const));
  for (const [name, handler] of handlers) process.off(name, handler);
  try {
    return work();
  } finally {
    for (const [name, handler] of handlers) process.on(name, handler);
  }
}
