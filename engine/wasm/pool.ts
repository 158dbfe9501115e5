// Worker threads that share a segment's spans with the calling thread. Spans are claimed by ticket from shared memory,
// so a worker that is still starting, or that the system has paused, delays nobody.

import { startThread, type Thread, yieldToEventLoop } from "../platform.ts";
import { range } from "../shape.ts";
import { DONE_TICKETS, END_TICKET, MAIL, NEXT_TICKET, OFFER, SIGNAL } from "./layout.ts";
import { BLOCKING_MS, SPINNING_MS, WORKER_SPINS } from "./tuning.ts";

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

// Plain text, so that no bundler has to know about it. A worker cannot receive while it waits, so it returns to its
// event loop whenever more mail has been sent than it has read.
const WORKER_SOURCE = `
const programs = new Map();
let control, memory, thread, received = 0;
function receive(message) {
  received++;
  if (message.control) ({ control, memory, thread } = message);
  else if (!message.module) programs.delete(message.id);
  else programs.set(message.id, { ...message, functions: new WebAssembly.Instance(message.module, { host: { memory, tick() {} } }).exports });
  for (;;) {
    const signal = Atomics.load(control, ${SIGNAL}), ticket = Atomics.load(control, ${NEXT_TICKET}), end = Atomics.load(control, ${END_TICKET});
    if (Atomics.load(control, ${MAIL}) > received) return;
    if (ticket === end) {
      for (let spin = 0; spin < ${WORKER_SPINS} && Atomics.load(control, ${SIGNAL}) === signal; spin++);
      Atomics.wait(control, ${SIGNAL}, signal);
    } else if (Atomics.compareExchange(control, ${NEXT_TICKET}, ticket, ticket + 1) === ticket) {
      const [first, id, segment, ...counters] = control.subarray(${OFFER});
      const { functions, scratch, scratchStride } = programs.get(id);
      functions[segment](scratch + thread * scratchStride, (ticket - first) | 0, 0, ...counters);
      if (((Atomics.add(control, ${DONE_TICKETS}, 1) + 1) | 0) === end) Atomics.notify(control, ${DONE_TICKETS});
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
    this.#control = new Int32Array(new SharedArrayBuffer(4 * (OFFER + 3 + counters)));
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
    Atomics.add(this.#control, MAIL, 1);
    this.#threads.forEach((thread, worker) => thread.post(messageFor(worker)));
    this.#wake();
  }

  #wake(): void {
    Atomics.add(this.#control, SIGNAL, 1);
    Atomics.notify(this.#control, SIGNAL);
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
    const first = (control[END_TICKET]! - firstSpan) | 0; // the ticket that span 0 would have
    const end = (control[END_TICKET]! + spans) | 0;
    control.set([first, program.id, segment, ...counters], OFFER);
    Atomics.store(control, END_TICKET, end);
    this.#wake();
    for (let ticket; (ticket = Atomics.load(control, NEXT_TICKET)) !== end;) {
      if (Atomics.compareExchange(control, NEXT_TICKET, ticket, ticket + 1) !== ticket) continue;
      functions[segment]!(program.scratch, (ticket - first) | 0, 0, ...counters);
      Atomics.add(control, DONE_TICKETS, 1);
    }
    return this.#blockUntilDone(end) ? undefined : this.#waitUntilDone(end);
  }

  /** Sleeping frees this core for a worker that the system has paused in the middle of a span. */
  #blockUntilDone(end: number): boolean {
    const start = performance.now();
    for (let done; (done = Atomics.load(this.#control, DONE_TICKETS)) !== end;) {
      const waited = performance.now() - start;
      if (waited > BLOCKING_MS) return false;
      if (this.#maySleep && waited > SPINNING_MS) Atomics.wait(this.#control, DONE_TICKETS, done, BLOCKING_MS);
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
