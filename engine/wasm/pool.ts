// Worker threads that share a segment's spans with the calling thread. Spans are claimed by ticket from shared memory,
// so a worker that is still starting, or that the system has paused, delays nobody.

import { startThread, type Thread, yieldToEventLoop } from "../platform.ts";
import { range } from "../shape.ts";

/** A segment's function: scratch address, span, whether to time its kernels, and then the counters. */
export type SpanFunction = (...parameters: number[]) => void;

export interface Loaded {
  id: number;
  module: WebAssembly.Module;
  functions: Record<number, SpanFunction>;
  /** The address of the first thread's scratch memory, and the bytes between threads. */
  scratch: number;
  scratchStride: number;
}

/** Words of the shared control block. Tickets only ever rise, so a stale claim fails. */
const WORD = { next: 0, end: 1, done: 2, signal: 3, mail: 4, firstTicket: 5, program: 6, segment: 7, counters: 8 };
const WORKER_SPINS = 20_000;
/** How long the caller spins for the last spans, and how long it then blocks before it lets the event loop run. */
const CALLER_MS = { spinning: 0.05, blocking: 2 };

// Plain text, so that no bundler has to know about it. A worker cannot receive while it waits, so it returns to its
// event loop whenever more mail has been sent than it has read.
const WORKER_SOURCE = `
const WORD = ${JSON.stringify(WORD)}, programs = new Map();
let control, memory, thread, received = 0;
function receive(message) {
  received++;
  if (message.control) ({ control, memory, thread } = message);
  else if (!message.module) programs.delete(message.id);
  else programs.set(message.id, { ...message, functions: new WebAssembly.Instance(message.module, { host: { memory, tick() {} } }).exports });
  for (;;) {
    const signal = Atomics.load(control, WORD.signal), ticket = Atomics.load(control, WORD.next), end = Atomics.load(control, WORD.end);
    if (Atomics.load(control, WORD.mail) > received) return;
    if (ticket === end) {
      for (let spin = 0; spin < ${WORKER_SPINS} && Atomics.load(control, WORD.signal) === signal; spin++);
      Atomics.wait(control, WORD.signal, signal);
    } else if (Atomics.compareExchange(control, WORD.next, ticket, ticket + 1) === ticket) {
      const { functions, scratch, scratchStride } = programs.get(control[WORD.program]);
      const span = (ticket - control[WORD.firstTicket]) | 0;
      functions[control[WORD.segment]](scratch + thread * scratchStride, span, 0, ...control.subarray(WORD.counters));
      if (((Atomics.add(control, WORD.done, 1) + 1) | 0) === end) Atomics.notify(control, WORD.done);
    }
  }
}`;

export class Pool {
  readonly #control: Int32Array;
  readonly #sent = new Set<number>();
  /** A page's own thread may not. */
  readonly #maySleep = typeof document === "undefined";
  #threads: Thread[] = [];
  #failure: Error | undefined;
  #isStopped = false;

  private constructor(counters: number) {
    this.#control = new Int32Array(new SharedArrayBuffer(4 * (WORD.counters + counters)));
  }

  /** A worker that never ran has claimed no span, so the rest go on without it. `onRefusal` hears of each once. */
  static async start(
    workers: number,
    memory: WebAssembly.Memory,
    counters: number,
    onRefusal: (reason: string) => void,
  ): Promise<Pool> {
    const pool = new Pool(counters);
    function startWorker(): Promise<Thread | void> {
      let hasFailed = false;
      function fail(reason: string, hasRun: boolean): void {
        if (hasRun) pool.#failure ??= new Error(`A worker thread failed: ${reason}`);
        else if (!hasFailed && !pool.#isStopped) onRefusal(reason);
        hasFailed = true;
      }
      return startThread(WORKER_SOURCE, fail).catch((error: Error) => fail(error.message, false));
    }
    pool.#threads = (await Promise.all(range(workers).map(startWorker))).filter((thread) => thread !== undefined);
    pool.#post((worker) => ({ control: pool.#control, memory, thread: worker + 1 }));
    return pool;
  }

  #post(messageFor: (worker: number) => unknown): void {
    Atomics.add(this.#control, WORD.mail, 1);
    this.#threads.forEach((thread, worker) => thread.post(messageFor(worker)));
    this.#wake();
  }

  #wake(): void {
    Atomics.add(this.#control, WORD.signal, 1);
    Atomics.notify(this.#control, WORD.signal);
  }

  /** Once a worker has failed, memory may be half written, so nothing more is computed or read. */
  check(): void {
    if (this.#failure) throw this.#failure;
  }

  /** Returns a promise only if it has to wait for a worker. */
  run(
    { functions, ...program }: Loaded,
    segment: number,
    firstSpan: number,
    spans: number,
    counters: readonly number[],
  ): Promise<void> | undefined {
    const control = this.#control;
    if (!this.#sent.has(program.id)) this.#post(() => program);
    this.#sent.add(program.id);
    const first = (control[WORD.end]! - firstSpan) | 0; // the ticket that span 0 would have
    const end = (control[WORD.end]! + spans) | 0;
    control.set([first, program.id, segment, ...counters], WORD.firstTicket);
    Atomics.store(control, WORD.end, end);
    this.#wake();
    for (let ticket; (ticket = Atomics.load(control, WORD.next)) !== end;) {
      if (Atomics.compareExchange(control, WORD.next, ticket, ticket + 1) !== ticket) continue;
      functions[segment]!(program.scratch, (ticket - first) | 0, 0, ...counters);
      Atomics.add(control, WORD.done, 1);
    }
    return this.#blockUntilDone(end) ? undefined : this.#waitUntilDone(end);
  }

  /** Sleeping frees this core for a worker that the system has paused in the middle of a span. */
  #blockUntilDone(end: number): boolean {
    const start = performance.now();
    for (let done; (done = Atomics.load(this.#control, WORD.done)) !== end;) {
      const waited = performance.now() - start;
      if (waited > CALLER_MS.blocking) return false;
      if (this.#maySleep && waited > CALLER_MS.spinning)
        Atomics.wait(this.#control, WORD.done, done, CALLER_MS.blocking);
    }
    return true;
  }

  /** News of a worker's death arrives through the event loop. */
  async #waitUntilDone(end: number): Promise<void> {
    do {
      await yieldToEventLoop();
      this.check();
    } while (!this.#blockUntilDone(end));
  }

  forget(id: number): void {
    if (this.#sent.delete(id)) this.#post(() => ({ id }));
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    await Promise.all(this.#threads.map((thread) => thread.stop()));
  }
}
