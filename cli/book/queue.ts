// A book's side of the queue. It polls the queue's state and does not listen for events, which can be missed: whatever
// happened since the last look, be it a lost connection or a lost key, the next look puts right.

import { setTimeout as sleep } from "node:timers/promises";
import { VERSION } from "../../pricing/host.ts";
import type { Terminal } from "../terminal.ts";
import { type Address, causeOf, connect, hasTask, type Queue, QUEUE_NAME, type QueuedJob, within } from "./redis.ts";
import type { Outcome, Task } from "./task.ts";

/** Enough to keep every worker busy, and few enough that a book that was killed leaves little work behind. */
const MOST_QUEUED = 1000;
const SECONDS = { outage: 15, withdrawing: 2, beforeAskingForWorkers: 2 };
/** Between looks, in milliseconds. The pause doubles while nothing finishes. */
const PAUSE = { least: 20, most: 500 };
/** How long a result waits in Redis for a book that was killed. */
const KEPT = { age: 7 * 24 * 3600 };

export interface QueueRun {
  address: Address;
  /** Must have saved the outcome when it returns: Redis then forgets it. */
  onOutcome: (name: string, outcome: Outcome) => void;
  terminal: Terminal;
  signal: AbortSignal;
}

/** Undefined if Redis has lost the job's data. */
function outcomeOf(job: QueuedJob | undefined): Outcome | undefined {
  if (!job?.finishedOn || !hasTask(job)) return undefined;
  return job.returnvalue ?? { error: `no worker could finish it: ${job.failedReason}`, isBadInput: false };
}

/** Queues those of the first pending tasks that Redis does not have, and fetches the outcomes that are ready. */
async function look(queue: Queue, pending: ReadonlyMap<string, Task>): Promise<[string, Outcome | undefined][]> {
  // In the order in which a job moves, so that none slips between the two.
  const unfinished = await queue.getRanges(["waiting", "active"], 0, -1);
  const finished = (await queue.getRanges(["completed", "failed"], 0, -1, true)).filter((name) => pending.has(name));
  const known = new Set([...unfinished, ...finished]);
  const missing = [];
  let count = 0;
  for (const [name, { trade, settings }] of pending) {
    if (++count > MOST_QUEUED) break;
    if (!known.has(name)) missing.push({ name: "price", data: { trade, settings }, opts: { jobId: name } });
  }
  // A job that has dropped out of the queue's lists may have left its data, which would pass for a duplicate.
  await Promise.all(missing.map(({ opts }) => queue.remove(opts.jobId)));
  if (missing.length > 0) await queue.addBulk(missing);
  return Promise.all(finished.map(async (name) => [name, outcomeOf(await queue.getJob(name))]));
}

/** Takes back the jobs that no worker has started. Those under way finish, and wait for the book's next run. */
async function withdraw(queue: Queue, pending: ReadonlyMap<string, Task>): Promise<void> {
  const waiting = await queue.getRanges(["waiting"], 0, -1);
  await Promise.all(waiting.filter((name) => pending.has(name)).map((name) => queue.remove(name)));
}

/** Calls `onOutcome` exactly once for each task. A task's name is its job's id, so it is never queued twice. */
export async function priceOnQueue(tasks: ReadonlyMap<string, Task>, run: QueueRun): Promise<void> {
  const { address, onOutcome, terminal, signal } = run;
  const { bullmq, redis } = await connect(address, signal);
  const defaultJobOptions = { removeOnComplete: KEPT, removeOnFail: KEPT };
  const queue: Queue = new bullmq.Queue(QUEUE_NAME, { connection: redis, defaultJobOptions });
  queue.on("error", () => {}); // An outage that lasts fails the call that is waiting.
  const ask = <Value>(work: Promise<Value>): Promise<Value> =>
    within(SECONDS.outage, work, signal).catch((error: unknown) => {
      signal.throwIfAborted();
      throw new Error(`Redis at ${address.label} failed: ${causeOf(error, address)}`);
    });

  const pending = new Map(tasks);
  let [pause, lastNews] = [PAUSE.least, performance.now()];
  try {
    while (pending.size > 0) {
      const outcomes = await ask(look(queue, pending));
      for (const [name, outcome] of outcomes) if (outcome && pending.delete(name)) onOutcome(name, outcome);
      // A job with no outcome is removed too, so the next look queues it again.
      await ask(Promise.all(outcomes.map(([name]) => queue.remove(name))));

      if (outcomes.length > 0) lastNews = performance.now();
      const isQuiet = performance.now() - lastNews > 1000 * SECONDS.beforeAskingForWorkers;
      if (isQuiet && (await ask(queue.getActiveCount())) === 0) {
        terminal.note(`Waiting for a worker: run passport-options worker --queue, from release ${VERSION}.`);
        lastNews = Infinity;
      }
      pause = outcomes.length > 0 ? PAUSE.least : Math.min(2 * pause, PAUSE.most);
      await sleep(pause);
    }
  } finally {
    if (pending.size > 0) await within(SECONDS.withdrawing, withdraw(queue, pending)).catch(() => {});
    redis.disconnect();
  }
}
