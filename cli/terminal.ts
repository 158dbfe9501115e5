// Results go to standard output; progress and notes go to standard error. Nothing that passes through here can steer
// the terminal, so a command may print users' text as it is.

import type { Progress } from "../pricing/host.ts";
import { formatProgress, printable } from "../web/format.ts";

/** Milliseconds between updates of a line that is rewritten, and between lines in a log. */
const PAUSE = { live: 100, logged: 1000 };

/** Where the work is. A log gets at most one line for each `mark` of a stage. */
export interface Milestone {
  stage: string;
  mark: number;
}

export function quarterOf(stage: string, fraction: number): Milestone {
  return { stage, mark: Math.floor(4 * fraction) };
}

/** JSON with an escape for each character that is invisible, or that could steer a terminal. */
export function toJson(value: unknown, indent?: number): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value, null, indent).replace(/[\x7f-\x9f\p{Cf}\u2028\u2029]/gu, (character) =>
    character.split("").map(escape).join(""),
  );
}

export class Terminal {
  readonly json: boolean;
  readonly #quiet: boolean;
  readonly #isLive = process.stderr.isTTY === true;
  #lastStatus = performance.now() - PAUSE.logged / 2;
  #reached: Milestone | undefined;
  #latest: [text: string, milestone: Milestone] = ["Working", { stage: "starting", mark: 0 }];

  constructor({ json = false, quiet = false }: { json?: boolean; quiet?: boolean }) {
    this.json = json;
    this.#quiet = quiet;
  }

  /** For the library's `onProgress`. Undefined when quiet, which spares the work of measuring it. */
  get onProgress(): ((progress: Progress) => void) | undefined {
    if (this.#quiet) return undefined;
    return (progress) => {
      const { stage, method, fraction } = progress;
      // In other stages `method` is the strategy in the lead, which may change at any time.
      const milestone = quarterOf(stage === "training" ? method : stage, fraction);
      this.status(formatProgress(progress), milestone, stage === "training" && fraction === 1);
    };
  }

  /** Passing news. It is dropped if it comes too soon after the last, unless `always`. */
  status(text: string, milestone: Milestone, always = false): void {
    this.#latest = [text, milestone];
    if (milestone.stage !== this.#reached?.stage) this.#reached = { ...milestone, mark: -Infinity };
    const waited = performance.now() - this.#lastStatus;
    const isDue = this.#isLive ? waited >= PAUSE.live : waited >= PAUSE.logged && milestone.mark > this.#reached.mark;
    if (this.#quiet || !(isDue || always)) return;
    this.#lastStatus = performance.now();
    this.#reached = milestone;
    const line = printable(text);
    process.stderr.write(this.#isLive ? `\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}` : `${line}\n`);
  }

  /** For work that has been silent: its latest news, unless that has been logged, or else that it has begun. */
  repeatStatus(): void {
    this.status(...this.#latest);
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
    this.write(`${this.json ? toJson(value, 2) : describe()}\n`);
  }

  /** Part of a result that is printed as it comes. */
  write(text: string): void {
    this.#clearStatus();
    process.stdout.write(text.replace(/[^\n]+/g, printable));
  }

  #clearStatus(): void {
    if (this.#isLive && !this.#quiet) process.stderr.write("\r\x1b[K");
  }
}
