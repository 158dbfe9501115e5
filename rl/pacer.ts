import { yieldToEventLoop } from "../engine/platform.ts";

const MILLISECONDS_BETWEEN_BREATHS = 20;

/** Keeps a long computation from blocking the event loop, and ends it when `signal` aborts. */
export class Pacer {
  readonly #signal: AbortSignal | undefined;
  #lastBreath = performance.now();

  constructor(signal?: AbortSignal) {
    this.#signal = signal;
  }

  async breathe(): Promise<void> {
    if (performance.now() - this.#lastBreath > MILLISECONDS_BETWEEN_BREATHS) {
      await yieldToEventLoop();
      this.#lastBreath = performance.now();
    }
    this.#signal?.throwIfAborted();
  }
}
