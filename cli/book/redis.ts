// The one seam to BullMQ and Redis. Both packages are optional, and are loaded only when a queue is asked for.

import { isIP } from "node:net";
import type * as BullMq from "bullmq";
import type { Redis, RedisOptions } from "ioredis";
import { InputError, VERSION } from "../../pricing/host.ts";
import type { Outcome, Task } from "./task.ts";

export type Queue = BullMq.Queue<Task, Outcome>;
export type QueuedJob = BullMq.Job<Task, Outcome>;

/** False if Redis has lost the job's data, and BullMQ has made an empty job of its name. */
export function hasTask({ data }: QueuedJob): boolean {
  return "trade" in data;
}

/** Each release has a queue of its own, so that a book never gets a result from other code. */
export const QUEUE_NAME = `passport-options-${VERSION}`;

export const QUEUE_FLAG = { type: "text", value: "URL", help: "redis://[[USER]:PASSWORD@]HOST[:PORT][/DB]" } as const;

const SECONDS_TO_CONNECT = 5;
const MILLISECONDS_BETWEEN_ATTEMPTS = 500;

export interface Address {
  /** Host and port: all that a message may show. */
  label: string;
  options: Pick<RedisOptions, "host" | "port" | "db" | "username" | "password" | "tls">;
}

/** A complaint never repeats the URL: in one that is malformed, any part may be the password. */
export function readAddress(text: string): Address {
  const refuse = (): never => {
    const form = "must be a URL such as redis://localhost or rediss://localhost, with an optional port and database";
    throw new InputError(`${form}; write a password's punctuation in percent codes, such as %2F for /`, "queue");
  };
  const url = URL.canParse(text) ? new URL(text) : refuse();
  if (!/^rediss?:$/.test(url.protocol) || !url.hostname || !/^\/?\d*$/.test(url.pathname + url.search + url.hash)) {
    refuse();
  }
  const decode = (part: string): string | undefined => {
    try {
      return decodeURIComponent(part) || undefined;
    } catch {
      return refuse();
    }
  };
  const port = Number(url.port || 6379);
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const options = {
    host,
    port,
    db: Number(url.pathname.slice(1)),
    username: decode(url.username),
    password: decode(url.password) ?? (process.env.PASSPORT_OPTIONS_REDIS_PASSWORD || undefined),
    // Hosted servers share an address, and are told apart by this name.
    ...(url.protocol === "rediss:" && { tls: isIP(host) ? {} : { servername: host } }),
  };
  return { label: `${url.hostname}:${port}`, options };
}

/** A server may quote the command that it refused, with the password in it. */
export function causeOf(error: unknown, { options: { password } }: Address): string {
  const { message, code = "no reason was given" } = error as NodeJS.ErrnoException;
  const cause = message.replace(/, with args beginning.*/s, "") || code;
  return password ? cause.replaceAll(password, "…") : cause;
}

/** Rejects if `work` takes longer than `seconds`, or when `signal` aborts. Redis clients would wait for ever. */
export function within<Value>(seconds: number, work: Promise<Value>, signal?: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    const settle = (action: () => void): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
      action();
    };
    const abort = (): void => settle(() => reject(signal!.reason as Error));
    const timer = setTimeout(() => settle(() => reject(new Error(`no answer in ${seconds} s`))), seconds * 1000);
    signal?.addEventListener("abort", abort);
    if (signal?.aborted) abort();
    work.then(
      (value) => settle(() => resolve(value)),
      (error: Error) => settle(() => reject(error)),
    );
  });
}

export interface Connection {
  bullmq: typeof BullMq;
  /** Reconnects by itself until `disconnect` is called. */
  redis: Redis;
}

export async function connect(address: Address, signal: AbortSignal): Promise<Connection> {
  const [bullmq, ioredis] = await Promise.all([import("bullmq"), import("ioredis")]).catch((error: Error) => {
    const cause = error.message.split("\n")[0];
    throw new Error(`--queue needs two optional packages: run npm install bullmq ioredis (${cause})`);
  });
  const redis = new ioredis.Redis({
    ...address.options,
    lazyConnect: true,
    maxRetriesPerRequest: null,
    disconnectTimeout: 0,
    retryStrategy: () => MILLISECONDS_BETWEEN_ATTEMPTS,
  });
  // `connect` says only that the connection closed. The cause, such as a wrong password, comes first as an event.
  const failure = new Promise<never>((_, reject) => redis.on("error", reject));
  try {
    const asking = redis.connect().then(() => redis.info("cluster"));
    const info = await within(SECONDS_TO_CONNECT, Promise.race([failure, asking]), signal);
    if (info.includes("cluster_enabled:1")) throw new Error("it is part of a cluster; give a single server");
    return { bullmq, redis };
  } catch (error) {
    redis.disconnect();
    signal.throwIfAborted();
    throw new Error(`cannot connect to Redis at ${address.label}: ${causeOf(error, address)}`);
  }
}
