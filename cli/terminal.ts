// Results go to standard output; progress and notes go to standard error.

import type { Progress } from "../pricing/options.ts";
import { formatProgress, printable } from "../web/format.ts";

/** Milliseconds between updates of a line that is rewritten, and between lines in a log. */
const PAUSE = { live: 100, logged: 1000 };

export class Terminal {
  readonly json: boolean;
  readonly #quiet: boolean;
  readonly #isLive = process.stderr.isTTY === true;
  #lastStatus = performance.now() - PAUSE.logged / 2;

  constructor({ json = false, quiet = false }: { json?: boolean; quiet?: boolean }) {
    this.json = json;
    this.#quiet = quiet;
  }

  /** For the library's `onProgress`. Undefined when quiet, which spares the work of measuring it. */
  get onProgress(): ((progress: Progress) => void) | undefined {
    if (this.#quiet) return undefined;
    return (progress) =>
      this.status(formatProgress(progress), progress.stage === "training" && progress.fraction === 1);
  }

  /** Passing news. It is dropped if it comes too soon after the last, unless `always`. */
  status(text: string, always = false): void {
    const isDue = performance.now() - this.#lastStatus >= (this.#isLive ? PAUSE.live : PAUSE.logged);
    if (this.#quiet || !(isDue || always)) return;
    this.#lastStatus = performance.now();
    const line = printable(text);
    process.stderr.write(this.#isLive ? `\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}` : `${line}\n`);
  }

  note(text: string): void {
    if (!this.#quiet) this.warn(text);
  }

  /** One line, even when quiet. A Redis URL that was typed in the wrong place is not repeated with its password. */
  warn(text: string): void {
    this.#clearStatus();
    const line = text.replace(/\s*\n\s*/g, " ").replace(/(rediss?:\/\/)[^\s"]*:[^\s"]*/gi, "$1…");
    process.stderr.write(`${printable(line)}\n`);
  }

  /** Prints `value` under `--json`, and otherwise the text. */
  result(value: unknown, describe: () => string): void {
    this.#clearStatus();
    process.stdout.write(`${this.json ? JSON.stringify(value, null, 2) : describe()}\n`);
  }

  /** Part of a result that is printed as it comes. */
  write(text: string): void {
    this.#clearStatus();
    process.stdout.write(text);
  }

  #clearStatus(): void {
    if (this.#isLive && !this.#quiet) process.stderr.write("\r\x1b[K");
  }
}
