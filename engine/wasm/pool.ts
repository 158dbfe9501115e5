// Worker threads that share a segment's spans with the calling thread. Spans are claimed by ticket from shared memory,
// so a worker that is still starting, or that the system has paused, delays nobody.

import { startThread, type Thread, yieldToEventLoop } from "../platform.ts";
import { range } from "../shape.ts";
import { DONE_TICKETS, END_TICKET, MAIL, NEXT_TICKET, OFFER, PARAMETERS, SIGNAL } from "./layout.ts";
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

export type Pool = Awaited<ReturnType<typeof startPool>>;

/** A worker that never ran has claimed no span, so the rest go on without it. `onRefusal` hears of each once. */
export async function startPool(workers: number, memory: WebAssembly.Memory, onRefusal: (reason: string) => void) {
  const control = new Int32Array(new SharedArrayBuffer(4 * (OFFER + PARAMETERS)));
  const sent = new Set<number>();
  let failure: Error | undefined;
  let isStopped = false;

  function startWorker(): Promise<Thread | void> {
    let hasFailed = false;
    function fail(reason: string, hasRun?: boolean): void {
      if (hasRun) failure ??= new Error(`A worker thread failed: ${reason}`);
      else if (!hasFailed && !isStopped) onRefusal(reason);
      hasFailed = true;
    }
    return startThread(WORKER_SOURCE, fail).catch((error: Error) => fail(error.message));
  }
  const threads = await Promise.all(range(workers).map(startWorker));

  function wake(): void {
    Atomics.add(control, SIGNAL, 1);
    Atomics.notify(control, SIGNAL);
  }

  function post(messageFor: (worker: number) => unknown): void {
    Atomics.add(control, MAIL, 1);
    threads.forEach((thread, worker) => thread?.post(messageFor(worker)));
    wake();
  }
  post((worker) => ({ control, memory, thread: worker + 1 }));

  /** Once a worker has failed, memory may be half written, so nothing more is computed or read. */
  function check(): void {
    if (failure) throw failure;
  }

  /** Sleeping frees this core for a worker that the system has paused in the middle of a span. A page's thread may not. */
  function blockUntilDone(end: number): boolean {
    const start = performance.now();
    for (let done; (done = Atomics.load(control, DONE_TICKETS)) !== end;) {
      const waited = performance.now() - start;
      if (waited > BLOCKING_MS) return false;
      if (!globalThis.document && waited > SPINNING_MS) Atomics.wait(control, DONE_TICKETS, done, BLOCKING_MS);
    }
    return true;
  }

  /** News of a worker's death arrives through the event loop. */
  async function waitUntilDone(end: number): Promise<void> {
    do {
      await yieldToEventLoop();
      check();
    } while (!blockUntilDone(end));
  }

  /** Returns a promise only if it has to wait for a worker. */
  function run(
    { functions, ...program }: Loaded,
    segment: number,
    firstSpan: number,
    spans: number,
    counters: number[],
  ) {
    if (!sent.has(program.id)) post(() => program);
    sent.add(program.id);
    const first = (control[END_TICKET]! - firstSpan) | 0; // the ticket that span 0 would have
    const end = (control[END_TICKET]! + spans) | 0;
    control.set([first, program.id, segment, ...counters], OFFER);
    Atomics.store(control, END_TICKET, end);
    wake();
    for (let ticket; (ticket = Atomics.load(control, NEXT_TICKET)) !== end;) {
      if (Atomics.compareExchange(control, NEXT_TICKET, ticket, ticket + 1) !== ticket) continue;
      functions[segment]!(program.scratch, (ticket - first) | 0, 0, ...counters);
      Atomics.add(control, DONE_TICKETS, 1);
    }
    return blockUntilDone(end) ? undefined : waitUntilDone(end);
  }

  function forget(id: number): void {
    if (sent.delete(id)) post(() => ({ id }));
  }

  async function stop(): Promise<void> {
    isStopped = true;
    await Promise.all(threads.map(async (thread) => thread?.stop()));
  }

  return { check, run, forget, stop };
}
