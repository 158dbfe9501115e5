// A worker's side of the queue: it takes one trade at a time, from any book, until it is stopped.

import type { Terminal } from "../terminal.ts";
import { ChildPricer } from "./child.ts";
import { type Address, causeOf, connect, hasTask, QUEUE_NAME, type QueuedJob, within } from "./redis.ts";
import type { Outcome, Task } from "./task.ts";

/** A trade that has outlived this many workers is more likely their killer than unlucky. */
const MOST_STALLS = 3;
const SECONDS_TO_CLOSE = 2;
/** A check by one worker holds off all the others' for this long, so it must not follow that worker's own timeout. */
const MILLISECONDS_BETWEEN_STALL_CHECKS = 500;

export interface WorkerRun {
  address: Address;
  threads: number | undefined;
  /** The seconds of silence after which a worker counts as dead, and its trade goes to another. */
  stallTimeout: number;
  terminal: Terminal;
  signal: AbortSignal;
}

/** Ends only by rejecting: when `signal` aborts, or when a book needs a back end that this machine lacks. */
export async function work({ address, threads, stallTimeout, terminal, signal }: WorkerRun): Promise<never> {
  const { bullmq, redis } = await connect(address, signal);
  const pricer = new ChildPricer(threads);
  let stop!: (reason: unknown) => void;
  const stopped = new Promise<never>((_, reject) => (stop = reject));
  let [priced, isStopping] = [0, false];

  /** Prices the job's trade, or else hands it back to the queue. */
  async function take(job: QueuedJob, token?: string): Promise<Outcome> {
    if (!hasTask(job)) throw new Error("Redis has lost its data. Its book will queue it again.");
    const pricing = isStopping ? undefined : pricer.price(job.data);
    const reply = await pricing?.catch((error: unknown) => {
      if (!isStopping) throw error;
    });
    if (reply && !("unable" in reply)) return reply;
    if (reply) stop(new Error(`this worker cannot price a queued trade, and leaves it to others: ${reply.unable}`));
    await job.moveToWait(token);
    throw new bullmq.WaitingError();
  }

  const lockDuration = Math.round(1000 * stallTimeout);
  const worker = new bullmq.Worker<Task, Outcome>(QUEUE_NAME, take, {
    connection: redis,
    lockDuration,
    lockRenewTime: lockDuration / 3,
    stalledInterval: MILLISECONDS_BETWEEN_STALL_CHECKS,
    maxStalledCount: MOST_STALLS,
  });
  // An earlier worker may have held off the checks for longer.
  redis.del(worker.toKey("stalled-check")).catch(() => {});
  worker.on("completed", () => {
    terminal.status(`Trades priced: ${++priced}`, { stage: "worker", mark: Math.floor(Math.log10(priced)) });
  });
  worker.on("failed", (_, error) => terminal.warn(`A trade failed: ${error.message}`));
  worker.on("stalled", () => terminal.note("A worker fell silent, so its trade is back in the queue."));
  // While the connection is down, every attempt to restore it is an error.
  worker.on("error", (error) => {
    const isOutage = redis.status !== "ready" || "syscall" in error;
    if (!isOutage && !isStopping) terminal.warn(`Redis at ${address.label}: ${causeOf(error, address)}`);
  });
  const warnOfOutage = (): void => terminal.warn(`Lost Redis at ${address.label}; trying until it is back.`);
  redis.once("reconnecting", warnOfOutage).on("ready", () => {
    terminal.note(`Redis at ${address.label} is back.`);
    redis.once("reconnecting", warnOfOutage);
  });
  terminal.note(`Waiting for trades from Redis at ${address.label}. Ctrl-C stops.`);

  signal.addEventListener("abort", () => stop(signal.reason));
  return stopped.catch(async (reason: unknown) => {
    isStopping = true;
    const closing = worker.close();
    pricer.stop();
    await within(SECONDS_TO_CLOSE, closing).catch(() => {});
    redis.disconnect();
    throw reason;
  });
}
