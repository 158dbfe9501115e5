// Runs a task in a worker of its own. Ending the worker cancels the task at once, and frees all that it held.

import type { TASKS } from "./tasks.ts";

export type Message = { news: unknown } | { result: unknown } | { error: string };

type Tasks = typeof TASKS;

export type Start = <Name extends keyof Tasks>(
  name: Name,
  request?: Parameters<Tasks[Name]>[0],
  onNews?: Parameters<Tasks[Name]>[1],
) => Promise<Awaited<ReturnType<Tasks[Name]>>>;

/** `script` is the URL of the worker's script. A task rejects with the signal's reason if that aborts. */
export function starterOf(script: string, signal?: AbortSignal): Start {
  return (name, request, onNews) => {
    const worker = new Worker(script);
    return new Promise<never>((resolve, reject) => {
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
  };
}
