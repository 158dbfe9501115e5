// Prices tasks one after another on one open device, so that trades of the same shape reuse compiled programs.

import { type Device, openDevice } from "../../engine/index.ts";
import { InputError, price, readContract, type RunOptions } from "../../pricing/host.ts";
import type { Outcome, Task } from "./task.ts";

export class Pricer {
  readonly #threads: number | undefined;
  #open: { kind: string; device: Device } | undefined;

  constructor(threads?: number) {
    this.#threads = threads;
  }

  /** How many programs the open device has compiled. */
  get compilations(): number {
    return this.#open?.device.stats.compilations ?? 0;
  }

  /** Rejects only if the signal aborts or the back end cannot be opened, which would stop every other trade too. */
  async price({ trade, settings }: Task, watch: Pick<RunOptions, "signal" | "onProgress"> = {}): Promise<Outcome> {
    const { backend, strict, ...options } = settings;
    const kind = `${backend} ${strict}`;
    if (this.#open?.kind !== kind) await this.close();
    this.#open ??= { kind, device: await openDevice({ backend, strict, threads: this.#threads }) };
    try {
      const result = await price(trade, { ...options, ...watch, device: this.#open.device });
      const inputNotes = readContract(trade.contract, trade.market).notes;
      return { result: { ...result, notes: result.notes.filter((note) => !inputNotes.includes(note)) } };
    } catch (error) {
      watch.signal?.throwIfAborted();
      const isBadInput = error instanceof InputError;
      // The device may be what failed, so the next trade gets a new one.
      if (!isBadInput) await this.close();
      return { error: (error as Error).message, isBadInput };
    }
  }

  async close(): Promise<void> {
    const open = this.#open;
    this.#open = undefined;
    await open?.device.dispose();
  }
}
