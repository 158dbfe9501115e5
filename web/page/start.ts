// Runs a task in a worker of its own. Ending the worker cancels the task at once, and frees all that it held.

import { worker as source } from "./data.ts";
import type { Message } from "./worker/main.ts";
import type { TASKS } from "./worker/tasks.ts";

type Tasks = typeof TASKS;

const script = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));

/** Rejects with the signal's reason if that aborts. */
export function start<Name extends keyof Tasks>(
  name: Name,
  request?: Parameters<Tasks[Name]>[0],
  onNews?: Parameters<Tasks[Name]>[1],
  signal?: AbortSignal,
): Promise<Awaited<ReturnType<Tasks[Name]>>> {
  const worker = new Worker(script);
  return new Promise<never>((resolve, reject) => {
    signal?.throwIfAborted();
    signal?.addEventListener("abort", () => reject(signal.reason as Error));
    worker.onerror = ({ message }) => reject(new Error(`The worker failed: ${message ?? "it could not start"}`));
    worker.onmessage = ({ data }: MessageEvent<Message>) => {
      if ("news" in data) onNews?.(data.news as never);
      else if ("error" in data) reject(new Error(data.error));
      else resolve(data.result as never);
    };
    worker.postMessage({ name, request });
  }).finally(() => {
    worker.onmessage = null;
    worker.terminate();
  });
}
